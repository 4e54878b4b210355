"""A buffer of frames. It writes each sample at its place, and its caller says what to read.

A buffer has a bank for each lane. With several lanes, each bank has its own copy of its addresses.
That copy takes a cycle, so the counters run a cycle ahead.
"""

from collections.abc import Callable, Sequence

from amaranth import Cat, Value

from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.storage import runs_freely
from ..lib.timed import Lane
from .commutator import Banks, Crossing
from .placement import Bus, Placement


def _banks(x: Bus) -> Banks:
    return Banks(x.placement, Placement.natural(x.placement.n, len(x.lanes)))


def _reader(p: Pipeline) -> Pipeline:
    """The view that reads a buffer. It never stalls if the buffer's block RAMs cannot."""
    return p.on() if runs_freely(p, 2 * p.n) else p


def _read_latency(p: Pipeline) -> int:
    """The cycles from an address to its word in a fabric register. All buffers take this long."""
    fewest = p.target.block_ram_latency + p.target.instantiated
    return max(fewest, ram_latency(_reader(p), 4 * p.n))


def after_buffer(p: Pipeline) -> Pipeline:
    """The view of ``p`` in which a buffer's output moves."""
    return p.later(_read_latency(p) * runs_freely(p, 2 * p.n))


def earliest(p: Pipeline, x: Bus, wait: int | None = None) -> int:
    """The first time at which a buffer can give ``x``.

    By default it starts to read a frame once the frame is whole. With a ``wait``, it starts that
    many cycles after the frame's first write.
    """
    # The counter that reads a frame runs up to two cycles ahead.
    start = max(x.time + _banks(x).latency + (wait or p.n), p.positions.earliest(p) + 2)
    return start + _read_latency(p) + _banks(x).latency


def _crossing(p: Pipeline, number: Callable[[Value], Value]) -> Crossing:
    return lambda k, time: p.control("crossed", time, lambda t: number(t)[k])


class Buffer:
    """Stores the frames of ``x``, and gives them at ``time``. Reading begins at ``self.start``."""

    def __init__(self, p: Pipeline, x: Bus, time: int) -> None:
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
        sample = q.delay(f"{name}_sample", word, wait)
        return self._words[bank].holding(sample, self.start + self.latency)

    def gather(self, p: Pipeline, words: Sequence[Lane], number: Callable[[Value], Value]) -> Bus:
        """Route the banks' ``words`` to their lanes. Read ``t`` is of transfer ``number(t)``."""
        return self.banks.gather(after_buffer(p), words, _crossing(after_buffer(self.p), number))
