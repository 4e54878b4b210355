"""The contract for frames of any length, which the compact core and the link's blocks share."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Mux, Signal

from .ports import Harness


@dataclass(frozen=True)
class TransferId:
    """Transfer ``index`` of the frame numbered ``frame``, which has ``size`` of them."""

    frame: Any
    index: Any
    size: int

    @classmethod
    def ghost(cls, h: Harness, name: str, width: int, size: int) -> "TransferId":
        """A place in registers of the proof's own. Frame numbers wrap at ``width`` bits."""
        index = h.ghost(f"{name}_index", size.bit_length())
        h.claim(index < size)
        return cls(h.ghost(f"{name}_frame", width), index, size)

    @property
    def last(self) -> Any:
        """True at the end of a frame."""
        return self.index == self.size - 1

    def after(self, step: Any, early: Any = 0) -> "TransferId":
        """The next place if ``step``, else this one. With ``early`` the frame ends here."""
        ends = step & (self.last | early)
        index = Mux(ends, 0, self.index + step)[: len(self.index)]
        return TransferId((self.frame + ends)[: len(self.frame)], index, self.size)

    def follow(self, h: Harness, other: "TransferId", when: Any = 1) -> None:
        """Load this ghost with ``other`` on each cycle ``when``."""
        h.follow(self.frame, other.frame, when)
        h.follow(self.index, other.index, when)

    def at(self, other: "TransferId") -> Any:
        """True if both are the same place or, where their sizes differ, in the same frame."""
        return (self.frame == other.frame) & (self.size != other.size or self.index == other.index)

    def ahead(self, frame: Any) -> Any:
        """How many frames this is ahead of ``frame``."""
        return (self.frame - frame)[: len(self.frame)]


class Frames:
    """Counts frames of ``sizes`` transfers in and out, and asserts what the contract says of them.

    ``taken`` and ``given`` are the places of the next transfers, and at most ``room`` frames lie
    between them. ``short`` tells if the frame numbered ``watched`` was short; the solver picks that
    number, so it stands for every frame. A block that takes only whole frames has no use for
    ``tlast``, and is told on a frame's last transfer, by ``flag``, that it was short.
    """

    def __init__(self, h: Harness, sizes: tuple[int, int], room: int, flag: Any = None) -> None:
        self.h, axi, width = h, h.axi, room.bit_length() + 1
        self.taken = taken = TransferId.ghost(h, "taken", width, sizes[0])
        self.given = given = TransferId.ghost(h, "given", width, sizes[1])
        self.watched = Signal(width, name="watched", reset_less=True)
        with h.m.If(~h.running):
            h.m.d.sync += self.watched.eq(h.choice)

        early, short = (axi.s_axis_tlast, ~taken.last) if flag is None else (0, flag)
        taken.follow(h, taken.after(h.taking, early))
        given.follow(h, given.after(h.giving))
        ending = h.taking & (taken.last | early)
        self.short = h.follow(h.ghost("short", 1), short, ending & (taken.frame == self.watched))
        self.owed = taken.frame != given.frame

        h.claim(self.owed, axi.m_axis_tvalid)
        h.claim(taken.ahead(given.frame) <= room)
        h.claim(axi.m_axis_tlast == given.last, axi.m_axis_tvalid)
        self.flagged(axi.m_axis_tuser, given, axi.m_axis_tvalid)
        done = h.giving & axi.m_axis_tlast & (given.frame == self.watched)
        h.witness(done & (self.short == (sizes[0] > 1)))
        h.witness(h.taking & (taken.frame == 1))

    def flagged(self, flag: Any, place: TransferId, when: Any) -> None:
        """Assert that ``flag`` is the padded flag of the transfer at ``place``."""
        self.h.claim(flag == self.short, when & (place.frame == self.watched), src_loc_at=1)

    def silence(self) -> Signal:
        """The cycles for which a frame has been owed and nothing offered: under the latency."""
        return self._wait("silence", self.owed & ~self.h.axi.m_axis_tvalid, self.h.block.latency)

    def refusal(self, limit: int) -> Signal:
        """The cycles for which nothing has been owed and yet input refused: under ``limit``."""
        return self._wait("refusal", ~self.owed & ~self.h.axi.s_axis_tready, limit)

    def _wait(self, name: str, waiting: Any, limit: int) -> Signal:
        cycles = self.h.ghost(name, limit.bit_length())
        self.h.claim(cycles < limit, src_loc_at=1)
        return self.h.follow(cycles, Mux(waiting, cycles + 1, 0))


def counter(h: Harness, path: str, count: int) -> Any:
    """The value of the ``Counter`` at ``path``. Asserts that its flags agree with it."""
    if count == 1:
        return Const(0, 1)
    value, first, last = (h.inside[path + name] for name in ("", "_first", "_last"))
    h.claim(
        (value < count) & (first == (value == 0)) & (last == (value == count - 1)), src_loc_at=1
    )
    return value


def chain(h: Harness, path: str) -> list[Signal]:
    """The registers of the delay at ``path``, from its input on."""
    stages = {name.removeprefix(f"{path}_"): signal for name, signal in h.inside.items()}
    return [stages[stage] for stage in sorted(filter(str.isdigit, stages), key=int)]


def eager_source(h: Harness) -> None:
    """One cycle of reset, and a source that never pauses.

    They are wired rather than assumed, so that the solver can fold the control into constants.
    """
    # This is just `begun`. As a plain wire, it would take that register's name and initial value.
    released = Cat(h.choice[0], h.begun) > 1
    h.m.d.comb += [h.axi.aresetn.eq(released), h.axi.s_axis_tvalid.eq(1)]


def steer(h: Harness) -> None:
    """Spare the search for a run: one reset, an eager source, and a sink that stalls just once."""
    eager_source(h)
    stalled = h.follow(h.ghost("has_stalled", 1), 1, h.axi.m_axis_tvalid)
    h.m.d.comb += h.axi.m_axis_tready.eq(stalled)
