"""The way into a pipeline: a buffer that pads short frames and launches only whole ones.

A pipeline that holds only whole frames can run on through any gap in the input, so every frame
comes out with no help from the next. Counts here are of transfers, and a frame has ``p.n``.
"""

from dataclasses import dataclass

from amaranth import Cat, Mux, Signal, Value, signed

from ..block import Block
from ..lib.bits import index_bit
from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.positions import Position
from ..lib.timed import Lane
from .commutator import Banks
from .layout import Bus, Layout

WAIT = 3
"""The cycles from a frame's last transfer to its launch, less one."""


def launch_time(transfers: int) -> int:
    """The cycles from a frame's first transfer in to its launch."""
    return transfers + WAIT


def reading_lag(layout: Layout) -> int:
    """How many transfers after its own turn the buffer may still have to give a sample."""
    if not layout.lane_bits:
        return layout.n // 2  # It is read again, half a frame later.
    return Banks(Layout.natural(layout.n, 1 << len(layout.lane_bits)), layout).lag + 1


@dataclass(frozen=True)
class _Intake:
    """The writing side. On each ``step`` it takes or pads the transfer numbered ``count``."""

    step: Value
    count: Value
    padding: Value
    inverse: Value
    """The direction of the transfer that was taken a cycle ago."""
    slot_flags: list[Signal]
    """For each of a frame's flags, its value in each slot of the buffer."""


def _room(p: Pipeline, wrote: Value, read: Value) -> Value:
    """True while no more transfers wait than a full-rate stream needs. It is two writes late."""
    change = Signal(signed(2))
    credit = Signal(signed((p.n + WAIT).bit_length() + 1), init=p.n + WAIT)
    p.m.d.sync += [change.eq(Cat(wrote ^ read, wrote & ~read)), credit.eq(credit + change)]
    return ~credit[-1]


def _take(p: Pipeline, block: Block, slot_bits: int, read: Value) -> _Intake:
    """Accept transfers while there is room, and pad a frame that ends early."""
    m, i, bits = p.m, block.i, p.n.bit_length() - 1
    count = Signal(bits + slot_bits)
    at_end = Signal()
    padding = Signal()
    wrote = Signal()
    room = _room(p, wrote, read)
    step = room & (padding | i.valid)
    m.d.comb += i.ready.eq(room & ~padding)
    m.d.sync += wrote.eq(step)
    with m.If(step):
        m.d.sync += [
            count.eq(count + 1),
            at_end.eq(count[:bits] == p.n - 2),
            padding.eq(~at_end & (padding | i.payload.last)),
        ]

    flags = {"padded": padding | i.payload.padded if "padded" in block.input_flags else padding}
    inverse = Signal(reset_less=True)
    if block.direction_port:
        with m.If(count[:bits] == 0):
            m.d.sync += inverse.eq(i.payload.inverse)
        flags["inverted"] = inverse
    slot_flags = [Signal(1 << slot_bits, name=name, reset_less=True) for name in flags]
    for slot in range(1 << slot_bits):
        with m.If(at_end & (count[bits:] == slot)):
            m.d.sync += Cat(flag[slot] for flag in slot_flags).eq(Cat(flags.values()))
    return _Intake(step, count, padding, inverse, slot_flags)


def _issue(p: Pipeline, intake: _Intake) -> Position:
    """Start each whole frame as soon as the one before it has gone."""
    filled = intake.count[p.n.bit_length() - 1 :]
    waiting = Signal()
    free = Signal(init=1)
    start = Signal()
    launched = p.counter("launched", len(filled), waiting & free)
    p.m.d.sync += waiting.eq(filled != launched)
    p.update(start, waiting & free)
    flags = p.register("flags", Cat(flag.bit_select(launched, 1) for flag in intake.slot_flags))
    position = p.begin(start, flags, launch_time(p.n))
    p.update(free, (free & ~waiting) | (position.index == p.n - 3))
    return position


