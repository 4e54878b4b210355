"""Looking through a whole capture for the signals that the receiver does not follow.

The tracker hands over a replica of each segment that it decides. What is left of the capture
without the replicas is correlated with each user's sync frames, at every chip. So a weak user is
found beneath strong ones, whenever it starts.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...codes import Samples
from .capture import Capture
from .layout import Layout
from .pulse import TAIL, band, fast_length, sideband
from .search import SyncCorrelator

# In white noise, one user's score is an exponential of mean 1. Other users' data has a longer tail:
# it reaches the first of these now and then.
_FAINT, _SURE = 28, 45
_SIGHTINGS_KEPT = 16
_STRETCH_CHIPS = 256


@dataclass(frozen=True)
class Sighting:
    """One user's sync frames at position ``start``, and the magnitude of their ``gain``.

    A sighting that is not ``sure`` is so faint that other users' data could have caused it.
    """

    start: float
    gain: float
    sure: bool


def _powers(samples: Samples) -> Samples:
    """The band's spectrum, as a row of powers for each whole stretch of ``samples``."""
    size = 2 * _STRETCH_CHIPS
    stretches = samples[: len(samples) // size * size].reshape(-1, size) * np.hanning(size)
    spectra = np.reshape([sideband(stretch) for stretch in stretches], (-1, _STRETCH_CHIPS))
    return np.asarray(np.abs(spectra * band(_STRETCH_CHIPS)[1]) ** 2)


class Survey:
    """Searches what the replicas leave of a capture, as far as it is told to.

    ``sightings`` holds, in order, each user's first sightings and its strongest later ones.
    ``position`` is the first position that the survey still needs from the capture.
    """

    def __init__(self, layout: Layout, capture: Capture) -> None:
        self._capture, self._correlator = capture, SyncCorrelator(layout)
        self._replicas: list[tuple[int, Samples]] = []
        self._skipped: list[tuple[int, int]] = []
        # Four frames or more, since a signature may fill only a little of its frame.
        self._opening_chips = fast_length(max(_STRETCH_CHIPS, 4 * layout.n))
        self._opening_power, self._noise_power = 0.0, math.inf
        self.sightings: dict[int, list[Sighting]] = {space: [] for space in layout.loads}
        self.position = -2 * (self._correlator.chips + TAIL)

    @property
    def opens_in_a_signal(self) -> bool:
        """Whether the capture starts in the middle of a signal that no replica explains."""
        return self._opening_power > 16 * self._noise_power

    def drop_below(self, gain: float) -> None:
        """Forget the sightings that are weaker than ``gain``."""
        for kept in self.sightings.values():
            kept[:] = [one for one in kept if one.gain >= gain]

    def subtract(self, start: int, replica: Samples) -> None:
        """Take away a ``replica`` of the samples from position ``start`` on."""
        self._replicas.append((start, replica))
        left = self._left(max(start, 0), int(min(start + len(replica), self._capture.end)))
        # However clean the capture, the model's own errors are not noise.
        least = 1e-5 * _powers(replica[: 8 * self._correlator.chips]).sum(axis=1).max()
        if len(powers := _powers(left).sum(axis=1)):
            self._noise_power = min(self._noise_power, max(np.quantile(powers, 0.25), least))

    def skip(self, start: int, stop: int) -> None:
        """Leave out the samples between two positions, where nothing more can be found."""
        self._skipped.append((start, stop))

    def advance(self, limit: float) -> None:
        """Search every block that ends before position ``limit``."""
        size = 2 * self._correlator.length
        while self.position + size <= limit and self.position < self._capture.end:
            samples = self._left(self.position, self.position + size)
            if self.position <= 0:
                self._measure_opening()
            if samples.any():
                self._search(samples)
            self.position += 2 * self._correlator.reach
        self._replicas = [(at, one) for at, one in self._replicas if at + len(one) > self.position]
        self._skipped = [(start, stop) for start, stop in self._skipped if stop > self.position]

    def _left(self, start: int, stop: int) -> Samples:
        samples = self._capture.read(start, max(start, stop))
        for first, replica in self._replicas:
            part = replica[max(start - first, 0) : max(stop - first, 0)]
            samples[max(first - start, 0) :][: len(part)] -= part
        for low, high in self._skipped:
            samples[max(low - start, 0) : max(high - start, 0)] = 0
        return samples

    def _measure_opening(self) -> None:
        """Note the steady power at the capture's start. A click or a tone does not count."""
        samples = self._left(0, 2 * self._opening_chips)
        powers = np.sort(_powers(samples).mean(axis=0))
        chips = np.fft.ifft(sideband(samples) * band(self._opening_chips)[1])
        quarters = np.square(np.abs(chips)).reshape(4, -1).mean(axis=1)
        if quarters.all() and powers[-4:].sum() < 0.95 * powers.sum():
            self._opening_power = float(powers.sum() * quarters.min() / quarters.mean())

    def _search(self, samples: Samples) -> None:
        scores, gains = self._correlator(samples)
        for kept, row, gain in zip(self.sightings.values(), scores, gains, strict=True):
            while found := self._correlator.first_peak(row, _FAINT):
                peak = found[1]
                start, sure = self.position + 2 * peak, bool(row[peak] > _SURE)
                kept.append(Sighting(start, float(abs(gain[peak])), sure))
                row[: peak + TAIL] = 0
                if len(kept) > 2 * _SIGHTINGS_KEPT:
                    kept.remove(min(kept[_SIGHTINGS_KEPT:], key=lambda one: (one.sure, one.gain)))
