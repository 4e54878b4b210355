"""What the core is doing: loading a frame, making one of its passes, or giving the result."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

from amaranth import Cat, Const, Mux, Signal, Value

from ...model.iterative.schedule import Pass
from ..lib.pipeline import Pipeline

Key = TypeVar("Key", bound=Hashable)

BEGIN_CYCLES = 2
"""From ``finished`` to ``begin``, by which time every flag has its new value."""


class Sequencer:
    """Moves on at each pulse of ``finished``, which comes with the last write of a frame.

    ``begin`` then starts a pass, or ``unload`` starts the output. A pulse of ``release`` returns
    to loading. Outside the passes, each flag has the value for a ``Pass()`` that does nothing.
    """

    def __init__(self, p: Pipeline, passes: Sequence[Pass]) -> None:
        self._p, self.passes = p, passes
        self.finished, self.release = Signal(name="finished"), Signal(name="release")
        self._begun = begun = p.state("begun", len(passes) + 1)
        p.update(begun, Mux(self.release, 0, Mux(self.finished, Cat(1, begun), begun)))
        self.loading, self.unloading = ~begun[0], begun[-1]
        moved = p.delay("moved", self.finished, BEGIN_CYCLES - 1, reset=True)
        self.begin = p.delay("begin", moved & ~self.unloading, reset=True)
        self.unload = p.delay("unload", moved & self.unloading, reset=True)
        self._flags: dict[tuple[bool, ...], Value] = {}

    def flag(self, rule: Callable[[Pass], object]) -> Value:
        """A register that is high in the passes for which ``rule`` is true."""
        truths = tuple(bool(rule(one)) for one in (Pass(), *self.passes, Pass()))
        if len(set(truths)) == 1:
            return Const(truths[0], 1)
        if truths not in self._flags:
            changes = (
                self._begun[k] for k in range(len(self._begun)) if truths[k] != truths[k + 1]
            )
            name = "in_" + "".join(str(int(truth)) for truth in truths)
            register = self._flags[truths] = self._p.state(name, init=truths[0])
            self._p.update(register, Cat(changes).xor() ^ truths[0])
        return self._flags[truths]

    def number(self, rule: Callable[[Pass], int]) -> Value:
        """The number that ``rule`` gives for the pass."""
        bits = max(rule(one) for one in (Pass(), *self.passes)).bit_length()
        return Cat(self.flag(lambda one, k=k: rule(one) >> k & 1) for k in range(bits or 1))  # type: ignore[misc]

    def choose(self, rule: Callable[[Pass], Key], values: Mapping[Key, Value]) -> Value:
        """The one of ``values`` that ``rule`` names for the pass."""
        usual, *others = dict.fromkeys(rule(one) for one in (Pass(), *self.passes))
        chosen = values[usual]
        for key in others:
            chosen = Mux(self.flag(lambda one, key=key: rule(one) == key), values[key], chosen)  # type: ignore[misc]
        return chosen
