# amaranth: UnusedElaboratable=no
"""The modem's receiver. Mirrors :mod:`eigenrac.model.modem.receiver`."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.modem import Modem
from ...model.modem.modem import ADC_BITS, DATA_CHIPS, USERS
from ...model.modem.receiver import ERROR_BITS, GAIN_BITS, MISFIT_BITS, error_shift, pilot_weights
from ..block import Component
from ..lib.counter import Counter
from ..lib.multiplier import multiply
from ..lib.pipeline import Pipeline
from ..lib.queue import queue
from ..link.matrix import burst
from ..link.receiver import Receiver
from ..options import Options
from .sender import pilot_sign
from .synchroniser import Synchroniser

_WAITING_CHIPS = 16

MEASUREMENTS = data.StructLayout(
    {
        "gains": data.ArrayLayout(GAIN_BITS, len(USERS)),
        "misfits": data.ArrayLayout(MISFIT_BITS, len(USERS)),
    }
)


def _admit(p: Pipeline, modem: Modem, chips: Any, frames: Any, measured: Value) -> None:
    """Pass ``chips`` on to ``frames``. The data waits here until the gains are ``measured``."""
    m, moves, is_known = p.m, frames.valid & frames.ready, Signal()
    push, word = chips.valid & chips.ready, chips.payload.re
    held = queue(p, p, "held", word, _WAITING_CHIPS, push=push, pop=moves, latency=0, small=True)
    chip = Counter(m, "chip", modem.pilot_chips + DATA_CHIPS, moves)
    m.d.sync += is_known.eq(measured | (is_known & ~chip.wraps))
    m.d.comb += [
        chips.ready.eq((held.written + 1)[:-1] != held.read),
        frames.valid.eq(
            (held.written != held.read) & (is_known | (chip.value < modem.pilot_chips))
        ),
        frames.payload.re.eq(held.oldest),
    ]


def _gains(
    p: Pipeline, modem: Modem, step: Value, user: Value, level: Value, ends: Value
) -> tuple[list[Signal], Value]:
    """Add each pilot's ``level`` to its user's sum, and divide the sums once the pilots end.

    Returns the gains, and a pulse when they are new.
    """
    m, width = p.m, len(level) + modem.pilot_chips.bit_length()
    step, user, level = (
        p.delay("step", step, reset=True),
        p.delay("user", user),
        p.delay("x", level),
    )
    summed = p.delay("summed", ends, 2, reset=True)
    dividing, turn = burst(p, "turn", p.delay("start", summed, reset=True), width)
    done, gains = p.delay("done", turn.wraps, reset=True), []
    for place, weight in enumerate(pilot_weights(modem)):
        total = Signal(signed(width), name=f"total{place + 1}")
        rest = Signal(range(weight), name=f"rest{place + 1}")
        gains.append(Signal(GAIN_BITS, name=f"gain{place + 1}"))
        with m.If(step & (user == place)):
            m.d.sync += total.eq(total + level)
        with m.If(summed & (total < 0)):
            m.d.sync += total.eq(0)
        # This is long division. The quotient enters the register as the sum leaves it.
        with m.If(dividing):
            part = Cat(total[-1], rest)
            fits = part >= weight
            m.d.sync += [rest.eq(Mux(fits, part - weight, part)), total.eq(Cat(fits, total))]
        with m.If(done):
            limited = Mux(total[GAIN_BITS:].any(), -1, total)
            m.d.sync += [gains[-1].eq(limited), total.eq(0), rest.eq(0)]
    return gains, done


def _misfits(
    p: Pipeline, modem: Modem, step: Value, user: Value, level: Value, report: Any
) -> tuple[list[Signal], int]:
    """Sum the squares of each user's errors, until a ``report`` is taken.

    Returns the sums, and the cycles that a symbol takes to reach them.
    """
    gain, error = p.timed(report.payload.gains[user]), p.step("size", abs, p.timed(level))
    for place in reversed(range(modem.symbol_bits)):
        threshold = gain.beside(gain.value << place)
        error = p.step(f"fold_{place}", lambda x, at: abs(x - at), error, threshold)
    shift, most = error_shift(modem), 2**ERROR_BITS - 1
    error = p.step(
        "error",
        lambda x: Mux(x[shift + ERROR_BITS :].any(), most, x[shift:]),
        error,
        shape=signed(ERROR_BITS + 1),
    )
    square = multiply(p, "square", error, error)
    adding = p.at("adding", p.timed(step), square.time, reset=True)
    owner = p.at("owner", p.timed(user), square.time)
    misfits = [Signal(MISFIT_BITS, name=f"misfit{number}") for number in USERS]
    for place, misfit in enumerate(misfits):
        with p.m.If(adding & (owner == place)):
            p.m.d.sync += misfit.eq(misfit + square.value)
        with p.m.If(report.valid & report.ready):
            p.m.d.sync += misfit.eq(0)
    return misfits, square.time


class PacketReceiver(Component):
    """An ADC's unsigned 12-bit samples in on ``i``, and each packet's data symbols out on ``o``.

    It is a :class:`Synchroniser`, the real decoder and the link's detector, which slices each user
    with the gain of that user's pilots. ``o`` has each ``symbol`` and its ``user`` from 0 to 3,
    with ``last`` on a packet's final one. A silent user's symbols are noise. After them, one
    transfer on ``report`` has each user's measurements, in the arrays ``gains`` and ``misfits``.

    It keeps up with a sample every ``cycles_per_sample``, if both outputs are taken promptly.
    ``locked`` is high while a packet comes in.
    """

    cycles_per_sample = Synchroniser.cycles_per_sample

    def __init__(self, modem: Modem, target: str = "generic") -> None:
        self._modem, self._target = modem, target
        symbols = data.StructLayout({"symbol": modem.symbol_bits, "user": 2, "last": 1})
        super().__init__(
            {
                "i": In(stream.Signature(ADC_BITS)),
                "o": Out(stream.Signature(symbols)),
                "report": Out(stream.Signature(MEASUREMENTS)),
                "locked": Out(1),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p, modem, o, report = (
            Pipeline.free_running(m, self._target),
            self._modem,
            self.o,
            self.report,
        )
        synchroniser: Any = Synchroniser(modem, self._target)
        own_gains = True
        link = Receiver._of(modem.link, modem.config, Options(self._target), own_gains)
        m.submodules.synchroniser, m.submodules.link = synchroniser, link
        wiring.connect(m, wiring.flipped(self.i), synchroniser.i)
        m.d.comb += self.locked.eq(synchroniser.locked)

        # The detector gives four users at once, and they are handled in turn.
        paused, decided = Signal(), Signal.like(link.o.payload, reset_less=True)
        holding = Signal()
        turn = Counter(m, "turn", len(USERS), holding & ~paused & ~o.valid)
        m.d.comb += link.o.ready.eq(~holding)
        m.d.sync += holding.eq(Mux(holding, ~turn.wraps, link.o.valid))
        with m.If(~holding):
            m.d.sync += decided.eq(link.o.payload)
        label, present, level = (
            Value.cast(Array(decided[f"{name}{user}"] for user in USERS)[turn.value])
            for name in ("symbol", "sender", "level")
        )
        step = holding & ~paused & ~o.valid & present
        symbol = Counter(m, "symbol", modem.pilot_chips + DATA_CHIPS, step)
        is_pilot = symbol.value < modem.pilot_chips

        positive = Mux(pilot_sign(modem, symbol.value), level, -level)
        ends = step & (symbol.value == modem.pilot_chips - 1)
        gains, measured = _gains(
            p.part("gains"), modem, step & is_pilot, turn.value, positive, ends
        )
        _admit(p.part("admit"), modem, synchroniser.o, link.i, measured)
        m.d.comb += [getattr(link, f"gain{user}").eq(gains[user - 1]) for user in USERS]

        is_data = step & ~is_pilot
        misfits, cycles = _misfits(p.part("misfits"), modem, is_data, turn.value, level, report)
        m.d.comb += report.payload.eq(Cat(*gains, *misfits))
        summed = Signal()
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)
        with m.If(is_data):
            m.d.sync += [o.valid.eq(1), o.payload.eq(Cat(label, turn.value, symbol.last))]
        with m.If(symbol.wraps):
            m.d.sync += paused.eq(1)
        with m.If(p.delay("ended", symbol.wraps, cycles, reset=True)):
            m.d.sync += summed.eq(1)
        m.d.comb += report.valid.eq(summed & ~o.valid)
        with m.If(report.valid & report.ready):
            m.d.sync += [paused.eq(0), summed.eq(0)]
        return m