def _samples(writer: Pipeline, block: Block, intake: _Intake) -> list[Lane]:
    """What to store: zeros for padding, and swapped parts for an inverse. Time 0 is the step."""
    early = int(block.lanes > 1 or block.direction_port)
    padding = writer.delay("zero", intake.padding, early)
    lanes = []
    for k, sample in enumerate(block.samples(block.i)):
        word = writer.delay(f"given_{k}", Cat(sample.re, sample.im), early)
        if block.direction_port:
            word = Mux(intake.inverse, Lane.unpack(word, early).swapped().pack(), word)
        lanes.append(Lane.unpack(writer.register(f"word_{k}", Mux(padding, 0, word)), early + 1))
    return lanes


def _by_halves(p: Pipeline, writer: Pipeline, x: Lane, intake: _Intake, reading: Value) -> Bus:
    """Store one lane, and read samples ``k`` and ``k + N/2`` side by side, twice over."""
    top, count = p.n.bit_length() - 2, intake.count
    address = writer.delay("address", Cat(count[:top], count[top + 1 :]), x.time)
    steps = Cat(intake.step & ~count[top], intake.step & count[top])
    writes = writer.delay("writes", steps, x.time, reset=True)
    reading = Cat(reading[:top], reading[top + 1 :])
    time = launch_time(p.n) + ram_latency(p, 1 << len(reading))
    halves = [
        Lane.unpack(ram(p, name, reading, (address, x.pack(), writes[bank])), time)
        for bank, name in enumerate(("lower", "upper"))
    ]
    return Bus(halves, Layout.across(p.n, [top]))


def _by_banks(
    p: Pipeline, writer: Pipeline, x: Bus, intake: _Intake, reading: Value, layout: Layout
) -> Bus:
    """Store several lanes, and read them in ``layout``."""
    banks, bits = Banks(x.layout, layout), p.n.bit_length() - 1
    counts, steps = [intake.count], [intake.step]
    for time in range(1, x.time + banks.latency):
        counts.append(writer.register(f"count_{time}", counts[-1]))
        steps.append(writer.register(f"step_{time}", steps[-1]))
    words = []
    for bank, lane in enumerate(banks.scatter(writer, x.lanes, lambda k, time: counts[time][k])):
        place = Cat(banks.address(bank, counts[-1][:bits]), counts[-1][bits:])
        address = writer.delay(f"address_{bank}", place, apart=True)
        write = (address, lane.pack(), writer.delay(f"write_{bank}", steps[-1], apart=True))
        q = p.branch(f"bank_{bank}")
        word = q.register("settled", ram(q, "frames", q.register("reading", reading), write))
        words.append(Lane.unpack(word, launch_time(p.n) + ram_latency(p, 1 << len(reading)) + 2))
    return banks.gather(p, words, lambda k, time: p.control("crossed", time, lambda t: t[k]))


def launch(p: Pipeline, block: Block, layout: Layout) -> Bus:
    """Whole frames from ``block.i``, in ``layout``.

    A block of one lane gets two: see :func:`in_order`. Its first butterfly then needs no delay.
    """
    room = p.n + WAIT + 2 + reading_lag(layout)
    slot_bits = room.bit_length() - (p.n.bit_length() - 1)
    read = Signal()
    intake = _take(p, block, slot_bits, read)
    position = _issue(p, intake)
    p.m.d.sync += read.eq(position.valid & p.enable)
    reading = Cat(position.index, p.slot("read", position, slot_bits))

    # The writing side never stalls. Its last write lands before the frame's first read.
    writer = p.on()
    lanes = _samples(writer, block, intake)
    if block.lanes == 1:
        return _by_halves(p, writer, lanes[0], intake, reading)
    given = Bus(lanes, Layout.natural(layout.n, block.lanes))
    return _by_banks(p, writer, given, intake, reading, layout)


def in_order(p: Pipeline, launched: Bus) -> Bus:
    """The launched frames in the block's own lanes, with each sample once.

    For one lane the framer gives samples ``k`` and ``k + N/2`` side by side, twice over.
    """
    if launched.layout.n > p.n:
        return launched
    lower, upper = launched.lanes
    second = p.control("second", lower.time, index_bit(p.n))
    word = p.register("in_order", Mux(second, upper.pack(), lower.pack()))
    return Bus([Lane.unpack(word, lower.time + 1)], Layout.natural(p.n, 1))
