"""The streaming core's contract and buffers, by induction, with its arithmetic abstracted."""

import re
from collections.abc import Iterator
from typing import Any

from amaranth import Array, Cat, Signal
from amaranth.hdl import Assume

from ...hdl.block import Block
from ...hdl.core import FFT
from ...hdl.streaming.intake import PAIRING_CYCLES
from .history import History
from .intake import Paced, framer
from .ports import Framing, Harness, handshake
from .sby import run_sby


class _Proof:
    """States each register of the control as a function of the :class:`History`."""

    def __init__(self, h: Harness, n: int) -> None:
        block: Any = h.block
        self.h, self.block, self.n, self.p = h, block, n, block._pipeline
        # A real FFT gives a bin for each two samples, and with one lane those are two transfers.
        is_paired = len(block.input_fields) * block.lanes == 1
        stride = 2 if is_paired and isinstance(block, FFT) else 1
        self.f = Framing(h, n, stride=stride, wide=self.p.wide)
        paces = self.p.record.paces
        start = n if paces else min(self.p.positions.known)[0]
        self.history = History(h, self.f, self.p, start, PAIRING_CYCLES * is_paired)
        if paces:
            self.paced = Paced(self.history, self.p)
        else:
            framer(self.history, self._reading_lag())
        self._positions()
        self._frame_buffers()
        self._queues()
        if "skid_buffer.spare" in h.inside:
            self._skid_buffer()
        else:
            self._output_queue()

    def find(self, pattern: str) -> Iterator[tuple[Any, ...]]:
        """Each signal whose path ends in ``pattern``: its module, itself, and the numbers."""
        for path, signal in self.h.inside.items():
            if found := re.fullmatch(rf"(.*\.|){pattern}", path):
                yield found[1], signal, *map(int, found.groups()[1:])

    def stages(self, pattern: str) -> Iterator[Any]:
        """Each register of the delays whose names match, among the positions of whole frames."""
        for delay in self.p.record.delays:
            if delay.positions is self.p.positions and re.fullmatch(pattern, delay.name):
                yield from delay.stages

    def _reading_lag(self) -> int:
        """How many transfers after its own turn the framer may last read a sample."""
        placement, lanes = self.block._placement, self.block._placement.lanes
        # Each bank's address passes through a register of its own, which is one more.
        lags = (t - placement.index(k, t) // lanes for t in range(self.n) for k in range(lanes))
        return 1 + int(max(lags))

    def _positions(self) -> None:
        history, f = self.history, self.f
        for (time, lag), position in self.p.positions.known.items():
            count, valid, index = (
                history.number(time, lag),
                history.valid(time, lag),
                position.index,
            )
            history.claim(index, index == f.index(count))
            history.claim(index, position.valid == valid)
            history.claim(index, position.last == (index == self.n - 1))
            history.claim(index, history.flagged(position.padded, count), valid)
        for x in self.stages(r"start_at_\d+"):
            history.claim(x.value, x.value == history.first(x.time, x.lag))
        for x in self.stages(r"flags_for_\d+"):
            flagged = history.flagged(x.value[0], history.number(x.time + 1, x.lag))
            history.claim(x.value, flagged, history.first(x.time + 1, x.lag))
        for x in self.stages("valid|arriving"):
            history.claim(x.value, x.value == history.valid(x.time, x.lag))
        for x in self.stages("flags"):
            flags = history.has_flags(x.value, history.number(x.time, x.lag))
            history.claim(x.value, flags, history.valid(x.time, x.lag))

    def _frame_buffers(self) -> None:
        h, f, history = self.h, self.f, self.history
        readers = {module: rest for module, *rest in self.find(r"read_slot_at_(\d+)")}
        for module, write_slot, writing in self.find(r"write_slot_at_(\d+)"):
            read_slot, reading = readers[module]
            bits = len(write_slot)
            if writing < history.start:
                place = self.p.record.paces[0], writing, history.base
                written, is_written = self.paced.number(*place), self.paced.valid(*place)
            else:
                written, is_written = history.number(writing), history.valid(writing)
            history.claim(write_slot, write_slot == f.frame(written)[:bits])
            history.claim(read_slot, read_slot == f.frame(history.number(reading))[:bits])
            for late in (x for where, x, _ in self.find(r"slot_(\d+)") if where == module):
                reading += 1
                frame = f.frame(history.number(reading))
                h.claim(late == frame[:bits], history.valid(reading))
            for time in range(max(writing + 1, history.start), reading + 1):
                h.claim(f.between(written, history.number(time)) <= time - writing)
            frames = (f.frame(written) - f.frame(history.number(reading)))[: len(f.watched)]
            is_stored = frames != 0
            if module.endswith("extender."):
                # It gives two transfers' bins in each turn, and starts before the frame is whole.
                turn = f.index(history.number(reading))
                is_stored |= f.index(written) > Cat(1, turn)
            h.claim(is_stored, history.valid(reading))  # no underrun
            h.claim(frames < 1 << bits, is_written)  # no overrun

    def _queues(self) -> None:
        """Where both pointers move on enables alone, they keep their distance but for the lag."""
        history = self.history
        for queue in self.p.record.queues:
            level = (queue.written - queue.read)[: len(queue.written)]
            expected = queue.written.init + history.stalls(queue.lags[0] + 1, queue.lags[1])
            history.claim(queue.written, (level == expected) & (level != 0))

    def _skid_buffer(self) -> None:
        h, f, valid, enable = self.h, self.f, self.h.block.o.valid, self.history.enable
        h.claim(valid, ~enable)
        # The spare is never overwritten: every sample is here or has left.
        passed, low = self.history.number(self.history.out - 1), f.stride - 1
        h.claim((f.given + (valid + ~enable << low))[: f.width] == passed >> low << low)
        spare = h.inside["skid_buffer.spare"][self._flags_at() :]
        h.claim(self.history.has_flags(spare, f.given + (2 * f.stride - 1)), ~enable)
        h.witness(~enable & ~h.axi.s_axis_tready)

    def _flags_at(self) -> int:
        return int(self.block.o.payload.shape()["last"].offset)

    def _output_queue(self) -> None:
        h, f, history, out = self.h, self.f, self.history, self.history.out
        h.claim(f.given == history.number(out, -1))
        h.claim(self.block.o.valid == history.valid(out, -1))
        h.claim(self.block.o.valid, ~self.p.source)
        for _, waking, stage in self.find(r"waking_(\d+)"):
            h.claim(waking == (history.age >= stage))
        stale = stage + 1
        h.claim(Cat(history.enables).all(), history.age <= stale)
        for _, live, _ in self.find(r"live_(\d+)_1"):
            h.claim(live == (history.age >= stale), (history.age != 0) | (not live.reset_less))
        arrival = max(self.stages("valid|arriving"), key=lambda x: x.time, default=None)
        time = arrival.time if arrival else max(self.p.positions.known)[0]
        lag, slices = self.p.record.queues[-1].lags[1], self.block.output_lanes
        memories = [self._memory(f"queue.slice_{k}.", out - time - 1) for k in range(slices)]

        def holds(pieces: list[Any], time: int, lag: int, when: Any) -> None:
            valid, flags = history.valid(time, lag), Cat(x[1:] for x in pieces)[self._flags_at() :]
            h.claim(Cat(x[0] == valid for x in pieces).all(), when)
            h.claim(history.has_flags(flags, history.number(time, lag)), when & valid)

        written = h.inside["queue.slice_0.words_write"]
        for _, pointer in self.find(r"slice_\d+\.words_write"):
            history.claim(pointer, pointer == written)
        for back in range(1, lag + 3):
            place = (written - back)[: len(written)]
            kept = (back <= 1 + history.stalls(0, lag)) & (history.age >= history.late + 1)
            pieces = [Array(words)[place] for words, _ in memories]
            holds(pieces, time + back, lag, kept)
        for stage in range(out - time - 1):
            through = history.age >= history.late + 2 + stage
            holds([stages[stage] for _, stages in memories], time + 2 + stage, -1, through)
        h.witness(~history.enables[-1])

    def _memory(self, module: str, latency: int) -> tuple[list[Signal], list[Signal]]:
        """A queue's words, and those on their way out. RAMs are cut out, so this stands in."""
        h, m = self.h, self.h.m
        newest, written, read = (
            h.inside[module + x] for x in ("newest", "words_write", "words_read")
        )
        words = [h.ghost(f"word_{address}", len(newest)) for address in range(1 << len(written))]
        stages = [h.ghost(f"read_word_{stage}", len(newest)) for stage in range(latency)]
        m.d.sync += Array(words)[written].eq(newest)
        with m.If(h.inside[f"{module}advance"]):
            m.d.sync += Cat(stages).eq(Cat(Array(words)[read], *stages[:-1]))
        m.d.comb += Assume(h.inside[f"{module}oldest"] == stages[-1], None)
        return words, stages


def check_streaming(block: Block, n: int, mode: str = "prove") -> None:
    """Prove the contract of a streaming ``block`` of length ``n``, or ``cover`` its witnesses."""
    h, n = Harness(block), n // block.lanes
    handshake(h)
    wide = _Proof(h, n).p.wide
    run_sby(h, mode, 1 if mode == "prove" else block.latency + 2 * n + 8 + 8 * wide, abstract=True)
