"""The streaming plan as passes over a frame in RAM, with one set of widths for them all.

A pass reads the frame in groups of four samples, and writes each group back in its place. Every
pass's products lose the same low bits. A rotation that rounds more coarsely than that leaves some
zeros below its result, so no pass needs a shifter.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codes import Codes
from ..config import Config
from ..real.unpacker import unpacking
from ..streaming.plan import Rotation, plan
from ..streaming.twiddles import rotation_scale

SIXTEENTHS = 16
"""The steps of a turn in the last rotation's table, at most."""


class Form(NamedTuple):
    """One size of iterative core."""

    multipliers: int
    """3, 1, or 0 for products by shifts and adds."""
    fused: bool
    """Whether a stage's two butterflies share a pass. Otherwise one butterfly serves both."""


FORMS = tuple(Form(multipliers, fused) for multipliers in (0, 1, 3) for fused in (False, True))
"""From the smallest to the largest: by multipliers, and then by logic."""


@dataclass(frozen=True)
class Pass:
    """What one pass does to each group. Address bits ``low`` and ``low + 1`` number its samples."""

    low: int = 0
    first: bool = False
    """Butterflies on the higher of those bits."""
    second: bool = False
    """Butterflies on the lower one."""
    turns: bool = False
    """Whether the last sample is times -j, ahead of the second butterfly."""
    rotates: bool = False
    zeros: int = 0
    """The zero bits below a rotation's result."""
    angle_step: int = 0
    """From one group to the next, the angle of the group's smallest twiddle grows by this."""
    rescales: bool = False
    """Whether its twiddles are the last rotation's own, which hold a factor of 1/sqrt(2)."""
    unpacks: bool = False
    """Whether it is a real core's unpacker. That reads each group twice, for bins k and -k."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The passes, and the widths that serve them all."""

    passes: tuple[Pass, ...]
    width: int
    """Of each part, in the RAM and in the butterflies."""
    input_zeros: int
    """The zero bits below an input sample in the RAM."""
    skipped: int
    """The low bits that are zero at every rotator's input, and that no multiplier gets."""
    factor_width: int
    """Of a rotator's input, less those bits."""
    difference_width: int
    """The same for its ``re - im``."""
    drop: int
    """The low bits that every product loses."""
    angle_bits: int
    """A whole turn is 2 to this power."""
    rescaled: Codes | None
    """The sizes of the cosine and the sine in a pass that rescales, at each sixteenth of a turn."""


def _sizes(rotation: Rotation) -> Codes:
    """Shape (2, 8), for half a turn. The angles that the rotation lacks have zeros."""
    sizes = np.zeros((2, SIXTEENTHS // 2), np.int64)
    steps = np.rint(-np.angle(rotation.exact) / (2 * np.pi) * SIXTEENTHS).astype(int)
    sizes[:, steps % (SIXTEENTHS // 2)] = np.abs(rotation.twiddles)
    return sizes


@lru_cache(maxsize=64)
def schedule(config: Config, fused: bool) -> Schedule:
    """The passes that give the bits of ``config``'s streaming core."""
    stages, guard, real = plan(config).stages, config.guard_bits, int(config.real)
    angle_bits = max(config.n, SIXTEENTHS).bit_length() - 1
    # With the guard bits put below the input, every rotation but the last drops this many bits.
    usual = config.twiddle_bits - 1
    drops = [x.rotation.drop + guard * (x is stages[0]) for x in stages if x.rotation]
    # The unpacker drops one bit fewer, so a real core's spectrum has one zero below it.
    coarse = usual - drops[-1] + real if drops else 0
    input_zeros = zeros = (guard + coarse) * bool(drops)

    passes, widths, factors, differences, rescaled = [], [], [1], [1], None
    for stage in stages:
        low, whole = max(stage.length.bit_length() - 3, 0), stage.radix == 4
        last = Pass(low, first=whole and fused, second=True, turns=whole)
        widths.append(stage.sums.width + zeros)
        if rotation := stage.rotation:
            factors.append(stage.sums.width + zeros)
            differences.append(rotation.difference_width + zeros)
            zeros = drops.pop(0) + coarse - usual
            widths.append(rotation.output.width + zeros)
            rescaled = None if rotation_scale(config, stage.length) == 0.5 else _sizes(rotation)
            step = (1 << angle_bits) // stage.length
            last = replace(last, rotates=True, zeros=zeros, angle_step=step)
            last = replace(last, rescales=rescaled is not None)
        passes += [*[Pass(low, first=True)] * (whole and not fused), last]
    if real:
        own, step = unpacking(config), (1 << angle_bits) // config.n
        passes.append(Pass(second=True, rotates=True, angle_step=step, unpacks=True))
        factors.append(own.parts.width + zeros)
        differences.append(own.rotation.difference_width + zeros)
        widths += [factors[-1], own.output.width]

    skipped = 0 if real else coarse
    return Schedule(
        passes=tuple(passes),
        width=max(widths),
        input_zeros=input_zeros,
        skipped=skipped,
        factor_width=max(factors) - skipped,
        difference_width=max(differences) - skipped,
        drop=usual - skipped,
        angle_bits=angle_bits,
        rescaled=rescaled,
    )
