"""A pipelined multiplication and addition, at any width, in the form that suits the target."""

from amaranth import Cat, Signal, Value, signed

from ...model.targets import Target
from . import primitives
from .pipeline import Pipeline
from .timed import Timed


def multiply_add_latency(target: Target, a_width: int, b_width: int) -> int:
    """The cycles from the factors to the result of :func:`multiply_add`."""
    cuts = len(target.pieces(a_width)) + len(target.pieces(b_width)) - 2
    if target.instantiated:
        return target.multiplier_lead + target.multiplier_lag + 2 + cuts
    # One SB_MAC16 does it all, but its register on the product cannot hold during a stall.
    return 2 if target.multiplier_bits and not cuts else 3


def _in_blocks(p: Pipeline, name: str, a: Value, b: Value, time: int) -> Timed:
    """``a * b`` from instances of DSP blocks. A factor that is too wide is cut in two."""
    shape, lag = (a * b).shape(), p.target.multiplier_lag
    if len(p.target.pieces(len(a))) == 1 < len(p.target.pieces(len(b))):
        a, b = b, a
    cut, *higher = p.target.pieces(len(a))
    if not higher:
        raw = p.later(lag).timed(primitives.ecp5_multiply(p, f"{name}_raw", a, b), time + lag)
        # nextpnr does not time the inside of a DSP, so for margin only wire follows its registers.
        return p.step(name, lambda x: x, raw, shape=shape)
    return p.step(
        name,
        lambda low, high: Cat(low[:cut], low.shift_right(cut) + high).as_signed(),
        _in_blocks(p, f"{name}_low", a[:cut], b, time),
        _in_blocks(p, f"{name}_high", a[cut:].as_signed(), b, time),
        shape=shape,
    )


def multiply(p: Pipeline, name: str, a: Timed, b: Timed) -> Timed:
    """Multiply two signed factors, for an adder to follow. The earlier factor is delayed.

    The product has more lag than the factors, if the target's multipliers cannot stall.
    """
    time = max(a.time, b.time)
    x, y = p.at(f"{name}_first", a, time), p.at(f"{name}_second", b, time)
    if p.target.instantiated:
        lead = p.target.multiplier_lead
        x, y = (p.delay(f"{name}_{k}", v, lead) for k, v in (("a", x), ("b", y)))
        return _in_blocks(p, f"{name}_product", x, y, time + lead)
    product = p.timed(p.register(f"{name}_a", x) * p.register(f"{name}_b", y), time + 1)
    time += multiply_add_latency(p.target, len(x), len(y)) - 1
    return p.timed(p.at(f"{name}_product", product, time), time)


def multiply_add(
    p: Pipeline, name: str, a: Timed, b: Timed, addend: Timed | Value, width: int
) -> Timed:
    """The low ``width`` bits of ``a * b + addend``, in a register.

    An addend that is not ``Timed`` must be a constant, or be valid in the cycle before the result.
    """
    product = multiply(p, name, a, b)
    p = p.following(product)
    if isinstance(addend, Timed):
        addend = p.at(f"{name}_addend", addend, product.time)
    # `keep` stops Yosys from moving this register into the next DSP, as its addend's.
    attrs = {"keep": "1"} if p.target.multiplier_bits and not p.target.instantiated else {}
    total = Signal(signed(width), name=name, reset_less=True, attrs=attrs)
    return product.beside(p.update(total, product.value + addend), 1)
