"""Uniform 64-bit words from xoroshiro128+. Mirrors :mod:`eigenrac.model.lab.uniform`."""

from amaranth import Cat, Mux, Signal, Value

from ...model.lab.uniform import SEEDING_STEPS, initial_state
from ..lib.pipeline import Pipeline

WARM_UP_CYCLES = SEEDING_STEPS + 2
"""From reset to the first word: the seeding, then the two cycles of the addition."""


def uniform_word(p: Pipeline, stream: int, seed: Value, take: Value) -> tuple[Value, Value]:
    """A stream's next word, and whether it is ready. ``take`` moves on to the one after it.

    The generator seeds itself after reset, and ``take`` must wait until it is ready.
    """
    m = p.m
    steps = Signal(range(SEEDING_STEPS), name="steps")
    seeding, ready = Signal(name="seeding", init=1), Signal(name="ready")
    seeded = Signal(name="seeded")
    m.d.sync += [
        steps.eq(steps + 1),
        seeding.eq(seeding & ~steps.all()),
        seeded.eq(~seeding),
        ready.eq(seeded),
    ]
    p = p.on(take | ~ready)
    first, second = (
        Signal(64, name=f"state_{k}", init=word) for k, word in enumerate(initial_state(stream))
    )
    mixed = first ^ second
    p.update(first, first.rotate_left(24) ^ mixed ^ mixed.shift_left(16))
    p.update(second, mixed.rotate_left(37) ^ Mux(seeding, seed, 0))
    return _sum(p, first, second), ready


def _sum(p: Pipeline, a: Value, b: Value) -> Value:
    """``a + b`` in two cycles. It is cut in three, since an iCE40's carry chain is slow."""
    low, middle, high = (
        p.register(name, a[piece] + b[piece])
        for name, piece in (("low", slice(22)), ("middle", slice(22, 43)), ("high", slice(43, 64)))
    )
    propagates = p.register("propagates", (a ^ b)[22:43].all())
    carry = middle[-1] | (low[-1] & propagates)
    return p.register("word", Cat(low[:-1], (middle + low[-1])[:21], high + carry), 64)
