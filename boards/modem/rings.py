# amaranth: UnusedElaboratable=no
"""The rings of pages between the serial line and the modem's sender and receiver."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...hdl.block import Component
from ...hdl.lib.counter import Counter
from ...hdl.lib.memory import ram, ram_latency
from ...hdl.lib.pipeline import Pipeline
from ...hdl.modem import PacketReceiver
from ...model.modem import Modem
from ...model.modem.modem import DATA_CHIPS, USERS
from ..protocol import DIGIT_BITS
from .protocol import (
    COUNT_BITS,
    HEARD_PAGES,
    PAGE_DIGITS,
    SENDING_PAGES,
    heard_digits,
    packet_pages,
)

PLACE_BITS = PAGE_DIGITS.bit_length() - 1


def _address(page: Any, place: Any, pages: int) -> Any:
    """Where the digit is that lies ``place`` digits after the start of ``page``."""
    return Cat(place[:PLACE_BITS], (page + place[PLACE_BITS:])[: pages.bit_length() - 1])


def _between(earlier: Any, later: Any) -> Any:
    return (later - earlier)[:COUNT_BITS]


class Gearbox(Component):
    """Cuts a stream of words into words of another width, lowest bits first."""

    def __init__(self, in_bits: int, out_bits: int) -> None:
        super().__init__({"i": In(stream.Signature(in_bits)), "o": Out(stream.Signature(out_bits))})

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        in_bits, out_bits = len(self.i.payload), len(self.o.payload)
        bits, count = Signal(in_bits + out_bits - 1), Signal(range(in_bits + out_bits))
        m.d.comb += [
            self.o.valid.eq(count >= out_bits),
            self.o.payload.eq(bits),
            self.i.ready.eq(~self.o.valid),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [bits.eq(bits >> out_bits), count.eq(count - out_bits)]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [bits.eq(bits | self.i.payload << count), count.eq(count + in_bits)]
        return m


class SendingRing(Component):
    """Holds the host's pages, and gives whole packets to a sender while that is ``allowed``.

    Each ``store`` puts ``digit`` at ``place`` in the page numbered ``written``. ``commit`` keeps
    that page, if there is room for another. ``clear`` drops the packets that have not begun.
    ``sent`` counts the pages of the packets that have ended.
    """

    def __init__(self, modem: Modem, target: str) -> None:
        self._modem, self._target = modem, target
        super().__init__(
            dict.fromkeys(("store", "commit", "clear", "allowed", "sending"), In(1))
            | dict.fromkeys(("written", "sent"), Out(COUNT_BITS))
            | {"place": In(PLACE_BITS), "digit": In(DIGIT_BITS), "busy": Out(1)}
            | {"users": Out(len(USERS)), "looped": Out(DIGIT_BITS - len(USERS))}
            | {"o": Out(stream.Signature(modem.symbol_bits))}
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p, pages = Pipeline.free_running(m, self._target), packet_pages(self._modem)
        active, feeding, place = Signal(), Signal(), Signal(range(pages * PAGE_DIGITS + 1))
        gearbox: Any = Gearbox(DIGIT_BITS, self._modem.symbol_bits)
        m.submodules.gearbox = ResetInserter(~feeding)(gearbox)

        write = _address(self.written, self.place, SENDING_PAGES), self.digit, self.store
        digit = ram(p, "pages", _address(self.sent, place, SENDING_PAGES), write)
        # A digit is valid once its address has stood still for as long as the RAM takes.
        steady = Signal(ram_latency(p, SENDING_PAGES * PAGE_DIGITS))
        taken = steady[-1] & feeding & gearbox.i.ready
        m.d.sync += steady.eq(Mux(taken | ~feeding, 0, Cat(1, steady)))
        with m.If(taken):
            m.d.sync += place.eq(place + 1)
            with m.If(place == 0):
                m.d.sync += Cat(self.users, self.looped).eq(digit)
        m.d.comb += [
            gearbox.i.valid.eq(steady[-1] & (place != 0)),
            gearbox.i.payload.eq(digit),
            gearbox.o.ready.eq(self.o.ready),
            self.o.valid.eq(gearbox.o.valid & feeding),
            self.o.payload.eq(gearbox.o.payload),
        ]

        waiting = _between(self.sent, self.written)
        starts = ~active & self.allowed & (waiting >= pages)
        m.d.comb += self.busy.eq(active | starts)
        with m.If(starts & ~self.clear):
            m.d.sync += [active.eq(1), feeding.eq(1), place.eq(0)]
        with m.If(Counter(m, "symbol", DATA_CHIPS, self.o.valid & self.o.ready).wraps):
            m.d.sync += feeding.eq(0)
        with m.If(active & ~feeding & ~self.sending):
            m.d.sync += [active.eq(0), self.sent.eq(self.sent + pages), self.looped.eq(0)]
        with m.If(self.commit & (waiting < SENDING_PAGES - 1)):
            m.d.sync += self.written.eq(self.written + 1)
        with m.If(self.clear):
            m.d.sync += self.written.eq(self.sent + Mux(active, pages, 0))
        return m


class HeardRing(Component):
    """A receiver for the samples on ``i``, and the pages of the packets that it has heard.

    ``heard`` counts those pages, and the host has no more need of those before ``freed``. A packet
    that finds no ``room`` is ``dropped``. ``digit`` is the one at ``place`` in ``page``, after the
    RAM's latency.
    """

    def __init__(self, modem: Modem, target: str) -> None:
        self._modem, self._target = modem, target
        self._receiver: Any = PacketReceiver(modem, target)
        super().__init__(
            dict.fromkeys(("freed", "page"), In(COUNT_BITS))
            | dict.fromkeys(("heard", "dropped"), Out(COUNT_BITS))
            | {"place": In(PLACE_BITS), "digit": Out(DIGIT_BITS), "room": Out(1), "locked": Out(1)}
            | {"i": self._receiver.signature.members["i"]}
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p, modem = Pipeline.free_running(m, self._target), self._modem
        m.submodules.receiver = receiver = self._receiver
        symbols, report, pages = receiver.o, receiver.report, packet_pages(modem)
        gearbox: Any = Gearbox(modem.symbol_bits, DIGIT_BITS)
        place = Counter(m, "place", heard_digits(modem), gearbox.o.valid)
        m.submodules.gearbox = ResetInserter(place.wraps)(gearbox)

        # The measurements follow the symbols, and zeros fill the last digit.
        measured = report.payload.as_value()
        piece = Signal(range(len(measured) + DIGIT_BITS))
        with m.If(report.valid & gearbox.i.ready):
            m.d.sync += piece.eq(piece + 1)
        m.d.comb += [
            receiver.i.valid.eq(self.i.valid),
            receiver.i.payload.eq(self.i.payload),
            self.i.ready.eq(receiver.i.ready),
            self.locked.eq(receiver.locked),
            gearbox.i.valid.eq(symbols.valid | report.valid),
            gearbox.i.payload.eq(
                Mux(
                    report.valid,
                    measured.word_select(piece, modem.symbol_bits),
                    symbols.payload.symbol,
                )
            ),
            gearbox.o.ready.eq(1),
            symbols.ready.eq(gearbox.i.ready),
            report.ready.eq(place.wraps),
            self.room.eq(_between(self.freed, self.heard) <= HEARD_PAGES - pages),
        ]

        kept = Signal()
        with m.If(place.first & ~gearbox.o.valid):
            m.d.sync += kept.eq(self.room)
        with m.If(place.wraps):
            m.d.sync += [
                piece.eq(0),
                self.heard.eq(self.heard + Mux(kept, pages, 0)),
                self.dropped.eq(self.dropped + ~kept),
            ]
        to = _address(self.heard, place.value, HEARD_PAGES)
        write = to, gearbox.o.payload, gearbox.o.valid & kept
        m.d.comb += self.digit.eq(
            ram(p, "pages", _address(self.page, self.place, HEARD_PAGES), write)
        )
        return m
