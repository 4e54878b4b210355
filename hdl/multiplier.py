"""A pipelined multiplication and addition, at any width, in the form that suits the target."""

from amaranth import Cat, Const, Value, signed

from . import vendor
from .pipeline import Pipeline, resized

_DSP_BITS = {"ice40": 16, "ecp5": 18}


def _too_wide(p: Pipeline, width: int) -> bool:
    return width > _DSP_BITS.get(p.target, width)


def _one_mac(p: Pipeline, a_width: int, b_width: int) -> bool:
    return p.target == "ice40" and not _too_wide(p, max(a_width, b_width))


def multiply_add_latency(p: Pipeline, a_width: int, b_width: int) -> int:
    """The cycles from the factors to the result of :func:`multiply_add`."""
    if p.target == "generic" or _one_mac(p, a_width, b_width):
        return 3
    return vendor.DSP_LATENCY + 2 + _too_wide(p, a_width) + _too_wide(p, b_width)


def _product(p: Pipeline, name: str, a: Value, b: Value) -> Value:
    """``a * b`` from DSP blocks, in a register. A factor that is too wide is cut in two."""
    shape = (a * b).shape()
    if _too_wide(p, len(b)) and not _too_wide(p, len(a)):
        a, b = b, a
    if _too_wide(p, len(a)):
        cut = _DSP_BITS[p.target] - 1
        low = _product(p, f"{name}_low", a[:cut], b)
        high = _product(p, f"{name}_high", a[cut:].as_signed(), b)
        return p.register(name, Cat(low[:cut], low.shift_right(cut) + high).as_signed(), shape)
    # nextpnr does not time a DSP's registers, so nothing but wire may follow them.
    if p.target == "ecp5":
        return p.register(name, vendor.ecp5_multiply(p, f"{name}_raw", a, b), shape)
    return p.register(name, vendor.ice40_multiply_add(p, f"{name}_raw", a, b, Const(0)), shape)


def multiply_add(p: Pipeline, name: str, a: Value, b: Value, addend: Value, width: int) -> Value:
    """The low ``width`` bits of ``a * b + addend``. The addend is due a cycle before the result."""
    if _one_mac(p, len(a), len(b)):
        return resized(vendor.ice40_multiply_add(p, name, a, b, addend), width).as_signed()
    if p.target == "generic":
        factors = p.register(f"{name}_a", a) * p.register(f"{name}_b", b)
        product: Value = p.register(f"{name}_product", factors)
    else:
        product = _product(p, f"{name}_product", a, b)
    return p.register(name, product + addend, signed(width))
