# amaranth: UnusedElaboratable=no
"""The modem's receiver in Verilator, fed with samples as fast as it takes them."""

from typing import Any

from amaranth import Cat, Module

from ...hdl.block import Block
from ...hdl.modem import PacketReceiver
from ...model.codes import Codes, Field
from ...model.modem import Modem
from ...model.modem.modem import ADC_BITS, DATA_CHIPS, USERS
from ...model.modem.receiver import GAIN_BITS, MISFIT_BITS, HeardPacket
from ..runner import BlockRunner


class _OneOutput(Block):
    """The receiver with one stream out: a packet's symbols, and then its report."""

    def __init__(self, modem: Modem, target: str) -> None:
        self._receiver: Any = PacketReceiver(modem, target)
        outputs = [Field("symbol", modem.symbol_bits, signed=False)]
        for name, width in (("gain", GAIN_BITS), ("misfit", MISFIT_BITS)):
            outputs += [Field(f"{name}{user}", width, signed=False) for user in USERS]
        inputs = [Field("code", ADC_BITS, signed=False)]
        super().__init__(inputs, outputs, latency=0, cycles_per_frame=modem.packet_chips)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        m.d.comb += [
            receiver.i.valid.eq(self.i.valid),
            receiver.i.payload.eq(self.i.payload.code),
            self.i.ready.eq(receiver.i.ready),
            self.o.valid.eq(receiver.o.valid | receiver.report.valid),
            self.o.payload.eq(Cat(receiver.o.payload.symbol, receiver.report.payload)),
            receiver.o.ready.eq(self.o.ready),
            receiver.report.ready.eq(self.o.ready),
        ]
        return m


class RtlPacketReceiver(BlockRunner):
    """The simulated ``PacketReceiver``, which keeps its state from one capture to the next."""

    def __init__(self, modem: Modem, target: str = "ecp5") -> None:
        super().__init__(_OneOutput(modem, target))

    def heard(self, samples: Codes, packets: int) -> list[HeardPacket]:
        """The ``packets`` in the ADC's ``samples``. Any other count stalls it: an error."""
        found, rows = [], self.run(samples, packets * (DATA_CHIPS + 1))
        for start in range(0, len(rows), DATA_CHIPS + 1):
            gains, misfits = rows[start + DATA_CHIPS, 1:-2].reshape(2, -1).tolist()
            symbols = rows[start : start + DATA_CHIPS, 0]
            found.append(HeardPacket(symbols, tuple(gains), tuple(misfits)))
        return found
