"""The exact additions of an FFT stage. Mirrors :mod:`eigenrac.model.streaming.butterfly`.

Several lanes need only :func:`side_by_side`. One lane needs delay feedback, which is built with one
adder or one LUT between registers. There is no negation and no multiplexer after an adder: a
block's halves ``a`` and ``b`` pass through three steps that trade complements (``~x`` is
``-x - 1``), and a register's synchronous clear selects the operands.

1. The first butterfly gives ``a + b``, then ``b + ~a``, which is ``~(a - b)``.
2. :func:`twist` undoes that complement, turns the last quarter by -j, and complements what will
   be the second butterfly's ``b``. That is one LUT for each bit.
3. The second butterfly takes ``a`` and ``~b``, and gives ``a + b``, then ``a - b``.

One lane's samples come at their source's pace, so a butterfly's delay is a queue. A block's first
half waits there. The second half takes it out, gives the sums, and puts the differences in. Those
then leave at full rate, with no help from the next block, whose first half can come no faster.

A real lane carries the two parts of each sample in turn. Lengths here count cycles, so its blocks
are twice as long.
"""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Signal, Value, signed

from ..lib.bits import add_with_carry, index_bit, subtract_with_borrow
from ..lib.pipeline import Pipeline
from ..lib.positions import Pace, Position
from ..lib.queue import queue
from ..lib.storage import ram_latency
from ..lib.timed import Lane

_PARTS = ("re", "im")
_WIDEST_SHORT_RAM = 32
_MOST_PARTS_IN_LUTS = 64
_LAPS = 4
"""The longest rotation after a butterfly, the lean core's, repeats after 2⁴ times its delay."""


def _flip(value: Value, when: Value) -> Value:
    return value ^ when.as_signed()


def _masked(p: Pipeline, name: str, value: Value, keep: Value) -> Value:
    return p.register(name, Mux(keep, value, 0), value.shape())


def _add_complement(
    p: Pipeline, name: str, base: Value, value: Value, keep: Value, carry: Value
) -> Value:
    """``base + (~value if keep else 0) + carry``. All operands but ``base`` come a cycle early."""
    if not p.target.fast_logic:
        return add_with_carry(
            base, _masked(p, name, ~value, keep), p.register(f"{name}_carry", carry)
        )
    # Here an inverter is free inside the adder, but costs a LUT ahead of the register.
    held = p.register(name, Mux(keep, value, -1), value.shape())
    return subtract_with_borrow(base, held, p.register(f"{name}_borrow", ~carry))


