"""What a core costs in hardware, estimated from its configuration alone."""

from typing import NamedTuple

import numpy as np

from ...model.compact import core as compact
from ...model.config import Config
from ...model.output import output_of
from ...model.real import combiner as real_combiner
from ...model.real.unpacker import unpacking
from ...model.streaming.adder_graph import adder_graph
from ...model.streaming.combiner import part_formats
from ...model.streaming.plan import Rotation, plan
from ...model.streaming.twiddles import constant_bits
from ...model.targets import Target, find_target

_REGISTERS = 3
"""About how many words of pipeline registers go with each adder of a butterfly or rotation."""


class Cost(NamedTuple):
    """Costs compare as tuples: a DSP block is scarcer than any count of bits.

    ``logic_bits`` counts the bits of buffers, delay lines, tables and registers, and of the
    partial products of multipliers that have no DSP block. It ranks cores: it is not a LUT count.
    """

    dsp: int
    logic_bits: int


def _rotators(config: Config) -> list[tuple[Rotation, int]]:
    """A streaming core's rotations, each with the width of a part of its input."""
    found = [(stage.rotation, stage.sums.width) for stage in plan(config).stages if stage.rotation]
    if config.real:
        found.append((unpacking(config).rotation, unpacking(config).parts.width))
    return found


def _multipliers(config: Config, target: Target) -> list[int]:
    """The width of each number that is multiplied by a twiddle."""
    if config.arch == "compact":
        return [] if target.scarce_multipliers else [config.bits + 1]
    return [
        width
        for rotation, part in _rotators(config)
        if not rotation.constant
        for width in (rotation.difference_width, part, part)
    ]


def _rotator_bits(config: Config, rotation: Rotation, width: int) -> int:
    """A rotator's table and register bits for one part, real or imaginary, of ``width`` bits."""
    from ...hdl.streaming.twiddles import LONGEST_WHOLE_TABLE

    if not rotation.constant:
        twiddle, entries = config.twiddle_bits, len(rotation.twiddles[0])
        table = entries * twiddle
        if entries > LONGEST_WHOLE_TABLE:
            # The unpacker's table, which alone has the radix 2, goes only half way round.
            turn = 2 * entries if rotation.radix == 2 else entries
            # The eighth has no signs, and registers go with the logic that unfolds it.
            table = turn // 8 * (twiddle - 1) + _REGISTERS * twiddle
        return table + _REGISTERS * (width + twiddle)
    # Two more adders sum and round. Each adder has a register, and about one more in a delay.
    adders = len(adder_graph(np.unique(np.abs(rotation.twiddles)).tolist())) + 2
    return 2 * adders * (width + constant_bits(config))


def _streaming_bits(config: Config, block: str) -> int:
    """A streaming core's buffer, table and register bits for one part, real or imaginary."""
    total = sum(_rotator_bits(config, *rotator) for rotator in _rotators(config))
    for stage in plan(config).stages:
        # The two butterflies delay half of their block and a quarter. The input has no buffer.
        total += (stage.length // 2 + 2 * _REGISTERS) * stage.middle.width
        total += (stage.length // 4 + 2 * _REGISTERS) * stage.sums.width
    total += 2 * config.bins * plan(config).output.width
    if block == "fft":
        return total
    if config.real:
        # Two frames of half spectra, and four of the input. Two real words count as one here.
        buffers = 2 * config.bins * unpacking(config).output.width + 4 * config.bins * config.bits
        parts = sum(fmt.width for fmt in real_combiner.part_formats(config).values())
        return total + buffers + _REGISTERS * parts // 2
    parts = sum(fmt.width for fmt in part_formats(config).values())
    return total + 3 * config.n * config.bits + _REGISTERS * parts


def _compact_bits(config: Config) -> int:
    sums, twiddle = compact.sum_format(config).width, config.twiddle_bits
    return config.n * (config.bits + twiddle + sums) + _REGISTERS * (config.bits + sums) + twiddle


def estimate_cost(config: Config, block: str, target: str) -> Cost:
    """The cost of ``config``'s ``decoder`` or ``fft`` on a chip family."""
    words = _compact_bits(config) if config.arch == "compact" else _streaming_bits(config, block)
    fields = len(config.users) * config.parts if block == "decoder" else 2
    bits = 2 * words + fields * output_of(config, block).format.width
    chip = find_target(target)
    widths = _multipliers(config, chip)
    tiles = [tile for width in widths for tile in chip.tiles(width, config.twiddle_bits)]
    in_logic = [bits for bits, in_dsp in tiles if not in_dsp]
    return Cost(len(tiles) - len(in_logic), bits + sum(in_logic))
