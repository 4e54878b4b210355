"""A core's expected error and its worst-case bound, from the configuration alone.

docs/studies.md derives both. Errors are against exact arithmetic on the same input codes, for
each real component of an output, in input codes (LSB).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ..codes import Codes, Samples
from ..config import Config, at_full_width
from ..eigen import dimension
from ..output import output_of
from ..real.combiner import FORMULAS
from ..streaming.twiddles import constant_bits
from . import long_frames
from .error_paths import Bins, Rounding, rounding_paths, roundings, unpacker_rounding
from .lines import Lines, input_weights, lines_of

LONGEST_EXACT_BOUND = 4096
"""Above this N, the bound is looser, since the tight one takes N² steps."""

_CHUNK_WEIGHTS = 1 << 15
_DOUBLE_ERROR = 2.0**-46
"""More than double precision can be off, here or in the reference, over the largest output."""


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


class _Sum(long_frames.Statistics):
    """The statistics of weighted sums of complex numbers, whose parts are independent and alike.

    There is a sum for each line (see :mod:`.lines`) and each bin up to N/2. The ``mean`` and the
    ``middle`` of its range are complex. Its parts have one ``variance``, and one ``radius``.
    """

    @classmethod
    def empty(cls, lines: Lines) -> Self:
        shape = lines.weights[:, 0].shape
        return cls(*(np.zeros(shape, kind) for kind in (complex, float, complex, float)))

    def add(self, line: int, bins: Bins, weights: Samples, statistics: Samples) -> None:
        mean, variance, middle, radius = np.broadcast_to(statistics, (4, *weights.shape))
        re, im = weights.real, weights.imag
        self.mean[line, bins] += (1 + 1j) * np.einsum("km,km->k", weights, mean)
        self.middle[line, bins] += (1 + 1j) * np.einsum("km,km->k", weights, middle)
        self.variance[line, bins] += np.einsum("km,km->k", re * re + im * im, variance)
        self.radius[line, bins] += np.einsum("km,km->k", np.abs(re) + np.abs(im), radius)


def decibels(power: float, reference: float) -> float:
    """``power`` over ``reference``. Infinite where one is zero, and NaN where both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.float64(power) / reference))


def round_up(value: float, digits: int) -> float:
    """The least number of so many significant ``digits`` that is not below ``value``."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(value)))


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
    config, lines = key.config, lines_of(key.config, block)
    if config.n > LONGEST_EXACT_BOUND:
        return _Sum(*long_frames.from_twiddles(config, lines))
    total = _Sum.empty(lines)
    for bins in _chunks(config.n, config.n):
        for line, weights in enumerate(input_weights(config, lines, bins)):
            total.add(line, bins, weights, np.ones(1))
    return total


def _in_input_codes(nodes: Rounding, rounding: str) -> Samples:
    """The :func:`rounding_statistics` of a stage's nodes."""
    scales = nodes.step ** np.array([[[1, 2, 1, 1]]]).T
    return np.asarray(rounding_statistics(nodes.dropped, rounding) * scales)


