"""Finding a segment's sync frames, with nothing known of the channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...codes import Samples
from .capture import Capture
from .layout import Layout
from .pulse import CARRIER_PERIOD, TAIL, band, fast_length, sideband

# In noise a score is the sum of four exponentials of mean 1. It passes the first of these at one
# place in 2e9. Data can pass it too, but not the second.
_POSSIBLE, _CERTAIN = 30, 80


@dataclass(frozen=True)
class Match:
    """Sync frames near position ``start``, with each space's complex gain in ``Layout.loads``."""

    start: int
    gains: Samples
    certain: bool


class SyncCorrelator:
    """Correlates a block of samples with every space's sync frames.

    ``chips`` is the sync frames' length. A block has ``length`` chips. It is searched for ``reach``
    chips after its first ``TAIL``, and a peak may lie up to ``chips`` further on.
    """

    def __init__(self, layout: Layout) -> None:
        self.chips = layout.sync_frames * layout.n
        self.length = fast_length(max(4 * self.chips, 4096) + 2 * TAIL)
        self.reach = self.length - 2 * (self.chips + TAIL)
        chips = np.array([frames.ravel() for frames in layout.sync.values()])
        spectra = np.fft.fft(chips, self.length) * band(self.length)[1]
        self._energies = np.mean(np.abs(spectra) ** 2, axis=1, keepdims=True)
        self._filters = spectra.conj() / self._energies

    def __call__(self, samples: Samples) -> tuple[Samples, Samples]:
        """The score and the complex gain, with a row for each space and a column for each chip."""
        spectrum = sideband(samples)
        gains = np.fft.ifft(spectrum * self._filters)[:, : 1 - self.chips]
        total = np.r_[0, np.cumsum(np.abs(np.fft.ifft(spectrum * band(self.length)[1])) ** 2)]
        energy = total[self.chips :] - total[: -self.chips] + 1e-9 * total[-1] + 1e-300
        return self._energies * np.abs(gains) ** 2 * (self.chips / 2) / energy, gains

    def first_peak(self, scores: Samples, threshold: float) -> tuple[int, int] | None:
        """The first chip whose score is above ``threshold``, and the peak that it leads to."""
        above = np.flatnonzero(scores[TAIL : TAIL + self.reach] > threshold)
        if not len(above):
            return None
        first = TAIL + int(above[0])
        return first, first + int(scores[first : first + self.chips].argmax())


class Search:
    """Finds sync frames in a capture, whichever users are there."""

    def __init__(self, layout: Layout, capture: Capture) -> None:
        self._capture, self._correlator = capture, SyncCorrelator(layout)

    def matches(self, start: float, stop: float) -> Iterator[Match]:
        """The matches from position ``start`` to about ``stop``, in order."""
        position, correlator = math.floor(start), self._correlator
        while position < min(stop, self._capture.end):
            origin = position - 2 * TAIL
            scores, gains = correlator(self._capture.read(origin, origin + 2 * correlator.length))
            total = scores.sum(axis=0)
            if not (found := correlator.first_peak(total, _POSSIBLE)):
                position += 2 * correlator.reach
                continue
            first, peak = found
            for lag in [*_earlier_users(scores[:, : first + correlator.chips], first, peak), peak]:
                turn = np.exp(2j * np.pi * lag / CARRIER_PERIOD)
                yield Match(origin + 2 * lag, gains[:, lag] * turn, bool(total[lag] > _CERTAIN))
            position = origin + 2 * (peak + CARRIER_PERIOD)


def _earlier_users(scores: Samples, first: int, peak: int) -> list[int]:
    """The chips before ``peak`` at which other users start, if they are no fewer than its own."""
    lags = [first + int(row[first:].argmax()) for row in scores if row[first:].max() > _POSSIBLE]

    def users(chip: int) -> int:
        return sum(abs(lag - chip) <= 1 for lag in lags)

    return sorted({lag for lag in lags if lag < peak - 1 and users(lag) >= users(peak)})
