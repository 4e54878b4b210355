"""Which of an iterative core's RAMs are a UP5K's large ones, which have a single port."""

from typing import NamedTuple

from ...model.config import Config
from ...model.iterative.schedule import schedule
from ...model.targets import Target


class OnePort(NamedTuple):
    """Which of the core's RAMs have a single port."""

    frame: bool
    inputs: bool
    """A decoder's copy of its input."""


def has_one_port(config: Config, block: str, target: Target) -> OnePort:
    """A RAM is a large one only if the chip's block RAMs could not hold it beside the others."""
    if (most := target.most_block_rams) is None:
        return OnePort(False, False)
    plan = schedule(config, False)
    table = 1 << plan.angle_bits - 3
    frame = target.block_rams(config.bins, 2 * plan.width)
    inputs = target.block_rams(config.n, config.parts * config.bits) if block == "decoder" else 0
    in_logic = table <= target.logic_rom_depth
    twiddles = 0 if in_logic else target.block_rams(table, 2 * config.twiddle_bits - 2)
    return OnePort(frame + inputs + twiddles > most, inputs + twiddles > most)
