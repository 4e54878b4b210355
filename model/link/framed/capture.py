"""A capture at any rate, as a moving window of samples at two a chip."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np

from ...codes import Samples
from ...errors import InputError, named

CHIP_RATE = 12_000.0
"""The default, in chips a second."""

# The band ends at 11/16 of the chip rate, and the resampler passes 91% of what a capture holds.
_SAMPLES_PER_CHIP = (1.6, 1e5)
_OPENING_SAMPLES = 1 << 19


def check_rate(option: str, rate: float) -> float:
    """``rate`` as a float, or an error that names ``option``."""
    if not isinstance(rate, Real) or not 1 <= rate <= 1e12:
        raise InputError(f"{named(option)} takes 1 to 1e12 a second, not {rate}")
    return float(rate)


class _Rail:
    """Counts the samples at the two highest values. Clipping piles them on the highest."""

    def __init__(self) -> None:
        self._counts = {-math.inf: 0}

    def watch(self, samples: Samples) -> None:
        top = samples.max()
        for value in (top, samples.max(initial=-math.inf, where=samples < top)):
            count = int(np.count_nonzero(samples == value))
            self._counts[value] = self._counts.get(value, 0) + count
        self._counts = dict(sorted(self._counts.items())[-2:])

    @property
    def clipped(self) -> int:
        *below, top = self._counts.values()
        return top if top >= 16 and top > 3 * sum(below) > 0 else 0


class Capture:
    """Reads ``chunks`` as far as it is asked to. Positions count samples at two a chip.

    ``end`` is infinite until the last chunk has been read. For a diagnosis, ``opening`` keeps the
    first samples, and ``loudest`` the loudest stretch at the capture's own rate.
    ``second_channel`` tells whether the imaginary part, which is not received, holds anything.
    """

    def __init__(self, chunks: Iterable[Samples], sample_rate: float, chip_rate: float) -> None:
        import soxr

        self.sample_rate = check_rate("--sample-rate", sample_rate)
        self.chip_rate = check_rate("--chip-rate", chip_rate)
        fewest, most = _SAMPLES_PER_CHIP
        if not fewest <= (ratio := self.sample_rate / self.chip_rate) <= most:
            raise InputError(
                f"{sample_rate:g} samples a second are {ratio:.3g} for each of {chip_rate:g} "
                f"chips, and the receiver takes {fewest:g} to {most:,.0f}: check `--sample-rate` "
                "and `--chip-rate`"
            )
        self.end = math.inf
        self.count = 0
        self.opening: Samples = np.zeros(0)
        self.loudest: Samples = np.zeros(0)
        self.second_channel = False
        self._loudness = 0.0
        self._chunks = iter(chunks)
        self._resampler = soxr.ResampleStream(ratio, 2, 1, "float64", "VHQ")
        self._rails = _Rail(), _Rail()
        self._offset: float | None = None
        self._held: Samples = np.zeros(0)
        self._first = 0

    @property
    def clipped(self) -> int:
        """How many of the ``count`` samples read so far lie flat at the highest or lowest value."""
        clipped = sum(rail.clipped for rail in self._rails)
        return clipped if clipped > 1e-4 * self.count else 0

    def seconds(self, positions: float) -> float:
        """The time that a count of ``positions`` takes."""
        return positions / (2 * self.chip_rate)

    def read(self, start: int, stop: int) -> Samples:
        """The samples from ``start`` to ``stop``, with zeros where there are none."""
        pieces, reached = [self._held], self._first + len(self._held)
        while reached < stop and self.end == math.inf:
            chunk = next(self._chunks, None)
            samples = np.zeros(0) if chunk is None else self._inspect(chunk)
            pieces.append(self._resampler.resample_chunk(samples, last=chunk is None))
            reached += len(pieces[-1])
            if chunk is None:
                self.end = reached
        if len(pieces) > 1:
            self._held = np.concatenate(pieces)
            if lacking := _OPENING_SAMPLES - len(self.opening):
                self.opening = np.concatenate([self.opening, np.concatenate(pieces[1:])[:lacking]])
        window = np.zeros(stop - start)
        low, high = max(start, self._first), min(stop, reached)
        if low < high:
            window[low - start : high - start] = self._held[low - self._first : high - self._first]
        return window

    def forget(self, before: float) -> None:
        """Free the samples ``before`` a position. They read as zeros from then on."""
        count = min(max(int(before) - self._first, 0), len(self._held))
        self._held, self._first = self._held[count:], self._first + count

    def _inspect(self, chunk: Samples) -> Samples:
        """A chunk's real part, less the capture's offset."""
        samples = np.asarray(chunk.real, np.float64)
        if not samples.size:
            return samples
        if not (peak := np.abs(samples).max()) < 1e70:
            raise InputError(f"a sample reaches {peak:g}: check `--format`")
        self.count += len(samples)
        self.second_channel |= np.iscomplexobj(chunk) and bool(chunk.imag.any())
        self._rails[0].watch(samples)
        self._rails[1].watch(-samples)
        if (loudness := float(samples.var()) * len(samples)) > self._loudness and np.ptp(samples):
            self._loudness, self.loudest = loudness, samples
        if self._offset is None:
            # Otherwise a large offset would be a step at either end, close to the signal.
            self._offset = float(np.median(samples))
        return samples - self._offset
