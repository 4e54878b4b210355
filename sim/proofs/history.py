"""A pipeline's history. Every control register is a function of it, so one step is inductive.

``count[t]`` transfers of whole frames have passed the point whose time is ``t``. The history moves
on the enable of the pipeline's first part. A part with more lag has gone on for each cycle in which
that enable was low and its own still high, so it holds what the history has at an earlier time.
"""

from typing import Any

from amaranth import Array, Cat, Const, Mux, Signal, Value

from ...hdl.lib.pipeline import Pipeline
from .ports import Framing, Harness


class History:
    """Follows the frames from the time ``start`` on, and the enables, and the time since reset.

    The pipeline's time 0 comes ``lead`` cycles after that of the ports.
    """

    def __init__(self, h: Harness, f: Framing, p: Pipeline, start: int, lead: int) -> None:
        self.h, self.f, self.base, self.start, self.lead = h, f, p.lag, start, lead
        self.out = h.block.latency - lead - (f.stride - 1)
        """The time of the output register."""
        self.late = max((lag for lag, _ in p.record.resets), default=0)
        """The cycles after reset by which every part has had it."""
        self.age = h.ghost("age", (start + 8).bit_length())
        h.follow(self.age, self.age + 1, ~self.age.all())
        self.awake = self.age >= self.late
        self._enables(p)
        self.enable = self.enables[self.base]
        self.end = self.out + len(self.enables)
        self.count: dict[int, Any] = {
            time: h.ghost(f"count_{time}", f.width) for time in range(start, self.end + 1)
        }

    def _enables(self, p: Pipeline) -> None:
        """Every copy of the enable is the first one, some cycles ago."""
        h = self.h
        self.enables: list[Any] = [p.source]
        for lag in range(1, max((lag for lag, _ in p.record.enables), default=0) + 1):
            self.enables.append(~h.follow(h.ghost(f"stalled_{lag}", 1), ~self.enables[-1]))
        for lag, enable in p.record.enables:
            self.claim(enable, enable == self.enables[lag])
        for lag, reset in p.record.resets:
            h.claim(reset == (self.age == lag - 1), self.age >= lag - 1)
        if self.late:
            h.claim(Cat(self.enables).all(), self.age <= self.late + 1)

    def claim(self, register: Any, fact: Any, when: Any = 1) -> None:
        """Assert a ``fact`` about ``register``, from the time when reset has reached that."""
        self.h.claim(fact, when & (self.awake | (not register.reset_less)), src_loc_at=1)

    def follow(self, arriving: Value) -> None:
        """Move the history on. A transfer is at its start while ``arriving``."""
        h, f, count = self.h, self.f, self.count
        count[self.start - 1] = (count[self.start] + arriving)[: f.width]
        h.claim(count[self.start - 1] == 0, self.age < self.start)
        for time in range(self.start, self.end + 1):
            h.follow(count[time], count[time - 1], self.enable)
            h.claim(count[time - 1] == (count[time] + self.valid(time))[: f.width])
            h.claim(self.valid(time), f.index(count[time]) != 0)
            h.claim(f.between(count[self.start], count[time]) <= time - self.start)
            h.claim(count[time] == 0, self.age <= min(time, self.start + 4))

    def stalls(self, first: int, last: int) -> Any:
        """How many of the enables from lag ``first`` to lag ``last`` are low."""
        return sum((~enable for enable in self.enables[first : last + 1]), Const(0))

    def seen(self, at: Any, time: int, lag: int | None) -> Any:
        """What a register of that ``time`` and ``lag`` holds, if it is ``at(time)`` with no lag."""
        if lag is None or lag == self.base:
            return at(time)
        if lag > self.base:
            options, shift = (
                range(time, time - lag + self.base - 1, -1),
                self.stalls(self.base + 1, lag),
            )
        else:
            options, shift = (
                range(time, time + self.base - lag + 1),
                self.stalls(lag + 1, self.base),
            )
        return Value.cast(Array(map(at, options))[shift])

    def number(self, time: int, lag: int | None = None) -> Any:
        """The number of the transfer that is there, or that is the next to come."""
        return self.seen(self.count.get, time, lag)

    def valid(self, time: int, lag: int | None = None) -> Any:
        """Whether a transfer is there."""
        return self.seen(lambda t: self.count[t - 1][0] != self.count[t][0], time, lag)

    def first(self, time: int, lag: int | None = None) -> Any:
        """Whether a frame's first transfer is there."""
        return self.valid(time, lag) & (self.f.index(self.number(time, lag)) == 0)

    def flagged(self, flag: Value, count: Value) -> Any:
        """True unless ``flag`` differs from the padded flag of the transfer numbered ``count``."""
        return (flag == self.f.short) | ~self.f.is_watched(count)

    def has_flags(self, flags: Value, count: Value) -> Any:
        """True if ``flags`` are the ``last`` and ``padded`` of the transfer numbered ``count``."""
        return (flags[0] == (self.f.index(count) == self.f.n - 1)) & self.flagged(flags[1], count)

    def patience(self) -> Signal:
        """The enabled cycles for which a frame has been owed and nothing offered."""
        h, f = self.h, self.f
        waited = h.ghost("waited", len(f.silence))
        h.follow(waited, Mux(f.is_silent, waited + self.enable, 0))
        # A sink that is offered nothing cannot stall, so the stalls on their way are the last.
        h.claim(waited <= f.silence)
        h.claim(f.silence - waited + self.stalls(0, self.base) <= self.base + 1)
        for lag in range(self.base + 1):
            h.claim(self.enables[lag], f.silence > lag)
        if not self.base:
            h.claim(waited == f.silence)
        for time in range(self.start, self.end + 1):
            h.claim(waited <= time + self.lead - 1, self.count[time] == f.given)
        h.claim(f.silence == 0, ~f.owed)
        return waited
