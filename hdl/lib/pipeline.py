# amaranth: UnusedElaboratable=no
"""The one flow control: a datapath that advances on a clock enable, which travels with the data.

Nothing inside a pipeline stalls on its own, so the time of every signal is known when it is built,
and control is a matter of counting. A *time* counts the cycles from a frame's start, when nothing
stalls.

Some registers cannot stall, such as an ECP5 multiplier's. If every signal that crosses some point
passes D such registers, and the logic after that point gets the enable D cycles late, then nothing
is lost. The *lag* of a part of the pipeline is how late its enable is. A queue takes up the lag
again: see :mod:`~eigenrac.hdl.lib.queue`.

A *wide* pipeline is too large for one signal to cross in a cycle. Each of its parts has its own
copy of the enable, from a tree of registers, so its lag starts at the depth of that tree.
"""

from collections.abc import Callable
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from typing import Any

from amaranth import Const, Module, Signal, Value

from ...model.targets import Target, find_target
from .bits import incremented, unmerged
from .positions import Pace, Position, Positions, Rule
from .record import Delay, Record
from .timed import Timed

TREE_DEPTH = 3

ALWAYS = Const(1)
"""The enable, or other condition, that is never low."""

_LONGEST_COUNT_IN_LOGIC = 7


class Pipeline:
    """Builds registers that advance on ``enable`` into the module ``m``, for frames of ``n``.

    ``n`` counts transfers: with several lanes it is a fraction of the FFT's length. With no
    ``enable`` the pipeline never stalls.
    """

    def __init__(
        self, n: int, target: Target | str, enable: Value | None = None, *, wide: bool = False
    ) -> None:
        self.n, self.target, self.wide = n, find_target(target), wide and enable is not None
        self.m = Module()
        self.source = ALWAYS if enable is None else enable
        """The enable, before any lag."""
        self.lag = 0
        self.reset_lag = 0
        """How many cycles late reset arrives."""
        self.positions = Positions()
        self.record = Record()
        # The last levels of each tree, from the root down. Parts share the first `_depth` + 1.
        self._enables: list[Value] = [self.source]
        self._resets: list[Value] = []
        self._depth = 0
        self._states: set[int] = set()
        self._lagging: dict[int, Pipeline] = {}
        self._trunk: Pipeline | None = None
        if self.wide:
            self.lag = TREE_DEPTH
            self._enables = self._copied(self._enables, TREE_DEPTH)

    @classmethod
    def free_running(cls, m: Module, target: Target | str = "generic") -> "Pipeline":
        """A pipeline that never stalls and counts no frames. It builds into ``m`` itself."""
        pipeline = cls(1, target)
        pipeline.m = m
        return pipeline

    @property
    def enable(self) -> Value:
        """High in the cycles in which this part of the pipeline advances."""
        return self._enables[-1]

    @property
    def stalls(self) -> bool:
        """Whether the enable can be low."""
        return self.enable is not ALWAYS

    # Views of the same pipeline.

    def _view(self, **changes: Any) -> "Pipeline":
        view = copy(self)
        vars(view).update(changes, _lagging={})
        return view

    def on(self, enable: Value = ALWAYS, *, lag: int | None = None) -> "Pipeline":
        """A view with another ``enable`` and ``lag``. Without an enable, the view never stalls."""
        return self._view(_enables=[enable], wide=False, lag=self.lag if lag is None else lag)

    def later(self, cycles: int) -> "Pipeline":
        """A view whose enable comes ``cycles`` later. It builds into the same module."""
        if not (cycles and self.stalls):
            return self
        if cycles not in self._lagging:
            view = self._lagging[cycles] = self._view(lag=self.lag + cycles)
            view._enables = view._copied(self._enables, cycles)[-len(self._enables) :]
        return self._lagging[cycles]

    def counting(self, n: int) -> "Pipeline":
        """A view for frames of ``n`` transfers, for a block whose parts differ in frame length."""
        return self._view(n=n)

    def targeting(self, **changes: Any) -> "Pipeline":
        """The view that builds for a target with those ``changes``."""
        return self._view(target=replace(self.target, **changes))

    def paced(self, pace: Pace | None) -> "Pipeline":
        """A view that takes its positions from ``pace``. With no pace, return this view."""
        return self if pace is None else self._view(positions=pace)

    def following(self, x: Timed) -> "Pipeline":
        """The view that has the lag of ``x``."""
        assert x.lag >= self.lag, "only a queue lowers a value's lag"
        return self.later(x.lag - self.lag)

    def part(self, name: str) -> "Pipeline":
        """A view that builds a new submodule, with its own enable and reset if it is wide."""
        return self._submodule(name, min(self._depth + 1, TREE_DEPTH))

    def branch(self, name: str) -> "Pipeline":
        """The view in which to build the data of one lane among several.

        In a wide pipeline, the view is a :meth:`part` with its own copy of the positions that it
        reads.
        """
        if not self.wide:
            return self
        return self._submodule(name, TREE_DEPTH)._view(_trunk=self)

    def _submodule(self, name: str, shared: int) -> "Pipeline":
        """A view with its own branch of each tree. It shares only the first ``shared`` levels."""
        part = self._view(m=Module(), _depth=shared)
        self.m.submodules[name] = part.m
        part._resets = part._reset_copies(self._resets[:shared], len(self._resets) - shared)
        part._enables = part._copied(self._enables[:shared], len(self._enables) - shared)
        return part

    def reset_by_tree(self) -> "Pipeline":
        """A view whose parts get reset through a tree of registers, a few cycles late.

        A frame must not reach those parts before the reset does, and their output is stale until
        then. A pipeline that is not wide needs no tree.
        """
        if not self.wide:
            return self
        just_reset = Signal(name="reset_0", init=1)
        self.m.d.sync += just_reset.eq(0)
        self.record.resets.append((1, just_reset))
        resets = self._reset_copies([just_reset], TREE_DEPTH)
        return self._view(_resets=resets, reset_lag=len(resets))

    def _copied(self, way: list[Value], levels: int) -> list[Value]:
        """Extend ``way``, a chain of copies of the enable, by ``levels`` more registers."""
        way, free = list(way), self.on()
        for lag in range(self.lag - levels + 1, self.lag + 1):
            register = free.state(f"enable_{lag}", init=1)
            self.record.enables.append((lag, register))
            way.append(free.update(register, unmerged(register, way[-1]) if self.wide else way[-1]))
        return way

    def _reset_copies(self, way: list[Value], levels: int) -> list[Value]:
        way = list(way)
        for _ in range(levels):
            register = Signal(name=f"reset_{len(way)}", reset_less=True)
            way.append(self.on().update(register, unmerged(register, way[-1])))
            self.record.resets.append((len(way), register))
        return way

    # Registers.

    def state(self, name: str, shape: Any = 1, init: int = 0) -> Signal:
        """A register of the control, which reset returns to ``init``. Load it with `update`."""
        register = Signal(shape, name=name, init=init, reset_less=bool(self._resets))
        if self._resets:
            self._states.add(id(register))
        return register

    def data(self, name: str, shape: Any) -> Signal:
        """A register of the data, which has no reset. Load it with `update`."""
        return Signal(shape, name=name, reset_less=True)

    def update(self, register: Signal, value: Any) -> Signal:
        """Load ``register`` with ``value`` on each enabled cycle."""
        with self.m.If(self.enable) if self.stalls else nullcontext():
            self.m.d.sync += register.eq(value)
        if id(register) in self._states:
            with self.m.If(self._resets[-1]):
                self.m.d.sync += register.eq(register.init)
        return register

    def register(self, name: str, value: Value, shape: Any = None) -> Signal:
        """``value`` a cycle later, cut or extended to ``shape``. Data needs no reset."""
        return self.update(self.data(name, value.shape() if shape is None else shape), value)

    def delay(
        self, name: str, value: Value, cycles: int = 1, *, reset: bool = False, apart: bool = False
    ) -> Value:
        """Delay ``value`` by ``cycles`` registers. Control signals ask for a ``reset``.

        With ``apart``, synthesis does not merge these registers with identical ones, so several
        copies can share a large fan-out.
        """
        return self.at(name, self.timed(value), cycles, reset=reset, apart=apart)

    def counter(self, name: str, width: int, step: Value | int, init: int = 0) -> Signal:
        """A count of ``step`` that wraps, and that reset returns to ``init``."""
        count = self.state(name, width, init)
        short = width <= _LONGEST_COUNT_IN_LOGIC and len(Value.cast(step)) == 1
        return self.update(count, incremented(count, step) if short else count + step)

    # Values that carry their time.

    def timed(self, value: Value, time: int = 0) -> Timed:
        """Label ``value`` with the ``time`` at which it is valid, and with this view's lag."""
        return Timed(value, time, self.lag)

    def at(
        self, name: str, x: Timed, time: int, *, reset: bool = False, apart: bool = False
    ) -> Value:
        """Delay ``x`` until ``time``. If ``x`` has less lag, the first registers never stall."""
        value, crossing, stages = x.value, self.lag - x.lag, []
        assert 0 <= crossing <= time - x.time, f"{name} would be needed before it exists"
        for cycle in range(time - x.time):
            p, label = self.on() if cycle < crossing else self, f"{name}_{cycle + 1}"
            shape = value.shape()
            later = p.state(label, shape) if reset else Signal(shape, name=label, reset_less=True)
            value = p.update(later, unmerged(later, value) if apart else value)
            stages.append(Timed(value, x.time + cycle + 1, min(x.lag + cycle + 1, self.lag)))
        if stages:
            self.record.delays.append(Delay(name, self.positions, stages))
        return value

    def step(
        self, name: str, function: Callable[..., Value], *operands: Timed, shape: Any = None
    ) -> Timed:
        """Register ``function`` of the operands. Earlier operands are delayed to meet the last."""
        p = self.following(max(operands, key=lambda x: x.lag))
        time = max(x.time + p.lag - x.lag for x in operands)
        values = (p.at(f"{name}_operand_{k}", x, time) for k, x in enumerate(operands))
        return p.timed(p.register(name, function(*values), shape), time + 1)

    # Control by counting.

    def begin(self, start: Value, flags: Value, time: int) -> Position:
        """The position at ``time``, given a pulse one cycle ahead of each frame, and its flags."""
        return self.positions.begin(self, start, flags, time)

    def position(self, time: int) -> Position:
        """Which transfer of a frame is at ``time``."""
        if self._trunk is None:
            return self.positions.at(self, time)
        ahead = self._trunk.later(self.lag - self._trunk.lag).position(time - 1)
        index, valid, last, flags = (
            self.register(f"own_{name}", getattr(ahead, name))
            for name in ("index", "valid", "last", "flags")
        )
        return Position(index, valid, last, flags, time, self.lag)

    def control(self, name: str, time: int, rule: Rule) -> Value:
        """A register that holds ``rule(index)`` for the transfer that is at ``time``.

        The register has no reset, because a stale value leaves it before the next frame arrives.
        """
        return self.positions.control(self, name, time, rule)

    def slot(self, name: str, position: Position, width: int) -> Signal:
        """Count the frames that have passed ``position``. A buffer uses that as its next slot."""
        return self.counter(f"{name}_slot_at_{position.time}", width, position.last)
