"""The pace of a pass. A sample moves on at each *tick*, and a *beat* is the cycles between two.

A pass that shares a multiplier has a long beat. Up to the rotator, the stage is a pipeline whose
enable is the tick, so its times count ticks. The rotator's own times count cycles.
"""

from collections.abc import Callable, Sequence

from amaranth import Array, Const, Mux, Signal, Value

from ...model.iterative.schedule import Pass
from ..lib.pipeline import Pipeline
from .sequencer import Sequencer


class Beat:
    """Ticks once in ``rotating`` cycles while a pass rotates, and else once in ``plain`` cycles.

    ``early`` is the view that counts addresses, and ``late`` the one that gets their words, ``lag``
    cycles later. In each, ``first`` is high at a pass's first tick.
    """

    def __init__(
        self, p: Pipeline, sequencer: Sequencer, plain: int, rotating: int, lag: int
    ) -> None:
        self._p, self.plain, self.rotating, self.lag = p, plain, rotating, lag
        first = p.delay("first", sequencer.begin, reset=True)
        self.first = first, p.delay("first_late", first, lag, reset=True)
        self.early = self.late = p
        self._count: Value = Const(0)
        if rotating > 1:
            self._count = count = p.state("cycle", range(rotating))
            # While the core loads and unloads, it ticks as in a pass that does not rotate.
            ends = sequencer.begin | (count == sequencer.number(lambda one: self.cycles(one) - 1))
            p.update(count, Mux(ends, 0, count + 1))
            tick = p.delay("tick", ends, reset=True)
            self.early, self.late = p.on(tick), p.on(p.delay("tick_late", tick, lag, reset=True))

    def cycles(self, one: Pass) -> int:
        """The length of a beat in that pass."""
        return self.rotating if one.rotates else self.plain

    def select(self, values: Sequence[Value]) -> Value:
        """``values[k]`` in cycle k of a rotating pass's beat. Cycle 0 follows a late tick."""
        cycles = ((count - 1 - self.lag) % self.rotating for count in range(1 << len(self._count)))
        return Value.cast(Array(values[cycle] for cycle in cycles)[self._count])

    def flag(self, name: str, rule: Callable[[int], object]) -> Value:
        """A register that is high in those cycles of such a beat for which ``rule`` is true."""
        ahead = [Const(bool(rule((k + 1) % self.rotating))) for k in range(self.rotating)]
        return self._p.register(name, self.select(ahead))


class Places:
    """Knows the place in its group, from 0 to 3, of the sample at each time.

    The caller drives ``start``, which is at time 0. The pass's first sample is at time 1.
    """

    def __init__(self, p: Pipeline) -> None:
        self._p, self.start = p, Signal(name="start")
        self.place = place = p.state("place", 2)
        """That of the sample at time 1."""
        p.update(place, Mux(self.start, 0, place + 1))

    def flag(self, name: str, time: int, rule: Callable[[int], Value | int]) -> Value:
        """A register that holds ``rule(place)`` for the sample at ``time``, which is 2 or more."""
        by_place = Array(Value.cast(rule((place + 2 - time) % 4))[0] for place in range(4))
        return self._p.register(name, Value.cast(by_place[self.place]))

    def is_first(self, name: str, time: int) -> Value:
        """Whether the pass's first sample is at ``time``."""
        return self._p.delay(name, self.start, time, reset=True)
