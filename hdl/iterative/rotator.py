"""A sample times its twiddle, exactly: with three multipliers, with one, or with none.

Each takes a sample and a twiddle that stay for a beat. It gives both parts of the product, with the
rounding's offset added, at a time that counts cycles from the start of the sample's beat. In place
of the bits that every pass drops, each part has one bit: their OR.
"""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Value, signed

from ...model.iterative.schedule import Schedule
from ..lib.bits import add_with_carry, resized
from ..lib.multiplier import multiply, multiply_add
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..streaming.rotator import three_products
from ..streaming.twiddles import FACTOR_CYCLES, from_parts, with_sign
from .beat import Beat
from .twiddles import Twiddle


@dataclass(frozen=True)
class Job:
    """What a rotator works on. The times of ``x`` and of ``twiddle`` count ticks."""

    x: Lane
    twiddle: Twiddle
    offset: Value
    plan: Schedule
    beat: Beat

    def kept(self, total: Value) -> Value:
        """``total`` with one bit in place of those that every pass drops."""
        drop = self.plan.drop
        return Cat(total[:drop].any(), resized(total.shift_right(drop), self.plan.width))


def _by_three(p: Pipeline, job: Job) -> Lane:
    """The streaming core's three products. They move on each tick."""
    q, twiddle, plan = p.on(job.beat.late.enable), job.twiddle, job.plan
    bits, width = len(twiddle.sizes[0]) + 1, plan.drop + plan.width
    c, d = (
        with_sign(q, name, q.timed(size, twiddle.time), q.timed(sign, twiddle.time), bits)
        for name, size, sign in zip(("cos", "sin"), twiddle.sizes, twiddle.negative, strict=True)
    )
    shared, others = three_products(
        q, job.x, from_parts(q, c, d), job.offset, width, plan.difference_width
    )
    re, im = (multiply_add(q, f"total_{name}", a, b, shared, width) for name, a, b in others)
    return Lane(job.kept(re.value), job.kept(im.value), (re.time - job.x.time) * job.beat.rotating)


def _by_one(p: Pipeline, job: Job) -> Lane:
    """``(a + jb)(c + jd)`` in the four cycles of a beat: ``ac``, ``-bd``, ``ad`` and ``bc``."""
    (cos, sin), (cos_sign, sin_sign), beat = job.twiddle.sizes, job.twiddle.negative, job.beat
    by_sin, of_b = beat.flag("by_sin", lambda k: k in (1, 2)), beat.flag("of_b", lambda k: k % 2)
    size, sign = Mux(by_sin, sin, cos), Mux(by_sin, sin_sign ^ of_b, cos_sign)
    factor = with_sign(p, "factor", p.timed(size), p.timed(sign), len(size) + 1)
    product = multiply(p, "term", p.timed(Mux(of_b, job.x.im, job.x.re)), factor)
    shape = signed(job.plan.drop + job.plan.width)
    first = p.register("first", product.value + job.offset, shape)
    total = job.kept(p.register("total", product.value + first, shape))
    time = product.time + 2
    is_re = beat.flag("is_re", lambda k: k == time % 4)
    return Lane(p.on(is_re).register("re", total), total, time + 2)


def _by_adding(p: Pipeline, job: Job) -> Lane:
    """A cycle for each bit of the twiddle's sizes, from the lowest, and one to start again.

    A sum moves down by a bit in each cycle, so it is no wider than a sample.
    """
    beat, (cos_sign, sin_sign), (a, b) = job.beat, job.twiddle.negative, job.x.parts
    cos, sin = (
        p.register(f"digit_{k}", beat.select([*size, size[0]]))
        for k, size in enumerate(job.twiddle.sizes)
    )
    top = beat.rotating - 2
    below, restart = max(top - job.plan.drop, 0), beat.flag("restart", lambda k: k == 2)
    start = job.offset.shift_left(1 + below)
    parts = []
    for name, x, y, y_sign in (("re", a, b, ~sin_sign), ("im", b, a, sin_sign)):
        # A term that is negative is a complement, and a carry into one of the two adders.
        by_cos = p.register(f"{name}_by_cos", Mux(cos, x, 0) ^ cos_sign.as_signed())
        by_sin = p.register(f"{name}_by_sin", Mux(sin, y, 0) ^ y_sign.as_signed())
        both = add_with_carry(by_cos, by_sin, p.register(f"{name}_carry", cos_sign))
        term = p.register(f"{name}_term", both, signed(len(x) + 1))
        total = p.data(f"{name}_total", signed(max(len(term) + below, len(start)) + 1))
        lost, halved = p.data(f"{name}_lost", 1), total.shift_right(1)
        carry = p.delay(f"{name}_late_carry", y_sign, 2)
        high = add_with_carry(halved.shift_right(below), term, carry)
        p.update(total, Mux(restart, start, Cat(halved[:below], high)))
        p.update(lost, ~restart & (lost | total[0]))
        zeros = Const(0, top - below - 1)
        parts.append(job.kept(Cat(lost, zeros, total).as_signed()))
    return Lane.joining(parts, beat.rotating + 2)


@dataclass(frozen=True)
class Rotator:
    """It needs a beat of so many ``cycles``, and the twiddle ``lead`` ticks before the sample."""

    build: Callable[[Pipeline, Job], Lane]
    cycles: int
    lead: int = 0


def rotator(multipliers: int, twiddle_bits: int) -> Rotator:
    """The rotator with that many multipliers."""
    return {
        3: Rotator(_by_three, 1, FACTOR_CYCLES - 1),
        1: Rotator(_by_one, 4),
        0: Rotator(_by_adding, twiddle_bits),
    }[multipliers]
