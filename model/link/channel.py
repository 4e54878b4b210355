"""Symbols, the frames that carry them, the channel's noise, and counts of what went wrong."""

import math
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Codes, Samples
from ..errors import InputError
from .link import Link
from .pam import noise_deviation, pam_levels

Seed = int | np.random.Generator | np.random.SeedSequence

_FEW_SIGNATURES = 128
"""Up to this many, one product with a table of them all is the fastest way to modulate."""


@dataclass(frozen=True)
class Symbols:
    """What some frames carry. Both arrays have the shape (frames, groups, slots).

    ``labels`` holds each symbol's bits. ``senders`` counts from 1 within the group, and is 0
    where nothing is sent. Sender ``s`` of group ``g`` (from 0) is user ``(s-1) * groups + g + 1``.
    """

    labels: Codes
    senders: Codes


@dataclass(frozen=True)
class Errors:
    """Counts for each frame. Bits are compared in place, whoever was taken for their sender."""

    bits: Codes
    bit_errors: Codes
    symbols: Codes
    wrong_senders: Codes


def slots_in_use(link: Link) -> Samples:
    """Which slots of which groups exist, of shape (groups, slots)."""
    return np.asarray(np.arange(link.slots) < np.array(link.loads)[:, np.newaxis])


def stacked_bases(link: Link) -> Samples:
    """The signatures as one array of shape (groups, signatures, N), filled out with zeros."""
    table = np.zeros((link.groups, max(map(len, link.bases)), link.n))
    for rows, basis in zip(table, link.bases, strict=True):
        rows[: len(basis)] = basis
    return table


@lru_cache(maxsize=4)
def _signature_rows(link: Link) -> Samples:
    return stacked_bases(link).reshape(-1, link.n)


def check_symbols(link: Link, symbols: Symbols) -> None:
    """Refuse symbols that ``link`` cannot carry."""
    labels, senders = symbols.labels, symbols.senders
    if labels.shape != senders.shape or labels.shape[1:] != (link.groups, link.slots):
        raise InputError(
            f"labels and senders must have the shape (frames, {link.groups}, {link.slots}), "
            f"not {labels.shape} and {senders.shape}"
        )
    if np.bitwise_or.reduce(labels, axis=None) >> link.symbol_bits:
        raise InputError(f"labels run from 0 to {(1 << link.symbol_bits) - 1}")
    members = np.array(link.members, np.int32)[:, np.newaxis] * slots_in_use(link)
    near_a_limit = senders.max(initial=0) > members.min()
    if senders.min(initial=0) < 0 or (near_a_limit and (senders > members).any()):
        raise InputError(
            f"the groups have {link.members} senders and {link.loads} slots: use 0 for silence"
        )


def random_symbols(link: Link, frames: int, seed: Seed = 0) -> Symbols:
    """Random bits in every slot, from senders of equal priority."""
    rng = np.random.default_rng(seed)
    shape, used = (frames, link.groups, link.slots), slots_in_use(link)
    labels = rng.integers(1 << link.symbol_bits, size=shape, dtype=np.int32)
    if link.senders == link.groups:
        senders = used.astype(np.int32)[np.newaxis].repeat(frames, axis=0)
        labels *= senders
        return Symbols(labels, senders)
    # One bound for all groups draws the same numbers as an array of equal bounds, but faster.
    alike = len(set(link.members)) == 1
    members = link.members[0] if alike else np.array(link.members)[:, np.newaxis]
    return Symbols(labels, rng.integers(members, size=shape, dtype=np.int32) + 1)


def modulate(link: Link, symbols: Symbols) -> Samples:
    """The sum of the users' weighted signatures, of shape (frames, N)."""
    check_symbols(link, symbols)
    weights = pam_levels(symbols.labels, link.symbol_bits) * (symbols.senders > 0) * link.half_step
    rows = max(map(len, link.bases))
    if link.groups * rows > _FEW_SIGNATURES:
        frames = np.zeros((len(weights), link.n))
        for group, basis in enumerate(link.bases):
            if link.mode == "token":
                frames += weights[:, group] * basis[symbols.senders[:, group, 0] - 1]
            else:
                frames += weights[:, group, : len(basis)] @ basis
        return frames
    if link.mode == "token":
        # Each weight moves to the row of its sender's signature. Silence moves a zero.
        spread = np.zeros((weights.size, rows))
        spread[np.arange(weights.size), symbols.senders.ravel() - 1] = weights.ravel()
        weights = spread
    table = _signature_rows(link)
    return np.asarray(weights.reshape(-1, len(table)) @ table)


def noise_rms(link: Link, ebn0_db: float) -> float:
    """The rms of each sample's noise. Eb is the mean energy of a bit, over all levels."""
    if not isinstance(ebn0_db, Real) or not ebn0_db >= -100:
        raise InputError(f"`--ebn0` takes a number of decibels from -100 up, not {ebn0_db!r}")
    return link.half_step * float(noise_deviation(link.symbol_bits, ebn0_db))


def add_noise(link: Link, frames: ArrayLike, ebn0_db: float, seed: Seed = 0) -> Samples:
    """``frames`` plus white Gaussian noise."""
    noise = np.random.default_rng(seed).standard_normal(np.shape(frames))
    noise *= noise_rms(link, ebn0_db)
    frames = np.asarray(frames)
    return np.asarray(np.add(noise, frames, out=noise if frames.dtype == noise.dtype else None))


def count_errors(link: Link, sent: Symbols, received: Symbols) -> Errors:
    """Wrong bits and wrong identities, frame by frame, in the slots where something was sent."""
    active = sent.senders > 0

    def by_frame(counts: Samples) -> Codes:
        # Single precision adds fastest, and is exact for a frame's counts.
        rows = counts.reshape(len(counts), math.prod(counts.shape[1:])).astype(np.float32)
        return np.asarray(rows @ np.ones(rows.shape[1], np.float32), np.int64)

    symbols = by_frame(active)
    flipped = np.bitwise_count(sent.labels ^ received.labels) * active
    return Errors(
        bits=symbols * link.symbol_bits,
        bit_errors=by_frame(flipped),
        symbols=symbols,
        wrong_senders=by_frame((sent.senders != received.senders) & active),
    )
