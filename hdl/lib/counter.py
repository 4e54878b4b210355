"""A counter with registered flags, for nested loops."""

from typing import Any

from amaranth import Module, Mux, Signal

from .bits import incremented


class Counter:
    """Counts the pulses of ``step`` from 0 to ``count - 1``, and starts again.

    The flags ``first`` and ``last`` are registers, so nested loops need no comparator between them.
    ``wraps`` is high on the step that ends a round, and ``clear`` restarts the count at once.
    """

    def __init__(self, m: Module, name: str, count: int, step: Any, *, clear: Any = 0) -> None:
        self.value: Any = Signal(range(max(count, 2)), name=name)
        self.first: Any = Signal(init=1, name=f"{name}_first")
        self.last: Any = Signal(init=count == 1, name=f"{name}_last")
        self.wraps: Any = step & self.last
        following = incremented(self.value) if len(self.value) <= 5 else self.value + 1
        if count & (count - 1):
            following = Mux(self.last, 0, following)
        if count > 1:
            with m.If(clear):
                m.d.sync += [self.value.eq(0), self.first.eq(1), self.last.eq(0)]
            with m.Elif(step):
                m.d.sync += [
                    self.value.eq(following),
                    self.first.eq(self.last),
                    self.last.eq(self.value == count - 2),
                ]
