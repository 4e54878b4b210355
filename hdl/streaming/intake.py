"""The way into a streaming block: it counts transfers into frames, and pads a short frame.

Counts here are of transfers, and a frame has ``p.n``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Mux, Signal, Value

from ..block import Block
from ..lib.pipeline import Pipeline
from ..lib.positions import Pace, Position
from ..lib.timed import Lane
from .placement import Bus, Placement


@dataclass(frozen=True)
class Intake:
    """The input at time 0. On each ``step``, transfer number ``count`` is taken or padded."""

    step: Value
    count: Value
    at_end: Value
    """True if that transfer is a frame's last."""
    flags: dict[str, Value]
    """The frame's ``padded``, and its ``inverted`` if it has one. They are right at its end."""
    lanes: Sequence[Lane]
    """The samples, with zeros for padding and with the parts of an inverse frame exchanged.

    Two real samples side by side make one complex lane.
    """


PAIRING_CYCLES = 2
"""How much later time 0 is, for one lane of real samples."""


def take(p: Pipeline, block: Block, room: Value, frame_bits: int = 0) -> Intake:
    """Accept transfers from ``block.i`` while there is ``room``.

    ``count`` has ``frame_bits`` more bits, which count the frames.
    """
    m, i, bits = p.m, block.i, p.n.bit_length() - 1
    count = Signal(bits + frame_bits, name="count")
    at_end, padding = Signal(name="at_end"), Signal(name="padding")
    step = room & (padding | i.valid)
    m.d.comb += i.ready.eq(p.enable & room & ~padding)
    with m.If(p.enable & step):
        m.d.sync += [
            count.eq(count + 1),
            at_end.eq(count[:bits] == p.n - 2),
            padding.eq(~at_end & (padding | i.payload.last)),
        ]

    flags = {"padded": padding | i.payload.padded if "padded" in block.input_flags else padding}
    inverse = Signal(name="inverse", reset_less=True)
    if block.direction_port:
        with m.If(p.enable & (count[:bits] == 0)):
            m.d.sync += inverse.eq(i.payload.inverse)
        flags["inverted"] = inverse

    parts = [sample[field.name] for sample in block.samples(i) for field in block.input_fields]
    early = int(len(parts) > 2 or block.direction_port)
    zero, lanes = p.delay("zero", padding, early), []
    for k, first in enumerate(range(0, len(parts), 2)):
        x = Lane.joining(parts[first : first + 2], 0).at(p, f"given_{k}", early)
        word = Mux(inverse, x.swapped().pack(), x.pack()) if block.direction_port else x.pack()
        lanes.append(x.holding(p.register(f"word_{k}", Mux(zero, 0, word)), early + 1))
    return Intake(step, count, at_end, flags, lanes)


def _in_pairs(p: Pipeline, intake: Intake) -> Intake:
    """Hold each even real sample until the next one comes, so that no gap lies within a pair."""
    (lane,), whole = intake.lanes, intake.step & intake.count[0]
    held = p.on(p.enable & p.delay("took", intake.step, reset=True)).register("held", lane.re)
    step = p.delay("passing", whole | p.delay("paired", whole, reset=True), reset=True)
    count = p.counter("passed", len(intake.count), step)
    at_end = p.delay("ending", intake.step & intake.at_end, PAIRING_CYCLES, reset=True)
    flags = {name: p.delay(name, flag, PAIRING_CYCLES) for name, flag in intake.flags.items()}
    return Intake(step, count, at_end, flags, [Lane.joining([held], 0)])


def admit(p: Pipeline, block: Block) -> Bus:
    """The samples from ``block.i`` as they come, at the pace of their source.

    A frame's times are counted back from its last transfer, as if it had come with no gap. The
    counters of whole frames therefore start at that transfer.
    """
    intake = take(p, block, Value.cast(1))
    if len(intake.lanes[0].parts) == 1:
        intake = _in_pairs(p, intake)
    last = intake.step & intake.at_end
    whole, flags = p.delay("whole", last, reset=True), Cat(intake.flags.values())
    p.begin(whole, p.register("flags", flags), p.n + 1)
    pace = Pace(Position(intake.count, intake.step, last, Cat(), 0, p.lag))
    p.record.paces.append(pace)
    lanes = len(intake.lanes)
    return Bus(intake.lanes, Placement.natural(p.n * lanes, lanes), pace)
