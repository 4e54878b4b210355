"""The buffer ahead of an FFT of several lanes, whose first butterflies need samples far apart.

It launches only whole frames, so the pipeline behind it can run on through any gap in the input.
Counts here are of transfers, and a frame has ``p.n``.
"""

from amaranth import Cat, Signal, Value, signed

from ..block import Block
from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.positions import Position
from ..lib.timed import Lane
from .commutator import Banks
from .intake import Intake, take
from .placement import Bus, Placement

WAIT = 3
"""The cycles from a frame's last transfer to its launch, less one."""


def _room(p: Pipeline, wrote: Value, read: Value) -> Value:
    """True while the buffer holds no more than a full-rate stream needs. It lags by two writes."""
    change = Signal(signed(2))
    credit = Signal(signed((p.n + WAIT).bit_length() + 1), init=p.n + WAIT)
    p.m.d.sync += [change.eq(Cat(wrote ^ read, wrote & ~read)), credit.eq(credit + change)]
    return ~credit[-1]


def _issue(p: Pipeline, intake: Intake) -> Position:
    """Start each whole frame as soon as the one before it has gone."""
    filled = intake.count[p.n.bit_length() - 1 :]
    stored = [Signal(1 << len(filled), name=name, reset_less=True) for name in intake.flags]
    for slot in range(1 << len(filled)):
        with p.m.If(intake.at_end & (filled == slot)):
            p.m.d.sync += Cat(flag[slot] for flag in stored).eq(Cat(intake.flags.values()))

    waiting = Signal()
    free = Signal(init=1)
    start = Signal()
    launched = p.counter("launched", len(filled), waiting & free)
    p.m.d.sync += waiting.eq(filled != launched)
    p.update(start, waiting & free)
    flags = p.register("flags", Cat(flag.bit_select(launched, 1) for flag in stored))
    position = p.begin(start, flags, p.n + WAIT)
    p.update(free, (free & ~waiting) | (position.index == p.n - 3))
    return position


def launch(p: Pipeline, reader: Pipeline, block: Block, placement: Placement) -> Bus:
    """Whole frames from ``block.i``, in ``placement``.

    The control is built in ``p``. The banks are built in ``reader``, whose reset may come late.
    """
    banks = Banks(Placement.natural(placement.n, placement.lanes), placement)
    bits = p.n.bit_length() - 1
    # A sample may be read later than in its own turn, and its address takes one more cycle.
    slot_bits = (p.n + WAIT + 2 + banks.lag + 1).bit_length() - bits
    wrote, read = Signal(name="wrote"), Signal(name="read")
    # The writing side never stalls. Its last write lands before the frame's first read.
    writer = p.on()
    intake = take(writer, block, _room(p, wrote, read), slot_bits)
    position = _issue(p, intake)
    p.m.d.sync += [wrote.eq(intake.step), read.eq(position.valid & p.enable)]
    reading = Cat(position.index, p.slot("read", position, slot_bits))

    counts, steps = [intake.count], [intake.step]
    for time in range(1, intake.lanes[0].time + banks.latency):
        counts.append(writer.register(f"count_{time}", counts[-1]))
        steps.append(writer.register(f"step_{time}", steps[-1]))
    words, time = [], position.time + ram_latency(p, 1 << len(reading)) + 2
    for bank, lane in enumerate(banks.scatter(writer, intake.lanes, lambda k, t: counts[t][k])):
        place = Cat(banks.address(bank, counts[-1][:bits]), counts[-1][bits:])
        address = writer.delay(f"address_{bank}", place, apart=True)
        write = (address, lane.pack(), writer.delay(f"write_{bank}", steps[-1], apart=True))
        q = reader.branch(f"bank_{bank}")
        word = q.register("settled", ram(q, "frames", q.register("reading", reading), write))
        words.append(Lane.unpack(word, time))
    return banks.gather(reader, words, lambda k, at: reader.control("crossed", at, lambda t: t[k]))
