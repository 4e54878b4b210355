# amaranth: UnusedElaboratable=no
"""The driver of the ULX3S's ADC, after Maxim's data sheet for the MAX11120 to MAX11128 (rev 3)."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.config import whole_number
from ...model.modem.modem import ADC_BITS, CYCLES_PER_SAMPLE
from ..block import Component
from ..lib.counter import Counter

_WORD_BITS = 16
_CYCLES_PER_BIT = 4
_SETUP_CYCLES = 2
_SELECTED_CYCLES = _SETUP_CYCLES + _WORD_BITS * _CYCLES_PER_BIT

_RESET_WORD = 0x0040
"""Returns every register to its default, whatever an earlier bitstream left in them."""
_MANUAL_WORD, _CHANNEL_PLACE = 0x0804, 7
"""Manual mode, with the channel's number ahead of each code."""
_STARTING_FRAMES = 4
"""One resets the ADC, one names a channel, and two more power it up."""


class AdcDriver(Component):
    """Reads a MAX11125 once every ``cycles_per_sample``, and offers its unsigned codes on ``o``.

    ``sclk`` is a quarter of the clock, which may be up to 64 MHz. The ADC takes its sample as
    ``cs_n`` falls, and ``sampled`` pulses two cycles later. The value of ``channel`` before that
    fall chooses the input of the *next* sample. ``answered`` is high if the latest reply named the
    channel that was asked for, which a missing ADC cannot do for channels 1 to 14.

    The ADC cannot wait, so a sample is dropped if the one before it has not been taken.
    """

    def __init__(self, cycles_per_sample: int = CYCLES_PER_SAMPLE) -> None:
        allowed = range(CYCLES_PER_SAMPLE, 1 << 30)
        self.cycles_per_sample = whole_number("cycles_per_sample", cycles_per_sample, allowed)
        super().__init__(
            {
                "channel": In(4),
                "o": Out(stream.Signature(ADC_BITS)),
                "sampled": Out(1),
                "answered": Out(1),
                "cs_n": Out(1, init=1),  # type: ignore[call-arg]
                "sclk": Out(1, init=1),  # type: ignore[call-arg]
                "copi": Out(1),
                "cipo": In(1),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        # A frame opens with the quiet time, so that reset too is followed by one.
        cycle = Counter(m, "cycle", self.cycles_per_sample, Const(1))
        opening = self.cycles_per_sample - _SELECTED_CYCLES
        clocking = cycle.value >= opening + _SETUP_CYCLES
        beat = (cycle.value - opening - _SETUP_CYCLES)[:2]
        m.d.sync += [
            self.cs_n.eq(cycle.value < opening),
            self.sclk.eq(~clocking | beat[1]),
            self.sampled.eq(cycle.value == opening + _SETUP_CYCLES),
        ]

        # The word that is sent leaves the top of the register as the reply enters its bottom.
        word, frames = Signal(_WORD_BITS), Signal(range(_STARTING_FRAMES + 2))
        asked, expected = Signal(4), Signal(4)
        with m.If(clocking & (beat == 0)):
            m.d.sync += self.copi.eq(word[-1])
        # The reply is read a cycle after `sclk` rises, which leaves three for its way back.
        with m.If(clocking & (beat == 3)):
            m.d.sync += word.eq(Cat(self.cipo, word))

        started = frames > _STARTING_FRAMES
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(cycle.first & started):
            m.d.sync += self.answered.eq(word[ADC_BITS:] == expected)
            with m.If(self.o.ready | ~self.o.valid):
                m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(word)]
        with m.If(cycle.value == opening):
            manual = _MANUAL_WORD | self.channel << _CHANNEL_PLACE
            m.d.sync += [
                word.eq(Mux(frames == 0, _RESET_WORD, manual)),
                frames.eq(frames + ~started),
                asked.eq(self.channel),
                expected.eq(asked),
            ]
        return m
