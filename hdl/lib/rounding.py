"""Dropping low bits, with no adder of its own. Mirrors :mod:`eigenrac.model.rounding`."""

from amaranth import Cat, Const, Value

from .bits import resized
from .pipeline import Pipeline
from .timed import Timed

STICKY_BITS = 2
"""What :func:`sticky` leaves to be dropped."""


def sticky(value: Value, drop: int) -> Value:
    """Replace the lowest ``drop`` bits of ``value`` by two: their top bit, and the OR of the rest.

    Rounding those two bits away gives the same result as rounding all ``drop`` bits away. That also
    holds after the value is negated.
    """
    if drop <= STICKY_BITS:
        return value.shift_left(STICKY_BITS - drop)
    return Cat(resized(value, drop - 1).any(), value.shift_right(drop - 1)).as_signed()


def rounding_offset(drop: int, rounding: str) -> Value:
    """The constant to add before :func:`round_off`. Add it in an adder that is there anyway."""
    return Const(1 << (drop - 1) if drop > 0 and rounding != "truncate" else 0)


def round_off(
    p: Pipeline, name: str, x: Timed, drop: int, rounding: str, *, group: int = 0
) -> Timed:
    """Round ``x``, to which the offset has been added. The result's lowest bit ends in a gate.

    ``group`` limits how many dropped bits are ORed into one register. A small group leaves time for
    an adder ahead of the registers, and makes the last gate wider.
    """
    p = p.following(x)
    kept = p.register(name, x.value.shift_right(drop))
    if drop <= 0 or rounding != "even":
        return x.beside(kept, 1)
    # The offset has sent a tie upwards, and left nothing below. If that is odd, step back.
    dropped, group = x.value[:drop], group or drop
    groups = (dropped[low : low + group].any() for low in range(0, drop, group))
    no_tie = p.register(f"{name}_no_tie", Cat(groups)).any()
    return x.beside(Cat(kept[0] & no_tie, kept[1:]).as_signed(), 1)
