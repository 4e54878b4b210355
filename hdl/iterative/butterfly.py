"""A pass's exact additions, on samples that come one after another. Times here count ticks."""

from collections.abc import Sequence

from amaranth import Const, Mux, Value, signed

from ..lib.bits import add_with_carry
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from .beat import Places
from .sequencer import Sequencer


def _neighbours(
    p: Pipeline, name: str, places: Places, x: Lane, adds: Value, owed: Sequence[Value]
) -> Lane:
    """Give ``a + b`` and then ``a - b`` for each two samples, or pass them on if ``adds`` is low.

    A part of ``b`` may arrive as the complement of its value, and so lack a 1. Its flag in ``owed``
    must then be high for two cycles, starting two ticks after ``a``.
    """
    is_b = places.flag(f"{name}_is_b", x.time, lambda place: place % 2)
    loads = places.flag(f"{name}_loads", x.time, lambda place: ~adds | place % 2)
    subtracts = places.flag(f"{name}_subtracts", x.time + 1, lambda place: adds & place % 2)
    sums = []
    for label, new, one in zip((f"{name}_re", f"{name}_im"), x.parts, owed, strict=True):
        a = p.on(p.enable & loads).register(f"{label}_a", p.register(f"{label}_before", new))
        b = p.data(f"{label}_b", new.shape())
        p.update(b, Mux(adds, Mux(is_b, new, ~b), 0))
        carry = p.register(f"{label}_carry", subtracts ^ one)
        sums.append(p.register(label, add_with_carry(a, b, carry), signed(len(new))))
    return Lane.joining(sums, x.time + 3)


def _first_of_two(p: Pipeline, places: Places, sequencer: Sequencer, x: Lane) -> Lane:
    """The first butterflies of a fused pass. The middle two of their results change places."""
    adds = sequencer.flag(lambda one: one.first)
    x = _neighbours(p, "first", places, x, adds, [Const(0)] * 2)
    passing = places.flag("passing", x.time, lambda place: adds & (place == 2))
    waiting = p.on(p.enable & ~passing).register("waiting", x.pack())
    return x.holding(Mux(passing, x.pack(), waiting), x.time + 1)


def butterflies(p: Pipeline, places: Places, sequencer: Sequencer, x: Lane) -> Lane:
    """The additions of whichever pass it is.

    The unpacker's are ``a + conj(b)`` and ``a - conj(b)``. At bin 0 the parts of ``a`` change
    places, and that puts bin N/2 into the imaginary part of the result.
    """
    if any(one.first and one.second for one in sequencer.passes):
        x = _first_of_two(p, places, sequencer, x)
    turns, unpacks = sequencer.flag(lambda one: one.turns), sequencer.flag(lambda one: one.unpacks)
    at_bin_0 = unpacks & places.is_first("is_first", x.time - 1)

    def is_negated(place: int) -> Value:
        return (turns & (place == 3)) | (unpacks & place % 2)

    swapped = places.flag("swapped", x.time, lambda place: at_bin_0 | (turns & (place == 3)))
    negated = places.flag("negated", x.time, is_negated)
    re = p.register("turned_re", Mux(swapped, x.im, x.re))
    im = p.register("turned_im", Mux(swapped, x.re, x.im) ^ negated.as_signed())
    owed = places.flag("owed", x.time + 2, lambda place: is_negated(place | 1))
    return _neighbours(p, "second", places, Lane(re, im, x.time + 1), Const(1), [Const(0), owed])
