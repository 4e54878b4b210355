# amaranth: UnusedElaboratable=no
"""A lab's copies, its counters and its rule for stopping.

Mirrors :mod:`eigenrac.model.lab.experiment`.
"""

from dataclasses import replace
from typing import Any

from amaranth import (
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    DomainRenamer,
    Module,
    Mux,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.lab.lab import COPIES, POINT_BITS, Lab, count_bits
from ..block import Component
from ..lib.adder_tree import adder_tree
from ..lib.counter import Counter
from ..lib.pipeline import Pipeline
from .copy import Events, build_copy
from .uniform import WARM_UP_CYCLES

_CLEARING_CYCLES = COPIES[-1] + 16
"""Long enough for reset to reach the last copy, and for the counts on their way to drain."""
_PIECE_BITS = 16


def _with_reset(p: Pipeline, name: str, reset: Value) -> Pipeline:
    """A part of ``p`` whose reset is the register ``reset``, with no gate between.

    Its clock is a wire from ``p``'s, which Amaranth's own simulator delays: simulate the Verilog.
    """
    outer, inner = Module(), Module()
    outer.domains.own = ClockDomain(local=True)
    outer.d.comb += [ClockSignal("own").eq(ClockSignal()), ResetSignal("own").eq(reset)]
    outer.submodules.own = DomainRenamer("own")(inner)
    p.m.submodules[name] = outer
    return Pipeline.free_running(inner, p.target)


def _long_counter(p: Pipeline, name: str, width: int, step: Value) -> Value:
    """Count a rare ``step`` in pieces. Because it is rare, the carries can be registers."""
    pieces: list[Value] = []
    carry: Value = Const(1)
    for low in range(0, width, _PIECE_BITS):
        pieces.append(p.counter(f"{name}_{low}", min(_PIECE_BITS, width - low), step & carry))
        carry = p.delay(f"{name}_carry_{low}", carry & pieces[-1].all(), reset=True)
    return Cat(pieces)


def differs(p: Pipeline, name: str, a: Value, b: Value | int) -> Value:
    """Whether two long words differ, three cycles later."""
    flips = a ^ b
    for level in range(2):
        pieces = (flips[start : start + 8].any() for start in range(0, len(flips), 8))
        flips = p.register(f"{name}_{level}", Cat(pieces))
    return p.register(name, flips.any())


def _joined(p: Pipeline, own: Events, earlier: Events | None) -> Events:
    """Add a copy's events to the sum of the copies before it, which comes a cycle earlier."""

    def added(name: str, mine: list[Value], theirs: list[Value]) -> list[Value]:
        pairs = enumerate(zip(mine, theirs, strict=True))
        # The sums of 16 copies are at most four bits wider than one copy's counts.
        return [p.register(f"{name}_{k}", (a + b)[: len(a) + 4]) for k, (a, b) in pairs]

    zeros: list[Value] = [Const(0)] * len(own.errors)
    none = Const(0)
    earlier = earlier or Events(zeros, zeros[: len(own.wrong_senders)], none, none, none, none, 0)
    return replace(
        own,
        errors=added("errors", own.errors, earlier.errors),
        wrong_senders=added("wrong_senders", own.wrong_senders, earlier.wrong_senders),
        frame_ends=p.delay("frame_ends", own.frame_ends, reset=True),
        clipped=added("all_clipped", [own.clipped], [earlier.clipped])[0],
        parity=p.register("all_parity", own.parity ^ earlier.parity),
        decoding=p.delay("all_decoded", own.decoding, reset=True),
    )


class Experiment(Component):
    """Runs ``lab`` at ``point``, from each pulse of ``start``. Hold the point steady meanwhile.

    ``counts`` are those of whole rounds while ``settled`` is high: for a cycle as each round's last
    symbol is counted, and for good once they say ``done``. Until three cycles after ``start`` they
    are still those of the point before. Reset starts a run too. ``parity`` is that of all the
    decoders' output bits, while they are ``decoding``.
    """

    start: Any
    point: Any
    counts: Any
    settled: Any
    parity: Any
    decoding: Any

    def __init__(self, lab: Lab, target: str = "generic") -> None:
        self._lab, self._target = lab, target
        super().__init__(
            {
                "start": In(1),
                "point": In(data.StructLayout(POINT_BITS)),
                "counts": Out(data.StructLayout(count_bits(lab))),
                "settled": Out(1),
                "parity": Out(1),
                "decoding": Out(1),
            }
        )

    def _copies(self, p: Pipeline, reset: Value, running: Value) -> Events:
        """The copies in a chain, a cycle apart, so that no signal has to reach them all at once."""
        point, events = self.point, None
        for number in range(self._lab.copies):
            reset, running = p.delay(f"reset_{number}", reset), p.delay(f"run_{number}", running)
            if number:
                point = point.shape()(p.register(f"point_{number}", point.as_value()))
            q = _with_reset(p, f"copy_{number}", reset)
            events = _joined(q, build_copy(q, self._lab, number, point, running), events)
        assert events and events.latency + 2 * self._lab.copies < self._lab.round_cycles
        return events

    def _sequence(self, p: Pipeline, running: Signal, enough: Value) -> None:
        """Wait for the generators, send whole rounds, then wait one more for the last counts."""
        m, counts = p.m, self.counts
        waiting, counting = Signal(name="waiting", init=1), Signal(name="counting")
        done = Signal(name="done")
        warm_up = Counter(m, "warm_up", WARM_UP_CYCLES + 1, waiting)
        timer = Counter(m, "timer", self._lab.round_cycles, counting)
        sent = _long_counter(p, "sent", len(counts.cycles) - len(timer.value), timer.wraps)
        more = differs(p, "more", sent, self.point.last_round) & ~enough
        with m.If(warm_up.wraps):
            m.d.sync += [waiting.eq(0), running.eq(1), counting.eq(1)]
        with m.If(timer.wraps):
            m.d.sync += [running.eq(running & more), counting.eq(running), done.eq(~running)]
        m.d.comb += [counts.cycles.eq(Cat(timer.value, sent)), counts.done.eq(done)]

    def _count(self, p: Pipeline, events: Events, enough: Signal) -> None:
        """Add up the events, and decide at the end of each round whether there are ``enough``."""
        m, counts, width = p.m, self.counts, POINT_BITS["errors"]
        frame = Counter(m, "frame", self._lab.chain_frames, events.frame_ends)
        m.d.comb += counts.rounds.eq(_long_counter(p, "rounds", len(counts.rounds), frame.wraps))
        ended = p.delay("ended", frame.wraps, reset=True)
        m.d.sync += self.settled.eq(frame.wraps | counts.done)

        full: list[Value] = []
        for kind, steps in (("errors", events.errors), ("wrong_senders", events.wrong_senders)):
            for space, step in zip(self._lab.link.spaces, steps, strict=False):
                count = p.counter(f"{kind}{space}", width, step)
                m.d.comb += counts[f"{kind}{space}"].eq(count)
                full += [count[-1]] * (kind == "wrong_senders")
        clipped = Signal(width, name="clipped")
        with m.If(~clipped[-1]):
            m.d.sync += clipped.eq(clipped + events.clipped)
        m.d.comb += counts.clipped.eq(clipped)

        total = adder_tree(p, "step", [p.timed(errors) for errors in events.errors])
        step, time = total.value, total.time
        # The total starts at minus the limit, so its sign takes the place of a slow comparison.
        opening = Signal(2, name="opening", init=1)
        m.d.sync += opening.eq(opening << 1)
        addend = Mux(opening[0], ~self.point.errors, step | opening[1])
        excess = p.counter("excess", width, p.delay("addend", addend, reset=True))
        reached = ~excess[-1] | p.delay("full", Cat(full).any(), time + 1)
        with m.If(p.delay("judged", ended, time + 1, reset=True)):
            m.d.sync += enough.eq(reached)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        clearing, running, enough = Signal(init=1), Signal(), Signal()
        cleared = Counter(m, "cleared", _CLEARING_CYCLES, clearing, clear=self.start)
        m.d.sync += clearing.eq(self.start | (clearing & ~cleared.last))
        events = self._copies(p, clearing, running)
        q = _with_reset(p, "counters", p.delay("reset", clearing))
        self._sequence(q.part("sequence"), running, enough)
        self._count(q.part("count"), events, enough)
        m.d.comb += [self.parity.eq(events.parity), self.decoding.eq(events.decoding)]
        return m
