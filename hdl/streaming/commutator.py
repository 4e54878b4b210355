"""Switches that move samples between lanes, in a commutator or on both sides of banks of RAM.

None of this changes a sample, so the model has no counterpart.
"""

from collections.abc import Callable, Sequence

from amaranth import Cat, Mux, Signal, Value

from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.timed import Lane
from .placement import Bus, Placement

Crossing = Callable[[int, int], Value]
"""Given a bit's place in a transfer's number, and a time: that bit for the transfer there."""

_LONGEST_WITHOUT_BLOCK_RAM = 16


def _switch(p: Pipeline, low: Value, high: Value, crossed: Value) -> tuple[Value, Value]:
    """Register two words, and exchange them if ``crossed`` was true a cycle before they came."""
    crossed = p.delay("crossed", crossed, apart=True)
    return p.register("low", Mux(crossed, high, low)), p.register("high", Mux(crossed, low, high))


def commute(p: Pipeline, x: Bus, old: int, new: int) -> Bus:
    """Trade the index bit ``old``, which lies across the lanes, for ``new``, which lies in time.

    In each pair of lanes the upper is delayed before a switch, and the lower after it.
    """
    place = x.placement.transfer_bits.index(new)
    cycles, lanes = 1 << place, list(x.lanes)
    crossed = p.control("crossed", x.time - 1, lambda transfer: transfer[place])
    # A block RAM may lie far from what it feeds, so the last cycle is spent in the fabric.
    settle = cycles > _LONGEST_WITHOUT_BLOCK_RAM
    for low, high in x.placement.pairs(old):
        q, upper = p.part(f"pair_{low}"), x.lanes[high].pack()
        switched = Signal.like(upper, name="switched")
        both = delay_line(q, "delay", Cat(upper, switched), cycles - settle)
        both = q.delay("settled", both, settle)
        lower, upper = _switch(q, x.lanes[low].pack(), both[: len(upper)], crossed)
        q.m.d.comb += switched.eq(lower)
        lanes[low] = Lane.unpack(both[len(upper) :], x.time + cycles + 1)
        lanes[high] = Lane.unpack(upper, x.time + cycles + 1)
    return Bus(lanes, x.placement.traded(old, new))


class Banks:
    """How a buffer with a bank for each lane takes one placement and gives another, at full rate.

    Each index bit that lies across the lanes only when it is ``written`` is paired with one that
    does so only when it is ``read``. Their XOR is a bit of the bank's number, so the samples of
    a transfer never share a bank. A sample's address is the transfer in which it is read.
    """

    def __init__(self, written: Placement, read: Placement) -> None:
        self.written, self.read = written, read
        leaving = [bit for bit in written.lane_bits if bit not in read.lane_bits]
        coming = [bit for bit in read.lane_bits if bit not in written.lane_bits]
        self._partners = dict(zip(leaving, coming, strict=True))

    @property
    def latency(self) -> int:
        """The cycles that :meth:`scatter` takes, and :meth:`gather` too."""
        return len(self._partners)

    @property
    def lag(self) -> int:
        """The most transfers by which any sample's place in the frame is later when it is read."""
        written = {bit: 1 << place for place, bit in enumerate(self.written.transfer_bits)}
        read = enumerate(self.read.transfer_bits)
        return sum(max((1 << place) - written.get(bit, 0), 0) for place, bit in read)

    def address(self, bank: int, transfer: Value) -> Value:
        """Where ``bank`` keeps its sample of the written ``transfer``."""
        index = dict(zip(self.written.transfer_bits, transfer, strict=True))
        for leaving, coming in self._partners.items():
            flipped = bank >> self.written.lane_bits.index(leaving) & 1
            index[leaving] = ~index[coming] if flipped else index[coming]
        return Cat(index[bit] for bit in self.read.transfer_bits)

    def scatter(self, p: Pipeline, lanes: Sequence[Lane], crossing: Crossing) -> Sequence[Lane]:
        """From the written lanes to the banks."""
        for leaving, coming in self._partners.items():
            crossed = crossing(self.written.transfer_bits.index(coming), lanes[0].time - 1)
            lanes = self._switches(p.part(f"scatter_{leaving}"), lanes, leaving, crossed)
        return lanes

    def gather(self, p: Pipeline, lanes: Sequence[Lane], crossing: Crossing) -> Bus:
        """From the banks to the lanes that are read."""
        placement = self.written
        for leaving, coming in self._partners.items():
            crossed = crossing(self.read.transfer_bits.index(leaving), lanes[0].time - 1)
            lanes = self._switches(p.part(f"gather_{leaving}"), lanes, leaving, crossed)
            placement = placement.traded(leaving, coming)
        return Bus(Bus(lanes, placement).rewired(self.read.lane_bits).lanes, self.read)

    def _switches(self, p: Pipeline, x: Sequence[Lane], bit: int, crossed: Value) -> list[Lane]:
        lanes = list(x)
        for low, high in self.written.pairs(bit):
            words = _switch(p.branch(f"pair_{low}"), x[low].pack(), x[high].pack(), crossed)
            lanes[low], lanes[high] = (Lane.unpack(word, x[low].time + 1) for word in words)
        return lanes
