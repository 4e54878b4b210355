"""The last rounding of a core's output, to the width that the user asks for.

Mirrored by :mod:`eigenrac.hdl.lib.output`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .codes import Codes, Format
from .compact import core as compact
from .config import BLOCKS, Config, one_of
from .errors import InputError
from .real import combiner as real_combiner
from .real.unpacker import unpacking
from .rounding import round_off
from .streaming import combiner
from .streaming.plan import plan


@dataclass(frozen=True)
class Output:
    """Each field is rounded from the core's ``own`` format to ``format``.

    If it ``saturates``, some input takes a field beyond that format.
    """

    own: Format
    format: Format
    rounding: str
    saturates: bool

    @property
    def drop(self) -> int:
        """How many low bits the rounding takes off."""
        return self.own.fraction_bits - self.format.fraction_bits

    @property
    def is_exact(self) -> bool:
        """Whether the output is the core's own."""
        return self.format == self.own

    def narrowed(self, codes: Codes) -> tuple[Codes, Codes | None]:
        """``codes`` in ``format``. If any could saturate, also a 1 in place of each that did."""
        if self.is_exact:
            return codes, None
        # The rounding adds an offset, which may need one more bit than the codes' type has.
        roomy = codes.astype(np.int64) if self.own.width >= 8 * codes.itemsize else codes
        rounded = round_off(roomy, self.drop, self.rounding).astype(codes.dtype, copy=False)
        if not self.saturates:
            return rounded, None
        limited = rounded.clip(self.format.lowest, self.format.highest)
        return limited, (limited != rounded).view(np.int8)


def _own(config: Config, block: str) -> tuple[Format, float]:
    """The format that the core works in, and a bound on its outputs, in input codes."""
    if config.arch == "compact":
        if block == "fft":
            return compact.fft_format(config), compact.output_peak(config, compact.fft_recipe())
        peak = compact.output_peak(config, compact.decoder_recipe(config.users)) / 2
        return compact.decoder_format(config), peak
    if block == "fft":
        last = unpacking(config) if config.real else plan(config)
        return last.output, last.peak
    sums = real_combiner if config.real else combiner
    return sums.combined_format(config), sums.combined_peak(config)


@lru_cache(maxsize=256)
def output_of(config: Config, block: str) -> Output:
    """The output of the ``fft`` or the ``decoder``, or an error if it cannot be as asked."""
    own, peak = _own(config, one_of("--block", block, BLOCKS))
    reach = math.floor(peak * 2**own.fraction_bits)
    ends = np.array([max(-reach, own.lowest), min(reach, own.highest)])

    def safe_width(fraction_bits: int) -> int:
        low, high = round_off(ends, own.fraction_bits - fraction_bits, config.rounding).tolist()
        return int(max(~low, high, 1).bit_length() + 1)

    name = f"this {'FFT' if block == 'fft' else block}'s output"
    width, fraction_bits = config.output_bits, config.output_fraction_bits
    if width is not None and width > own.width:
        raise InputError(
            f"{name} has {own.width} bits, not {width}: "
            "lower `--output-bits`, or raise `--guard-bits`"
        )
    possible = range(own.fraction_bits, own.fraction_bits - own.width, -1)
    if fraction_bits is None:
        fraction_bits = next(f for f in possible if safe_width(f) <= (width or own.width))
    if fraction_bits not in possible:
        raise InputError(
            f"{name} can have {possible[-1]} to {possible[0]} fraction bits, not {fraction_bits}: "
            f"change `--output-fraction-bits`{', or raise `--guard-bits`' * (fraction_bits > 0)}"
        )
    if width is None:
        width = own.width if fraction_bits == own.fraction_bits else safe_width(fraction_bits)
    return Output(
        own, Format(width, fraction_bits), config.rounding, width < safe_width(fraction_bits)
    )


def saturation_notice(count: int, total: int) -> str:
    """The warning that ``count`` of ``total`` output samples saturated."""
    return (
        f"{count} of {total} output samples saturated: raise `--output-bits`, or lower "
        "`--output-fraction-bits`"
    )
