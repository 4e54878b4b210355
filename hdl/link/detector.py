# amaranth: UnusedElaboratable=no
"""The detector. Mirrors :mod:`eigenrac.model.link.detector`."""

from itertools import cycle
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from ...model.codes import Field
from ...model.config import Config
from ...model.link import Link
from ...model.link.detector import detector_plan
from ..lib.bits import add_with_carry
from ..lib.counter import Counter
from ..lib.pipeline import Pipeline
from ..lib.timed import Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from .correlator import Correlations, Sharing, correlate
from .matrix import is_large
from .parts import check_link, symbol_fields


def _magnitude(value: Value) -> Value:
    negative = value[-1]
    return add_with_carry(value ^ negative.as_signed(), Const(0), negative)[: len(value)]


def _pick(p: Pipeline, size: Any, level: Any, turn: Counter) -> tuple[Value, Value, Value]:
    """Keep the largest ``size`` among a frame's signatures so far.

    Returns, one cycle later, that size, its level, and its sender counted from 1.
    """
    best = [Signal(v.shape(), name=f"best_{v.name}", reset_less=True) for v in (size, level)]
    sender = Signal(len(turn.value) + 1, reset_less=True)
    with p.m.If(p.enable & (turn.first | (size > best[0]))):
        p.m.d.sync += [best[0].eq(size), best[1].eq(level), sender.eq(turn.value + 1)]
    return best[0], best[1], sender


def _slice(p: Pipeline, size: Value, half_step: Value, bits: int) -> Value:
    """The Gray code of ``size // (2 * half_step)``, saturated to ``bits`` bits.

    This is a restoring division, which takes one cycle for each bit.
    """
    rank: Value = Cat()
    rest = size[1:]
    for place in reversed(range(bits)):
        left = rest[place:] - half_step
        rank = p.register(f"rank_{place}", Cat(~left[-1], rank))
        rest = p.register(f"rest_{place}", Mux(left[-1], rest, Cat(rest[:place], left)), len(rest))
    return rank ^ (rank >> 1)


def _decisions(
    p: Pipeline, link: Link, signatures: int, found: Correlations, gains: list[Value]
) -> tuple[Timed, Timed]:
    """The detector's payload, and whether it is valid. ``gains`` has one, or one a group."""
    token, bits = link.mode == "token", link.symbol_bits - 1
    gains = [p.register("gain", gain) for gain in gains]
    scales = cycle([(gain, p.register("half_step", _magnitude(gain))) for gain in gains])
    sized = found.levels[0].time + 1
    done = p.timed(p.at("done", found.valid, sized, reset=True), sized)
    turn = Counter(p.m, "turn", signatures, done.value & p.enable)
    words: list[Value] = []
    for space, load, correlation in zip(link.spaces, link.loads, found.levels, strict=True):
        q, (gain, half_step) = p.part(f"slicer{space}"), next(scales)
        size: Value = q.register("size", _magnitude(correlation.value))
        level: Value = q.register("level", correlation.value)
        if token:
            size, level, sender = _pick(q, size, level, turn)
        else:
            sender = turn.value < load
        gray = _slice(q, size, half_step, bits)
        level, sender = q.delay("soft", level, bits), q.delay("sender", sender, bits)
        label = Cat(gray, level[-1] == gain[-1])
        words += [
            q.register("label", label if token else Mux(sender, label, 0)),
            q.register("who", sender, max(link.members).bit_length()),
            q.register("out", level),
        ]
    time = done.time + token + bits + 1
    flags = p.at("last", done.beside(turn.last), time), p.at("padded", found.short, time)
    word = p.timed(Cat(*words, *flags), time)
    if not token:
        return word, done
    # The one transfer of a frame comes with its last signature.
    wait = signatures - 1
    return word.beside(word.value, wait), done.beside(done.value & turn.last, wait)


class Detector(PipelinedBlock):
    """Correlates each separated sequence with its group's signatures, picks the sender, and slices.

    It takes whole frames of the real parts ``x1``, ``x2`` and so on, and passes ``short`` on as
    ``padded``. By default a group has one multiplier, so a sample takes a cycle for each of its
    signatures. ``cycles_per_sample`` asks for fewer, which takes more multipliers.
    ``pace`` is the cycles between two samples of a frame, while the detector has room for them.
    With ``own_gains``, the controls ``gain1``, ``gain2`` and so on replace ``gain``.
    """

    gain: Any

    def __init__(
        self, link: Link, config: Config, options: Options, *, own_gains: bool = False
    ) -> None:
        check_link(link, config)
        plan = detector_plan(link, config)
        sharing = Sharing.of(link, plan, options.cycles_per_sample)
        self.pace = 1 if sharing.folded else sharing.rows
        sample, gain, signatures = plan.sample, plan.gain, plan.table.shape[1]
        names = [f"gain{space}" for space in link.spaces] if own_gains else ["gain"]

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            found = correlate(p, self.i, link, plan, sharing)
            q = p.following(found.levels[0]).part("decisions")
            gains = [getattr(self, name) for name in names]
            return q, *_decisions(q, link, signatures, found, gains)

        self._assemble(
            [sample.named(f"x{space}") for space in link.spaces]
            + [Field("short", 1, signed=False)],
            symbol_fields(link, plan.level),
            options,
            datapath,
            cycles_per_frame=sharing.length * sharing.rows,
            controls=[gain.named(name) for name in names],
            wide=is_large(link.groups, signatures, sharing.rows),
        )
