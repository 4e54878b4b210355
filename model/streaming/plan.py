"""Every width, shift and twiddle of the streaming FFT, derived by a bound.

The FFT decimates in frequency. A stage is two radix-2 butterflies with a quarter turn between
them (radix 2 squared), then a rotation that also halves and rounds. The last stage has no
rotation, and halves by moving the binary point. For odd log2 N it is a single butterfly, whose
1/sqrt(2) is folded into the rotation before it. The lean core differs only in its tables
of twiddles. docs/architecture.md derives the bounds.

For a real configuration this is the complex transform inside the core. It has N/2 points, and its
last rotation scales by a further 1/sqrt(2).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..codes import Codes, Format
from ..config import STREAMING_LENGTHS, Config
from ..errors import InputError
from ..rounding import worst_error
from .twiddles import (
    Factors,
    constant_bits,
    factors,
    is_constant,
    nearest,
    rotated_lengths,
    rotation_fraction_bits,
    rotation_scale,
    spare_bits,
)
from .twiddles import bit_reversal as bit_reversal

SPREAD = math.cos(math.pi / 8) + math.sin(math.pi / 8)
"""The largest mean of ``|cos| + |sin|`` over 8, 16, 32... evenly spaced angles."""


@dataclass(frozen=True, eq=False)
class Rotation:
    """Multiplies by a twiddle for each position, then drops ``drop`` bits.

    The table repeats along a frame. Its period is the stage's length, or four times that where the
    lean core has deferred a part of the rotation before.
    """

    exact: Factors
    """The factors that the rotation stands for, with its scaling."""
    twiddles: Codes
    """Their codes, of shape (2, period): ``twiddle_bits`` wide, and at most half of that range."""
    unit: float
    """The factor that one step of a twiddle's code stands for."""
    difference_width: int
    """The width of ``re - im`` at its input, which three-multiplier hardware needs."""
    drop: int
    output: Format
    radix: int
    """The table is that of ``twiddles.turns`` with this radix, unless it is ``constant``."""
    constant: bool
    """Whether it is a rotation by short constants, which take no multiplier."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Exact ``radix``-point DFTs across each block of ``length`` samples, then a rotation."""

    length: int
    radix: int
    input: Format
    middle: Format
    """After the first of two butterflies."""
    sums: Format
    """After the last butterfly."""
    rotation: Rotation | None


@dataclass(frozen=True, eq=False)
class Plan:
    """The stages, and the FFT's output."""

    stages: tuple[Stage, ...]
    output: Format
    peak: float
    """No part of an output is beyond this, in input codes."""
    error: float
    """No output is further than this from the exact one, in input codes. Safe, but loose."""


def octant(period: int, radius: float) -> Codes:
    """The codes of the cosine and the sine from no turn to an eighth: shape (2, period/8 + 1)."""
    exact = radius * np.exp(2j * np.pi * np.arange(period // 8 + 1) / period)
    return np.asarray(np.rint(np.stack([exact.real, exact.imag])), np.int64)


def first_octant(rotation: Rotation) -> Codes:
    """The :func:`octant` of which the rotation's table is made, with parts exchanged or negated."""
    return octant(len(rotation.exact), abs(rotation.exact[0]) / rotation.unit)


def _grown(fmt: Format, peak: float) -> Format:
    """The format of a sum or difference of two ``fmt`` numbers that stays within ``peak``."""
    bounded = Format.holding(peak, fmt.fraction_bits)
    return Format(min(fmt.width + 1, bounded.width), fmt.fraction_bits)


def part_gain(n: int) -> float:
    """The most that a part of the exact unitary DFT can be, over the input's full scale."""
    return math.sqrt(n) * (SPREAD if n > 4 else 1)


@lru_cache(maxsize=64)
def plan(config: Config) -> Plan:
    """The stages for ``config``, with formats that no input can overflow."""
    if config.n not in STREAMING_LENGTHS:
        raise InputError(
            f"this block belongs to the streaming core, which takes powers of two from 4 to 65536, "
            f"not {config.n}: use CompactFFT or CompactDecoder"
        )
    if config.arch == "compact":
        raise InputError("this block belongs to the streaming core: use `--arch streaming`")
    full_scale = 2.0 ** (config.bits - 1)
    fmt, stages = Format(config.bits), []
    # In input codes: exact values have magnitudes within sqrt(2) * reach, and the computed ones
    # are within `error` of them. Where only twiddle 1 has been met, re - im is within `plain`.
    reach, error, plain = full_scale, 0.0, 2 * full_scale - 1
    for length in rotated_lengths(config):
        middle = _grown(fmt, 2 * (math.sqrt(2) * reach + error))
        reach, error, plain = 4 * reach, 4 * error, 4 * plain
        sums = _grown(middle, math.sqrt(2) * reach + error)
        difference = _grown(sums, max(plain, math.sqrt(2) * (SPREAD * reach + error)))

        scale, exact = rotation_scale(config, length), factors(config, length)
        constant, finer = is_constant(config, length), spare_bits(config, length)
        held = nearest(exact, finer + (constant_bits(config) if constant else config.twiddle_bits))
        unit = 2.0 ** -(config.twiddle_bits - 1 + finer)
        twiddles = (np.stack([held.real, held.imag]) / unit).astype(np.int64)
        fraction_bits = rotation_fraction_bits(config, length)
        drop = config.twiddle_bits - 1 + finer + fmt.fraction_bits - fraction_bits
        miss = float(np.abs(held - exact).max())
        rounding = worst_error(drop, config.rounding) / 2**fraction_bits
        error = error * (scale + miss) + math.sqrt(2) * (reach * miss + rounding)
        reach = reach * scale
        plain = plain / 2 + 2 * worst_error(1, config.rounding) / 2**fraction_bits
        output = Format.holding(math.sqrt(2) * reach + error, fraction_bits)

        radix = 4 * len(exact) // length
        rotation = Rotation(exact, twiddles, unit, difference.width, drop, output, radix, constant)
        stages.append(Stage(length, 4, fmt, middle, sums, rotation))
        fmt = output

    length = config.bins >> 2 * len(stages)
    shift, gain = int(length == 4), part_gain(config.bins) * math.sqrt(config.bins / config.n)
    peak = gain * full_scale * 2**shift + length * error
    if length > 1:
        middle = _grown(fmt, 2 * (math.sqrt(2) * reach + error)) if length == 4 else fmt
        stages.append(Stage(length, length, fmt, middle, _grown(middle, peak), None))
        fmt = stages[-1].sums
    output = Format(fmt.width, fmt.fraction_bits + shift)
    return Plan(tuple(stages), output, peak / 2**shift, length * error / 2**shift)
