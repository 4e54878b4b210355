"""A point's link, and its random frames with their noise."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ...model.codes import Samples
from ...model.config import user_ids
from ...model.engine import Engine, FloatEngine
from ...model.errors import InputError
from ...model.link import Link, Symbols, add_noise, detect, modulate, random_symbols
from ...model.link.channel import noise_rms
from ...model.link.pam import mean_energy, noise_deviation
from ...model.signatures import LENGTHS
from ..sweep import point_rng
from .skew import Skew

LINK_OPTIONS = ("n", "symbol_bits", "mode", "users", "senders", "signatures")

_HEADROOM = 7
"""In rms. One clipped sample can spoil a whole frame of fine symbols, so it must be very rare."""
_NOISE_HEADROOM = 5
_FIRST_SAMPLES = 1 << 12
_BATCH_SAMPLES = 1 << 16
_MEMBERS = 4
_LONGEST_FULL_FRAME = 4096
"""In full mode, the integer detector holds several tables of N² numbers."""


def check_length(n: int, mode: str, *, in_codes: bool) -> None:
    """Refuse a frame that is too long for a study of the link."""
    if n > LENGTHS[-1]:
        raise InputError(f"the link's signatures stop at N = {LENGTHS[-1]}, not {n}: lower `--n`")
    if n > _LONGEST_FULL_FRAME and mode == "full" and in_codes:
        raise InputError(
            f"a study of full mode in fixed point stops at N = {_LONGEST_FULL_FRAME}, not {n}: "
            "lower `--n`, or use `--mode single`"
        )


@lru_cache(maxsize=4)
def _link(n: int, symbol_bits: int, mode: str, users: str, senders: int, signatures: str) -> Link:
    return Link(n, symbol_bits, mode, users, senders=senders, signatures=signatures)


def link_of(point: Mapping[str, Any]) -> Link:
    """The link at a point."""
    return _link(*(point[name] for name in LINK_OPTIONS))


@lru_cache(maxsize=256)
def default_senders(n: int, users: str, families: tuple[str, ...]) -> int:
    """For token mode: four in each group, or as many as each of ``families`` has room for."""
    groups = len(user_ids(users))
    for senders in range(_MEMBERS * groups, groups, -1):
        try:
            for family in families:
                _link(n, 1, "token", users, senders, family)
        except InputError:
            continue
        return senders
    return groups


def sample_powers(link: Link, ebn0_db: float) -> Samples:
    """The mean power of each sample of a frame, noise included, for the strongest senders."""
    signal = mean_energy(link.symbol_bits) * link.half_step**2 * np.square(link.envelopes())
    return np.asarray(signal.sum(axis=0) + noise_rms(link, ebn0_db) ** 2)


def input_full_scale(link: Link, ebn0_db: float, skew: Skew | None = None) -> float:
    """Seven times the strongest sample's rms, or the peak plus five times the noise's if less."""
    by_power = _HEADROOM * math.sqrt(sample_powers(link, ebn0_db).max())
    peak = link.peak if skew is None else skew.peak(link)
    return min(by_power, peak + _NOISE_HEADROOM * noise_rms(link, ebn0_db))


def batch_ranges(n: int, frames: int) -> Iterator[range]:
    """The numbers of the frames in each batch. Batches start small, and double up to a limit."""
    start, samples = 0, _FIRST_SAMPLES
    while start < frames:
        stop = min(start + max(samples // n, 4), frames)
        yield range(start, stop)
        start, samples = stop, min(2 * samples, _BATCH_SAMPLES)


class Traffic:
    """A point's batches, in order. Every engine, word length and skew meets the same ones."""

    def __init__(self, point: Mapping[str, Any], seed: int) -> None:
        self._point, self._seed, self._link = point, seed, link_of(point)
        self._rng = point_rng(seed, point, *LINK_OPTIONS, "ebn0_db")
        self.skew = Skew.of(point) if "skew" in point else None
        self.full_scale = input_full_scale(self._link, point["ebn0_db"], self.skew)

    def __copy__(self) -> "Traffic":
        """A copy that sends the same next batches, and leaves this one where it is."""
        twin = Traffic(self._point, self._seed)
        twin._rng.bit_generator.state = self._rng.bit_generator.state
        return twin

    def skip(self, batch: range) -> None:
        """Use up a batch's random numbers, which costs little beside decoding it."""
        random_symbols(self._link, len(batch), self._rng)
        self._add_noise(np.zeros((len(batch), self._link.n)))

    def send(self, batch: range) -> tuple[Symbols, Samples]:
        """The next batch's symbols, and its noisy frames."""
        sent = random_symbols(self._link, len(batch), self._rng)
        if self.skew is None:
            return sent, self._add_noise(modulate(self._link, sent))
        neighbours = point_rng(self._seed, {**self._point, "at": batch.start}, "ebn0_db", "at")
        return sent, self._add_noise(self.skew.modulate(self._link, sent, neighbours))

    def _add_noise(self, frames: Samples) -> Samples:
        return add_noise(self._link, frames, self._point["ebn0_db"], self._rng)


def measured_loss_db(engine: Engine, point: Mapping[str, Any], seed: int, frames: int) -> float:
    """How much ``engine`` and its input's rounding add to the noise that the slicer sees."""
    link, ebn0_db = link_of(point), point["ebn0_db"]
    ideal, full_scale = FloatEngine(link.n, link.users), input_full_scale(link, ebn0_db)
    energy, count = 0.0, 0
    for sent, noisy in map(Traffic(point, seed).send, batch_ranges(link.n, frames)):
        with engine.clipping_quietly():
            found = detect(link, noisy, engine, full_scale=full_scale)
        best = detect(link, noisy, ideal)
        alike = (sent.senders > 0) & (found.senders == best.senders)
        energy += float(np.square(found.levels - best.levels)[alike].sum())
        count += int(alike.sum())
    noise = float(noise_deviation(link.symbol_bits, ebn0_db)) ** 2
    return 10 * math.log10(1 + energy / count / noise) if count else math.inf
