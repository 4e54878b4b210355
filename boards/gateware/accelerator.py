"""All of a board's design but its clock and its pins: the core, the host link, the self-test."""

from dataclasses import replace
from typing import Any, Self

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib.wiring import In, Out, connect

from ...hdl.block import Block, Component
from ...hdl.compact.core import CompactDecoder
from ...hdl.core import decoder
from ...hdl.options import Options
from ...model.config import Config
from ...model.targets import find_target
from ..catalog import Board
from ..devices import DEVICES
from ..protocol import Status, check_core
from ..rate import DecoderAtRate, rate_of
from ..selftest import expected_checksum
from .replies import Replier, Serializer
from .requests import RequestParser
from .selftest import SampleRegister, SelfTest
from .uart import ByteBuffer, UartReceiver, check_cycles_per_bit


class Accelerator(Component):
    """The decoder for ``config`` behind a UART of ``cycles_per_bit``.

    It tests itself after reset, and shows the verdict on ``passed`` or ``failed``. ``narrow`` makes
    a compact core give a field at a time, which takes far fewer registers. ``cycles_per_sample`` is
    the decoder's. ``core`` stands in for that decoder, and is tested against the same model. No
    request keeps the line silent for more than ``patience`` cycles after its last byte is read.
    """

    def __init__(
        self,
        config: Config,
        target: str,
        cycles_per_bit: int,
        *,
        narrow: bool = False,
        cycles_per_sample: int | None = None,
        core: Block | None = None,
    ) -> None:
        check_cycles_per_bit(cycles_per_bit)
        check_core(config)
        self.config, self.cycles_per_bit = config, cycles_per_bit
        self._target = target
        narrow = narrow and config.arch == "compact"
        self._core = core or (
            CompactDecoder(config, target, narrow=True)
            if narrow
            else decoder(config, Options(target, cycles_per_sample=cycles_per_sample))
        )
        # The buffer is one block RAM on either family. The test is four frames at the least.
        status = Status(config, narrow, find_target(target).block_ram_bytes, test_words=0)
        least = max(4 * status.frame_words, 1024 if config.arch == "compact" else 4096)
        self.status = replace(status, test_words=1 << (least - 1).bit_length())
        frames = self.status.test_words // status.frame_words + 2
        # The test's own stalls leave the core more than a third of its cycles.
        self._test_cycles = 3 * (self._core.latency + frames * self._core.cycles_per_frame)
        self.patience = 2 * self._test_cycles + 100
        super().__init__({"rx": In(1), "tx": Out(1), "passed": Out(1), "failed": Out(1)})

    @classmethod
    def for_board(
        cls,
        board: Board,
        design: Config | DecoderAtRate,
        cycles_per_bit: int,
        target: str | None = None,
    ) -> Self:
        """The design for ``board``. By default, ``target`` is the one that suits its chip."""
        config = design if isinstance(design, Config) else design.config
        cycles = rate_of(design)
        target = target or DEVICES[board.device].target_for(config.arch, cycles)
        return cls(config, target, cycles_per_bit, narrow=board.narrow, cycles_per_sample=cycles)

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        config, core = self.config, self._core
        output_bits = sum(field.width for field in core.output_fields)
        checksum = expected_checksum(self.status)

        parts: tuple[Any, ...] = (
            UartReceiver(self.cycles_per_bit),
            ByteBuffer(self.status.buffer_bytes, self._target),
            RequestParser(config.n, 2 * config.bits),
            SampleRegister(2 * config.bits),
            SelfTest(self.status.test_words, checksum, self._test_cycles),
            Serializer(output_bits, staged=find_target(self._target).fast_logic),
            Replier(self.status, output_bits, self.cycles_per_bit),
        )
        uart, buffer, parser, source, test, serializer, replier = parts
        m.submodules.uart, m.submodules.buffer, m.submodules.parser = uart, buffer, parser
        m.submodules.source, m.submodules.test, m.submodules.replier = source, test, replier

        # Each request finds the core empty. A domain of its own keeps gates out of its reset.
        m.domains.core = ClockDomain(local=True)
        flush = Signal(init=1, reset_less=True)
        m.d.sync += flush.eq(parser.restart | ResetSignal())
        m.d.comb += [ClockSignal("core").eq(ClockSignal()), ResetSignal("core").eq(flush)]
        m.submodules.core = DomainRenamer("core")(core)
        m.submodules.serializer = DomainRenamer("core")(serializer)

        connect(m, uart.o, buffer.i)
        connect(m, buffer.o, parser.i)
        # A sample that the test has offered stays valid until it is taken.
        offered = Signal()
        m.d.sync += offered.eq(test.running & (~test.pause | (offered & ~core.i.ready)))
        m.d.comb += [
            uart.rx.eq(self.rx),
            parser.served.eq(replier.done),
            parser.ready.eq(core.i.ready),
            source.bit.eq(parser.bit),
            source.shift.eq(parser.shift),
            source.seed.eq(test.start),
            source.testing.eq(offered),
            source.taken.eq(core.i.ready),
        ]
        m.d.comb += [
            core.i.valid.eq(offered | parser.valid),
            core.i.payload.eq(source.sample),
            core.o.ready.eq(serializer.i.ready),
            serializer.i.valid.eq(core.o.valid),
            serializer.i.payload.eq(
                Cat(core.o.payload.as_value()[:output_bits], core.o.payload.last)
            ),
            serializer.flow.eq(test.running),
            serializer.stall.eq(test.stall),
            serializer.fetch.eq(replier.fetch),
            serializer.shift.eq(replier.shift),
        ]
        m.d.sync += test.start.eq(parser.accepted & parser.is_self_test)
        m.d.comb += [
            test.bit.eq(serializer.bit ^ serializer.last),
            test.step.eq(serializer.loaded),
            self.passed.eq(test.passed),
            self.failed.eq(test.failed),
        ]
        m.d.sync += replier.start.eq((parser.accepted & ~parser.is_self_test) | test.done)
        m.d.comb += [
            replier.is_decode.eq(parser.is_decode),
            replier.number.eq(parser.number),
            replier.passed.eq(test.passed),
            replier.checksum.eq(test.checksum),
            replier.starved.eq(serializer.i.ready),
            replier.bit.eq(serializer.bit),
            replier.last.eq(serializer.last),
            self.tx.eq(replier.tx),
        ]
        return m
