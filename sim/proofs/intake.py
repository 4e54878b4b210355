"""The two ways into a streaming block: at the source's pace, or through the framer's buffer."""

from typing import Any

from amaranth import Cat, Const, Mux, Value

from ...hdl.lib.pipeline import Pipeline
from ...hdl.lib.positions import Pace
from ...hdl.streaming.framer import WAIT
from .history import History


def _taken(history: History, r: dict[str, Any]) -> Value:
    """The transfers that the intake, whose registers are ``r``, has taken or padded."""
    h, f = history.h, history.f
    index = f.index(r["count"])
    written = Mux(r["padding"], f.taken - f.n + index, f.taken)[: f.width]
    h.claim(r["count"] == written[: len(r["count"])])
    h.claim(r["at_end"] == (index == f.n - 1))
    h.claim((index != 0) & (f.index(f.taken) == 0), r["padding"])
    h.claim(history.flagged(Const(1), written), r["padding"])
    return written


def _inside(history: History, module: str) -> dict[str, Any]:
    return {name.removeprefix(f"{module}."): x for name, x in history.h.inside.items()}


def framer(history: History, lag: int) -> None:
    """The buffer launches only whole frames, and never overwrites a sample that is still needed.

    A sample may be read ``lag`` transfers after its own turn.
    """
    h, f, n, r = history.h, history.f, history.f.n, _inside(history, "framer")
    time = history.start
    history.follow(r[f"valid_at_{time}"])
    written, waited = _taken(history, r), history.patience()
    read, coming, valid = history.count[time], history.count[time - 1], history.valid(time)
    index, start, change = f.index(r["count"]), r["start"], r["change"]

    # `issued` is the first sample of the next frame to launch.
    issued = Cat(Const(0, f.bits), f.frame(coming + n - 1) + start)[: f.width]
    h.claim(r["launched"] == f.frame(issued)[: len(r["launched"])])
    h.claim(r[f"read_slot_at_{time}"] == f.frame(read)[: len(r["launched"])])
    h.claim(r["free"] == ~(start | (valid & (f.index(read) <= n - 3))))
    h.claim(f.index(coming) == 0, start)

    level, unissued = f.between(written, read), f.between(written, issued)
    h.claim(change != -2)
    h.claim(r["credit"] + change - r["wrote"] + r["read"] == n + WAIT - level)
    h.claim(r["credit"] + change - r["wrote"] >= -3)
    h.claim(unissued - r["wrote"] >= n, r["waiting"] & ~start)
    # No underrun: only whole frames are issued, and their last write has landed.
    h.claim((unissued <= level) & (unissued >= r["wrote"] + (change == -1)))
    # No overrun: a write never reaches a sample whose last reading is still to come.
    h.claim(level + lag <= 1 << len(r["count"]))
    h.claim(written <= history.age, history.age < time)
    h.claim(~r["waiting"], history.age <= n)
    h.claim(~start, history.age <= n + 1)

    watched = Cat(Const(0, f.bits), f.watched)
    stored = r["padded"].bit_select(f.watched[: len(r["launched"])], 1)
    h.claim(stored == f.short, f.between(watched, issued) + n <= unissued)
    h.claim(history.flagged(r["flags"][0], coming), start)

    empty = read == f.given
    h.claim(waited < index, empty & r["padding"] & (level < n))
    h.claim(waited <= n - 1 + r["waiting"], empty & ~valid & ~start)
    h.claim(waited <= n + 1, empty & ~valid)


