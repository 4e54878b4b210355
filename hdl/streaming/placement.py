"""Where each sample of a frame travels: in which lane, and in which transfer.

Every order that the FFT meets only rearranges the bits of a sample's index. A placement says which
of them number the lane, and which the transfer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Cat, Const, Value

from ..lib.positions import Pace
from ..lib.timed import Lane


def _spread(number: Any, places: Sequence[int]) -> Any:
    """``number`` with its bit ``k`` moved to ``places[k]``."""
    return sum((number >> k & 1) << place for k, place in enumerate(places))


@dataclass(frozen=True)
class Placement:
    """Which bits of a sample's index number its lane, and which number its transfer.

    Bit ``k`` of the lane's number is bit ``lane_bits[k]`` of the index. ``transfer_bits`` does the
    same for the transfer's number.
    """

    lane_bits: tuple[int, ...]
    transfer_bits: tuple[int, ...]

    @classmethod
    def natural(cls, n: int, lanes: int) -> "Placement":
        """The ports' placement: transfer ``t`` has sample ``t * lanes + k`` in lane k."""
        return cls.across(n, range(lanes.bit_length() - 1))

    @classmethod
    def across(cls, n: int, lane_bits: Sequence[int]) -> "Placement":
        """``lane_bits`` across the lanes, and the other bits in their natural order."""
        others = (bit for bit in range(n.bit_length() - 1) if bit not in lane_bits)
        return cls(tuple(lane_bits), tuple(others))

    @property
    def n(self) -> int:
        """The samples in a frame."""
        return 1 << len(self.lane_bits + self.transfer_bits)

    @property
    def lanes(self) -> int:
        """The samples in a transfer."""
        return 1 << len(self.lane_bits)

    def index(self, lane: int, transfer: Any) -> Any:
        """The index of the sample that ``lane`` carries in ``transfer``, or in an array of them."""
        return _spread(lane, self.lane_bits) | _spread(transfer, self.transfer_bits)

    def wired_index(self, lane: int, transfer: Value) -> Value:
        """:meth:`index`, in hardware. With one lane, ``transfer`` may lack its highest bits."""
        bits: dict[int, Value] = dict(zip(self.transfer_bits, transfer, strict=False))
        bits |= {bit: Const(lane >> k & 1, 1) for k, bit in enumerate(self.lane_bits)}
        return Cat(bits[bit] for bit in sorted(bits))

    def bit_reversed(self) -> "Placement":
        """The placement in which each place holds the sample of the bit-reversed index."""
        top = self.n.bit_length() - 2
        return Placement(
            tuple(top - bit for bit in self.lane_bits),
            tuple(top - bit for bit in self.transfer_bits),
        )

    def traded(self, one: int, other: int) -> "Placement":
        """The placement in which two bits of the index have changed places."""
        trade = {one: other, other: one}
        return Placement(
            tuple(trade.get(bit, bit) for bit in self.lane_bits),
            tuple(trade.get(bit, bit) for bit in self.transfer_bits),
        )

    def pairs(self, bit: int) -> Iterator[tuple[int, int]]:
        """Each two lanes whose samples differ only in ``bit`` of the index, the lower first."""
        step = 1 << self.lane_bits.index(bit)
        return ((k, k + step) for k in range(self.lanes) if not k & step)


@dataclass(frozen=True)
class Bus:
    """Lanes side by side, all at one time, that carry frames in ``placement``.

    With a ``pace``, there may be gaps within a frame. Otherwise every frame passes whole. With a
    ``stride`` of 2, a sample takes two consecutive cycles. A real lane then carries the real part
    and the imaginary part in turn, and a complex lane is valid in the second cycle.
    """

    lanes: Sequence[Lane]
    placement: Placement
    pace: Pace | None = None
    stride: int = 1

    @property
    def time(self) -> int:
        """When a frame's first transfer is here."""
        (time,) = {lane.time for lane in self.lanes}
        return time

    def rewired(self, lane_bits: Sequence[int]) -> "Bus":
        """The same samples, with the lanes numbered by the same bits in another order."""
        places = [self.placement.lane_bits.index(bit) for bit in lane_bits]
        lanes = [self.lanes[_spread(k, places)] for k in range(len(self.lanes))]
        return replace(
            self, lanes=lanes, placement=Placement(tuple(lane_bits), self.placement.transfer_bits)
        )

    def bit_reversed(self) -> "Bus":
        """The same wires, relabelled so that each sample has the bit-reversed index."""
        return replace(self, placement=self.placement.bit_reversed())

    def alternating(self) -> "Bus":
        """The same wires, relabelled so that the index's top bit is set in every second cycle.

        The other bits keep their order. A buffer then stores odd and even cycles in separate banks.
        """
        first, *others = own = self.placement.transfer_bits
        top = self.placement.n.bit_length() - 2
        bits = (top + 1, *own) if self.stride == 2 else (top, *(x - (x > first) for x in others))
        return Bus(self.lanes, Placement(self.placement.lane_bits, bits), self.pace)

    def swapped(self) -> "Bus":
        """The same samples, with their real and imaginary parts exchanged."""
        return replace(self, lanes=[lane.swapped() for lane in self.lanes])
