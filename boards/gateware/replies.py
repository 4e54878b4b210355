"""From the core's output to the transmit pin. :mod:`eigenrac.boards.protocol` reads the replies."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...hdl.block import Component
from ...hdl.lib.counter import Counter
from ...hdl.lib.pipeline import Pipeline
from ..lab import AnyStatus
from ..protocol import CHECK_DIGITS, DIGIT_BITS, NUMBER_DIGITS, Kind, Status, digit_count
from .uart import serial_crc


class Serializer(Component):
    """One register that turns the core's wide output into bits, for replies and the self-test.

    For a reply, ``fetch`` asks for one word, which has come when ``i.ready`` falls. Each ``shift``
    then moves the next ``bit`` into place, and leaves zeros behind. For the self-test, ``flow``
    takes a word on every cycle without ``stall``, and XORs it into the register as that shifts.
    ``loaded`` then marks each new ``bit``. ``last`` is the flag of the latest word. ``staged`` adds
    an input register, for a fast clock.
    """

    def __init__(self, width: int, *, staged: bool) -> None:
        self._width, self._stages = width, int(staged)
        super().__init__(
            {
                "i": In(stream.Signature(width + 1)),
                "fetch": In(1),
                "flow": In(1),
                "stall": In(1),
                "shift": In(1),
                "bit": Out(1),
                "last": Out(1),
                "loaded": Out(1),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m)
        taken = self.i.valid & self.i.ready
        wanted = self.flow | self.fetch | (self.i.ready & ~self.i.valid)
        m.d.sync += self.i.ready.eq(wanted & ~self.stall)
        word = p.delay("word", self.i.payload, self._stages)
        load = p.delay("load", taken, self._stages, reset=True)
        bits = Signal(self._width)
        with m.If(p.delay("move", taken | self.shift, self._stages, reset=True)):
            m.d.sync += bits.eq((bits >> 1) ^ Mux(load, word[:-1], 0))
        with m.If(load):
            m.d.sync += self.last.eq(word[-1])
        m.d.sync += self.loaded.eq(load)
        m.d.comb += self.bit.eq(bits[0])
        return m


class Replier(Component):
    """After ``start``, sends a frame's samples if ``is_decode`` and else the status, on ``tx``.

    It includes the UART's transmitter, and works out each bit while the last is sent. ``fetch``,
    ``shift``, ``bit`` and ``last`` go to a :class:`Serializer`, and ``starved`` is its ``i.ready``.
    """

    def __init__(self, status: AnyStatus, word_bits: int, cycles_per_bit: int) -> None:
        self._status, self._word_bits, self._cycles_per_bit = status, word_bits, cycles_per_bit
        super().__init__(
            {
                "start": In(1),
                "is_decode": In(1),
                "number": In(NUMBER_DIGITS * DIGIT_BITS),
                "passed": In(1),
                "checksum": In(32),
                "fetch": Out(1),
                "shift": Out(1),
                "starved": In(1),
                "bit": In(1),
                "last": In(1),
                "done": Out(1),
                "tx": Out(1, init=1),  # type: ignore[call-arg]
            }
        )

    def serving(self: Any, parser: Any, serializer: Any) -> list[Any]:
        """The connections with which it answers a ``parser``'s requests from a ``serializer``."""
        return [
            parser.served.eq(self.done),
            serializer.fetch.eq(self.fetch),
            serializer.shift.eq(self.shift),
            self.is_decode.eq(parser.is_decode),
            self.number.eq(parser.number),
            self.starved.eq(serializer.i.ready),
            self.bit.eq(serializer.bit),
            self.last.eq(serializer.last),
        ]

    def _head(self: Any, part: Any) -> list[Any]:
        """The digits of a status reply. A reply of samples shares the first four."""
        version, *fixed = self._status.encode()[: -Status.VERDICT_DIGITS]
        wide = Cat(self.checksum, Const(0, 3))
        return [
            Mux(self.is_decode, Kind.SAMPLES & 0x7F, Kind.STATUS & 0x7F),
            *(self.number.word_select(k, DIGIT_BITS) for k in range(NUMBER_DIGITS)),
            Mux(self.is_decode, part, version),
            *fixed,
            self.passed,
            *(wide.word_select(k, DIGIT_BITS) for k in range(CHECK_DIGITS)),
        ]

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m)
        in_head, in_samples, in_check, active = Signal(), Signal(), Signal(), Signal()

        # A byte has ten slots: the start bit, seven bits, the bit that makes a mark, the stop bit.
        emit = Signal()
        baud = Counter(m, "baud", self._cycles_per_bit, Const(1))
        slot = Counter(m, "slot", 10, emit)
        m.d.sync += emit.eq(baud.last & active & ~(slot.first & self.is_decode & self.starved))
        in_digit = p.delay("in_digit", ~slot.first & ~slot.value[3])
        in_top = p.delay("in_top", slot.value == 8)
        ended = p.delay("ended", slot.wraps, reset=True)

        # The conditions that end the header, the samples and the check are all registers.
        part = Signal(range(self._status.parts))
        head = self._head(part)
        place = Counter(m, "place", len(head), ended, clear=~in_head)
        digit = Counter(m, "digit", digit_count(self._word_bits), ended & in_samples)
        word_done = p.delay("word_done", digit.wraps, reset=True)
        word = Counter(m, "word", self._status.part_words, word_done, clear=~active)
        check = Counter(m, "check", CHECK_DIGITS + 1, ended, clear=~in_check)
        head_ends = p.delay("head_ends", Mux(self.is_decode, place.value == 3, place.last))
        part_ends = p.delay("part_ends", in_samples & digit.last & (word.last | self.last))
        more = Signal()
        with m.If(ended):
            m.d.sync += [
                in_head.eq(Mux(check.last, more, in_head & ~head_ends)),
                in_samples.eq(Mux(head_ends, self.is_decode, in_samples & ~part_ends)),
                in_check.eq((head_ends & ~self.is_decode) | part_ends | (in_check & ~check.last)),
            ]
        with m.If(word_done):
            m.d.sync += more.eq(~self.last)
        with m.If(check.wraps):
            m.d.sync += [part.eq(Mux(more, part + 1, 0)), active.eq(more)]
        with m.If(self.start):
            m.d.sync += in_head.eq(1)
        # A reply of samples becomes active only once `starved` can tell that none has come yet.
        with m.If(p.delay("started", self.start, 2, reset=True)):
            m.d.sync += active.eq(1)
        m.d.sync += [
            self.fetch.eq((self.start & self.is_decode) | (word_done & ~self.last)),
            self.shift.eq(emit & in_digit & in_samples),
            self.done.eq(check.wraps & ~more),
        ]

        bit = Signal(reset_less=True)
        step = p.delay("crc_step", emit & (in_digit | (in_top & ~in_check)), reset=True)
        clear = p.delay("crc_clear", self.start | check.wraps)
        crc = serial_crc(m, "crc", clear=clear, step=step, bit=self.tx ^ in_check)
        # Slot k carries bit k - 1. Picking the bit and then the digit makes two shallow steps.
        column = Cat((Value.cast(digit) << 1).bit_select(slot.value[:3], 1) for digit in head)
        head_bit = p.delay("head_bit", p.delay("column", column).bit_select(place.value, 1))
        is_mark = p.delay("is_mark", (in_head & place.first) | check.last)
        digit_bit = Mux(in_head, head_bit, Mux(in_check, crc[0], self.bit))
        m.d.sync += bit.eq(Mux(in_digit, digit_bit, slot.last | (in_top & is_mark)))
        with m.If(emit):
            m.d.sync += self.tx.eq(bit)
        return m
