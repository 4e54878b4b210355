"""Each sample's twiddle, in any pass, from one table of an eighth of a turn. Times count ticks."""

from dataclasses import dataclass
from operator import add

from amaranth import Array, Cat, Const, Mux, Value

from ...model.iterative.schedule import Schedule
from ...model.streaming.plan import octant
from ..lib.bits import resized
from ..lib.pipeline import Pipeline
from ..lib.timed import Timed
from ..streaming.twiddles import sizes_and_signs
from .beat import Places
from .sequencer import Sequencer


@dataclass(frozen=True)
class Twiddle:
    """The ``sizes`` of the cosine and the sine, and whether each is ``negative``, at ``time``."""

    sizes: tuple[Value, ...]
    negative: tuple[Value, ...]
    time: int


def _angle(p: Pipeline, places: Places, sequencer: Sequencer, bits: int) -> tuple[Timed, Timed]:
    """The twiddle's angle, and whether its cosine then changes sign.

    Group n of a stage has the angles 0, 2n, n and 3n. Group k of the unpacker has 0, k, 0 and half
    a turn less k, which is k with the other cosine. In its group 0, the last is a quarter turn.
    """
    place, unpacks = places.place, sequencer.flag(lambda one: one.unpacks)
    n = p.state("group_angle", bits - 2)
    step = sequencer.number(lambda one: one.angle_step)
    p.update(n, Mux(places.start, 0, Mux(place == 3, n + step, n)))
    quarter = unpacks & places.is_first("in_group_0", 4)
    once = p.register("once", Mux(Mux(unpacks, place[0], place[1]), n, 0))
    twice = Mux(place[0] & ~unpacks, n, 0)
    twice = p.register("twice", Cat(twice[:-1], twice[-1] | quarter)).shift_left(1)
    angle = p.step("angle", add, p.timed(once, 2), p.timed(twice, 2), shape=bits)
    return angle, p.timed(unpacks & (place == 3) & ~quarter, 1)


def twiddles(
    p: Pipeline, places: Places, sequencer: Sequencer, plan: Schedule, bits: int
) -> Twiddle:
    """The twiddles of ``bits`` bits, for samples that are counted by ``places``."""
    angle, reflected = _angle(p, places, sequencer, plan.angle_bits)
    table = octant(1 << plan.angle_bits, 2.0 ** (bits - 2))
    (cos, cos_sign), (sin, sin_sign) = sizes_and_signs(p, angle, table, bits)
    sizes = [cos, sin]
    if plan.rescaled is not None:
        rescales = sequencer.flag(lambda one: one.rescales)
        sixteenths = p.at("sixteenths", angle.map(lambda x: x[-4:-1]), cos.time)
        for k, entries in enumerate(plan.rescaled.tolist()):
            own = Value.cast(Array(Const(entry, bits) for entry in entries)[sixteenths])
            size = p.register(f"size_{k}", Mux(rescales, own, sizes[k].value), bits)
            sizes[k] = sizes[k].beside(size, 1)
    cos_sign = p.step("cos_sign", lambda sign, other: sign ^ other, cos_sign, reflected)
    time = sizes[0].time
    return Twiddle(
        tuple(resized(size.value, bits - 1) for size in sizes),
        tuple(p.at(f"sign_{k}", sign, time) for k, sign in enumerate((cos_sign, sin_sign))),
        time,
    )
