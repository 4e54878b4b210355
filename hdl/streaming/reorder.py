"""Frame buffers that put samples in natural order, with or without their mirror images.

A buffer has a bank for each lane. With several lanes, each bank has its own copy of its addresses,
which costs a cycle that the counters make up by running ahead.
"""

from collections.abc import Callable, Sequence

from amaranth import Cat, Mux, Value

from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.storage import runs_freely
from ..lib.timed import Lane
from .commutator import Banks, Crossing
from .placement import Bus, Placement


def _banks(x: Bus) -> Banks:
    return Banks(x.placement, Placement.natural(x.placement.n, len(x.lanes)))


def _reader(p: Pipeline) -> Pipeline:
    """Where a buffer is read. If its block RAMs cannot stall, nor does the register after them."""
    return p.on() if runs_freely(p, 2 * p.n) else p


def _read_latency(p: Pipeline) -> int:
    """The cycles from an address to its word in a register of the fabric, for any buffer here."""
    fewest = p.target.block_ram_latency + p.target.instantiated
    return max(fewest, ram_latency(_reader(p), 4 * p.n))


def after_buffer(p: Pipeline) -> Pipeline:
    """The view of ``p`` in which a buffer's output moves."""
    return p.later(_read_latency(p) * runs_freely(p, 2 * p.n))


def earliest(p: Pipeline, x: Bus) -> int:
    """The first time at which :func:`reorder` can give ``x``."""
    # The counter that reads a frame runs up to two cycles ahead.
    start = max(x.time + _banks(x).latency + p.n, p.positions.earliest(p) + 2)
    return start + _read_latency(p) + _banks(x).latency


def _crossing(p: Pipeline, number: Callable[[Value], Value]) -> Crossing:
    return lambda k, time: p.control("crossed", time, lambda t: number(t)[k])


class _Buffer:
    """Stores the frames of ``x``, to give them at ``time``. They are read at ``self.start``."""

    def __init__(self, p: Pipeline, x: Bus, time: int) -> None:
        assert time >= earliest(p, x), "a frame is read only when it is whole"
        self.p, self.banks, self.ahead = p, _banks(x), int(len(x.lanes) > 1)
        self.latency = _read_latency(p)
        self.start = time - self.banks.latency - self.latency
        writer = p.paced(x.pace)
        self._words = self.banks.scatter(p, x.lanes, _crossing(writer, lambda transfer: transfer))
        stored = self._words[0].time
        self.slot_bits = ((self.start - stored - 1) // p.n + 1).bit_length()
        self._writing = writer.position(stored - self.ahead)
        self._slot = p.slot("write", self._writing, self.slot_bits)

    def read(self, q: Pipeline, name: str, bank: int, address: Value, half: int | None) -> Lane:
        """Build ``bank`` in ``q``, for whole frames or for one ``half`` of each, and read it."""
        place, valid = self.banks.address(bank, self._writing.index), self._writing.valid
        if half is not None:
            place, valid = place[:-1], valid & (place[-1] == half)
        write = (
            q.delay(f"{name}_place", Cat(place, self._slot), self.ahead),
            self._words[bank].pack(),
            q.delay(f"{name}_valid", valid, self.ahead),
        )
        q = _reader(q)
        word = ram(q, name, address, write)
        wait = self.latency - ram_latency(q, 1 << len(address))
        return Lane.unpack(q.delay(f"{name}_sample", word, wait), self.start + self.latency)

    def gather(self, p: Pipeline, words: Sequence[Lane], number: Callable[[Value], Value]) -> Bus:
        """The banks' ``words`` in their lanes, when turn ``t`` reads transfer ``number(t)``."""
        return self.banks.gather(after_buffer(p), words, _crossing(after_buffer(self.p), number))


def reorder(p: Pipeline, x: Bus, time: int) -> Bus:
    """``x`` in natural order, at ``time``, and in the view :func:`after_buffer`."""
    buffer = _Buffer(p, x, time)
    reading = p.position(buffer.start - buffer.ahead)
    address = Cat(reading.index, p.slot("read", reading, buffer.slot_bits))
    words = []
    for bank in range(len(x.lanes)):
        q = p.branch(f"bank_{bank}")
        words.append(buffer.read(q, "frames", bank, q.delay("at", address, buffer.ahead), None))
    return buffer.gather(p, words, lambda transfer: transfer)


def reorder_mirrored(p: Pipeline, x: Bus, time: int) -> tuple[Bus, Bus]:
    """``x[n]`` and ``x[-n]`` in natural order, at ``time``: a cycle or more after the earliest.

    Indices below and above N/2 lie in separate banks. One half is read forwards while the other
    is read backwards, so both come from one copy of the frame. With one lane, transfer ``t`` is
    mirrored by ``-t``. With more it is mirrored by ``~t`` with its lanes reversed, except that
    lane 0 needs the transfer before: ``x[-n]`` is ``x[~(n - 1)]``.
    """
    buffer, wide = _Buffer(p, x, time - 1), len(x.lanes) > 1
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
        return buffer.gather(part, words, lambda t: Mux(t[-1] == number, t, ~t)).lanes

    lows, highs = half(0, "lower"), half(1, "upper")
    after = after_buffer(p)
    if wide:
        direct, mirrored = _mirror_lanes(after, lows, highs)
    else:
        direct, mirrored = (
            [_choose(after, name, after.at(f"{name}_is_upper", flag, time - 1), highs[0], lows[0])]
            for name, flag in (
                ("direct", p.timed(upper, buffer.start - 1)),
                ("mirrored", p.timed(upper ^ forward.any(), buffer.start - 1)),
            )
        )
    return Bus(direct, buffer.banks.read), Bus(mirrored, buffer.banks.read)


def _choose(p: Pipeline, name: str, first: Value, a: Lane, b: Lane) -> Lane:
    return Lane.unpack(p.register(name, Mux(first, a.pack(), b.pack())), a.time + 1)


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
