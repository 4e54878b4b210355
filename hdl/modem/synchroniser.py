# amaranth: UnusedElaboratable=no
"""The synchroniser. Mirrors :mod:`eigenrac.model.modem.synchroniser`."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.codes import Field, Format
from ...model.modem import Modem
from ...model.modem.modem import (
    ADC_BITS,
    DATA_CHIPS,
    SAMPLES_PER_CHIP,
    SYNC_CHIPS,
    SYNC_WORD,
    WINDOW,
)
from ...model.modem.synchroniser import (
    CHIP_SHIFT,
    FALL_SHIFT,
    FIRST_CHIP,
    LEAST_EYE,
    MIDDLE,
    REACH,
)
from ..block import Component, payload
from ..lib.counter import Counter
from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..link.matrix import burst

_WINDOWS = range(WINDOW << ADC_BITS)


def _search(p: Pipeline, window: Value, store: Value, start: Value) -> tuple[Value, Value, Value]:
    """Keep each ``window`` at ``store``, and after ``start`` compare the latest with the sync word.

    Returns a pulse at the end, whether the word is there, and the correlation.
    """
    m, bits = p.m, REACH.bit_length()
    place, address = p.counter("place", bits, store), Signal(bits)
    reading, tap = burst(p, "tap", p.delay("start", start, reset=True), SYNC_CHIPS)
    m.d.sync += address.eq(Mux(start, place, address - SAMPLES_PER_CHIP))
    old = ram(p, "windows", address, (place, window, store))
    tags = Cat(reading, Const(SYNC_WORD, SYNC_CHIPS).bit_select(tap.value, 1), tap.last)
    arrived, is_high, last = p.delay("tags", tags, ram_latency(p, 1 << bits), reset=True)

    correlation = Signal(signed(len(window) + SYNC_CHIPS.bit_length()))
    least = [Signal(_WINDOWS, name=f"least_{kind}") for kind in ("low", "high")]
    most = [Signal(_WINDOWS, name=f"most_{kind}") for kind in ("low", "high")]
    with m.If(arrived):
        m.d.sync += correlation.eq(Mux(is_high, correlation + old, correlation - old))
        for kind in (0, 1):
            with m.If((is_high == kind) & (old < least[kind])):
                m.d.sync += least[kind].eq(old)
            with m.If((is_high == kind) & (old > most[kind])):
                m.d.sync += most[kind].eq(old)
    with m.If(start):
        m.d.sync += [x.eq(0) for x in (correlation, *most)] + [x.eq(-1) for x in least]
    eye, span = p.register("eye", least[1] - most[0]), p.register("span", most[1] - least[0])
    found = p.register("found", (eye >= LEAST_EYE) & (eye << 1 > span))
    return p.delay("done", last, 3, reset=True), found, correlation


def _without_dc(p: Pipeline, modem: Modem, window: Value, step: Value, o: Any) -> Value:
    """Offer ``window`` at each ``step`` as a chip on ``o``. Returns a pulse at a packet's last."""
    m, pilots, limits = p.m, modem.pilot_chips, Format(ADC_BITS)
    chip = Counter(m, "chip", pilots + DATA_CHIPS, step)
    total, is_pilot = Signal(range(pilots * len(_WINDOWS))), chip.value < pilots
    offset = p.register("offset", Mux(is_pilot, MIDDLE, total.shift_right(pilots.bit_length() - 1)))
    code = (window - offset + (1 << CHIP_SHIFT - 1)).shift_right(CHIP_SHIFT)
    inside = Mux(code < limits.lowest, limits.lowest, code)
    with m.If(o.ready):
        m.d.sync += o.valid.eq(0)
    with m.If(step):
        m.d.sync += [
            o.valid.eq(1),
            o.payload.re.eq(Mux(code > limits.highest, limits.highest, inside)),
            o.payload.last.eq(chip.last),
        ]
        with m.If(is_pilot):
            m.d.sync += total.eq(Mux(chip.first, 0, total) + window)
    return Value.cast(chip.wraps)


class Synchroniser(Component):
    """Finds each packet in an ADC's unsigned 12-bit samples, nine for each chip, on ``i``.

    ``o`` gives the packet's pilot and data chips as ``re``, with ``last`` on the final one. Those
    are whole frames for a real decoder. The data's DC level is removed. The pilots keep theirs,
    which cancels between frames of opposite signs. ``locked`` is high during a packet.

    A sample takes up to ``cycles_per_sample``, and none is taken while a chip waits on ``o``.
    """

    cycles_per_sample = SYNC_CHIPS + 8

    def __init__(self, modem: Modem, target: str = "generic") -> None:
        self._modem, self._target = modem, target
        chips = stream.Signature(payload([Field("re", ADC_BITS)], "last"))
        super().__init__({"i": In(stream.Signature(ADC_BITS)), "o": Out(chips), "locked": Out(1)})

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        taken, busy = self.i.valid & self.i.ready, Signal()
        earlier = [Signal(ADC_BITS, name=f"earlier_{k}") for k in range(WINDOW - 1)]
        window, fresh = Signal(_WINDOWS), p.delay("fresh", taken, reset=True)
        m.d.comb += self.i.ready.eq(~busy & ~self.o.valid)
        with m.If(taken):
            m.d.sync += [
                busy.eq(1),
                window.eq(sum(earlier, self.i.payload)),
                Cat(earlier).eq(Cat(self.i.payload, *earlier)),
            ]

        # `wait` counts the samples that pass unused: to fill the RAM, or until the next chip.
        wait, armed = Signal(range(REACH + 1), init=REACH), Signal()
        due = fresh & (wait == 0)
        searching, step = due & ~self.locked, due & self.locked
        done, found, correlation = _search(p.part("search"), window, fresh, searching)
        ends = _without_dc(p.part("chips"), self._modem, window, step, self.o)
        with m.If(fresh & ~searching):
            m.d.sync += [busy.eq(0), wait.eq(Mux(step, SAMPLES_PER_CHIP, wait) - 1)]
        with m.If(ends):
            m.d.sync += [self.locked.eq(0), wait.eq(0)]

        best = Signal.like(correlation)
        with m.If(done):
            m.d.sync += [busy.eq(0), armed.eq(armed | found)]
            with m.If(~armed | (correlation > best)):
                m.d.sync += best.eq(correlation)
            with m.If(armed & (correlation < best - best.shift_right(FALL_SHIFT))):
                m.d.sync += [self.locked.eq(1), armed.eq(0), wait.eq(FIRST_CHIP - 1)]
        return m
