"""Small expressions that build no register."""

from collections.abc import Callable

from amaranth import Cat, Const, Value


def add_with_carry(a: Value, b: Value, carry: Value) -> Value:
    """``a + b + carry``, for signed ``a`` and ``b``, in a form that maps to one carry chain."""
    return (Cat(1, a).as_signed() + Cat(carry, b).as_signed()).shift_right(1)


def subtract_with_borrow(a: Value, b: Value, borrow: Value) -> Value:
    """``a - b - borrow``, for signed ``a`` and ``b``, in a form that maps to one carry chain."""
    return (Cat(0, a).as_signed() - Cat(borrow, b).as_signed()).shift_right(1)


def incremented(value: Value, step: Value | int = 1) -> Value:
    """``value`` plus the bit ``step``, in plain logic. For a few bits that beats a carry chain."""
    return Cat(value[place] ^ (value[:place].all() & step) for place in range(len(value)))


def unmerged(register: Value, value: Value) -> Value:
    """``value``, in a form that stops Yosys from merging ``register`` with others that load it.

    The register seems to depend on itself until the logic is mapped, and then the term vanishes.
    """
    return value | (value & register)


def index_bit(period: int) -> Callable[[Value], Value]:
    """The rule that is true in the second half of each block of ``period`` samples."""
    return lambda index: index[period.bit_length() - 2]


def resized(value: Value, width: int) -> Value:
    """``value`` cut to ``width`` bits, or extended as its signedness asks."""
    fill = value[-1] if value.shape().signed else Const(0)
    return Cat(value, fill.replicate(max(width - len(value), 0)))[:width]
