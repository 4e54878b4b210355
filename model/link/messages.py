"""Messages to symbols and back, a piece at a time, with the tokens' draw."""

import hashlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Codes, Samples
from ..config import whole_number
from ..engine import Engine
from ..errors import EigenracError, EigenracWarning, InputError
from .channel import Symbols, add_noise, modulate, noise_rms
from .detector import Detection
from .link import Link
from .pam import pam_ber, pam_levels, snr_db_from_misfit
from .receiver import detect

PIECE_SAMPLES = 1 << 16
"""About how many samples are worked on at once."""


class Message(Protocol):
    """``bytes``, or anything else that has a length and gives slices of itself as bytes."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> bytes: ...


def unpack_labels(message: Message, first: int, count: int, symbol_bits: int) -> Codes:
    """``count`` symbols from number ``first`` on. Each byte gives its highest bit first."""
    start, skip = divmod(first * symbol_bits, 8)
    size = -(-(skip + count * symbol_bits) // 8)
    octets = np.frombuffer(bytes(message[start : start + size]).ljust(size, b"\0"), np.uint8)
    bits = np.unpackbits(octets)[skip : skip + count * symbol_bits].reshape(count, symbol_bits)
    return np.asarray(bits @ (1 << np.arange(symbol_bits, dtype=np.int32)[::-1]))


def label_bits(labels: Codes, symbol_bits: int) -> Samples:
    """The bits of a flat array of labels, each one's highest first."""
    words = np.unpackbits(labels.astype(">u2").view(np.uint8)).reshape(-1, 16)
    return words[:, -symbol_bits:].ravel()


def checksum(message: Message) -> str:
    """A message's SHA-256, in hexadecimal."""
    digest = hashlib.sha256()
    for start in range(0, len(message), PIECE_SAMPLES):
        digest.update(message[start : start + PIECE_SAMPLES])
    return digest.hexdigest()


def named_users(users: Sequence[int]) -> str:
    """Some users in words, such as ``users 1, 3``. A long list is cut short."""
    more = f" and {len(users) - 8} more" if len(users) > 8 else ""
    return f"user{'s' * (len(users) > 1)} {', '.join(map(str, users[:8]))}{more}"


def require_whole(failed: Sequence[int]) -> None:
    """Raise the error of a failed check, if there are users whose messages are not whole."""
    if failed:
        raise EigenracError(f"the check failed: no whole message for {named_users(failed)}")


def message_energy(link: Link, message: Message) -> float:
    """The energy that a message puts on the channel. The tokens' draw does not change it."""
    energy = 0.0
    for first in range(0, total := link.symbols(len(message)), PIECE_SAMPLES):
        labels = unpack_labels(message, first, min(PIECE_SAMPLES, total - first), link.symbol_bits)
        energy += float(np.square(pam_levels(labels, link.symbol_bits) * link.half_step).sum())
    return energy


def _weights(link: Link, priorities: Sequence[float] | None) -> Samples:
    if priorities is None:
        return np.ones(link.senders)
    if link.mode != "token":
        raise InputError(f"`--priority` weighs the tokens, and {link.mode} mode has none: drop it")
    weights = np.asarray(priorities, dtype=np.float64)
    if weights.shape != (link.senders,):
        raise InputError(
            f"`--priority` takes one number for each of the {link.senders} users, "
            f"not {weights.size}"
        )
    if not ((weights >= 1e-12) & (weights <= 1e12)).all():
        raise InputError(
            "`--priority` takes positive numbers, from 1e-12 to 1e12: every user needs some share"
        )
    return weights


def _draw(chances: Samples, weights: Samples, waiting: Codes) -> Codes:
    """Draw each frame's token holder, counted from 1. It is 0 once no symbols are ``waiting``."""
    holders, waiting = np.zeros(len(chances), np.int32), waiting.copy()
    done = 0
    while done < len(chances) and waiting.any():
        able = np.flatnonzero(waiting)
        edges = np.cumsum(weights[able])
        drawn = able[np.searchsorted(edges[:-1], chances[done:] * edges[-1], side="right")]
        # The draws stand up to the frame in which a user runs out.
        emptied = np.flatnonzero(np.bincount(drawn, minlength=len(waiting))[able] >= waiting[able])
        ends = (np.flatnonzero(drawn == user)[waiting[user] - 1] + 1 for user in able[emptied])
        drawn = drawn[: min(ends, default=len(drawn))]
        holders[done : done + len(drawn)] = drawn + 1
        waiting -= np.bincount(drawn, minlength=len(waiting))
        done += len(drawn)
    return holders


