"""The host's client for a board that holds the modem."""

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import count, islice
from pathlib import Path
from typing import Any

from ...files.link.messages import open_message
from ...files.modem.received import receiving
from ...model.closing import Closing
from ...model.codes import Codes
from ...model.errors import EigenracError, EigenracWarning, InputError
from ...model.modem import ModemReception
from ...model.modem.blocks import modem_packets, packet_count
from ...model.modem.listener import Listener
from ...model.modem.receiver import HeardPacket
from ...model.modem.sender import SentPacket
from ..host.client import check_options, wrong_design
from ..host.connection import Connection
from .protocol import (
    COUNT_BITS,
    COUNTS,
    HEARD_PAGES,
    PAGE_DIGITS,
    SENDING_PAGES,
    SNAPSHOT_PAGES,
    STATE_BITS,
    ModemStatus,
    Request,
    Trigger,
    decode_packet,
    decode_reply,
    decode_snapshot,
    encode_packet,
    packet_pages,
)
from .selftest import NO_ADC, Finding, self_test

Progress = Callable[[int, int | None], None]
"""Hears of the packets so far, and of their total if that is known."""

_BATCH_PAGES = 40
"""Enough for the line to stay ahead of the wire, though a USB bridge holds each batch for 16 ms."""
_POLL_SECONDS = 0.005
_STUCK_SECONDS = 60.0
_UNHEARD_PACKETS = 8


def check_seconds(seconds: float) -> None:
    """Refuse a time for which nothing could be heard."""
    if not seconds > 0:
        raise InputError(f"`--listen` takes a time in seconds above 0, not {seconds:g}")


