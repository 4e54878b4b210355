"""A lab's side of the serial protocol, and its self-test. ``docs/lab.md`` specifies both.

Bitstreams hold the self-test's point and its checksum, so neither may change.
"""

import zlib
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from ..model.core import decoder_format
from ..model.errors import EigenracError, InputError
from ..model.lab import Lab, LabCounts
from ..model.lab.experiment import Copy
from ..model.lab.lab import POINT_BITS, Point, count_bits
from .modem.protocol import ModemStatus
from .protocol import (
    LAB_VERSION,
    MODEM_VERSION,
    VERSION,
    Status,
    digit_count,
    from_digits,
    pack,
    to_digits,
    unpack,
)

# This order is on the wire and in bitstreams: add to its end only.
_MODES = ("single", "token", "full")
_LAB_DIGITS = 4
_TEST_ROUNDS = 4


@dataclass(frozen=True)
class LabStatus:
    """What a board that holds ``lab`` says of itself. The other fields are as in ``Status``."""

    lab: Lab
    buffer_bytes: int
    passed: bool = False
    checksum: int = 0

    design = "lab"
    # The counts are one word, in a reply of one part.
    parts = part_words = 1

    @property
    def test_words(self) -> int:
        """The samples that each decoder gives in the self-test."""
        return _TEST_ROUNDS * self.lab.round_cycles * self.lab.chains // 2

    def encode(self) -> bytes:
        """The body of a ``STATUS`` reply: a decoder's, with the lab's digits before the verdict."""
        lab, cut = self.lab, -Status.VERDICT_DIGITS
        core = Status(
            lab.config, False, self.buffer_bytes, self.test_words, self.passed, self.checksum
        )
        body = core.encode()
        own = [lab.symbol_bits, _MODES.index(lab.mode), lab.copies, lab.shared]
        return bytes([LAB_VERSION, *body[1:cut], *own, *body[cut:]])

    @classmethod
    def decode(cls, body: bytes) -> Self:
        """The status in the body of a lab's ``STATUS`` reply."""
        cut = -Status.VERDICT_DIGITS
        core = Status.decode(bytes([VERSION]) + body[1 : cut - _LAB_DIGITS] + body[cut:])
        bits, mode, copies, shared = body[cut - _LAB_DIGITS : cut]
        try:
            lab = Lab(core.config, bits, _MODES[mode], copies=copies, shared=shared == 1)
        except (IndexError, InputError):
            raise EigenracError(
                "the board describes a lab that eigenrac cannot have built: program it again"
            ) from None
        return cls(lab, core.buffer_bytes, core.passed, core.checksum)


AnyStatus = Status | LabStatus | ModemStatus


def decode_status(body: bytes) -> AnyStatus:
    """The status in the body of a ``STATUS`` reply, from a board that holds any design."""
    if body[:1] == bytes([MODEM_VERSION]):
        return ModemStatus.decode(body)
    return (LabStatus if body[:1] == bytes([LAB_VERSION]) else Status).decode(body)


def encode_point(point: Point) -> bytes:
    """The body of a ``RUN`` request."""
    return to_digits(pack(POINT_BITS, asdict(point)), digit_count(sum(POINT_BITS.values())))


def decode_counts(lab: Lab, digits: bytes) -> tuple[LabCounts, bool]:
    """The counts in the word of a ``COUNTS`` reply, and whether the point is done."""
    widths = count_bits(lab)
    if len(digits) != digit_count(sum(widths.values())):
        raise EigenracError("the board sent counts of the wrong length: run `eigenrac selftest`")
    found = unpack(widths, from_digits(digits))
    errors, wrong = (
        [found.get(f"{kind}{space}", 0) for space in lab.link.spaces]
        for kind in ("errors", "wrong_senders")
    )
    counts = LabCounts.of(lab, found["rounds"], found["cycles"], found["clipped"], errors, wrong)
    return counts, found["done"] == 1


def self_test_point(lab: Lab) -> Point:
    """Four rounds at 0 dB, where every user meets many errors."""
    return lab.point(0, seed=0, max_bits=_TEST_ROUNDS * lab.round_bits)


def self_test_checksum(lab: Lab) -> int:
    """The CRC-32 of a bit for each sample of the test: the XOR of all decoders' output bits."""
    point, mask = self_test_point(lab), (1 << decoder_format(lab.config).width) - 1
    outputs = np.stack([Copy(lab, point, k).run(_TEST_ROUNDS).separated for k in range(lab.copies)])
    ones = np.bitwise_count(outputs.astype(np.int64) & mask).sum(axis=(0, 2, 4))
    return zlib.crc32(np.packbits(ones.ravel() & 1, bitorder="little").tobytes())
