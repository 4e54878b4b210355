"""All of a modem's design but its clock and its pins: sender, receiver, ADC and host link."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect

from ...hdl.block import Component
from ...hdl.lib.counter import Counter
from ...hdl.lib.memory import ram_latency
from ...hdl.lib.pipeline import Pipeline
from ...hdl.modem import AdcDriver, PacketSender
from ...model.modem import Modem
from ...model.modem.modem import ADC_BITS, CYCLES_PER_CHIP, GAP_CHIPS, USERS
from ..gateware.replies import Replier, Serializer
from ..gateware.requests import RequestParser
from ..gateware.uart import ByteBuffer, UartReceiver, check_cycles_per_bit
from ..protocol import DIGIT_BITS
from .protocol import (
    COUNT_BITS,
    HEARD_PAGES,
    PAGE_DIGITS,
    REQUEST_BITS,
    REQUEST_DIGITS,
    STATE_BITS,
    ModemStatus,
)
from .rings import PLACE_BITS, HeardRing, SendingRing
from .snapshot import Snapshot


class ModemGateware(Component):
    """``modem`` behind a UART of ``cycles_per_bit``, with the users' ``pins`` and the ADC's port.

    ``passed`` and ``failed`` show whether the ADC answers. ``busy`` is high while a packet or a
    snapshot is under way. Nothing happens more than ``patience`` cycles after it falls.
    """

    def __init__(self, modem: Modem, target: str, cycles_per_bit: int) -> None:
        self.modem, self._target = modem, target
        self.cycles_per_bit = check_cycles_per_bit(cycles_per_bit)
        self.status = ModemStatus(modem, 2048)
        self.patience = GAP_CHIPS * CYCLES_PER_CHIP
        outputs = ("tx", "passed", "failed", "busy", "adc_cs_n", "adc_sclk", "adc_copi")
        super().__init__(
            {"rx": In(1), "adc_cipo": In(1), "pins": Out(len(USERS))}
            | dict.fromkeys(outputs, Out(1))
        )

    def _wire(self: Any, m: Module, sending: Any, heard: Any, snapshot: Any) -> Value:
        """Build all between the rings and the pins. Returns a pulse for each sample."""
        sender: Any = PacketSender(self.modem, self._target)
        adc: Any = AdcDriver()
        m.submodules.sender, m.submodules.adc = sender, adc
        connect(m, sending.o, sender.i)
        # The self-test feeds the receiver with one user's levels, which are twice as wide as codes.
        level = Signal(ADC_BITS)
        m.d.sync += level.eq((sender.levels[(sending.looped - 1)[:2]] >> 1) + (1 << ADC_BITS - 1))
        m.d.sync += self.pins.eq(Mux(snapshot.probing, snapshot.pins, sender.pins))
        step = adc.o.valid & adc.o.ready
        with m.If(step):
            m.d.sync += [self.passed.eq(adc.answered), self.failed.eq(~adc.answered)]
        m.d.comb += [
            sender.users.eq(sending.users),
            sending.sending.eq(sender.busy),
            # A board never starts a packet that its own receiver would have to drop.
            sending.allowed.eq(heard.room & ~snapshot.probing),
            heard.i.valid.eq(adc.o.valid),
            heard.i.payload.eq(Mux(sending.looped.any(), level, adc.o.payload)),
            adc.o.ready.eq(heard.i.ready),
            adc.channel.eq(snapshot.channel),
            adc.cipo.eq(self.adc_cipo),
            Cat(self.adc_cs_n, self.adc_sclk, self.adc_copi).eq(Cat(adc.cs_n, adc.sclk, adc.copi)),
            snapshot.packet.eq(sender.busy | heard.locked),
            snapshot.step.eq(step),
            snapshot.sampled.eq(adc.sampled),
            snapshot.reply.eq(Cat(adc.o.payload, adc.answered)),
            self.busy.eq(sending.busy | heard.locked | snapshot.running),
        ]
        return Value.cast(step)

    def _request(self, m: Module, parser: Any, sending: Any, heard: Any, snapshot: Any) -> Any:
        """Obey each intact request. Returns its fields, and the latest snapshot's ``shot``."""
        # The fields come last, so they stay in the register through which every digit passes.
        bits, shot = Signal(REQUEST_DIGITS * DIGIT_BITS), Signal(REQUEST_BITS["shot"])
        with m.If(parser.shift):
            m.d.sync += bits.eq(Cat(bits[1:], parser.bit))
        request: Any = data.StructLayout(REQUEST_BITS)(bits)
        place = Counter(m, "place", 2 * PAGE_DIGITS, parser.valid, clear=parser.restart).value
        obeys = parser.accepted & parser.is_decode
        m.d.comb += [
            parser.ready.eq(1),
            sending.store.eq(parser.valid & (place < PAGE_DIGITS)),
            sending.place.eq(place),
            sending.digit.eq(bits[-DIGIT_BITS:]),
            sending.commit.eq(obeys & request.writes & (request.write == sending.written)),
            sending.clear.eq(obeys & request.clears),
        ]
        with m.If(obeys):
            m.d.sync += heard.freed.eq(Mux(request.clears, heard.heard, request.free))
            with m.If(request.trigger.any() & (request.shot != shot)):
                m.d.sync += shot.eq(request.shot)
                m.d.comb += snapshot.trigger.eq(request.trigger)
        return request, shot

    def _reply(
        self, p: Pipeline, parser: Any, request: Any, state: Value, pages: tuple[Any, Any]
    ) -> Any:
        """Build a reply's digits: the page that was asked for, then the ``state`` as it was."""
        m, (heard, snapshot) = p.m, pages
        serializer: Any = Serializer(DIGIT_BITS, staged=False)
        m.submodules.serializer = serializer
        taken = serializer.i.valid & serializer.i.ready
        place = Counter(m, "place", self.status.part_words, taken, clear=parser.accepted)
        held, obeyed = Signal.like(state), p.delay("obeyed", parser.accepted, reset=True)
        with m.If(obeyed):
            m.d.sync += held.eq(state)
        steady = Signal(ram_latency(p, HEARD_PAGES * PAGE_DIGITS) + 2)
        m.d.sync += steady.eq(Mux(taken | parser.accepted, 0, Cat(1, steady)))
        stored = Mux(request.reads_snapshot, snapshot.digit, heard.digit)
        own = held.word_select(place.value[:PLACE_BITS], DIGIT_BITS)
        digit = Mux(place.value < PAGE_DIGITS, stored, own)
        m.d.comb += [
            heard.page.eq(request.read),
            heard.place.eq(place.value),
            snapshot.address.eq(Cat(place.value[:PLACE_BITS], request.read)),
            serializer.i.valid.eq(steady[-1]),
            serializer.i.payload.eq(Cat(digit, place.last)),
        ]
        return serializer

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        parts: dict[str, Any] = {
            "uart": UartReceiver(self.cycles_per_bit),
            "buffer": ByteBuffer(self.status.buffer_bytes, self._target),
            "parser": RequestParser(PAGE_DIGITS + REQUEST_DIGITS, DIGIT_BITS),
            "replier": Replier(self.status, DIGIT_BITS, self.cycles_per_bit),
            "sending": SendingRing(self.modem, self._target),
            "heard": HeardRing(self.modem, self._target),
            "snapshot": Snapshot(self._target),
        }
        for name, part in parts.items():
            m.submodules[name] = part
        uart, buffer, parser, replier, sending, heard, snapshot = parts.values()
        connect(m, uart.o, buffer.i)
        connect(m, buffer.o, parser.i)
        sampled = self._wire(m, sending, heard, snapshot)
        request, shot = self._request(m, parser, sending, heard, snapshot)
        counts = sending.written, sending.sent, heard.heard, heard.dropped
        state = Cat(*counts, shot, snapshot.snapped, self.passed)
        assert len(state) == sum(STATE_BITS.values()) and len(counts[0]) == COUNT_BITS
        serializer = self._reply(p.part("reply"), parser, request, state, (heard, snapshot))

        # The board's own test is one more reply from the ADC.
        testing = Signal()
        m.d.sync += [
            testing.eq((parser.accepted & parser.is_self_test) | (testing & ~sampled)),
            replier.start.eq((parser.accepted & ~parser.is_self_test) | (testing & sampled)),
        ]
        m.d.comb += [
            uart.rx.eq(self.rx),
            replier.passed.eq(self.passed),
            self.tx.eq(replier.tx),
            *replier.serving(parser, serializer),
        ]
        return m
