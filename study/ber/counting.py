"""Counts a point's errors, afresh or from an earlier count, with a confidence interval."""

import copy
import itertools
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from ...model.codes import Codes
from ...model.engine import Engine
from ...model.link import Link, Symbols, count_errors, detect
from ..engines import Hardware
from ..growth import Reuse, Saved
from ..sweep import Point
from ..workers import Result
from .theory import error_rates
from .trials import Traffic, batch_ranges, link_of

CONFIDENCE = 0.95


@dataclass
class Tally:
    """Errors among trials, which come in frames. ``squares`` sums each frame's count, squared."""

    frames: int = 0
    trials: int = 0
    errors: int = 0
    squares: int = 0

    def add(self, trials: Codes, errors: Codes, sign: int = 1) -> None:
        """Count some frames or, with a ``sign`` of -1, take them back."""
        self.frames += sign * len(errors)
        self.trials += sign * int(trials.sum())
        self.errors += sign * int(errors.sum())
        self.squares += sign * int(np.square(errors).sum())

    def interval(self) -> tuple[float, float]:
        """The Clopper-Pearson interval of the rate, widened where errors come in clusters.

        One wrong symbol can spoil several bits. The count of trials is divided by how much more
        the frames' counts vary than independent errors would make them.
        """
        from scipy.special import betaincinv

        independent = self.errors * (1 - self.errors / self.trials)
        observed = self.squares - self.errors**2 / self.frames
        cluster = max(observed / independent, 1) if independent else 1
        wrong, right = self.errors / cluster, (self.trials - self.errors) / cluster
        tail = (1 - CONFIDENCE) / 2
        low = betaincinv(wrong, right + 1, tail) if wrong else 0
        high = betaincinv(wrong + 1, right, 1 - tail) if right else 1
        return float(low), float(high)


@dataclass
class Counts:
    """A point's wrong ``bits`` and ``identities``. With a skew, ``users`` has each user's bits."""

    bits: Tally = field(default_factory=Tally)
    identities: Tally = field(default_factory=Tally)
    clipped: int = 0
    users: list[Tally] = field(default_factory=list)

    @classmethod
    def of(cls, result: Result) -> Self:
        """The counts in a result."""
        users = [Tally(**user) for user in result.get("users", [])]
        return cls(Tally(**result["bits"]), Tally(**result["identities"]), result["clipped"], users)

    def add(self, link: Link, sent: Symbols, found: Symbols, sign: int) -> None:
        """Count a batch, or take it back."""
        errors = count_errors(link, sent, found)
        self.bits.add(errors.bits, errors.bit_errors, sign)
        self.identities.add(errors.symbols, errors.wrong_senders, sign)
        for group, tally in enumerate(self.users):
            own = (Symbols(s.labels[:, [group]], s.senders[:, [group]]) for s in (sent, found))
            errors = count_errors(link, *own)
            tally.add(errors.bits, errors.bit_errors, sign)

    def reach(self, link: Link, min_errors: int) -> bool:
        """Whether ``min_errors`` bits are wrong, and as many identities in shared groups."""
        watched = [self.bits, self.identities] if link.senders > link.groups else [self.bits]
        return all(tally.errors >= min_errors for tally in watched)


@dataclass(frozen=True)
class CountingTask:
    """Counts until ``min_errors`` or ``max_bits``, going on from a point's ``earlier`` result."""

    seed: int
    min_errors: int
    max_bits: int
    hardware: Hardware

    def judge(self, point: Point, saved: Saved) -> Reuse:
        """Say whether ``saved`` is this task's answer, a place to go on from, or of no use."""
        link, counts = link_of(point), Counts.of(saved.result)
        before, now = (
            bits // link.symbol_bits for bits in (saved.options["max_bits"], self.max_bits)
        )
        if before > now or saved.options["min_errors"] > self.min_errors:
            return Reuse.NONE
        if counts.identities.trials == before:
            return Reuse.WHOLE if before == now else Reuse.PART
        return Reuse.WHOLE if counts.reach(link, self.min_errors) else Reuse.PART

    def __call__(self, point: Point) -> Result:
        link, traffic = link_of(point), Traffic(point, self.seed)
        symbols, load = self.max_bits // link.symbol_bits, sum(link.loads)
        counts = Counts(users=[Tally() for _ in link.spaces] if traffic.skew else [])
        with self.hardware.open(point) as engine, engine.clipping_quietly():
            if "earlier" in point:
                counts = _rewind(engine, point, traffic, Counts.of(point["earlier"].result))
            done, batches = counts.bits.frames, batch_ranges(link.n, -(-symbols // load))
            for batch in itertools.dropwhile(lambda batch: batch.start < done, batches):
                _count(engine, point, traffic, batch, symbols, counts, 1)
                if counts.reach(link, self.min_errors):
                    break
        return asdict(counts) | {"theory": error_rates(link, point["ebn0_db"])}


def _count(
    engine: Engine,
    point: Point,
    traffic: Traffic,
    batch: range,
    symbols: int,
    counts: Counts,
    sign: int,
) -> None:
    """Send ``batch``. Its last frame goes whole, but only the point's first ``symbols`` count."""
    link, (sent, frames), clipped = link_of(point), traffic.send(batch), engine.clipped
    found = detect(link, frames, engine, full_scale=traffic.full_scale)
    if batch.stop * sum(link.loads) > symbols:
        place = np.cumsum(sent.senders > 0).reshape(sent.senders.shape)
        sent = Symbols(
            sent.labels, sent.senders * (place <= symbols - batch.start * sum(link.loads))
        )
    counts.add(link, sent, found, sign)
    counts.clipped += sign * (engine.clipped - clipped)


def _rewind(engine: Engine, point: Point, traffic: Traffic, counts: Counts) -> Counts:
    """Take the last batch back out of ``counts``, and bring ``traffic`` to that batch's start.

    The earlier limit may have cut that batch short. All before it are those of any longer run.
    """
    for batch in batch_ranges(point["n"], counts.bits.frames):
        if batch.stop < counts.bits.frames:
            traffic.skip(batch)
        else:
            _count(engine, point, copy.copy(traffic), batch, counts.identities.trials, counts, -1)
    return counts
