"""The twiddle multiplication. Mirrors :mod:`eigenrac.model.streaming.rotator`.

``(a + jb)(c + jd)`` is ``d(a - b) + a(c - d)`` and ``d(a - b) + b(c + d)``, exactly.
"""

from collections.abc import Iterator
from operator import sub

from amaranth import Value, signed

from ...model.config import Config
from ...model.streaming.adder_graph import by_quarter_turns, odd_factor
from ...model.streaming.plan import Rotation
from ...model.targets import Target
from ..lib.bits import resized
from ..lib.multiplier import multiply, multiply_add, multiply_add_latency
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.rounding import round_off, rounding_offset
from ..lib.timed import Lane, Timed
from .constant_rotator import rotate_by_constants
from .twiddles import Factors, Share, factors

_LUT_INPUTS = 4


def _has_one_constant(rotation: Rotation) -> bool:
    """Whether all but the twiddles that only shift and turn are one constant, or it times 1 - j."""
    sizes = {
        (cos, sin)
        for _, cos, sin in by_quarter_turns(rotation.twiddles)
        if sin or odd_factor(cos) > 1
    }
    return len(sizes) <= 1 and all(sin in (0, cos) for cos, sin in sizes)


def takes_multipliers(rotation: Rotation) -> bool:
    """Whether :func:`rotate` takes multipliers, and not shifts and adds."""
    return not (rotation.constant or _has_one_constant(rotation))


def rotation_lag(target: Target, rotation: Rotation) -> int:
    """The lag that :func:`rotate` adds."""
    return target.multiplier_lag * takes_multipliers(rotation)


def three_products(
    p: Pipeline, x: Lane, twiddle: Factors, offset: Value, width: int, difference_width: int
) -> tuple[Timed, Iterator[tuple[str, Timed, Timed]]]:
    """The shared product with the ``offset`` added, and each part's name and own two factors.

    ``x`` comes a cycle before the twiddle's first factor.
    """
    d, *others = twiddle
    re, im = (p.timed(part, x.time) for part in x.parts)
    difference = p.step("difference", sub, re, im, shape=signed(difference_width))
    shared = multiply_add(p, "shared", difference, d, offset, width)
    # The other two products start just in time to meet that one.
    start = shared.time + 1 - multiply_add_latency(p.target, len(x.re), len(d.value))
    return shared, (
        (name, p.timed(p.at(f"x_{name}", part, start), start), factor)
        for name, part, factor in zip(("re", "im"), (re, im), others, strict=True)
    )


def _rotate_by_multipliers(
    p: Pipeline, x: Lane, rotation: Rotation, config: Config, share: Share | None
) -> Lane:
    if p.wide and config.real:
        # A wide real core takes most of a chip's DSP blocks, so some lie far from their lane.
        p = p.targeting(multiplier_lead=1)
    drop, rounding = rotation.drop, config.rounding
    width, offset = rotation.output.width + drop, rounding_offset(drop, rounding)
    twiddle = factors(p, rotation, config.twiddle_bits, x.time + 1, share)
    # A long table takes more cycles than a sample's position is known ahead of it.
    time = twiddle[0].time - 1
    x = Lane.unpack(delay_line(p, "waiting", x.pack(), time - x.time), time)
    shared, others = three_products(p, x, twiddle, offset, width, rotation.difference_width)
    parts = []
    for name, a, factor in others:
        if p.target.instantiated:
            # The sum is made of LUTs here, and its dropped bits need no registers of their own.
            product = multiply(p, name, a, factor)
            total = product.beside(resized(product.value + shared.value, width).as_signed())
            parts.append(round_off(p, name, total, drop, rounding, group=_LUT_INPUTS))
        else:
            total = multiply_add(p, f"total_{name}", a, factor, shared, width)
            parts.append(round_off(p, name, total, drop, rounding))
    return Lane.of(*parts)


def rotate(
    p: Pipeline, x: Lane, rotation: Rotation, config: Config, share: Share | None = None
) -> Lane:
    """Each sample times its twiddle, rounded once. The table's period is any power of two.

    It takes three multipliers, or shifts and adds for the lean core's constants and for a table
    with one constant at most. The bits are the same either way, but the latency is not, and the
    result moves in ``p.later(rotation_lag(...))``.
    """
    if takes_multipliers(rotation):
        return _rotate_by_multipliers(p, x, rotation, config, share)
    return rotate_by_constants(p, x, rotation, config.rounding)
