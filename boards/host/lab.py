"""The host's client for a board that holds the error-rate lab."""

import os
import time
from collections.abc import Callable
from typing import Any

from ...model.closing import Closing
from ...model.lab import LabCounts
from ...model.lab.experiment import point_counts
from ...model.lab.lab import Point
from ..lab import LabStatus, decode_counts, encode_point, self_test_checksum, self_test_point
from ..modem.host import BoardModem
from .client import BoardEngine, Verdict, check_options, check_verdict, wrong_design
from .connection import Connection

_FIRST_POLL_SECONDS, _LAST_POLL_SECONDS = 0.002, 0.2


class BoardLab(Closing):
    """The lab on ``port``. ``lab`` is what the board holds, with its ``config`` and its ``link``.

    ``core_options`` that contradict it are refused. So is any work for a board that has failed its
    self-test. A spoilt byte costs a retry, and closing warns of how many there were.
    """

    def __init__(self, port: str | os.PathLike[str], **core_options: Any) -> None:
        self._connection = connection = Connection(port)
        try:
            if not isinstance(connection.status, LabStatus):
                raise wrong_design(connection, "lab")
            self.lab = connection.status.lab
            self.config, self.link = self.lab.config, self.lab.link
            check_options(self.config, core_options, connection.port.name)
            self._verdict = self._judge(counts_agree=True)
        except BaseException:
            connection.port.close()
            raise

    @property
    def retries(self) -> int:
        """How many requests have been sent again."""
        return self._connection.retries

    def _judge(self, *, counts_agree: bool) -> Verdict:
        status, expected = self._connection.status, self_test_checksum(self.lab)
        assert isinstance(status, LabStatus)
        passed = status.passed and status.checksum == expected and counts_agree
        return Verdict(self.config, status.test_words, status.checksum, expected, passed)

    def self_test(self) -> Verdict:
        """Run the built-in test, and hold its checksum and its counts to the model's.

        This replaces any point that the board was running.
        """
        self._connection.self_test()
        point = self_test_point(self.lab)
        agree = self._ask(point) == (point_counts(self.lab, point), True)
        self._verdict = self._judge(counts_agree=agree)
        return self._verdict

    def _ask(self, point: Point) -> tuple[LabCounts, bool]:
        (digits,) = self._connection.decode([encode_point(point)])
        return decode_counts(self.lab, digits)

    def run(
        self,
        ebn0_db: float,
        *,
        seed: int,
        max_bits: int,
        min_errors: int | None = None,
        progress: Callable[[LabCounts], None] | None = None,
    ) -> LabCounts:
        """Count errors at ``ebn0_db`` until ``max_bits`` or ``min_errors``, as ``lab_counts`` does.

        The board decides when to stop, so the result depends on the arguments alone. ``progress``
        gets the counts so far, a few times a second. If the board already has this point, from a
        host that was killed, it goes on from there or gives its finished counts.
        """
        point = self.lab.point(ebn0_db, seed=seed, max_bits=max_bits, min_errors=min_errors)
        check_verdict(self._verdict, self._connection.port.name)
        pause = _FIRST_POLL_SECONDS
        while True:
            counts, done = self._ask(point)
            if progress:
                progress(counts)
            if done:
                return counts
            time.sleep(pause)
            pause = min(1.3 * pause, _LAST_POLL_SECONDS)

    def close(self) -> None:
        """Release the port. A point that is running goes on to its end."""
        self._connection.close()


def open_board(
    port: str | os.PathLike[str], **core_options: Any
) -> BoardEngine | BoardLab | BoardModem:
    """The client for whichever design the board on ``port`` holds."""
    connection = Connection(port)
    connection.port.close()
    if connection.status.design == "modem":
        return BoardModem(port, **core_options)
    kind = BoardLab if isinstance(connection.status, LabStatus) else BoardEngine
    return kind(port, **core_options)
