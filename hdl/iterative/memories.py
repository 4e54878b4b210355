"""Which of an iterative core's RAMs are a UP5K's large ones, which have a single port."""

from typing import NamedTuple

from ...model.config import Config
from ...model.iterative.schedule import schedule
from ...model.targets import Target


class Memories(NamedTuple):
    """Something about each of the core's three memories."""

    frame: int
    inputs: int
    """That of a decoder's copy of its input."""
    twiddles: int


def block_rams(config: Config, block: str, target: Target) -> Memories:
    """The block RAMs that each memory would take."""
    plan = schedule(config, False)
    table = 1 << plan.angle_bits - 3
    return Memories(
        target.block_rams(config.bins, 2 * plan.width),
        target.block_rams(config.n, config.parts * config.bits) * (block == "decoder"),
        target.block_rams(table, 2 * config.twiddle_bits - 2) * (table > target.logic_rom_depth),
    )


def has_one_port(config: Config, block: str, target: Target) -> Memories:
    """A RAM is a large one only if the chip's block RAMs could not hold it beside the others."""
    if target.most_block_rams is None:
        return Memories(False, False, False)
    frame, inputs, twiddles = block_rams(config, block, target)
    most = target.most_block_rams
    return Memories(frame + inputs + twiddles > most, inputs + twiddles > most, False)
