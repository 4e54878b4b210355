"""The UART's receiver, the FIFO behind it, and the CRC that both directions use."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream
from amaranth.lib.cdc import FFSynchronizer  # type: ignore[import-untyped]
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC  # type: ignore[import-untyped]
from amaranth.lib.wiring import In, Out

from ...hdl.block import Component
from ...hdl.lib.bits import incremented
from ...hdl.lib.counter import Counter
from ...hdl.lib.memory import least_latency
from ...hdl.lib.pipeline import Pipeline
from ...hdl.lib.queue import queue
from ...model.errors import InputError

FEWEST_CYCLES_PER_BIT = 6
"""The link's logic needs this many cycles for a bit, which keeps it off the critical path."""

_RECEIVED_BYTES = stream.Signature(8, always_ready=True)


def check_cycles_per_bit(cycles: int) -> int:
    """Refuse a line that is too fast for the link's logic."""
    if cycles < FEWEST_CYCLES_PER_BIT:
        raise InputError(f"a bit takes {FEWEST_CYCLES_PER_BIT} cycles or more, not {cycles}")
    return cycles


def serial_crc(m: Module, name: str, *, clear: Any, step: Any, bit: Any) -> Any:
    """zlib's CRC-32 of each ``bit`` at a ``step``, since ``clear``.

    Feeding it the inverse of its own lowest bit shifts it out, with ones behind it.
    """
    processor: Any = CRC32_ISO_HDLC(data_width=1).create()
    m.submodules[name] = ResetInserter(clear)(processor)
    m.d.comb += [processor.valid.eq(step), processor.data.eq(bit)]
    return processor.crc


class UartReceiver(Component):
    """Eight data bits, no parity, one stop bit. A byte whose stop bit is low is dropped."""

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__({"rx": In(1), "o": Out(_RECEIVED_BYTES)})

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        period = self._cycles_per_bit
        line, busy, tick = Signal(), Signal(), Signal()
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)

        # The idle timer rests half way through its count, so that each tick falls in mid-bit.
        timer = Signal(range(period), reset_less=True)
        m.d.sync += [
            timer.eq(Mux(busy, Mux(tick, 0, incremented(timer)), period - (period - 1) // 2)),
            tick.eq(busy & (timer == period - 2)),
        ]
        slot = Counter(m, "slot", 10, tick, clear=~busy)
        glitch = tick & slot.first & line
        m.d.sync += [
            busy.eq(Mux(busy, ~(glitch | slot.wraps), ~line)),
            self.o.valid.eq(slot.wraps & line),
        ]
        byte = Signal(8, reset_less=True)
        with m.If(tick & ~slot.last):
            m.d.sync += byte.eq(Cat(byte[1:], line))
        m.d.comb += self.o.payload.eq(byte)
        return m


class ByteBuffer(Component):
    """A FIFO of ``depth`` bytes in a block RAM. It gives a byte every second or third cycle.

    It is never full, since the host counts what it sends. If some other program overruns it, it
    loses the ``depth`` bytes that it holds, and the CRC shows that as it would any other loss.
    """

    def __init__(self, depth: int, target: str) -> None:
        self._depth, self._target = depth, target
        super().__init__({"i": In(_RECEIVED_BYTES), "o": Out(stream.Signature(8))})

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        depth, latency = self._depth, least_latency(p.target)
        taken = self.o.valid & self.o.ready
        held = queue(
            p, p, "bytes", self.i.payload, depth, push=self.i.valid, pop=taken, latency=latency
        )
        # `valid` follows the read through the RAM, and starts again when the address moves.
        filled = Signal(latency)
        m.d.sync += filled.eq(Mux(taken, 0, Cat(held.written != held.read, filled)))
        m.d.comb += [self.o.payload.eq(held.oldest), self.o.valid.eq(filled[-1])]
        return m
