"""A core's expected error and its worst-case bound, from the configuration alone.

docs/studies.md derives both. Errors are against exact arithmetic on the same input codes, for
each real component of an output, in input codes (LSB).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context
from functools import lru_cache
from typing import Any

import numpy as np

from ..codes import Codes, Samples
from ..config import Config, at_full_width
from ..eigen import dimension
from ..output import output_of
from ..streaming.twiddles import constant_bits
from . import long_frames
from .error_paths import Bins, rounding_paths, roundings, taps, twiddle_misses

LONGEST_EXACT_BOUND = 4096
"""Above this N, the bound is looser, since the tight one takes N² steps."""

_CHUNK_WEIGHTS = 1 << 15
_DOUBLE_ERROR = 2.0**-46
"""More than double precision can be off, here or in the reference, over the largest output."""

Lines = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Prediction:
    """``bound_lsb`` holds for every input. The rest are for noise that is uniform over full scale.

    ``rms_lsb`` pools the outputs, and ``rounding_lsb`` and ``twiddle_lsb`` are its two parts.
    ``bias_lsb`` is the largest mean error of any output. ``total_sqnr_db`` also counts the
    rounding of a continuous signal to input codes. The output's own rounding counts as a rounding.
    Its saturation does not count: every figure is that of outputs which are not flagged.
    """

    rms_lsb: float
    rounding_lsb: float
    twiddle_lsb: float
    bias_lsb: float
    bound_lsb: float
    sqnr_db: float
    total_sqnr_db: float


class _Sum:
    """The statistics of weighted sums of complex numbers, whose parts are independent and alike.

    There is a sum for each line (see :func:`lines`) and each bin up to N/2. The ``mean`` and the
    ``middle`` of its range are complex. Its parts have one ``variance``, and one ``radius``.
    """

    def __init__(self, n: int) -> None:
        self.mean, self.middle = np.zeros((2, 2, n // 2 + 1), complex)
        self.variance, self.radius = np.zeros((2, 2, n // 2 + 1))

    def add(self, line: int, bins: Bins, weights: Samples, statistics: Samples) -> None:
        mean, variance, middle, radius = np.broadcast_to(statistics, (4, *weights.shape))
        re, im = weights.real, weights.imag
        self.mean[line, bins] += (1 + 1j) * np.einsum("km,km->k", weights, mean)
        self.middle[line, bins] += (1 + 1j) * np.einsum("km,km->k", weights, middle)
        self.variance[line, bins] += np.einsum("km,km->k", re * re + im * im, variance)
        self.radius[line, bins] += np.einsum("km,km->k", np.abs(re) + np.abs(im), radius)

    def add_bins(self, weightings: Lines, each: long_frames.Statistics) -> "_Sum":
        """Add the errors of ``each`` bin. Pooled over both lines, the variance is exact."""
        near = np.arange(self.mean.shape[1])
        mean, variance, middle, radius = ((x[near], x[-near]) for x in each)
        for line, weights in enumerate(weightings):
            self.mean[line] += np.dot(weights, mean)
            self.middle[line] += np.dot(weights, middle)
            self.variance[line] += np.dot(np.square(weights), variance)
            self.radius[line] += np.dot(np.abs(weights), radius)
        return self


def decibels(power: float, reference: float) -> float:
    """``power`` over ``reference``. Infinite where one is zero, and NaN where both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.float64(power) / reference))


def round_up(value: float, digits: int) -> float:
    """The least number of so many significant ``digits`` that is not below ``value``."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(value)))


def lines(config: Config, block: str) -> Lines:
    """Two weightings of ``e[k]`` and ``e[-k]``. Up to quarter turns, they are all the errors."""
    (near, far), *_ = taps(config.users, block)[0]
    size = abs(near)
    return ((size, size), (size, -size)) if far else ((size, 0), (0, size))


def rounding_statistics(dropped: Codes, rounding: str) -> Samples:
    """The error of dropping bits, in steps: its mean, variance, and its range's middle and radius.

    The first two take all values of the dropped bits as equally likely.
    """
    grain = 2.0**-dropped
    if rounding == "even":
        zero, inexact = 0 * grain, dropped > 0
        return np.stack([zero, inexact * (1 + 2 * grain**2) / 12, zero, inexact / 2])
    radius = (1 - grain) / 2
    mean = -radius if rounding == "truncate" else (dropped > 0) * grain / 2
    return np.stack([mean, (1 - grain**2) / 12, mean, radius])


def _chunks(n: int, weights: int) -> Iterator[Bins]:
    step = max(_CHUNK_WEIGHTS // weights, 1)
    return (np.arange(k, min(k + step, n // 2 + 1)) for k in range(0, n // 2 + 1, step))


@dataclass(frozen=True)
class _Alike:
    """A configuration as a cache's key: it stands for all that have the same ``traits``."""

    config: Config = field(compare=False)
    traits: tuple[Config, int]


def _apart_from(config: Config, **ignored: Any) -> _Alike:
    return _Alike(config, (replace(config, **ignored), constant_bits(config)))


