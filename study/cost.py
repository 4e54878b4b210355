"""What a core costs in hardware, estimated from its configuration alone."""

import math
from typing import NamedTuple

from ..model import compact, core
from ..model.combiner import part_formats
from ..model.config import Config
from ..model.plan import plan

MULTIPLIER_BITS = {"ecp5": 18, "ice40": 16}
"""The width of a DSP block's operands. The target ``generic`` has no such blocks."""

TARGETS = (*MULTIPLIER_BITS, "generic")

_REGISTERS = 3
"""About how many words of pipeline registers go with each adder of a butterfly or rotation."""


class Cost(NamedTuple):
    """Costs compare as tuples: a DSP block is scarcer than any count of bits.

    ``logic_bits`` counts the bits of buffers, delay lines, tables and registers, and of the
    partial products of multipliers that have no DSP block. It ranks cores: it is not a LUT count.
    """

    dsp: int
    logic_bits: int


def _multipliers(config: Config, target: str) -> list[int]:
    """The width of each number that is multiplied by a twiddle."""
    if config.arch == "compact":
        return [] if target == "ice40" else [config.bits + 1]
    return [
        width
        for stage in plan(config).stages
        if stage.rotation is not None
        for width in (stage.rotation.difference_width, stage.sums.width, stage.sums.width)
    ]


def _tiles(width: int, limit: int) -> int:
    """Each tile but the highest is unsigned, so it holds a bit less."""
    return math.ceil((width - 1) / (limit - 1))


def _streaming_bits(config: Config, block: str) -> int:
    """Complex words, but for the factor of two."""
    n, twiddle, stages = config.n, config.twiddle_bits, plan(config).stages
    total = 2 * n * config.bits
    for stage in stages:
        total += (stage.length // 2 + 2 * _REGISTERS) * stage.middle.width
        total += (stage.length // 4 + 2 * _REGISTERS) * stage.sums.width
        if stage.rotation is not None:
            total += stage.length * twiddle + _REGISTERS * (stage.sums.width + twiddle)
    if block == "fft":
        return total + 2 * n * plan(config).output.width
    parts = sum(fmt.width for fmt in part_formats(config).values())
    return total + 2 * n * plan(config).output.width + 3 * n * config.bits + _REGISTERS * parts


def _compact_bits(config: Config) -> int:
    sums, twiddle = compact.sum_format(config).width, config.twiddle_bits
    return config.n * (config.bits + twiddle + sums) + _REGISTERS * (config.bits + sums) + twiddle


def estimate_cost(config: Config, block: str, target: str) -> Cost:
    """The cost of ``config``'s ``decoder`` or ``fft`` on a chip family."""
    widths, twiddle = _multipliers(config, target), config.twiddle_bits
    words = _compact_bits(config) if config.arch == "compact" else _streaming_bits(config, block)
    if block == "decoder":
        words += len(config.users) * core.decoder_format(config).width
    if target not in MULTIPLIER_BITS:
        return Cost(0, 2 * words + sum(widths) * twiddle)
    limit = MULTIPLIER_BITS[target]
    return Cost(sum(_tiles(width, limit) for width in widths) * _tiles(twiddle, limit), 2 * words)
