"""The ``board`` engine: the decoder in an FPGA, at the other end of a serial port."""

import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...model import core
from ...model.codes import Codes
from ...model.config import Config, flag
from ...model.engine import CodeEngine
from ...model.errors import EigenracError, InputError
from ..protocol import Status, digit_count, pack_words, unpack_words
from ..selftest import expected_checksum
from .connection import Connection

_BATCH_SAMPLES = 1 << 14
_USES = {"lab": " (for `eigenrac study ber`)", "modem": " (for `eigenrac modem`)"}

FAULT_FINDING = (
    "if eigenrac 0.1 or 0.2 built this bitstream for an ECP5, build it again with this release. "
    "Otherwise build it (1) with `--target generic`, and (2) without that but with "
    "`--clock-mhz` set to the clock of (1). If (2) passes, the clock was too fast. If only (1) "
    "passes, a RAM or DSP primitive is at fault. If neither does, check the board's power supply"
)
"""The steps that tell why a board fails its self-test."""


@dataclass(frozen=True)
class Verdict:
    """A self-test of the core's first ``outputs``: the board's ``checksum``, and the model's."""

    config: Config
    outputs: int
    checksum: int
    expected: int
    passed: bool

    @classmethod
    def of(cls, status: Status) -> "Verdict":
        """A pass needs both the board's own comparison and this host's."""
        expected = expected_checksum(status)
        passed = status.passed and status.checksum == expected
        return cls(status.config, status.test_words, status.checksum, expected, passed)


def wrong_design(connection: Connection, wanted: str) -> InputError:
    """The error for a board that holds another design than the ``wanted`` one."""
    held = connection.status.design
    return InputError(
        f"the board on {connection.port.name} holds the {held}{_USES.get(held, '')}, not the "
        f"{wanted}: program it with `eigenrac build --design {wanted} --program`"
    )


def check_verdict(verdict: Verdict, port: str) -> None:
    """Refuse to work with a board that has failed its self-test."""
    if not verdict.passed:
        raise EigenracError(
            f"the board on {port} has failed its self-test, so its results cannot be trusted: "
            + FAULT_FINDING
        )


def check_options(config: Config, options: dict[str, Any], port: str) -> None:
    """Refuse a core option that contradicts the ``config`` that a board holds."""
    for name, value in options.items():
        if name not in (field.name for field in fields(Config)):
            raise TypeError(f"{name!r} is not a core option")
        if name == "real" and value and not config.real:
            raise InputError(f"the board on {port} takes complex samples: leave out `--real`")
        if str(value) != str(getattr(config, name)) and (name, value) != ("arch", "auto"):
            raise InputError(
                f"the board on {port} has `{flag(name)} {getattr(config, name)}`, not {value}: "
                f"use that, or build its bitstream with `{flag(name)} {value}`"
            )


class BoardEngine(CodeEngine):
    """The board on ``port``, which says what ``config`` it holds.

    ``core_options`` that contradict it are refused. So is any work for a board that has failed its
    self-test. A spoilt byte costs a retry, and closing warns of how many there were.
    """

    name = "board"

    def __init__(self, port: str | os.PathLike[str], **core_options: Any) -> None:
        self._connection = connection = Connection(port)
        try:
            check_options(self._status.config, core_options, connection.port.name)
            super().__init__(self._status.config)
            self._verdict = Verdict.of(self._status)
        except BaseException:
            connection.port.close()
            raise

    @property
    def _status(self) -> Status:
        if not isinstance(self._connection.status, Status):
            raise wrong_design(self._connection, "decoder")
        return self._connection.status

    @property
    def baud(self) -> int:
        """The rate at which the board answered."""
        return self._connection.port.baud

    @property
    def retries(self) -> int:
        """How many requests have been sent again."""
        return self._connection.retries

    def self_test(self) -> Verdict:
        """Run the board's built-in test, and hold its checksum to the model's."""
        self._connection.self_test()
        self._verdict = Verdict.of(self._status)
        return self._verdict

    def _decode_codes(self, codes: Codes) -> Codes:
        config, status, port = self.config, self._status, self._connection.port.name
        check_verdict(self._verdict, port)
        users, width = len(config.user_ids), core.decoder_format(config).width
        result = np.empty((len(codes), users, config.n, 2), np.int32 if width <= 32 else np.int64)
        frame_bytes = status.frame_words * digit_count(status.word_fields * width)
        step = _BATCH_SAMPLES // config.n
        for start in range(0, len(codes), step):
            batch = codes[start : start + step]
            bodies = self._connection.decode([pack_words(frame, config.bits) for frame in batch])
            if {len(body) for body in bodies} != {frame_bytes}:
                raise EigenracError(
                    f"the board on {port} sent a frame of the wrong length: run `eigenrac selftest`"
                )
            rows = unpack_words(b"".join(bodies), status.word_fields, width)
            result[start : start + step] = rows.reshape(-1, config.n, users, 2).swapaxes(1, 2)
        return result

    def _fft_codes(self, codes: Codes) -> Codes:
        """The spectrum is each user's sequence times its eigenvalue, and the sums are exact."""
        users = self._decode_codes(codes)
        spectrum = np.zeros(codes.shape, np.int64)
        for place, user in enumerate(self.config.user_ids):
            turned: Any = users[:, place] if user < 3 else users[:, place, :, ::-1] * [-1, 1]
            spectrum += turned if user % 2 else -turned
        formats = core.decoder_format(self.config), core.fft_format(self.config)
        return spectrum >> (formats[0].fraction_bits - formats[1].fraction_bits)

    def close(self) -> None:
        self._connection.close()
