"""From the packets that were heard to each user's message and verdict, in bounded memory."""

import hashlib
import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import EigenracError, EigenracWarning, InputError
from ..link.framed import FramedDelivery
from ..link.messages import require_whole
from ..link.pam import snr_db_from_misfit
from .blocks import DIGEST_BYTES, LENGTH_BYTES, NUMBERS, PREFIX_BYTES, block_count, read_block
from .modem import ADC_BITS, USERS, Modem
from .receiver import HeardPacket, heard_packets, misfit_per_symbol, unit_gain
from .sender import user_mask

Write = Callable[[int, int, bytes], None]
"""Takes a user, a place in its message, and the bytes that belong there."""

_MOST_RUNS = 1000
_QUIETEST = 1 / 16
"""A user with less than this share of the strongest gain is taken to be silent in that packet."""


@dataclass(frozen=True)
class ModemDelivery(FramedDelivery):
    """What one user got. ``gain`` is the share of its pin's swing that reaches the ADC.

    A user is ``missing`` if it sent, or may have, and nothing of it was heard.
    """

    lost_blocks: int = 0

    @property
    def damaged_blocks(self) -> int:
        """The count of blocks that were lost, or that failed their CRC."""
        return self.lost_blocks


@dataclass(frozen=True)
class ModemReception:
    """Each user's result, as a ``FramedDelivery``, and the count of ``packets`` that were heard."""

    users: list[ModemDelivery]
    packets: int

    def check(self) -> None:
        """Raise ``EigenracError`` unless every user is whole or absent."""
        if not self.packets:
            raise EigenracError(
                "the receiver heard no packet: run `eigenrac selftest` on the board that sends, "
                "and start a listener before its sender"
            )
        require_whole([one.user for one in self.users if one.status not in ("whole", "absent")])


class _Inbox:
    """One user's message, as its blocks arrive."""

    def __init__(self, modem: Modem, user: int, write: Write) -> None:
        self._modem, self._user, self._write = modem, user, write
        self._prefix, self._digest = b"", hashlib.sha256()
        self._next = self._lost = self._received = self._packets = 0
        self._gains = self._misfits = 0.0
        self._damaged: list[range] = []

    @property
    def length(self) -> int | None:
        return int.from_bytes(self._prefix[:LENGTH_BYTES]) if self._prefix else None

    @property
    def blocks(self) -> int | None:
        return None if self.length is None else block_count(self._modem, self._user, self.length)

    @property
    def ended(self) -> bool:
        return self.blocks is not None and self._next >= self.blocks

    def _place(self, number: int) -> int:
        """Where a block's bytes start in the message."""
        place = max(number * self._modem.block_bytes(self._user) - PREFIX_BYTES, 0)
        return place if self.length is None else min(place, self.length)

    def _skip_to(self, number: int) -> None:
        start, stop = self._place(self._next), self._place(number)
        self._lost, self._next = self._lost + number - self._next, number
        if start < stop:
            if len(self._damaged) == _MOST_RUNS:
                start = self._damaged.pop().start
            self._damaged.append(range(start, stop))

    def take(self, number: int, content: bytes) -> None:
        self._skip_to(number)
        prefix = max(PREFIX_BYTES - number * len(content), 0)
        if not self._lost:
            self._prefix += content[:prefix]
        place, self._received = self._place(number), self._place(number + 1)
        data = content[prefix:][: self._received - place]
        self._write(self._user, place, data)
        self._digest.update(data)
        self._next += 1

    def measure(self, packet: HeardPacket) -> None:
        self._packets += 1
        self._gains += packet.gains[self._user - 1]
        self._misfits += misfit_per_symbol(self._modem, packet, self._user)

    def finish(self) -> ModemDelivery:
        if not self._packets:
            return ModemDelivery(self._user, "missing")
        if self.blocks is not None and not self.ended:
            self._skip_to(self.blocks)
            self._received = self._place(self.blocks)
            if self._received:
                self._write(self._user, self._received - 1, b"\0")
        # A user of whom no block passed still gets its file.
        self._write(self._user, 0, b"")
        matches = self._prefix[LENGTH_BYTES:] == self._digest.digest()[:DIGEST_BYTES]
        return ModemDelivery(
            self._user,
            "whole" if matches and not self._lost else "damaged",
            self.length,
            self._received,
            tuple(self._damaged),
            self._gains / self._packets / unit_gain(self._modem),
            snr_db_from_misfit(self._modem.symbol_bits, self._misfits / self._packets),
            lost_blocks=self._lost,
        )


