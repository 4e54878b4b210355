"""Counters that tell which transfer of a frame is at each point of a pipeline."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from amaranth import Value

from .timed import Timed

if TYPE_CHECKING:
    from .pipeline import Pipeline

Rule = Callable[[Value], Value]
"""A function of a transfer's index in its frame."""

_LONGEST_SHIFT = 12
"""Beyond this many cycles, another counter is smaller than a shift register."""


@dataclass(frozen=True)
class Position:
    """Which transfer of a frame is at the pipeline's point ``time``. ``index`` rests at zero.

    ``flags`` hold for the whole frame: ``padded``, then ``inverse`` if frames choose a direction.
    """

    index: Value
    valid: Value
    last: Value
    flags: Value
    time: int
    lag: int

    @property
    def padded(self) -> Value:
        """True for a frame that came in short."""
        return self.flags[0]

    @property
    def inverse(self) -> Value:
        """True for a frame that asked for the inverse transform."""
        return self.flags[1]

    def timed(self, value: Value) -> Timed:
        """A value that is worked out from this position."""
        return Timed(value, self.time, self.lag)


class Positions:
    """The positions of frames that pass with no gap. Each counter starts the next one."""

    def __init__(self) -> None:
        self.known: dict[tuple[int, int], Position] = {}
        """Each position, by its time and its lag."""

    def begin(self, p: "Pipeline", start: Value, flags: Value, time: int) -> Position:
        """The position at ``time``, given a pulse one cycle ahead of each frame, and its flags."""
        valid, last = (p.state(f"{name}_at_{time}") for name in ("valid", "last"))
        held = p.state(f"flags_at_{time}", len(flags))
        index = p.counter(f"index_at_{time}", p.n.bit_length() - 1, valid)
        p.update(valid, start | (valid & ~last))
        p.update(last, index == p.n - 2)
        # As a multiplexer, this would put a gate into the enable's path.
        p.update(held, (start.as_signed() & flags) | (~start.as_signed() & held))
        self.known[time, p.lag] = Position(index, valid, last, held, time, p.lag)
        return self.known[time, p.lag]

    def earliest(self, p: "Pipeline") -> int:
        """The first time from which ``p`` can have a position at every later time."""
        return min(time + p.lag - lag for time, lag in self.known if lag <= p.lag) + 2

    def _latest(self, p: "Pipeline", time: int, ahead: int) -> Position:
        """The latest position that ``p`` can use, ``ahead`` or more cycles before ``time``."""
        return self.known[
            max(
                (known, lag)
                for known, lag in self.known
                if lag <= p.lag and time - known >= max(ahead, p.lag - lag)
            )
        ]

    def at(self, p: "Pipeline", time: int) -> Position:
        """The position at ``time``. This builds a new counter, unless that time has one already."""
        if (time, p.lag) in self.known:
            return self.known[time, p.lag]
        earlier = self._latest(p, time - 2, 0)
        index = min(time - 2 - earlier.time - (p.lag - earlier.lag), p.n - 2)
        pulse = earlier.index == index if index else earlier.valid & (earlier.index == 0)
        # The pulse comes with transfer `index`, and so that many cycles after the frame's first.
        start = Timed(pulse, earlier.time + index, earlier.lag)
        return self.begin(
            p,
            p.at(f"start_at_{time}", start, time - 1, reset=True),
            p.at(f"flags_for_{time}", start.beside(earlier.flags), time - 2),
            time,
        )

    def control(self, p: "Pipeline", name: str, time: int, rule: Rule) -> Value:
        """``rule(index)`` for the transfer that is at ``time``: in a register, if there is time."""
        earlier = self._latest(p, time, int(time > min(self.known)[0]))
        if time - earlier.time > _LONGEST_SHIFT:
            earlier = p.position(time - 1)
        return p.at(name, earlier.timed(rule(earlier.index)), time)


class Pace(Positions):
    """The positions of samples that pass with gaps. Each counter counts a delayed ``valid``.

    ``index`` numbers the sample that is here or, in a gap, the next sample. It may have only the
    low bits that the logic needs, and ``last`` is then high when those bits wrap. There are no
    ``flags``.
    """

    def __init__(self, source: Position) -> None:
        self.source = source
        self.known = {(source.time, source.lag): source}

    def earliest(self, p: "Pipeline") -> int:
        return self.source.time + p.lag - self.source.lag

    def valid(self, p: "Pipeline", time: int) -> Value:
        """Whether a sample is at ``time``."""
        earlier = self._latest(p, time, 0)
        return p.at(f"valid_for_{time}", earlier.timed(earlier.valid), time, reset=True)

    def at(self, p: "Pipeline", time: int) -> Position:
        if (time, p.lag) not in self.known:
            valid, source = self.valid(p, time), self.source
            index = p.counter(f"paced_index_at_{time}", len(source.index), valid)
            last = p.at(f"last_for_{time}", source.timed(source.last), time, reset=True)
            self.known[time, p.lag] = Position(index, valid, last, source.flags, time, p.lag)
        return self.known[time, p.lag]
