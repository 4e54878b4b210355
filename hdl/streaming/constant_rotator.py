"""A rotator of shifts and adds, for a table of few values. It gives the bits that multipliers do.

Each twiddle is some quarter turns times ``cos - j sin``, with an angle within 45 degrees. Both
parts of a sample are multiplied by all of those few constants at once. Multiplexers pick the
products that the sample's twiddle needs, two adders sum them, and the quarter turns come last,
on the bits that the rounding keeps. There is one adder or one multiplexer between registers.
"""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Mux, Value, signed

from ...model.streaming.adder_graph import (
    Adder,
    adder_graph,
    by_quarter_turns,
    odd_factor,
    trailing_zeros,
)
from ...model.streaming.plan import Rotation
from ..lib.bits import add_with_carry, resized, subtract_with_borrow
from ..lib.pipeline import Pipeline
from ..lib.rounding import STICKY_BITS, round_off, rounding_offset, sticky
from ..lib.timed import Lane


def distinct_entries(table: Sequence[int]) -> tuple[list[int], list[int]]:
    """Find the index bits that ``table`` depends on, and the table addressed by those alone."""
    entries, index = np.array(table, object), np.arange(len(table))
    bits = range(len(table).bit_length() - 1)
    used = [bit for bit in bits if (entries != entries[index ^ 1 << bit]).any()]
    return used, entries[index & ~sum(1 << bit for bit in used) == 0].tolist()


def _flag(p: Pipeline, name: str, time: int, table: Sequence[bool]) -> Value:
    """The entry of ``table`` for the sample that is at ``time``."""
    bits, entries = distinct_entries(table)
    word = Const(sum(entry << k for k, entry in enumerate(entries)), len(entries))
    if not bits:
        return word
    return p.control(name, time, lambda index: word.bit_select(Cat(index[k] for k in bits), 1))


def _registered(p: Pipeline, name: str, parts: Sequence[Value], time: int, width: int) -> Lane:
    """``parts``, which are at ``time``, a cycle later."""
    re, im = (
        p.register(f"{name}_{x}", parts[k], signed(width)) for k, x in enumerate(("re", "im"))
    )
    return Lane(re, im, time + 1)


class _Multiples:
    """A lane times each of some constants. The products share their adders and delays."""

    def __init__(self, p: Pipeline, x: Lane, constants: Sequence[int]) -> None:
        self._p, self._x = p, x
        self._delays = {1: [x]}
        for multiple, adder in adder_graph(constants).items():
            self._delays[multiple] = [self._sum(adder)]

    def ready(self, factor: int) -> int:
        """The first time at which the lane times ``factor`` is ready."""
        return self._delays[odd_factor(factor or 1)][0].time

    def width(self, factor: int) -> int:
        """The bits that hold ``factor`` times the lane."""
        return len(self._x.re) + (factor - 1).bit_length()

    def at(self, factor: int, time: int) -> Sequence[Value]:
        """Both parts of ``factor`` times the lane, at ``time``. ``factor`` is not negative."""
        if not factor:
            return Const(0), Const(0)
        delays = self._delays[odd_factor(factor)]
        while (last := delays[-1]).time < time:
            name = f"times_{odd_factor(factor)}_{len(delays)}"
            delays.append(_registered(self._p, name, last.parts, last.time, len(last.re)))
        lane = delays[time - delays[0].time]
        return [part.shift_left(trailing_zeros(factor)) for part in lane.parts]

    def _sum(self, adder: Adder) -> Lane:
        time, shift = max(map(self.ready, adder)), trailing_zeros(adder.even)
        sums = []
        for odd, even in zip(*(self.at(odd_factor(term), time) for term in adder), strict=True):
            if adder.odd < 0:
                sums.append(even.shift_left(shift) - odd)
            else:
                # The bits below the shift need no adder.
                high = odd.shift_right(shift)
                high = high + even if adder.even > 0 else high - even
                sums.append(Cat(resized(odd, shift), high).as_signed())
        return _registered(self._p, f"times_{sum(adder)}", sums, time, self.width(sum(adder)))