class Listener:
    """Follows the first transmission that it hears, and passes its messages to ``write``.

    ``users`` are those who send, if that is known. Otherwise the first good block tells.
    """

    def __init__(self, modem: Modem, write: Write, users: Iterable[int] = ()) -> None:
        self.packets = 0
        self._modem, self._mask = modem, user_mask(users)
        self._inboxes = {user: _Inbox(modem, user, write) for user in USERS}
        self._number: int | None = None
        self._overtaken = False

    def _sends(self, user: int) -> bool:
        return not self._mask or bool(self._mask & user_mask([user]))

    @property
    def ended(self) -> bool:
        """Whether no more of the transmission can come."""
        inboxes = (self._inboxes[user] for user in filter(self._sends, USERS))
        return self._overtaken or all(inbox.ended for inbox in inboxes)

    def _follow(self, mask: int, number: int) -> None:
        """Move on to a packet, unless it is from another transmission."""
        if self._number is None:
            self._mask, self._number = self._mask or mask, number
        elif 0 < (step := (number - self._number) % NUMBERS) < NUMBERS // 2 and mask == self._mask:
            self._number += step
        else:
            self._overtaken = True

    def take(self, packet: HeardPacket) -> None:
        """Take the next packet."""
        blocks = {user: read_block(self._modem, user, packet.symbols) for user in USERS}
        if first := next(filter(None, blocks.values()), None):
            self._follow(first.mask, first.number)
        if self._overtaken:
            return
        self.packets += 1
        for user, gain in zip(USERS, packet.gains, strict=True):
            inbox, block = self._inboxes[user], blocks[user]
            if inbox.ended:
                continue
            if block or gain > _QUIETEST * max(packet.gains):
                inbox.measure(packet)
            if block and self._number is not None:
                inbox.take(self._number, block.content)

    def finish(self) -> ModemReception:
        """The verdicts. A message whose end was lost is filled out with zeros."""
        if self._overtaken:
            note = "another transmission followed, and only the first is received"
            warnings.warn(note, EigenracWarning, stacklevel=2)
        elif self.packets and self._number is None:
            note = (
                "packets were heard, and no block passed its CRC: run `eigenrac selftest`, and "
                "give both ends the same `--n` and `--symbol-bits`"
            )
            warnings.warn(note, EigenracWarning, stacklevel=2)
        users = [
            inbox.finish() if self._sends(user) else ModemDelivery(user, "absent")
            for user, inbox in self._inboxes.items()
        ]
        return ModemReception(users, self.packets)


def read_messages(
    modem: Modem, packets: Iterable[HeardPacket]
) -> tuple[dict[int, bytes], ModemReception]:
    """The messages in ``packets``, by user."""
    files: dict[int, io.BytesIO] = defaultdict(io.BytesIO)

    def write(user: int, place: int, data: bytes) -> None:
        files[user].seek(place)
        files[user].write(data)

    listener = Listener(modem, write)
    for packet in packets:
        listener.take(packet)
    reception = listener.finish()
    return {user: files[user].getvalue() for user in sorted(files)}, reception


def receive_modem(modem: Modem, samples: ArrayLike) -> tuple[dict[int, bytes], ModemReception]:
    """The messages in the ADC's unsigned codes, by the integer model of the receiver."""
    codes = np.asarray(samples)
    if codes.ndim != 1 or codes.dtype.kind not in "iu" or (codes >> ADC_BITS).any():
        raise InputError(f"the samples must be one row of codes from 0 to {2**ADC_BITS - 1}")
    return read_messages(modem, heard_packets(modem, codes.astype(np.int64)))
