"""The AXI4-Stream contract as assertions on a core's ports, and nothing else."""

from collections.abc import Iterator
from typing import Any, cast

from amaranth import Cat, ClockSignal, Fragment, Module, Mux, Signal, Value
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib.wiring import In

from ...hdl.block import Block, Component
from ...hdl.export.axi import AxiStream
from ...hdl.lib.pipeline import TREE_DEPTH


def _targets(node: Any) -> Iterator[Signal]:
    """The signals that a statement drives, or that the left side of an assignment is made of."""
    if isinstance(node, Signal):
        yield node
        return
    children = [statement for _, body, _ in getattr(node, "cases", ()) for statement in body]
    children += [getattr(node, name) for name in ("lhs", "value") if hasattr(node, name)]
    for child in (*children, *getattr(node, "parts", ()), *getattr(node, "operands", ())):
        yield from _targets(child)


def named_signals(fragment: Any, path: str = "") -> dict[str, Signal]:
    """Every signal that ``fragment`` drives, by its dotted path. A register wins a shared name."""
    found = {
        path + signal.name: signal
        for domain in sorted(fragment.statements, key=lambda domain: domain != "comb")
        for statement in fragment.statements[domain]
        for signal in _targets(statement)
    }
    for part, name, *_ in fragment.subfragments:
        found |= named_signals(part, f"{path}{name}.")
    return found


class Harness(Component):
    """``block`` as it is exported, with free inputs. Reset is low in the first cycle.

    A proof adds to the module ``m``. It may read the core's own signals, by name, in ``inside``.
    ``choice`` is one more free input, for whatever the solver may pick.
    """

    choice: Signal

    def __init__(self, block: Block) -> None:
        self.block = block
        self.axi = axi = cast(Any, AxiStream(block))
        inputs = {
            name: member
            for name, member in self.axi.signature.members.items()
            if member.flow == In and name != "aclk"
        }
        super().__init__(inputs | {"choice": In(32)})
        self.m = m = Module()
        m.submodules.dut = fragment = Fragment.get(axi, None)  # type: ignore[no-untyped-call]
        self.inside = {name.removeprefix("core."): s for name, s in named_signals(fragment).items()}
        m.d.comb += self.axi.aclk.eq(ClockSignal())
        m.d.comb += [getattr(self.axi, name).eq(getattr(self, name)) for name in inputs]

        self.begun = Signal(name="begun", reset_less=True)
        # Loaded with a plain 1, it could be merged with a register of the core's.
        m.d.sync += self.begun.eq(self.begun | ~axi.aresetn)
        m.d.comb += Assume(self.begun | ~axi.aresetn, None)
        self.running = ~self.inside["resetting"]
        self.taking = self.axi.s_axis_tvalid & self.axi.s_axis_tready
        self.giving = self.axi.m_axis_tvalid & self.axi.m_axis_tready

    def ghost(self, name: str, width: int) -> Signal:
        """A register of the proof's own. It has no value until it is followed."""
        return Signal(width, name=name, reset_less=True)

    def follow(self, ghost: Signal, value: Any, when: Any = 1) -> Signal:
        """Load ``ghost`` with ``value`` on each cycle ``when``, and clear it with the core."""
        with self.m.If(~self.running):
            self.m.d.sync += ghost.eq(0)
        with self.m.Elif(when):
            self.m.d.sync += ghost.eq(value)
        return ghost

    def claim(self, fact: Any, when: Any = 1, *, src_loc_at: int = 0) -> None:
        """Assert ``fact`` on each cycle ``when``, out of reset."""
        with self.m.If(self.running & when):
            self.m.d.comb += Assert(fact, None, src_loc_at=1 + src_loc_at)

    def witness(self, fact: Any) -> None:
        """Demand a run in which ``fact`` comes true."""
        self.m.d.comb += Cover(self.running & fact, None, src_loc_at=1)

    def elaborate(self, platform: Any) -> Module:
        return self.m


def handshake(h: Harness) -> None:
    """In reset nothing is offered or taken. What is offered holds until it is taken."""
    axi = h.axi
    h.m.d.comb += Assert(axi.aresetn | ~(axi.m_axis_tvalid | axi.s_axis_tready), None)
    word = Cat(axi.m_axis_tdata, axi.m_axis_tlast, axi.m_axis_tuser)
    stalled = h.follow(h.ghost("stalled", 1), axi.m_axis_tvalid & ~axi.m_axis_tready)
    held = h.follow(h.ghost("held", len(word)), word)
    h.claim(axi.m_axis_tvalid & (word == held), stalled)
    h.witness(stalled & h.giving)


class Framing:
    """Counts the frames at the ports, by the contract's own rule, and asserts what follows.

    A frame has ``n`` transfers. ``taken`` counts those in, a short frame as a whole one, and
    ``given`` those out. Both wrap, far beyond what a core can hold. ``short`` tells if the frame
    numbered ``watched`` was short; the solver picks that number, so it stands for every frame.
    ``silence`` counts the cycles in which a frame is owed and nothing is offered.

    Where a frame has only ``n / stride`` transfers out, ``given`` counts ``stride`` for each.
    """

    def __init__(self, h: Harness, n: int, *, stride: int, wide: bool) -> None:
        axi, latency = h.axi, h.block.latency
        # A wide core stops and starts a few cycles after its sink.
        queued = 2 * (TREE_DEPTH + 1) * wide
        self.n, self.bits, self.stride = n, n.bit_length() - 1, stride
        self.width = (latency + queued + 2 * n).bit_length() + 1
        self.taken, self.given = h.ghost("taken", self.width), h.ghost("given", self.width)
        self.watched = Signal(self.width - self.bits, name="watched", reset_less=True)
        with h.m.If(~h.running):
            h.m.d.sync += self.watched.eq(h.choice)

        full = self.index(self.taken) == n - 1
        ending = h.taking & (full | axi.s_axis_tlast)
        h.follow(self.taken, Mux(ending, self.taken | n - 1, self.taken) + 1, h.taking)
        h.follow(self.given, self.given + stride, h.giving)
        self.short = h.follow(h.ghost("short", 1), ~full, ending & self.is_watched(self.taken))
        self.owed = self.frame(self.taken) != self.frame(self.given)
        self.silence = h.ghost("silence", (latency + queued).bit_length() + 1)
        self.is_silent = self.owed & ~axi.m_axis_tvalid
        h.follow(self.silence, Mux(self.is_silent, self.silence + 1, 0))

        h.claim(self.owed, axi.m_axis_tvalid)
        h.claim(self.between(self.taken, self.given) <= latency + n + 8 + queued)
        h.claim(self.silence < latency + queued)
        h.claim(axi.s_axis_tready, ~self.owed)
        h.claim(axi.m_axis_tlast == (self.index(self.given) == n - stride), axi.m_axis_tvalid)
        h.claim(axi.m_axis_tuser[0] == self.short, axi.m_axis_tvalid & self.is_watched(self.given))
        h.witness(h.giving & axi.m_axis_tlast & self.is_watched(self.given) & self.short)
        h.witness(h.giving & ~axi.m_axis_tuser & (self.frame(self.given) == 1))

    def index(self, count: Value) -> Value:
        """The place in its frame of the sample numbered ``count``."""
        return count[: self.bits]

    def frame(self, count: Value) -> Value:
        """The number of that frame."""
        return count[self.bits : self.width]

    def is_watched(self, count: Value) -> Value:
        """True if that frame is the watched one."""
        return self.frame(count) == self.watched

    def between(self, later: Value, earlier: Value) -> Value:
        """How far one count is ahead of another."""
        return (later - earlier)[: self.width]