def _select(p: Pipeline, name: str, multiples: _Multiples, factors: Sequence[int]) -> Lane:
    """Each sample times its entry of ``factors``, through a chain of multiplexers.

    The multiples join the chain as they become ready. For a negative factor the result is the
    complement of the positive multiple, which the caller must increment.
    """
    sizes, negative = [abs(factor) for factor in factors], [factor < 0 for factor in factors]
    first, *others = sorted(set(sizes), key=lambda size: (multiples.ready(size), size))
    others = others or [first] * any(negative)
    time = multiples.ready(others[0] if others else first)
    parts, width = multiples.at(first, time), multiples.width(max(sizes))
    for size in others:
        wait, time = max(multiples.ready(size) - time, 0), max(multiples.ready(size), time)
        chosen = _flag(p, f"{name}_is_{size}", time, [size == other for other in sizes])
        parts = [
            Mux(chosen, new, p.delay(f"{name}_{k}_before_{size}", parts[k], wait))
            for k, new in enumerate(multiples.at(size, time))
        ]
        if size == others[-1]:
            flip = _flag(p, f"{name}_flip", time, negative).as_signed()
            parts = [part ^ flip for part in parts]
        parts, time = _registered(p, f"{name}_{size}", parts, time, width).parts, time + 1
    return Lane(parts[0], parts[1], time)


def _product(p: Pipeline, x: Lane, cos: Sequence[int], sin: Sequence[int], width: int) -> Lane:
    """The low ``width`` bits of ``x (cos - j sin)``, where ``cos`` is positive."""
    multiples = _Multiples(p, x, [*cos, *sin])
    direct = _select(p, "cos", multiples, cos)
    if not any(sin):
        return direct
    crossed = _select(p, "sin", multiples, sin)
    time = max(direct.time, crossed.time)
    re, im, sin_re, sin_im = (
        p.delay(f"{name}_{k}", part, time - lane.time)
        for name, lane in (("direct", direct), ("crossed", crossed))
        for k, part in enumerate(lane.parts)
    )
    # A carry into each chain makes a negation of the complement.
    carry = _flag(p, "carry", time, [factor < 0 for factor in sin])
    sums = add_with_carry(re, sin_im, carry), subtract_with_borrow(im, sin_re, carry)
    return _registered(p, "product", sums, time, width)


def rotate_by_constants(p: Pipeline, x: Lane, rotation: Rotation, rounding: str) -> Lane:
    """Each sample times its twiddle, rounded once. A table of ones takes a single cycle."""
    turns, cos, sin = zip(*by_quarter_turns(rotation.twiddles), strict=True)
    zeros = min(trailing_zeros(factor) for factor in (*cos, *sin) if factor)
    drop, width = rotation.drop - zeros, rotation.output.width
    cos, sin = (tuple(factor >> zeros for factor in factors) for factors in (cos, sin))
    z = _product(p, x, cos, sin, width + max(drop, 0))

    parts, time = [sticky(part, drop) for part in z.parts], z.time
    negated = [[turn in (1, 2) for turn in turns], [turn in (2, 3) for turn in turns]]
    if any(turns) or drop > STICKY_BITS:
        swap = _flag(p, "swap", time, [turn in (1, 3) for turn in turns])
        parts = [
            Mux(swap, parts[1 - k], parts[k]) ^ _flag(p, f"flip_{k}", time, negated[k]).as_signed()
            for k in range(2)
        ]
        parts, time = [*_registered(p, "turned", parts, time, width + STICKY_BITS).parts], time + 1
    rounded = []
    for name, part, table in zip(("re", "im"), parts, negated, strict=True):
        addend = rounding_offset(STICKY_BITS, rounding) | _flag(p, f"carry_{name}", time, table)
        total = resized(part + addend, width + STICKY_BITS).as_signed()
        rounded.append(round_off(p, name, p.timed(total, time), STICKY_BITS, rounding))
    return Lane.of(*rounded)
