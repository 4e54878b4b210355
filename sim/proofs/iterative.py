"""The iterative core's contract, by induction, with its arithmetic abstracted.

Once a frame is in, the control takes no input until the sink stalls it. So nearly every control
register is a function of one ``clock``, and a simulation supplies that function. Only the intake
and the skid buffer, which follow the source and the sink, need claims of their own.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Mux, Signal
from amaranth.sim import Simulator

from ...hdl.block import Block
from .compact_ports import Frames, chain, steer
from .ports import Harness, handshake
from .sby import run_sby
from .tabulated import claim_table, plain_logic, registers_behind

_INTAKE = ("count", "at_end", "padding", "padded")


class _Contract:
    """What an iterative core promises, for frames of ``n`` transfers in and ``outputs`` out.

    ``clock`` is the cycle of a frame that neither the source nor the sink holds up. It runs from
    reset, waits at ``n - 1`` for a frame's last transfer, and returns there after its ``end``.
    ``loaded`` transfers of the next frame have been taken or padded.
    """

    def __init__(self, h: Harness, n: int, outputs: int) -> None:
        axi, latency = h.axi, h.block.latency
        self.h, self.n, self.end = h, n, h.block.cycles_per_frame - 1
        self.stride = (self.end - 1 - latency) // (outputs - 1)
        """The cycles from one output to the next: one or two."""
        self.f = f = Frames(h, (n, outputs), room=1)
        self.silence, self.refusal = f.silence(), f.refusal(2)
        self.enable = h.inside["skid_buffer.enable"]

        self.clock = clock = h.ghost("clock", self.end.bit_length())
        self.loading, self.loaded = clock < n, h.ghost("loaded", n.bit_length() - 1)
        step = self.loading & (axi.s_axis_tvalid | f.owed)
        h.follow(self.loaded, self.loaded + 1, step)
        starved = (clock == n - 1) & ~(step & self.loaded.all())
        unfinished = (clock == self.end - 1) & ~(h.giving & f.given.last)
        following = Mux(clock == self.end, n - 1, clock + 1)
        self.next_clock = Mux(self.enable & ~starved & ~unfinished, following, clock)
        h.follow(clock, self.next_clock)

        # The first output comes exactly on time. So do the others, unless the sink has stalled.
        stalled, held_up = axi.m_axis_tvalid & ~axi.m_axis_tready, h.ghost("held_up", 1)
        h.follow(held_up, stalled | (held_up & ~self.loading))
        self.is_giving = (clock >= latency) & (clock < self.end)
        self.is_due = self.is_giving & ((clock - latency)[: self.stride - 1] == 0)
        on_time = self.enable & (axi.m_axis_tvalid == self.is_due)
        h.claim(on_time, ~held_up | (clock <= latency))
        h.claim(axi.s_axis_tready == (self.loading & ~f.owed))


def _intake(c: _Contract) -> None:
    h, f, n, clock = c.h, c.f, c.n, c.clock
    count, at_end, padding, padded = (h.inside[f"intake.{name}"] for name in _INTAKE)
    h.claim((count == c.loaded) & (at_end == count.all()))
    h.claim(Mux(c.loading, count <= clock, count == 0))
    h.claim(f.taken.index == Mux(padding, 0, count))
    h.claim(f.owed == (padding | (~c.loading & (clock != c.end))))
    h.claim((count != 0) & (c.silence < count), padding)
    f.flagged(1, f.given, padding)
    f.flagged(padded, f.given, f.owed & ~c.loading)

    # Each word of the RAM is written, or on its way. A word holds two real samples.
    coming, writes = chain(h, "intake.coming"), h.inside["writing.writes"]
    words = Mux(c.loading, count, n) >> len(count) - len(writes)
    h.claim(sum(coming, writes) == words, clock < n + len(coming))


def _skid_buffer(c: _Contract) -> None:
    h, f, clock, latency, o = c.h, c.f, c.clock, c.h.block.latency, c.h.block.o
    h.claim(clock <= c.end)
    h.claim(o.valid, ~c.enable | c.is_due)
    # The spare is never overwritten: every output is here or has left.
    passed = Mux(c.is_giving, (clock - latency >> c.stride - 1) + 1, 0)
    h.claim(f.given.index + o.valid + ~c.enable == passed)
    spare = o.payload.shape()(h.inside["skid_buffer.spare"])
    h.claim(spare.last == f.given.after(1).last, ~c.enable)
    f.flagged(spare.padded, f.given, ~c.enable)

    h.claim(Mux(f.owed, c.silence < clock, c.silence == 0))
    h.claim(c.silence <= o.valid, clock > latency)
    h.claim(c.refusal == 0, ~c.loading)


def _run(c: _Contract, registers: Sequence[Signal], *, eager: bool) -> list[tuple[int, list[int]]]:
    """The clock and the ``registers`` in each cycle, for a frame and a little more.

    An ``eager`` run and a slow one differ in all that the clock does not decide: the source's
    pace, and the power-up values of the registers that have no reset.
    """
    block, n, cycles = c.h.block, c.n, []

    async def bench(ctx: Any) -> None:
        for register in registers:
            if register.reset_less and eager:
                ctx.set(register, -1)
        ctx.set(block.o.ready, 1)
        clock = taken = 0
        for cycle in range(c.end + 6 * n):
            ctx.set(block.i.valid, eager or (cycle >= n and cycle % 4 == 0))
            cycles.append((clock, [ctx.get(register.as_unsigned()) for register in registers]))
            step = ctx.get(block.i.valid & block.i.ready)
            taken += step
            if clock != n - 1 or (step and taken % n == 0):
                clock = n - 1 if clock == c.end else clock + 1
            await ctx.tick()

    simulator: Any = Simulator(plain_logic(block))
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return cycles


def _elapsed(c: _Contract) -> Signal:
    """The clock, for the parts that run on while the sink stalls. At the ``end`` it waits."""
    h, elapsed = c.h, c.h.ghost("elapsed", len(c.clock))
    runs_on = c.is_giving & (c.next_clock != c.end)
    h.follow(elapsed, Mux(runs_on, elapsed + (elapsed != c.end - 1), c.next_clock))
    h.claim(Mux(c.is_giving, (c.clock <= elapsed) & (elapsed < c.end), elapsed == c.clock))
    return elapsed


def _timetable(c: _Contract) -> None:
    """Every other register that the handshake and ``last`` depend on."""
    h, logic = c.h, plain_logic(c.h.block)
    cut = [x for path, x in h.inside.items() if path.startswith("skid_buffer.")]
    cut += [h.inside[f"intake.{name}"] for name in _INTAKE]
    passes = registers_behind(logic, chain(h, "sequencer.unload"), cut)
    unloading = registers_behind(logic, chain(h, "valid") + chain(h, "last"), cut + passes)
    registers = passes + unloading
    cycles = [cycle for eager in (True, False) for cycle in _run(c, registers, eager=eager)]
    clocks = [_elapsed(c)] * len(passes) + [c.clock] * len(unloading)
    for k, (clock, register) in enumerate(zip(clocks, registers, strict=True)):
        claim_table(h, clock, register, ((time, values[k]) for time, values in cycles))


def check_iterative(block: Block, n: int, outputs: int, mode: str = "prove") -> None:
    """Prove the contract of an iterative ``block``, or ``cover`` its witnesses.

    A frame has ``n`` transfers in and ``outputs`` out. The mode ``bmc`` looks for a run of one
    frame that breaks the contract, with no timetable.
    """
    h = Harness(block)
    handshake(h)
    contract = _Contract(h, n, outputs)
    if mode == "prove":
        _intake(contract)
        _skid_buffer(contract)
        _timetable(contract)
    else:
        steer(h)
    run_sby(h, mode, 1 if mode == "prove" else block.cycles_per_frame + 6, abstract=True)
