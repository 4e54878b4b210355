# amaranth: UnusedElaboratable=no
"""The detector's first half: each separated sequence against each signature of its group."""

from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any, Self

from amaranth import Cat, Const, Mux, Signal, Value, signed

from ...model.link import Link
from ...model.link.detector import DetectorPlan
from ..lib.counter import Counter
from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.rounding import round_off, rounding_offset
from ..lib.timed import Timed
from .matrix import StepCounter, burst, matrix_times
from .parts import check_rate, is_odd, is_symmetric, table_product


@dataclass(frozen=True)
class Correlations:
    """Each group's rounded correlation, a signature a cycle, with its frame's ``short`` flag."""

    levels: list[Timed]
    valid: Timed
    short: Timed


@dataclass(frozen=True)
class Sharing:
    """How the multipliers are shared: each meets ``length`` values a frame with ``rows`` rows.

    If the frame is ``folded``, those values are ``x[n] ± x[-n]``, which halves their count.
    """

    rows: int
    length: int
    folded: bool

    @classmethod
    def of(cls, link: Link, plan: DetectorPlan, cycles_per_sample: int | None) -> Self:
        """The sharing with the fewest multipliers that keeps up with ``cycles_per_sample``."""
        signatures = plan.table.shape[1]
        cycles = check_rate(cycles_per_sample, signatures)
        plain, halved = -(-signatures // cycles), -(-signatures // (2 * cycles))
        # Folding leaves x[0] over, which takes a multiplier of its own.
        folded = halved + 1 < plain and link.n % 2 == 0 and is_symmetric(link, plan.table)
        multipliers, length = (halved, link.n // 2) if folded else (plain, link.n)
        # The sums leave one a cycle, so a frame lasts at least as many cycles as it has sums.
        return cls(-(-signatures // min(multipliers, length)), length, folded)


@dataclass(frozen=True)
class _Feed:
    """Each group's value and the frame's ``short`` flag, a cycle behind the ``schedule``.

    A folded frame's ``x[0]`` is in ``unpaired`` until the first step of its last value.
    """

    schedule: StepCounter
    values: list[Value]
    short: Value
    unpaired: tuple[Value, ...] = ()


def _held(p: Pipeline, name: str, value: Value, load: Value) -> Signal:
    """A register that takes ``value`` on ``load``."""
    register = Signal(value.shape(), name=name, reset_less=True)
    with p.m.If(p.enable & load):
        p.m.d.sync += register.eq(value)
    return register


def _samples(p: Pipeline, i: Any, link: Link, rows: int) -> _Feed:
    """Take each sample as it comes, and hold it for ``rows`` cycles."""
    step = Signal(name="step")
    schedule = StepCounter(p, step, rows, link.n)
    first = schedule.row.first
    p.m.d.comb += [step.eq(i.valid | ~first), i.ready.eq(p.enable & first)]
    held = i.payload.shape()(_held(p, "held", i.payload.as_value(), first))
    return _Feed(schedule, [held[f"x{space}"] for space in link.spaces], held.short)


def _pairs(p: Pipeline, i: Any, link: Link, rows: int) -> _Feed:
    """Buffer whole frames, then give ``x[N/2 + k] ± x[N/2 - k]`` for ``rows`` cycles each.

    The two samples of a pair are read one after the other. For k = 0 the first read is ``x[0]``.
    """
    q, half = p.part("buffer"), link.n // 2
    room, step = Signal(name="room", init=1), Signal(name="step")
    q.m.d.comb += i.ready.eq(room & q.enable)
    taken = Counter(q.m, "taken", link.n, i.valid & i.ready)
    reading = StepCounter(q, step, rows, half)
    # Frames pass through four slots. Three may be whole, which leaves one to write into.
    written = q.counter("written", 2, i.valid & room & taken.last)
    begun = q.counter("begun", 2, step & reading.address.first)
    read = q.counter("read", 2, step & reading.address.last)
    q.update(room, (written - read)[:2] != 3)
    waiting = q.delay("waiting", written != begun, reset=True)
    q.m.d.comb += step.eq(waiting | ~reading.address.first)

    k, first, unpaired = reading.index.value, reading.row.first, reading.index.first
    place = Mux(first, Mux(unpaired, 0, half - k), half + k)[: len(taken.value)]
    address = q.register("source", Cat(place, read))
    write = (
        q.register("destination", Cat(taken.value, written)),
        q.register("sample", i.payload.as_value()[:-1]),
        q.delay("write", i.valid & room, reset=True),
    )
    word = q.register("word", ram(q, "frames", address, write))
    time = 2 + ram_latency(q, 1 << len(address))
    first, unpaired = q.delay("tags", Cat(first, unpaired), time)
    second, sample = q.delay("second", first), i.payload.shape()(Cat(word, 0))
    values: list[Value] = []
    zeroth = []
    for space in link.spaces:
        x = sample[f"x{space}"]
        mirror = q.register(f"mirror{space}", Mux(unpaired, 0, x), x.shape())
        values.append(_held(q, f"pair{space}", x - mirror if is_odd(space) else x + mirror, second))
        zeroth.append(_held(q, f"zeroth{space}", x, first & unpaired))
    steps = q.delay("steps", step, time + 1, reset=True)
    # A frame is whole after N cycles, and `waiting` takes one more.
    schedule = StepCounter(p, steps, rows, half, link.n + 1 + time + 1)
    short = _held(q, "short", sample.short, second)
    return _Feed(schedule, values, short, tuple(zeroth))


def correlate(
    p: Pipeline, i: Any, link: Link, plan: DetectorPlan, sharing: Sharing
) -> Correlations:
    """Multiply, add and round the frames on the stream ``i``."""
    feed = (_pairs if sharing.folded else _samples)(p, i, link, sharing.rows)
    schedule, signatures, width = feed.schedule, plan.table.shape[1], plan.total.width
    drop = plan.total.fraction_bits - plan.level.fraction_bits
    product = partial(table_product, fmt=plan.signature)
    matrices, offset = plan.table[..., -sharing.length :], rounding_offset(drop, plan.rounding)
    totals = matrix_times(p, schedule, feed.values, matrices, product, offset, width)

    done = p.timed(schedule.step & schedule.index.last, schedule.time)
    short = done.beside(feed.short, 1)
    if signatures > sharing.rows:
        running, turn = burst(p, "turn", done.value, signatures)
        done = done.beside(running)
        short = short.beside(_held(p, "flag", short.value, p.delay("starting", turn.first)), 1)
        for group, x in enumerate(feed.unpaired):
            q, column, total = p.part(f"zeroth_{group}"), plan.table[group, :, 0], totals[group]
            term = total.beside(Const(0))
            if column.any():
                held = done.beside(_held(q, "held", x, turn.first), 1)
                term = product(q, done.beside(turn.value), column, held)
            totals[group] = q.step("total", add, total, term, shape=signed(width))

    levels = []
    for space, total in zip(link.spaces, totals, strict=True):
        level = round_off(p, f"rounded{space}", total, drop, plan.rounding)
        levels.append(p.step(f"level{space}", lambda x: x, level, shape=signed(plan.level.width)))
    return Correlations(levels, done, short)
