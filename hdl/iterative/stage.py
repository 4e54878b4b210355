"""The one stage: from the words that a pass reads to those that it writes back."""

from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Value, signed

from ...model.config import Config
from ...model.iterative.schedule import Pass, Schedule
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from .beat import Beat, Places
from .butterfly import butterflies
from .rotator import Job, Rotator
from .sequencer import Sequencer
from .twiddles import twiddles

_WORDS_TIME = 2
"""When a pass's first word comes, by the count of the butterflies' places."""


@dataclass(frozen=True)
class Results:
    """Samples to write. ``coming`` is high a cycle before each is in ``word``.

    The time of ``coming`` counts cycles from the start of the beat in which the butterflies gave
    the sample.
    """

    word: Value
    coming: Timed


def _rounded(sequencer: Sequencer, total: Value, rounding: str) -> Value:
    """Clear the bits of a rotator's ``total`` that the pass drops, and round a tie to even."""
    most = max(one.zeros for one in sequencer.passes)
    bits = list(total[1:])
    for k in range(most + 1):
        bits[k] &= ~sequencer.flag(lambda one, k=k: one.zeros > k)  # type: ignore[misc]
        if rounding == "even":
            is_lowest = sequencer.flag(lambda one, k=k: one.rotates and one.zeros == k)  # type: ignore[misc]
            bits[k] &= ~is_lowest | total[: k + 1].any()
    return Cat(bits)


class Stage:
    """Works on the words ``x`` that a pass reads, in the late view of the ``beat``.

    The first of them must come ``read_time`` ticks after the pass's first tick, and the butterflies
    give it at ``time``.
    """

    def __init__(
        self,
        p: Pipeline,
        config: Config,
        plan: Schedule,
        sequencer: Sequencer,
        beat: Beat,
        rotator: Rotator,
        x: Value,
    ) -> None:
        self._p, self._sequencer, self._beat, self._width = p, sequencer, beat, plan.width
        late = p.part("butterflies").on(beat.late.enable)
        places = Places(late)
        self._sums = sums = butterflies(late, places, sequencer, Lane.unpack(x, _WORDS_TIME))
        self._rotated: Lane | None = None
        self.time = sums.time
        if any(one.rotates for one in plan.passes):
            q = p.part("twiddles").on(beat.late.enable)
            own = Places(q)
            twiddle = twiddles(q, own, sequencer, plan, config.twiddle_bits)
            # Whichever of the two would be ready first starts later.
            self.time = max(sums.time, twiddle.time + rotator.lead)
            wait = self.time - twiddle.time - rotator.lead
            q.m.d.comb += own.start.eq(q.delay("waiting", beat.first[1], wait, reset=True))
            factors = (part[plan.skipped :][: plan.factor_width].as_signed() for part in sums.parts)
            half = int(config.rounding != "truncate") << plan.drop - 1
            offset = sequencer.number(lambda one: half * one.rotates << one.zeros)
            lane = Lane.joining(list(factors), twiddle.time + rotator.lead)
            totals = rotator.build(p.part("rotator"), Job(lane, twiddle, offset, plan, beat))
            rounded = [_rounded(sequencer, total, config.rounding) for total in totals.parts]
            self._rotated = Lane.joining(rounded, totals.time)
        wait = self.time - sums.time
        late.m.d.comb += places.start.eq(late.delay("waiting", beat.first[1], wait, reset=True))
        self.read_time = wait + _WORDS_TIME

    def _pulses(self, name: str, ahead: Value, cycles: int) -> Timed:
        """High in cycle ``cycles`` of each beat that follows one in which ``ahead`` is high."""
        p, late = self._p, self._beat.late
        ticks, rest = divmod(cycles, self._beat.rotating)
        ahead = late.delay(f"{name}_ahead", ahead, ticks, reset=True)
        return p.timed(p.delay(name, ahead & late.enable, rest + 1, reset=True), cycles)

    def results(self, is_read: Value) -> dict[str, Results]:
        """What each kind of pass writes. ``is_read`` is high with each word that a pass reads."""
        p, rotates = self._p, self._sequencer.flag(lambda one: one.rotates)
        ahead = self._beat.late.delay("valid", is_read, self.time - self.read_time - 1, reset=True)
        plain = self._pulses("plain", ahead & ~rotates, 0)
        if self._rotated is None:
            return {
                "plain": Results(p.on(plain.value).register("result", self._sums.pack()), plain)
            }
        rotated = self._pulses("rotated", ahead & rotates, self._rotated.time)
        word = Mux(rotates, self._rotated.pack(), self._sums.pack())
        word = p.on(plain.value | rotated.value).register("result", word)
        unpacks = self._sequencer.flag(lambda one: one.unpacks)
        found = {"plain": Results(word, plain)}
        found["rotated"] = Results(word, rotated.beside(rotated.value & ~unpacks))
        if not isinstance(unpacks, Const):
            found["unpacked"] = self._unpacked(word, rotated.beside(rotated.value & unpacks))
        return found

    def _unpacked(self, word: Value, coming: Timed) -> Results:
        """``S - jR`` of each two rotated samples S and R, as in ``model.real.unpacker``."""
        p, x = self._p, Lane.unpack(word, 0)
        here = p.delay("here", coming.value, reset=True)
        is_second = p.counter("is_second", 1, here)
        first = Lane.unpack(p.on(here).register("of_even", word), 0)
        sums = first.re + x.im, first.im - x.re
        parts = (p.on(here).register("bin", total, signed(self._width)) for total in sums)
        return Results(Cat(parts), coming.beside(here & is_second, 1))


def kind(one: Pass) -> str:
    """Which kind of the stage's results a pass writes."""
    return "unpacked" if one.unpacks else "rotated" if one.rotates else "plain"
