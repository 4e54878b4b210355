# amaranth: UnusedElaboratable=no
"""A snapshot of the ADC's replies, and the probe that raises each pin alone while one is taken."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...hdl.block import Component
from ...hdl.lib.counter import Counter
from ...hdl.lib.memory import ram
from ...hdl.lib.pipeline import Pipeline
from ...model.modem.modem import ADC_BITS, USERS
from ...model.modem.wire import ADC_INPUT
from ..protocol import DIGIT_BITS
from .protocol import PROBE_STEP_SAMPLES, PROBE_STEPS, SNAPSHOT_SAMPLES, Trigger


class Snapshot(Component):
    """After a ``trigger`` other than ``NONE``, keeps the ``reply`` at each ``step``, until full.

    ``packet`` is high while one is sent or heard. During a probe, ``pins`` replace the modulators'
    and ``channel`` scans the ADC's inputs. The pins change when the ADC has just ``sampled``, so
    each pattern has a whole sample's time to act. ``digit`` is the one at ``address``, which must
    hold for the RAM's latency.
    """

    def __init__(self, target: str) -> None:
        self._target = target
        super().__init__(
            dict.fromkeys(("packet", "step", "sampled"), In(1))
            | dict.fromkeys(("running", "probing", "snapped"), Out(1))
            | {"trigger": In(2), "reply": In(ADC_BITS + 1)}
            | {"pins": Out(len(USERS)), "channel": Out(4)}
            | {"address": In(range(2 * SNAPSHOT_SAMPLES)), "digit": Out(DIGIT_BITS)}
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p, armed = Pipeline.free_running(m, self._target), Signal()
        keeps, starts = self.step & self.running, self.trigger != Trigger.NONE
        sample = Counter(m, "sample", SNAPSHOT_SAMPLES, keeps, clear=starts)
        with m.If(armed & self.packet):
            m.d.sync += [armed.eq(0), self.running.eq(1)]
        with m.If(sample.wraps):
            m.d.sync += [self.running.eq(0), self.probing.eq(0), self.snapped.eq(1)]
        with m.If(starts):
            m.d.sync += [
                armed.eq(self.trigger == Trigger.PACKET),
                self.running.eq(self.trigger != Trigger.PACKET),
                self.probing.eq(self.trigger == Trigger.PROBE),
                self.snapped.eq(0),
            ]

        steps = sample.value[PROBE_STEP_SAMPLES.bit_length() - 1 :]
        step_bits = len(PROBE_STEPS).bit_length() - 1
        with m.If(self.sampled):
            m.d.sync += self.pins.eq(Array(PROBE_STEPS)[steps[:step_bits]])
        word = ram(p, "replies", self.address[1:], (sample.value, self.reply, keeps))
        m.d.comb += [
            self.channel.eq(Mux(self.probing, steps[step_bits:], ADC_INPUT)),
            self.digit.eq(Cat(word, 0).word_select(self.address[0], DIGIT_BITS)),
        ]
        return m
