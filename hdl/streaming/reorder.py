"""Frames in natural order, with or without their mirror images."""

from collections.abc import Sequence

from amaranth import Cat, Mux, Value

from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from .buffer import Buffer, after_buffer, earliest
from .placement import Bus


def _whole_frames(p: Pipeline, x: Bus, time: int) -> Buffer:
    assert time >= earliest(p, x), "a frame is read only when it is whole"
    return Buffer(p, x, time)


def real_lanes(lanes: Sequence[Lane]) -> list[Lane]:
    """Split ``lanes`` into real lanes, one for each part."""
    return [Lane.joining([part], lane.time) for lane in lanes for part in lane.parts]


def reorder(p: Pipeline, x: Bus, time: int) -> Bus:
    """``x`` in natural order, at ``time``, and in the view :func:`after_buffer`."""
    buffer = _whole_frames(p, x, time)
    reading = p.position(buffer.start - buffer.ahead)
    address = Cat(reading.index, p.slot("read", reading, buffer.slot_bits))
    words = []
    for bank in range(len(x.lanes)):
        q = p.branch(f"bank_{bank}")
        words.append(buffer.read(q, "frames", bank, q.delay("at", address, buffer.ahead), None))
    return buffer.gather(p, words, lambda transfer: transfer)


def _mirrored_in_turn(p: Pipeline, x: Bus, time: int) -> tuple[list[Lane], list[Lane]]:
    """With two cycles for each sample, one bank gives ``x[n]`` and then ``x[-n]``."""
    buffer = _whole_frames(p, x.alternating(), time)
    reading = p.position(buffer.start - 2)
    forward = p.register("forward", reading.index)
    backward = p.register("backward", -reading.index[1:], len(forward) - 1)
    offset = p.register("offset", Mux(forward[0], backward, forward[1:]))
    slot = p.delay("slot", p.slot("read", reading, buffer.slot_bits), 2)
    word = buffer.read(p, "frames", 0, Cat(offset, slot), 1)
    return [word.holding(after_buffer(p).register("direct", word.pack()), time)], [word]


def reorder_mirrored(
    p: Pipeline, x: Bus, time: int, *, real: bool = False
) -> tuple[list[Lane], list[Lane]]:
    """``x[n]`` and ``x[-n]`` in natural order, at ``time``: a cycle or more after the earliest.

    Indices below and above N/2 lie in separate banks. One half is read forwards while the other
    is read backwards, so both come from one copy of the frame. With one lane, transfer ``t`` is
    mirrored by ``-t``. With more it is mirrored by ``~t`` with its lanes reversed, except that
    lane 0 needs the transfer before: ``x[-n]`` is ``x[~(n - 1)]``.

    With ``real``, each part of a lane is a sample of its own, and comes back as a real lane.
    """
    if x.stride == 2:
        return _mirrored_in_turn(p, x, time)
    lanes_of = real_lanes if real else list
    buffer, wide = _whole_frames(p, x, time - 1), len(lanes_of(x.lanes)) > 1
    reading = p.position(buffer.start - 2)
    offset = reading.index[:-1]
    forward = p.register("forward", offset)
    backward = ~forward if wide else p.register("backward", -offset, len(offset))
    upper = p.register("upper", reading.index[-1])
    slot = p.delay("slot", p.slot("read", reading, buffer.slot_bits), 2 - buffer.ahead)

    def half(number: int, name: str) -> Sequence[Lane]:
        part, words = p.part(name) if wide else p, []
        for bank in range(len(x.lanes)):
            q = part.branch(f"bank_{bank}")
            offset = q.register(f"{name}_offset", Mux(upper == number, forward, backward))
            address = Cat(offset, q.delay("frame", slot, buffer.ahead))
            words.append(buffer.read(q, f"{name}_bank", bank, address, number))
        return lanes_of(buffer.gather(part, words, lambda t: Mux(t[-1] == number, t, ~t)).lanes)

    lows, highs = half(0, "lower"), half(1, "upper")
    after = after_buffer(p)
    if wide:
        return _mirror_lanes(after, lows, highs)
    direct, mirrored = (
        [_choose(after, name, after.at(f"{name}_is_upper", flag, time - 1), highs[0], lows[0])]
        for name, flag in (
            ("direct", p.timed(upper, buffer.start - 1)),
            ("mirrored", p.timed(upper ^ forward.any(), buffer.start - 1)),
        )
    )
    return direct, mirrored


def _choose(p: Pipeline, name: str, first: Value, a: Lane, b: Lane) -> Lane:
    return a.holding(p.register(name, Mux(first, a.pack(), b.pack())), a.time + 1)


def _mirror_lanes(
    p: Pipeline, lows: Sequence[Lane], highs: Sequence[Lane]
) -> tuple[list[Lane], list[Lane]]:
    """The direct and the mirrored lanes, from those of the two halves."""
    time = lows[0].time
    in_upper = p.control("in_upper", time - 1, lambda transfer: transfer[-1])
    direct, backward = [], []
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        q = p.branch(f"lane_{k}")
        own = q.register("in_upper", in_upper)
        direct.append(_choose(q, "direct", own, high, low))
        backward.append(_choose(q, "backward", own, low, high))
    # x[0] is its own mirror image. Until it is loaded again, backward[0] holds the transfer before.
    first = p.control("first", time, lambda transfer: transfer == 0)
    return direct, [_choose(p, "mirrored", first, lows[0], backward[0]), *backward[:0:-1]]
