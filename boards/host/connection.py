"""The host's side of the protocol: finding the board, flow control, and trying again."""

import os
import secrets
import time
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, takewhile

from ...model.errors import EigenracError, EigenracWarning
from ..lab import AnyStatus, decode_status
from ..protocol import BAUD_RATES, NUMBERS, OVERHEAD, Kind, Packet
from .port import Port

PATIENCE_SECONDS = 3.0
"""How long a board may say nothing. A long request adds the time that a slow line takes for it."""
ATTEMPTS = 25
"""How often one request may go out and bring nothing new."""

_SLOWEST_BYTES_PER_SECOND = 1000
_BACKLOG_SECONDS = 60.0
_PROBE_SECONDS = 0.1
_LONGEST_READ_SECONDS = 0.5
_PROBE_ROOM = 20 * OVERHEAD


@dataclass(frozen=True)
class _Request:
    """One that the board may still hold. ``job`` is its place in the batch: a probe has none."""

    size: int
    job: int | None = None


class Connection:
    """An open port with a board behind it, whose ``status`` is known.

    The board answers in order, and ignores a spoilt request. So a reply shows that every earlier
    request has left the board's buffer, and that any still unanswered is lost. In a silence the
    host sends a probe, to get such a reply. Timing therefore never decides what is sent again, or
    how full the buffer is. ``retries`` counts the requests that were sent again.
    """

    def __init__(self, port: str | os.PathLike[str]) -> None:
        self.port = Port(port)
        self.retries = 0
        self._open: dict[int, _Request] = {}
        self._number = secrets.randbelow(NUMBERS)
        try:
            self.status = self._identify()
        except BaseException:
            self.port.close()
            raise
        # Should an earlier host's reply have passed for ours, its later ones will not as well.
        self._number += secrets.randbelow(NUMBERS // 2)

    def _send(self, kind: Kind, body: bytes = b"", job: int | None = None) -> None:
        # Number 0 is the status that a board sends unasked, when it starts.
        self._number = self._number % (NUMBERS - 1) + 1
        encoded = Packet(kind, self._number, body).encode()
        self._open[self._number] = _Request(len(encoded), job)
        self.port.send(encoded, PATIENCE_SECONDS + len(encoded) / _SLOWEST_BYTES_PER_SECOND)

    def _replies(self) -> list[Packet]:
        """What has come, less our own requests, which a terminal or a loop of wire sends back."""
        return [p for p in self.port.receive() if p.kind in (Kind.STATUS, Kind.SAMPLES)]

    def _identify(self) -> AnyStatus:
        rates, found = cycle(BAUD_RATES), False
        asked_at: dict[int, int] = {}
        start = heard_at = probe_at = time.monotonic()
        while (now := time.monotonic()) < min(
            heard_at + PATIENCE_SECONDS, start + _BACKLOG_SECONDS
        ):
            if now >= probe_at:
                if not found:
                    self.port.try_baud(next(rates))
                self._send(Kind.IDENTIFY)
                asked_at[self._number] = self.port.baud
                probe_at = now + 1.5 * _PROBE_SECONDS
            for reply in self._replies():
                if reply.kind == Kind.STATUS and reply.number in self._open:
                    self.port.try_baud(asked_at[reply.number])
                    self._retire_before(reply.number)
                    del self._open[reply.number]
                    return decode_status(reply.body)
                # The board is at this rate, and still answering a host that has gone.
                found, heard_at = True, time.monotonic()
                probe_at = heard_at + _PROBE_SECONDS
        what = "sends no valid reply" if self.port.heard else "does not answer"
        raise EigenracError(
            self.port.blame(
                f"the device on {self.port.name} {what}: check `--port` (a board may have two), "
                "close any other program that reads it, and load a bitstream with "
                "`eigenrac build --program`"
            )
        )

    def _has_room(self, size: int) -> bool:
        """The board reads its oldest request as that arrives. All behind it must fit its buffer."""
        behind = sum(request.size for request in list(self._open.values())[1:])
        return not self._open or behind + size <= self.status.buffer_bytes - _PROBE_ROOM

    def _note_status(self, reply: Packet) -> None:
        status = decode_status(reply.body)
        if replace(self.status, passed=status.passed, checksum=status.checksum) != status:
            raise EigenracError(
                f"the board on {self.port.name} now holds another core: run the command again"
            )
        self.status = status

    def _await_replies(self, patience: float) -> list[Packet]:
        """One or more replies to open requests. Probes go out at growing intervals meanwhile."""
        waited, probe_after = 0.0, _PROBE_SECONDS
        while waited < patience:
            start, replies = time.monotonic(), self._replies()
            # Time in which this process did not run is not the board's silence.
            waited += min(time.monotonic() - start, _LONGEST_READ_SECONDS)
            for reply in replies:
                if reply.kind == Kind.STATUS:
                    self._note_status(reply)
            if awaited := [reply for reply in replies if reply.number in self._open]:
                return awaited
            if waited > probe_after:
                self._send(Kind.IDENTIFY)
                probe_after = 1.4 * waited
        raise EigenracError(
            self.port.blame(
                f"the board on {self.port.name} has stopped answering: check its cable and its "
                "power, and that no other program reads the port"
            )
        )

    def _retire_before(self, number: int) -> list[int]:
        """Close the requests that went out before ``number``, and give their jobs."""
        earlier = list(takewhile(number.__ne__, self._open))
        return [job for old in earlier if (job := self._open.pop(old).job) is not None]

    def _exchange(
        self, kind: Kind, bodies: Sequence[bytes], parts: int, patience: float
    ) -> list[dict[int, bytes]]:
        """Send each of ``bodies`` until all the ``parts`` of its reply have come."""
        # A batch that was cut short may have left requests open. They now only take up room.
        self._open = {number: _Request(request.size) for number, request in self._open.items()}
        received: list[dict[int, bytes]] = [{} for _ in bodies]
        unsent, fruitless, missing = deque(range(len(bodies))), [0] * len(bodies), len(bodies)
        while missing:
            while unsent and self._has_room(len(bodies[unsent[0]]) + OVERHEAD):
                job = unsent.popleft()
                fruitless[job] += 1
                if fruitless[job] > ATTEMPTS:
                    raise EigenracError(
                        self.port.blame(
                            f"the line to {self.port.name} spoilt one request {ATTEMPTS} times "
                            "running: check the cable, or build with a lower `--baud` or `--n`"
                        )
                    )
                self._send(kind, bodies[job], job)
            for reply in self._await_replies(patience):
                if reply.number not in self._open:
                    continue
                lost = self._retire_before(reply.number)
                answered = self._open[reply.number].job
                part = reply.body[0] if reply.kind == Kind.SAMPLES and reply.body else 0
                if answered is not None and part < parts and part not in received[answered]:
                    received[answered][part] = reply.body
                    fruitless[answered] = 0
                    missing -= len(received[answered]) == parts
                if reply.kind == Kind.STATUS or part == self.status.parts - 1:
                    del self._open[reply.number]
                    lost += [] if answered is None else [answered]
                lost = [job for job in lost if len(received[job]) < parts]
                unsent.extendleft(reversed(lost))
                self.retries += len(lost)
        return received

    def decode(self, bodies: Sequence[bytes]) -> list[bytes]:
        """The reply to each request: a frame's packed output, a lab's counts or a modem's page."""
        patience = PATIENCE_SECONDS + max(map(len, bodies), default=0) / _SLOWEST_BYTES_PER_SECOND
        replies = self._exchange(Kind.DECODE, bodies, self.status.parts, patience)
        return [b"".join(parts[k][1:] for k in range(self.status.parts)) for parts in replies]

    def self_test(self) -> None:
        """Run the self-test afresh. It takes milliseconds on a chip, and seconds in simulation."""
        self._exchange(Kind.SELF_TEST, [b""], 1, 5 * PATIENCE_SECONDS)

    def close(self) -> None:
        """Release the port, and warn of the requests that were sent again."""
        self.port.close()
        retries, self.retries = self.retries, 0
        if retries:
            cause = self.port.blame(f"the line to {self.port.name} spoilt some bytes")
            warnings.warn(
                f"{retries} request{'s' * (retries > 1)} went again, with no harm to the results: "
                + cause,
                EigenracWarning,
                stacklevel=3,
            )