def _from_stages(config: Config, lines: Lines) -> _Sum:
    tables = [_in_input_codes(nodes, config.rounding) for nodes in roundings(config)]
    if config.n > LONGEST_EXACT_BOUND:
        return _Sum(*long_frames.from_roundings(config, lines, tables))
    total = _Sum.empty(lines)
    for bins in _chunks(config.n, max(config.n // 4, 1)):
        sides = (rounding_paths(config, side) for side in lines.sides[:, bins])
        for table, near, far in zip(tables, *sides, strict=True):
            # Where k and -k depend on the same nodes, their weights add before they are squared.
            shared = (near.blocks == far.blocks)[:, np.newaxis]
            here, there = table[:, near.blocks], table[:, far.blocks]
            for line, (a, b) in enumerate(lines.weights[..., bins, np.newaxis]):
                total.add(line, bins, a * near.weights + b * shared * far.weights, here)
                if b.any():
                    total.add(line, bins, b * ~shared * far.weights, there)
    return total


@lru_cache(maxsize=128)
def _from_roundings(key: _Alike, block: str) -> _Sum:
    config, lines = key.config, lines_of(key.config, block)
    total = _from_stages(config, lines)
    if config.real:
        table = _in_input_codes(unpacker_rounding(config)[0], config.rounding)
        bins = np.arange(config.bins + 1)
        # The unpacker turns its rounded product by -j.
        for line, factor in enumerate(lines.spectrum[:, 0]):
            total.add(line, bins, np.full((len(bins), 1), -1j * factor), table)
    return total


def _sums(config: Config, block: str) -> tuple[_Sum, _Sum]:
    """The input's width changes only the lean core's constants, so a sweep reuses both sums."""
    config = at_full_width(config)
    twiddles = _from_twiddles(_apart_from(config, bits=16, guard_bits=0, rounding="even"), block)
    return twiddles, _from_roundings(_apart_from(config, bits=16), block)


def output_bounds(config: Config, block: str) -> Samples:
    """The most that ``Re(turn * line)`` can be, of shape (turn, line, bin up to N/2).

    That is ahead of the output's own rounding.
    """
    twiddles, rounded = _sums(config, block)
    # Input codes lie within 2**(bits-1) - 1/2 of -1/2.
    middle = rounded.middle - twiddles.middle / 2
    radius = rounded.radius + twiddles.radius * (2 ** (config.bits - 1) - 0.5)
    return np.asarray(np.multiply.outer(lines_of(config, block).turns, middle).real + radius)


def power_gain(config: Config, block: str) -> float:
    """The mean power of the outputs, over that of a white input."""
    # The real part of a real frame's spectrum has the power of the frame's even part.
    even_share = 1 / 2 + 1 / config.n
    if block == "fft":
        return even_share if config.real else 1.0
    if config.real:
        return (1 + even_share) / 4 if config.users == "12" else 1 / len(config.users)
    # With three users, what falls in the fourth's space comes out with three times its power.
    unused = {1, 2, 3, 4} - set(config.user_ids)
    stray = 2 * dimension(config.n, unused.pop()) / config.n if len(unused) == 1 else 0
    return (1 + stray) / len(config.users)


def _output_drops(config: Config, block: str) -> Codes:
    """How many bits that are not always zero the output's own rounding drops, for each output."""
    output = output_of(config, block)
    # One of three users is an even or an odd part of the input, with one fraction bit.
    of_a_part = min(1 - output.format.fraction_bits, output.drop)
    if not config.real:
        three = block == "decoder" and len(config.users) == 3
        return np.maximum([of_a_part, output.drop, output.drop] if three else [output.drop], 0)
    half = output.drop - unpacker_rounding(config)[1]
    if block == "fft":
        return np.asarray(np.concatenate([half, half[1:-1]]).clip(0))
    whole, ends = np.concatenate([half, half[-2:0:-1]]), np.arange(config.n) % config.bins == 0
    # At the indices 0 and N/2, an even part is a sample of the input, and an odd part is zero.
    drops = {"y_even": of_a_part - ends, "y_odd": of_a_part * ~ends}
    drops |= {"spectrum_re": whole, "spectrum_im": whole * ~ends}
    return np.maximum([drops[x.spectrum or x.part] for x in FORMULAS[config.users]], 0).ravel()


def _last_rounding(config: Config, block: str) -> tuple[float, float, float]:
    """The output's own rounding: its mean and its mean square over the outputs, and its worst."""
    if (output := output_of(config, block)).drop == 0:
        return 0.0, 0.0, 0.0
    drops, step = _output_drops(config, block), 2.0**-output.format.fraction_bits
    mean, variance, middle, radius = rounding_statistics(drops, config.rounding)
    return (
        float(mean[np.abs(mean).argmax()] * step),
        float((variance + mean**2).mean() * step**2),
        float((np.abs(middle) + radius).max() * step),
    )


def predict(config: Config, block: str = "decoder") -> Prediction:
    """The errors of ``config``'s ``decoder`` or ``fft``, with no simulation."""
    lines, (twiddles, rounded) = lines_of(config, block), _sums(config, block)

    def biases(mean: Samples) -> Samples:
        return np.asarray(np.multiply.outer(lines.turns, mean).real)

    def pooled(variance: Samples, mean: Samples) -> float:
        return float(((variance + np.square(biases(mean)).mean(axis=0)) * lines.shares).sum())

    signal = (4.0**config.bits - 1) / 12
    mean = rounded.mean - twiddles.mean / 2
    last_bias, last_power, last_worst = _last_rounding(config, block)
    if config.real and block == "fft":
        # Each line is a part of the output as it stands, so its bias adds to this rounding's.
        last_power += 2 * last_bias * float((mean.real * lines.shares).sum())
    power = pooled(rounded.variance + signal * twiddles.variance, mean) + last_power
    bound = float(output_bounds(config, block).max()) + last_worst
    if bound:
        bound = round_up(bound + _DOUBLE_ERROR * 2**config.bits * math.sqrt(config.n), 6)
    gain = power_gain(config, block)
    return Prediction(
        rms_lsb=math.sqrt(power),
        rounding_lsb=math.sqrt(pooled(rounded.variance, rounded.mean) + last_power),
        twiddle_lsb=math.sqrt(pooled(signal * twiddles.variance, twiddles.mean / 2)),
        bias_lsb=float(biases(mean).max()) + abs(last_bias),
        bound_lsb=bound,
        sqnr_db=decibels(gain * signal, power),
        total_sqnr_db=decibels(gain * signal, power + gain / 12),
    )