def message_symbols(
    link: Link,
    messages: Sequence[Message],
    priorities: Sequence[float] | None,
    rng: np.random.Generator,
) -> Iterator[Symbols]:
    """The symbols that carry ``messages``, some frames at a time."""
    lengths = [len(message) for message in messages]
    total, weights = link.frames(lengths), _weights(link, priorities)
    counts = np.array([link.symbols(length) for length in lengths])
    sent = np.zeros_like(counts)
    piece = max(PIECE_SAMPLES // link.n, 1)
    for first in range(0, total, piece):
        frames = min(piece, total - first)
        chances = rng.random((frames, link.groups))
        labels, senders = np.zeros((2, frames, link.groups, link.slots), np.int32)
        for group, load in enumerate(link.loads):
            users = np.arange(group, link.senders, link.groups)
            waiting = (counts - sent)[users]
            if link.mode == "token":
                holders = _draw(chances[:, group], weights[users], waiting)
            else:
                holders = (np.arange(frames * load) < waiting).astype(np.int32)
            carried = np.zeros_like(holders)
            for sender, user in enumerate(users.tolist(), 1):
                places = np.flatnonzero(holders == sender)
                if len(places):
                    start = int(sent[user])
                    carried[places] = unpack_labels(
                        messages[user], start, len(places), link.symbol_bits
                    )
                    sent[user] += len(places)
            labels[:, group, :load] = carried.reshape(frames, load)
            senders[:, group, :load] = holders.reshape(frames, load)
        yield Symbols(labels, senders)


def transmit(
    link: Link,
    messages: Sequence[Message],
    *,
    priorities: Sequence[float] | None = None,
    ebn0_db: float | None = None,
    seed: int = 0,
) -> Iterator[Samples]:
    """The channel's frames for one message a user, in pieces of shape (frames, N).

    ``seed`` fixes the tokens' draw and the noise, and neither depends on the other.
    """
    rng = np.random.default_rng(whole_number("--seed", seed, range(1 << 63)))
    tokens, noise = rng.spawn(2)
    # A generator would put these refusals off until its first piece.
    link.frames([len(message) for message in messages])
    _weights(link, priorities)
    clean = (modulate(link, piece) for piece in message_symbols(link, messages, priorities, tokens))
    if ebn0_db is None:
        return clean
    noise_rms(link, ebn0_db)
    return (add_noise(link, frames, ebn0_db, noise) for frames in clean)


@dataclass(frozen=True)
class Delivery:
    """What one user got: ``received`` of the ``length`` bytes that were sent.

    ``snr_db`` is a symbol's mean energy over the noise in its dimension, measured from the
    distance of the symbols to their levels. It is ``None`` for a user with no symbols.
    ``whole`` tells whether the message matches its checksum. It is ``None`` if there is no
    checksum, unless bytes are missing.
    """

    user: int
    length: int
    received: int
    snr_db: float | None
    whole: bool | None = None


class Collector:
    """Sorts detected symbols into messages, whose ``lengths`` in bytes it is told.

    With their ``checksums``, it tells which are whole.
    """

    def __init__(
        self, link: Link, lengths: Sequence[int], checksums: Sequence[str] | None = None
    ) -> None:
        if checksums is not None and len(checksums) != len(lengths):
            raise InputError(
                f"{len(lengths)} messages need as many checksums, not {len(checksums)}"
            )
        self._link, self._lengths, self._checksums = link, list(lengths), checksums
        self._digests = [hashlib.sha256() for _ in lengths]
        self._waiting = link.group_symbols(lengths)
        self._symbols = [0] * link.senders
        self._written = [0] * link.senders
        self._misfit = [0.0] * link.senders
        self._spare = [np.zeros(0, np.uint8)] * link.senders

    def take(self, detection: Detection) -> list[bytes]:
        """The further bytes of each user's message, never more than its length."""
        link = self._link
        pieces = [b""] * link.senders
        for group, load in enumerate(link.loads):
            labels, senders, levels = (
                array[:, group, :load].ravel()[: self._waiting[group]]
                for array in (detection.labels, detection.senders, detection.levels)
            )
            self._waiting[group] -= len(labels)
            misfit = np.square(levels - pam_levels(labels, link.symbol_bits))
            for sender in np.flatnonzero(np.bincount(senders)).tolist():
                user, own = (sender - 1) * link.groups + group, senders == sender
                self._misfit[user] += float(misfit[own].sum())
                pieces[user] = self._pack(user, labels[own])
        return pieces

    def _pack(self, user: int, labels: Codes) -> bytes:
        self._symbols[user] += len(labels)
        bits = np.concatenate([self._spare[user], label_bits(labels, self._link.symbol_bits)])
        whole = len(bits) // 8 * 8
        self._spare[user] = bits[whole:].copy()
        piece = np.packbits(bits[:whole]).tobytes()[: self._lengths[user] - self._written[user]]
        self._written[user] += len(piece)
        self._digests[user].update(piece)
        return piece

    def _snr_db(self, user: int) -> float | None:
        if not self._symbols[user]:
            return None
        return snr_db_from_misfit(self._link.symbol_bits, self._misfit[user] / self._symbols[user])

    def _whole(self, user: int) -> bool | None:
        if self._written[user] < self._lengths[user]:
            return False
        if self._checksums is None:
            return None
        return self._digests[user].hexdigest() == self._checksums[user].lower()

    def finish(self, hint: str = "") -> list[Delivery]:
        """Each user's result. Warns of wrong identities, and of damage, which ``hint`` follows."""
        deliveries = [
            Delivery(user + 1, length, self._written[user], self._snr_db(user), self._whole(user))
            for user, length in enumerate(self._lengths)
        ]
        if shifted := self._shifted():
            warnings.warn(shifted, EigenracWarning, stacklevel=2)
        if damage := self._damage(deliveries):
            warnings.warn(damage + hint, EigenracWarning, stacklevel=2)
        return deliveries

    def cut(self) -> str | None:
        """What is missing, if the frames so far are not all that were sent."""
        if not any(self._waiting):
            return None
        total = self._link.frames(self._lengths)
        missing = max(-(-a // b) for a, b in zip(self._waiting, self._link.loads, strict=True))
        return (
            f"the recording is cut short: it holds {total - missing} of {total} frames, which "
            f"gave {sum(self._written)} of {sum(self._lengths)} bytes"
        )

    def _shifted(self) -> str | None:
        link, wrong = self._link, []
        for user, (count, length) in enumerate(zip(self._symbols, self._lengths, strict=True)):
            due = link.symbols(length)
            if count > due or (count < due and not self._waiting[user % link.groups]):
                wrong.append(f"user {user + 1} got {count} symbols, not {due}")
        if not wrong:
            return None
        more = f"; and {len(wrong) - 4} more" if len(wrong) > 4 else ""
        return (
            f"some lengths came out wrong ({'; '.join(wrong[:4])}{more}): a symbol was credited "
            "to the wrong sender, and both messages are shifted from there on"
        )

    def _damage(self, deliveries: list[Delivery]) -> str | None:
        if self._checksums is not None:
            # A message that is short has a warning of its own.
            failed = [o.user for o in deliveries if not o.whole and o.received == o.length]
            return f"damage to {named_users(failed)}: the checksum differs" if failed else None
        symbol_bits = self._link.symbol_bits
        # Below this, the nearest threshold is over seven deviations away.
        if sum(self._misfit) <= 0.02 * sum(self._symbols):
            return None
        # This count holds only for white noise, so it decides the warning and is not shown.
        expected = sum(
            8 * one.received * float(pam_ber(symbol_bits, ebn0_of(one.snr_db, symbol_bits)))
            for one in deliveries
            if one.snr_db is not None
        )
        if expected < 0.5:
            return None
        return "the symbols lie far from their levels, so some bits are likely to be wrong"


def ebn0_of(snr_db: float, symbol_bits: int) -> float:
    """The Eb/N0 in decibels at which a symbol's dimension has this SNR."""
    return snr_db - 10 * math.log10(2 * symbol_bits)


def receive(
    link: Link,
    frames: ArrayLike,
    lengths: Sequence[int],
    engine: Engine,
    *,
    gain: float = 1.0,
    full_scale: float | None = None,
    checksums: Sequence[str] | None = None,
) -> list[bytes]:
    """Each user's message, of ``lengths`` bytes, from all the ``frames`` at once.

    It warns of a message that differs from its entry in ``checksums``, a SHA-256 in hexadecimal.
    """
    collector = Collector(link, lengths, checksums)
    messages = collector.take(detect(link, frames, engine, gain=gain, full_scale=full_scale))
    collector.finish()
    if cut := collector.cut():
        warnings.warn(cut, EigenracWarning, stacklevel=2)
    return messages