class BoardModem(Closing):
    """The modem on ``port``. ``modem`` is what the board holds, and ``config`` is its decoder.

    ``core_options`` that contradict it are refused. A spoilt byte costs a retry, and closing warns
    of how many there were.
    """

    def __init__(self, port: str | os.PathLike[str], **core_options: Any) -> None:
        self._connection = connection = Connection(port)
        self.port = connection.port.name
        try:
            if not isinstance(connection.status, ModemStatus):
                raise wrong_design(connection, "modem")
            self.modem, self.config = connection.status.modem, connection.status.modem.config
            check_options(self.config, core_options, self.port)
        except BaseException:
            connection.port.close()
            raise
        self._pages = packet_pages(self.modem)
        self._state: dict[str, int] = {}
        self._read, self._has_snapshot = 0, False

    @property
    def retries(self) -> int:
        """How many requests have been sent again."""
        return self._connection.retries

    def _exchange(self, requests: Sequence[Request]) -> list[tuple[bytes, int]]:
        """Each request's page, and the count of pages that had been heard when it was read."""
        replies = map(decode_reply, self._connection.decode([one.encode() for one in requests]))
        before, pages = dict(self._state), []
        for page, state in replies:
            # A retry may answer an early request last, so the newest state has the largest counts.
            for name in COUNTS if before else ():
                state[name] = before[name] + (state[name] - before[name]) % 2**COUNT_BITS
            pages.append((page, state["heard"]))
            self._state = state | {x: max(state[x], self._state.get(x, 0)) for x in COUNTS}
        if before and (
            self._state["written"] > before["written"] + sum(bool(one.page) for one in requests)
            or self._state["heard"] > self._read + HEARD_PAGES
        ):
            raise EigenracError(
                f"the board on {self.port} has started again: check its power, and run the "
                "command again"
            )
        return pages

    def _pause(self, fruitless: int) -> None:
        """Wait before asking again. Polls are counted, so a host that was stopped loses no time."""
        if fruitless * _POLL_SECONDS > _STUCK_SECONDS:
            raise EigenracError(f"the modem on {self.port} is stuck: program the board again")
        time.sleep(_POLL_SECONDS)

    def _clear(self) -> None:
        """Drop all that an earlier host left, and wait for the end of a packet that has begun."""
        for polls in count():
            self._state = {}
            self._exchange([Request(clears=True)])
            self._read = self._state["heard"]
            if self._state["sent"] == self._state["written"]:
                return
            self._pause(polls)

    def _begin(self, trigger: Trigger = Trigger.NONE) -> None:
        """Start afresh with an ADC that answers, and ask for a snapshot."""
        self._clear()
        if not self._state["answered"]:
            raise EigenracError(f"{NO_ADC}, or only send, with no -o and no `--scope`")
        self._arm(trigger)

    def _arm(self, trigger: Trigger) -> None:
        shot = (self._state["shot"] + 1) % 2 ** STATE_BITS["shot"]
        self._exchange([Request(free=self._read, trigger=trigger, shot=shot)])

    def _batch(self, unsent: deque[bytes], unread: int) -> bytes:
        """Offer as many pages as the board has room for, and read pages at the same time."""
        before, first, digits = self._state, self._read, b""
        offered = list(islice(unsent, SENDING_PAGES - 1 - before["written"] + before["sent"]))
        offered += [b""] * (max(min(unread, _BATCH_PAGES), 1) - len(offered))
        batch = [
            Request(page, before["written"] + k, first + k, free=first)
            for k, page in enumerate(offered)
        ]
        for number, (page, heard) in enumerate(self._exchange(batch), first):
            if number == self._read < heard:
                digits, self._read = digits + page, number + 1
        for _ in range(self._state["written"] - before["written"]):
            unsent.popleft()
        return digits

    def _stream(self, pages: Iterator[bytes], until: float = 0) -> Iterator[HeardPacket | None]:
        """Send ``pages``, and give each packet that is heard, and ``None`` after each batch.

        It ends once all is sent, the time ``until`` has come, and all heard by then is read.
        """
        unsent, digits, size = deque[bytes](), b"", self._pages * PAGE_DIGITS
        polls, last = 0, None
        while last is None or self._read < last:
            unsent.extend(islice(pages, _BATCH_PAGES - len(unsent)))
            before, late = self._state, time.monotonic() >= until
            digits += self._batch(unsent, before["heard"] - self._read)
            while len(digits) >= size:
                yield decode_packet(self.modem, digits[:size])
                digits = digits[size:]
            yield None
            queued = self._state["written"] - self._state["sent"]
            if last is None and late and not (queued or unsent):
                unsent.extend(islice(pages, 1))
                last = None if unsent else self._state["heard"]
            polls = polls + 1 if self._state == before and (queued or unsent) else 0
            if self._state == before and self._read == self._state["heard"]:
                self._pause(polls)

    def _try_packets(self, packets: Iterable[tuple[SentPacket, int]]) -> list[HeardPacket]:
        """Send a few packets, each with the user to loop back or 0, and return what was heard."""
        self._clear()
        pages = (page for one in packets for page in encode_packet(self.modem, *one))
        return list(filter(None, self._stream(pages)))

    def send(
        self,
        messages: Mapping[int, Path | str],
        folder: Path | str | None = None,
        *,
        snapshot: bool = False,
        progress: Progress | None = None,
    ) -> ModemReception | None:
        """Send some users' files, such as ``{3: "c.txt"}``, and write what is heard in ``folder``.

        With no folder it only sends. ``snapshot`` keeps the start of the first packet for
        :meth:`snapshot`. If the first eight packets all go unheard, the rest are not sent.
        """
        paths = {user: Path(message) for user, message in messages.items()}
        with ExitStack() as stack:
            opened = {user: open_message(path, stack) for user, path in paths.items()}
            total, listener = packet_count(self.modem, opened), None
            if folder is not None:
                write = stack.enter_context(receiving(folder, paths.values()))
                listener = Listener(self.modem, write, opened)
            if listener or snapshot:
                self._begin(Trigger.PACKET if snapshot else Trigger.NONE)
            else:
                self._clear()
            start, packets = self._state, modem_packets(self.modem, opened)
            pages = (page for one in packets for page in encode_packet(self.modem, one))
            for packet in self._stream(pages):
                sent = (self._state["sent"] - start["sent"]) // self._pages
                if listener and packet:
                    listener.take(packet)
                if progress:
                    progress(sent, total)
                if listener and sent >= _UNHEARD_PACKETS and self._state["heard"] == start["heard"]:
                    self._clear()
                    break
            self._has_snapshot = snapshot
            return listener.finish() if listener else None

    def listen(
        self,
        seconds: float,
        folder: Path | str,
        *,
        snapshot: bool = False,
        progress: Progress | None = None,
    ) -> ModemReception:
        """Write in ``folder`` the first transmission that is heard, until it ends or time is up."""
        check_seconds(seconds)
        with receiving(folder, ()) as write:
            listener = Listener(self.modem, write)
            self._begin(Trigger.PACKET if snapshot else Trigger.NONE)
            dropped, end = self._state["dropped"], time.monotonic() + seconds
            for packet in self._stream(iter(()), until=end):
                if packet:
                    listener.take(packet)
                    if progress:
                        progress(listener.packets, None)
                if listener.ended:
                    break
            self._has_snapshot = snapshot and listener.packets > 0
            if lost := self._state["dropped"] - dropped:
                warnings.warn(
                    f"this computer fell behind the sender, and the board dropped {lost} "
                    f"packet{'s' * (lost > 1)}: close other programs, or check the cable",
                    EigenracWarning,
                    stacklevel=2,
                )
            return listener.finish()

    def _replies(self, trigger: Trigger) -> tuple[Codes, Codes]:
        """A snapshot's codes, and for each whether the ADC's reply named the right input."""
        if trigger != Trigger.NONE:
            self._clear()
            self._arm(trigger)
        for polls in count():
            self._exchange([Request(free=self._read)])
            if self._state["snapped"]:
                break
            self._pause(polls)
        batch = [
            Request(read=k, free=self._read, reads_snapshot=True) for k in range(SNAPSHOT_PAGES)
        ]
        return decode_snapshot(b"".join(page for page, _ in self._exchange(batch)))

    def snapshot(self) -> Codes:
        """4,096 of the ADC's codes: from the packet that was asked for, or else from now."""
        kept, self._has_snapshot = self._has_snapshot, False
        if not kept:
            self._begin()
        return self._replies(Trigger.NONE if kept else Trigger.NOW)[0]

    def self_test(self) -> list[Finding]:
        """Check the digital path, the ADC, each pin and the whole wire, until one of them fails."""
        return list(self_test(self.modem, self._try_packets, lambda: self._replies(Trigger.PROBE)))

    def close(self) -> None:
        """Release the port. Packets that the board holds are still sent."""
        self._connection.close()