@lru_cache(maxsize=32)
def _from_twiddles(key: _Alike, block: str) -> _Sum:
    """For input parts whose mean, variance, middle and radius are all 1."""
    config = key.config
    total = _Sum(config.n)
    if config.n > LONGEST_EXACT_BOUND:
        return total.add_bins(lines(config, block), long_frames.from_twiddles(config))
    for bins in _chunks(config.n, config.n):
        near, far = (twiddle_misses(config, side) for side in (bins, -bins % config.n))
        for line, (a, b) in enumerate(lines(config, block)):
            total.add(line, bins, a * near + b * far, np.ones(1))
    return total


@lru_cache(maxsize=128)
def _from_roundings(key: _Alike, block: str) -> _Sum:
    config = key.config
    total = _Sum(config.n)
    tables = [
        rounding_statistics(dropped, config.rounding) * step ** np.array([[[1, 2, 1, 1]]]).T
        for dropped, step in roundings(config)
    ]
    if config.n > LONGEST_EXACT_BOUND:
        return total.add_bins(lines(config, block), long_frames.from_roundings(config, tables))
    for bins in _chunks(config.n, max(config.n // 4, 1)):
        sides = (rounding_paths(config, side) for side in (bins, -bins % config.n))
        for table, near, far in zip(tables, *sides, strict=True):
            # Where k and -k depend on the same nodes, their weights add before they are squared.
            shared = (near.blocks == far.blocks)[:, np.newaxis]
            here, there = table[:, near.blocks], table[:, far.blocks]
            for line, (a, b) in enumerate(lines(config, block)):
                total.add(line, bins, a * near.weights + b * shared * far.weights, here)
                if b:
                    total.add(line, bins, b * ~shared * far.weights, there)
    return total


def _sums(config: Config, block: str) -> tuple[_Sum, _Sum]:
    """The input's width changes only the lean core's constants, so a sweep reuses both sums."""
    config = at_full_width(config)
    twiddles = _from_twiddles(_apart_from(config, bits=16, guard_bits=0, rounding="even"), block)
    return twiddles, _from_roundings(_apart_from(config, bits=16), block)


def output_bounds(config: Config, block: str) -> Samples:
    """The most that ``Re(j**turn * error)`` can be, of shape (turn, line, bin up to N/2).

    That is ahead of the output's own rounding.
    """
    twiddles, rounded = _sums(config, block)
    # Input codes lie within 2**(bits-1) - 1/2 of -1/2.
    middle = rounded.middle - twiddles.middle / 2
    radius = rounded.radius + twiddles.radius * (2 ** (config.bits - 1) - 0.5)
    return np.asarray(np.stack([middle.real, -middle.imag, -middle.real, middle.imag]) + radius)


def power_gain(config: Config, block: str) -> float:
    """The mean power of the outputs, over that of a white input."""
    if block == "fft":
        return 1.0
    # With three users, what falls in the fourth's space comes out with three times its power.
    unused = {1, 2, 3, 4} - set(config.user_ids)
    stray = 2 * dimension(config.n, unused.pop()) / config.n if len(unused) == 1 else 0
    return (1 + stray) / len(config.users)


def _last_rounding(config: Config, block: str) -> tuple[float, float, float]:
    """The output's own rounding: its mean and its mean square over the outputs, and its worst."""
    output = output_of(config, block)
    drops = [output.drop] * (len(config.users) if block == "decoder" else 1)
    if len(drops) == 3:
        # One of three users is an even or an odd part of the input, with one fraction bit.
        drops[0] = min(max(1 - output.format.fraction_bits, 0), output.drop)
    step = 2.0**-output.format.fraction_bits
    mean, variance, middle, radius = rounding_statistics(np.array(drops), config.rounding)
    return (
        float(mean[np.abs(mean).argmax()] * step),
        float((variance + mean**2).mean() * step**2),
        float((np.abs(middle) + radius).max() * step),
    )


def predict(config: Config, block: str = "decoder") -> Prediction:
    """The errors of ``config``'s ``decoder`` or ``fft``, with no simulation."""
    pairs, share = taps(config.users, block)
    twiddles, rounded = _sums(config, block)
    bins = np.arange(config.n // 2 + 1)
    counts = np.where(2 * bins % config.n, 2, 1) * share * len(pairs) / (2 * config.n)

    def pooled(variance: Samples, mean: Samples) -> float:
        return float(((variance + np.abs(mean) ** 2 / 2) * counts).sum())

    signal = (4.0**config.bits - 1) / 12
    mean = rounded.mean - twiddles.mean / 2
    last_bias, last_power, last_worst = _last_rounding(config, block)
    power = pooled(rounded.variance + signal * twiddles.variance, mean) + last_power
    bound = float(output_bounds(config, block).max()) + last_worst
    if bound:
        bound = round_up(bound + _DOUBLE_ERROR * 2**config.bits * math.sqrt(config.n), 6)
    gain = power_gain(config, block)
    return Prediction(
        rms_lsb=math.sqrt(power),
        rounding_lsb=math.sqrt(pooled(rounded.variance, rounded.mean) + last_power),
        twiddle_lsb=math.sqrt(pooled(signal * twiddles.variance, twiddles.mean / 2)),
        bias_lsb=float(np.abs([mean.real, mean.imag]).max()) + abs(last_bias),
        bound_lsb=bound,
        sqnr_db=decibels(gain * signal, power),
        total_sqnr_db=decibels(gain * signal, power + gain / 12),
    )