class Paced:
    """Samples that enter as they come, and pass butterflies whose queues drain by themselves.

    ``entered[d]`` samples had come ``d`` enabled cycles ago. After butterflies that delay by S in
    all, a frame's samples follow the input S behind until the frame is whole, and the rest of
    them then follow with no gap.
    """

    def __init__(self, history: History, p: Pipeline) -> None:
        self.history, self.h, self.f = history, history.h, history.f
        n, paces = self.f.n, p.record.paces
        self.delays = {id(pace): n - (n >> k) for k, pace in enumerate(paces)}
        self._intake(_inside(history, "intake"), self._oldest(p))
        for pace in paces:
            self._positions(pace)
        for delay in p.record.delays:
            if isinstance(delay.positions, Pace):
                self._delay(delay.positions, delay.name, delay.stages)
        pointers = [x for name, x in self.h.inside.items() if name.endswith("delay_write")]
        for before, after, pointer in zip(paces, paces[1:], pointers, strict=False):
            pushes = [x for x in p.record.delays if x.positions is before and "valid" in x.name]
            self._queue(before, after, pointer, max(x.stages[-1].time for x in pushes))

    def _oldest(self, p: Pipeline) -> int:
        """The most cycles for which any register remembers the source's pace."""
        times = [(id(pace), time) for pace in p.record.paces for time, _ in pace.known]
        times += [(id(x.positions), x.stages[-1].time) for x in p.record.delays]
        return max(time - self.delays[pace] for pace, time in times if pace in self.delays)

    def _intake(self, r: dict[str, Any], oldest: int) -> None:
        history, h, f, n = self.history, self.h, self.f, self.f.n
        written = _taken(history, r)
        self.entered: dict[int, Any] = self._in_pairs(r, written) if history.lead else {0: written}
        history.follow(self._remaining(0) != 0)
        waited, draining = history.patience(), self._remaining(0) != 0
        for ago in range(oldest + 1):
            if ago:
                self.entered[ago] = h.ghost(f"entered_{ago}", f.width)
                h.follow(self.entered[ago], self.entered[ago - 1], history.enable)
                h.claim(f.between(self.entered[ago - 1], self.entered[ago]) <= 1)
                h.claim(history.valid(n + ago) == (self._remaining(ago) != 0))
            h.claim(f.between(self.entered[ago], history.count[n + ago]) <= n)
            h.claim(self._remaining(ago) <= n)
        h.claim(self.entered[0] <= history.age, history.age < n)
        h.claim(r["whole_1"] == (self._remaining(0) == n))
        h.claim(history.flagged(r["flags"][0], history.count[n]), r["whole_1"])
        empty = (history.count[n] == f.given) & ~draining
        is_ending = f.frame(written) != f.frame(self.entered[0])
        h.claim(waited < f.index(written), empty & r["padding"] & ~is_ending)
        h.claim(waited < f.index(self.entered[0]) + history.lead, empty & is_ending)

    def _in_pairs(self, r: dict[str, Any], written: Value) -> dict[int, Any]:
        """``entered`` now and a cycle on, where each even sample waits for the next to be taken."""
        history, h, f = self.history, self.h, self.f
        paired, passing = r["paired_1"], r["passing_1"]
        entered = (Cat(0, written[1:]) - paired - passing)[: f.width]
        h.claim(passing & ~written[0], paired)
        h.claim(r["passed"] == f.index(entered))
        for cycle in range(1, history.lead + 1):
            ending = passing & (f.index(entered) == f.n - 1 - history.lead + cycle)
            h.claim(r[f"ending_{cycle}"] == ending)
            h.claim(history.flagged(r[f"padded_{cycle}"], entered), ending)
        return {-1: (entered + passing)[: f.width], 0: entered}

    def _whole(self, ago: int) -> Value:
        return Cat(Const(0, self.f.bits), self.f.frame(self.entered[ago]))

    def _remaining(self, ago: int) -> Value:
        """What would be left of the newest whole frame, had it been leaving at full rate."""
        return self.f.between(self._whole(ago), self.history.count[self.f.n + ago])

    def _count(self, delay: int, time: int) -> Value:
        f, ago = self.f, time - delay
        if not delay:
            return Value.cast(self.entered[ago])
        following = Mux(
            f.index(self.entered[ago]) > delay, self.entered[ago] - delay, self._whole(ago)
        )
        draining = self.history.count[f.n + ago] + f.n - delay
        return Mux(self._remaining(ago) > f.n - delay, draining, following)[: f.width]

    def number(self, pace: Pace, time: int, lag: int) -> Any:
        """The number of the sample that is there, or that is the next to come."""
        return self.history.seen(lambda t: self._count(self.delays[id(pace)], t), time, lag)

    def valid(self, pace: Pace, time: int, lag: int) -> Any:
        """Whether a sample is there."""
        return self.number(pace, time - 1, lag)[0] != self.number(pace, time, lag)[0]

    def _positions(self, pace: Pace) -> None:
        for (time, lag), position in pace.known.items():
            if time:
                number = self.number(pace, time, lag)
                self.h.claim(position.index == number[: len(position.index)])
                self.h.claim(position.valid == self.valid(pace, time, lag))

    def _delay(self, pace: Pace, name: str, stages: list[Any]) -> None:
        """The registers that carry a position's flags."""
        f, delay = self.f, self.delays[id(pace)]
        for x in stages:
            if name.startswith(("valid_for", "last_for", "meeting")):
                valid, number = self.valid(pace, x.time, x.lag), self.number(pace, x.time, x.lag)
                if name == "meeting":
                    self.h.claim(x.value == number[(f.n - delay).bit_length() - 2], valid)
                elif name.startswith("valid_for"):
                    self.h.claim(x.value == valid)
                elif not delay:
                    self.h.claim(x.value == valid & (f.index(number) == f.n - 1))

    def _queue(self, before: Pace, after: Pace, pointer: Any, time: int) -> None:
        """A butterfly's queue, which is pushed at ``time``."""
        h, source = self.h, after.source
        pushed, popped = (
            self.number(before, time, source.lag),
            self.number(after, source.time, source.lag),
        )
        h.claim(pointer == pushed[: len(pointer)])
        level = self.f.between(pushed, popped)
        h.claim(level != 0, source.valid)  # no underrun
        h.claim(level + self.valid(before, time, source.lag) <= 1 << len(pointer))  # no overrun