def _in_last_quarter(index: Value, length: int) -> Value:
    return index_bit(length)(index) & index_bit(length // 2)(index)


def _takes_carry(x: Lane, length: int) -> Callable[[Value], Value]:
    """A rule that picks the real parts of a block's last quarter. A carry makes them ``b - a``."""
    if len(x.parts) == 2:
        return lambda index: _in_last_quarter(index, length)
    return lambda index: _in_last_quarter(index, length) & ~index[0]


@dataclass(frozen=True)
class _Loop:
    """A butterfly's queue. Each ``new`` sample arrives beside the ``old`` one that it meets.

    The caller drives ``stores`` a cycle later with what goes into the queue. ``pace`` tells when
    the butterfly's output is valid.
    """

    p: Pipeline
    new: Lane
    old: Lane
    stores: list[Signal]
    pace: Pace


def _is_near(p: Pipeline, half: int, word_width: int) -> bool:
    """Whether a queue is made of logic beside its adder, with no register before it or after it."""
    # The way round through a block RAM also passes an adder and two registers.
    too_short = half < p.target.block_ram_latency + 3
    # Four words are worth two of an iCE40's block RAMs, but not three.
    too_wide = half == 4 and word_width > _WIDEST_SHORT_RAM
    return too_short or too_wide or half <= (p.target.lut_ram_depth or 0)


def _loop(p: Pipeline, x: Lane, pace: Pace, half: int, width: int) -> _Loop:
    p, bits, names = p.paced(pace), half.bit_length() - 1, _PARTS[: len(x.parts)]
    near, small = _is_near(p, half, len(names) * width), len(names) * half <= _MOST_PARTS_IN_LUTS
    latency, ahead = (0, 0) if near else (ram_latency(p, half, small=small), 1)
    x = x.at(p, "waiting", max(x.time, pace.earliest(p) + 1 + latency))
    stores = [Signal(signed(width), name=f"fed_back_{name}") for name in names]
    popping = p.state("popping")
    words = queue(
        p,
        p,
        "delay",
        p.delay("stored", Cat(stores), ahead),
        half,
        push=pace.valid(p, x.time + 1 + ahead),
        pop=popping,
        laps=min(p.n.bit_length() - 1 - bits, _LAPS),
        latency=latency,
        small=small,
    )
    reading, index = x.time - latency, words.read
    meeting = pace.valid(p, reading - 1) & p.control("meeting", reading - 1, index_bit(2 * half))
    draining = popping & (index[bits] ^ index[:bits].all())
    p.update(popping, meeting | draining)
    source = Position(index, popping, popping & index.all(), Cat(), reading + half, p.lag)
    p.record.paces.append(Pace(source))
    return _Loop(p, x, x.holding(words.oldest, x.time), stores, p.record.paces[-1])


def first_butterfly(p: Pipeline, x: Lane, pace: Pace, length: int, width: int) -> tuple[Lane, Pace]:
    """A stage's first butterfly, on blocks of ``length``."""
    loop = _loop(p, x, pace, length // 2, width)
    p, time = loop.p, loop.new.time
    second = p.control("second", time, index_bit(length))
    carries = (p.control("carry", time, _takes_carry(x, length)), Const(0))
    sums = []
    for name, new, old, store, carry in zip(
        _PARTS, loop.new.parts, loop.old.parts, loop.stores, carries, strict=False
    ):
        total = p.register(f"old_{name}", old) + _masked(p, f"b_{name}", new, second)
        sums.append(p.register(name, total, signed(width)))
        kept = p.register(f"new_{name}", new)
        p.m.d.comb += store.eq(_add_complement(p, f"a_{name}", kept, old, second, carry))
    return Lane.joining(sums, time + length // 2 + 2), loop.pace


def _twist_beside(p: Pipeline, x: Lane, length: int) -> Lane:
    odd = p.control("odd", x.time, index_bit(length // 2))
    late = p.control("late", x.time, index_bit(length))
    re = Mux(odd & late, x.im, _flip(x.re, odd | late))
    return Lane(re, _flip(Mux(odd & late, x.re, x.im), odd | late), x.time)


def _twist_in_turn(p: Pipeline, x: Lane, length: int) -> Lane:
    """A real part of the last quarter waits for a cycle, while its imaginary part passes it."""

    def is_flipped(index: Value) -> Value:
        past_first_quarter = index_bit(length)(index) | index_bit(length // 2)(index)
        return past_first_quarter & ~_takes_carry(x, length)(index)

    passing = p.control("passing", x.time, lambda index: _in_last_quarter(index, length) & index[0])
    waiting = p.on(p.enable & ~passing).register("waiting", x.re)
    flipped = p.control("flipped", x.time + 1, is_flipped)
    return Lane.joining([_flip(Mux(passing, x.re, waiting), flipped)], x.time + 1)


def twist(p: Pipeline, x: Lane, length: int) -> Lane:
    """Turn a first butterfly's last quarter by -j, with the complements that a second needs."""
    x = (_twist_beside if len(x.parts) == 2 else _twist_in_turn)(p, x, length)
    twisted = Signal(len(x.pack()))
    p.m.d.comb += twisted.eq(x.pack())
    # An ECP5 has the time to pass this LUT on the way into the second butterfly's registers.
    cycles = int(not p.target.fast_logic)
    return x.holding(p.delay("twisted", twisted, cycles), x.time + cycles)


def complement_odd(p: Pipeline, x: Lane, length: int) -> Lane:
    """Complement each block's second half, for a stage of radix 2: it has no first butterfly."""
    odd = p.control("odd", x.time, index_bit(length))
    parts = zip(_PARTS, x.parts, strict=False)
    return Lane.joining([p.register(name, _flip(part, odd)) for name, part in parts], x.time + 1)


def second_butterfly(
    p: Pipeline, x: Lane, pace: Pace, length: int, width: int
) -> tuple[Lane, Pace | None]:
    """A stage's second butterfly, on blocks of ``length``.

    The FFT's last one gives nothing until a frame's last sample has come, and then the whole frame.
    What it gives needs no pace.
    """
    if length == 2:
        p = p.paced(pace)
        return _pair_butterfly(p, x, pace.valid(p, x.time), width), None
    loop = _loop(p, x, pace, length // 2, width)
    p, time = loop.p, loop.new.time
    second = p.control("second", time, index_bit(length))
    carry = p.register("carry", second)
    sums = []
    for name, new, old, store in zip(
        _PARTS, loop.new.parts, loop.old.parts, loop.stores, strict=False
    ):
        kept = p.register(f"old_{name}", old)
        total = _add_complement(p, f"b_{name}", kept, new, second, Const(0))
        sums.append(p.register(name, total, signed(width)))
        a = _masked(p, f"a_{name}", old, second)
        p.m.d.comb += store.eq(add_with_carry(p.register(f"new_{name}", new), a, carry))
    is_last = length * len(x.parts) == 4
    return Lane.joining(sums, time + length // 2 + 2), None if is_last else loop.pace


def _pair_butterfly(p: Pipeline, x: Lane, valid: Value, width: int) -> Lane:
    """A second butterfly on neighbours. It has no feedback: one cycle is too short for a loop."""
    second = p.control("second", x.time, index_bit(2))
    carry = p.register("carry", ~second)
    sums = []
    for name, new in zip(_PARTS, x.parts, strict=True):
        old = p.register(f"old_{name}", p.on(p.enable & valid).register(f"latest_{name}", new))
        other = p.register(f"other_{name}", Mux(second, ~new, old))
        sums.append(p.register(name, add_with_carry(old, other, carry), signed(width)))
    return Lane(sums[0], sums[1], x.time + 3)


def side_by_side(p: Pipeline, a: Lane, b: Lane, width: int, turned: bool | Value) -> list[Lane]:
    """A butterfly across two lanes: ``a + b``, and ``a - b`` times -j where it is ``turned``.

    A turn that changes from sample to sample takes a second cycle.
    """
    total = [a.re + b.re, a.im + b.im]
    if isinstance(turned, bool):
        difference = [a.im - b.im, b.re - a.re] if turned else [a.re - b.re, a.im - b.im]
    else:
        # Where it is turned this is a - b - 1, whose complement is b - a.
        short = subtract_with_borrow(a.re, b.re, turned)
        re, im = p.register("short", short, signed(width)), p.register("plain", a.im - b.im)
        late = p.register("late", turned)
        total = [p.register("early", part, signed(width)) for part in total]
        difference = [Mux(late, im, re), Mux(late, ~re, im)]
    time = a.time + 2 - isinstance(turned, bool)
    shape = signed(width)
    return [
        Lane(p.register(f"{name}_re", re, shape), p.register(f"{name}_im", im, shape), time)
        for name, (re, im) in (("sum", total), ("difference", difference))
    ]
