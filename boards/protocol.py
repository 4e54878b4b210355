"""The bytes on the serial line, as ``docs/protocol.md`` specifies them. No port is opened here.

A byte below 0x80 is a *digit*, and carries seven bits. Any other byte is a *mark*, which starts
or ends a packet, so either side finds its place again at the next mark whatever came before.
"""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from ..model.codes import Codes
from ..model.config import Config, check_complex, check_full_width
from ..model.errors import EigenracError, InputError

VERSION = 1
"""The version that a board with the decoder speaks."""
LAB_VERSION = 2
"""The version that a lab speaks. Its packets are the same, but not what they carry."""
MODEM_VERSION = 3
"""The version that a modem speaks. It too has the same packets."""
BAUD_RATES = (3_000_000, 1_000_000, 115_200)
"""The rates that a bitstream can be built for. The host tries each, so it need not be told."""

DIGIT_BITS = 7
NUMBER_DIGITS = 2
CHECK_DIGITS = 5
END = 0xFF
NUMBERS = 1 << (DIGIT_BITS * NUMBER_DIGITS)
OVERHEAD = 1 + NUMBER_DIGITS + CHECK_DIGITS + 1
"""The bytes of a packet that are not its body."""
LONGEST_PACKET = 1 << 15
LONGEST_FRAME = 4096

# These orders are on the wire and in bitstreams: add to their ends only.
_USERS = ("12", "123", "124", "134", "234", "1234")
_ROUNDINGS = ("even", "half-up", "truncate")
_ARCHITECTURES = ("streaming", "compact", "lean")


class Kind(IntEnum):
    """A packet's first mark. Each design has its own words for ``DECODE`` and ``SAMPLES``."""

    IDENTIFY = 0x81
    SELF_TEST = 0x82
    DECODE = 0x83
    STATUS = 0xC1
    SAMPLES = 0xC3


def digit_count(bits: int) -> int:
    """The digits that hold that many bits."""
    return -(-bits // DIGIT_BITS)


def to_digits(value: int, count: int) -> bytes:
    """``value`` as ``count`` digits, lowest first."""
    return bytes((value >> DIGIT_BITS * place) & 0x7F for place in range(count))


def from_digits(digits: bytes) -> int:
    """The number in ``digits``, lowest first."""
    return sum(digit << DIGIT_BITS * place for place, digit in enumerate(digits))


def pack(widths: Mapping[str, int], values: Mapping[str, int]) -> int:
    """One word, whose unsigned fields abut from bit 0 upwards."""
    word = 0
    for name, width in reversed(list(widths.items())):
        word = word << width | values[name]
    return word


def unpack(widths: Mapping[str, int], word: int) -> dict[str, int]:
    """The fields of such a word."""
    values = {}
    for name, width in widths.items():
        word, values[name] = divmod(word, 1 << width)
    return values


def _check(head: bytes) -> bytes:
    """The CRC-32, then three ones: a CRC register that is shifted out goes on to give ones."""
    return to_digits(zlib.crc32(head) | -1 << 32, CHECK_DIGITS)


@dataclass(frozen=True)
class Packet:
    """A request or a reply. A reply has the sequence ``number`` of its request."""

    kind: int
    number: int
    body: bytes = b""

    def encode(self) -> bytes:
        """Its bytes on the line."""
        head = bytes([self.kind]) + to_digits(self.number, NUMBER_DIGITS) + self.body
        return head + _check(head) + bytes([END])


class Parser:
    """Finds the intact packets in a stream of any bytes, which may come in any pieces."""

    _PACKET = re.compile(rb"[\x80-\xfe][\x00-\x7f]{%d,}\xff" % (OVERHEAD - 2))
    _UNFINISHED = re.compile(rb"[\x80-\xfe][\x00-\x7f]{0,%d}\Z" % LONGEST_PACKET)

    def __init__(self) -> None:
        self._kept = b""

    def feed(self, received: bytes) -> list[Packet]:
        """The packets that ``received`` completes."""
        stream = self._kept + received
        unfinished = self._UNFINISHED.search(stream)
        self._kept = unfinished[0] if unfinished else b""
        packets = []
        for found in self._PACKET.findall(stream):
            head, check = found[: -CHECK_DIGITS - 1], found[-CHECK_DIGITS - 1 : -1]
            if check == _check(head):
                number, body = head[1 : 1 + NUMBER_DIGITS], head[1 + NUMBER_DIGITS :]
                packets.append(Packet(head[0], from_digits(number), body))
        return packets


def pack_words(codes: Codes, width: int) -> bytes:
    """Codes of shape (words, fields). A word's fields abut, and zeros fill its last digit."""
    count, fields = codes.shape
    bits = np.zeros((count, digit_count(fields * width) * DIGIT_BITS), np.uint8)
    spread = codes.astype(np.int64)[..., np.newaxis] >> np.arange(width) & 1
    bits[:, : fields * width] = spread.reshape(count, fields * width)
    return np.packbits(bits.reshape(-1, DIGIT_BITS), axis=1, bitorder="little").tobytes()


def unpack_words(body: bytes, fields: int, width: int) -> Codes:
    """The signed codes in ``body``, of shape (words, fields)."""
    digits = np.frombuffer(body, np.uint8)[:, np.newaxis]
    bits = np.unpackbits(digits, axis=1, count=DIGIT_BITS, bitorder="little")
    bits = bits.reshape(-1, digit_count(fields * width) * DIGIT_BITS)[:, : fields * width]
    weights = 1 << np.arange(width)
    weights[-1] *= -1
    codes: Codes = bits.reshape(-1, fields, width) @ weights
    return codes


def check_core(config: Config) -> None:
    """Refuse a core that the protocol cannot describe."""
    check_complex(config, "a decoder board's protocol")
    check_full_width(config, "a board's protocol")
    if config.n > LONGEST_FRAME:
        raise InputError(
            f"a board's protocol stops at N = {LONGEST_FRAME}, not {config.n}: lower `--n`, or use "
            "`eigenrac export` for a design of your own"
        )


@dataclass(frozen=True)
class Status:
    """What a board says of itself.

    Its output comes in *words*: whole samples, or single fields if it is ``narrow``.
    ``buffer_bytes`` is its room for requests that wait. Its last self-test ran for
    ``test_words``, gave ``checksum``, and ``passed`` if that is what the bitstream expects.
    """

    config: Config
    narrow: bool
    buffer_bytes: int
    test_words: int
    passed: bool = False
    checksum: int = 0

    design = "decoder"
    VERDICT_DIGITS = 1 + CHECK_DIGITS
    """The end of the body, which is ``passed`` and ``checksum``. The rest never changes."""

    @property
    def word_fields(self) -> int:
        """The fields in a word."""
        return 1 if self.narrow else 2 * len(self.config.user_ids)

    @property
    def frame_words(self) -> int:
        """The words in a decoded frame."""
        return self.config.n * 2 * len(self.config.user_ids) // self.word_fields

    @property
    def part_words(self) -> int:
        """A decoded frame returns in parts this long, so that a bad byte spoils only one."""
        return 128 if self.narrow else max(16, self.config.n >> DIGIT_BITS)

    @property
    def parts(self) -> int:
        """The parts of a decoded frame. The last may be short."""
        return -(-self.frame_words // self.part_words)

    def encode(self) -> bytes:
        """The body of a ``STATUS`` reply."""
        config = self.config
        digits = [
            VERSION,
            *to_digits(config.n, 2),
            _USERS.index(config.users),
            config.bits,
            config.guard_bits,
            config.twiddle_bits,
            _ROUNDINGS.index(config.rounding),
            _ARCHITECTURES.index(config.arch),
            self.narrow,
            self.buffer_bytes.bit_length() - 1,
            self.test_words.bit_length() - 1,
            self.passed,
        ]
        return bytes(digits) + to_digits(self.checksum, CHECK_DIGITS)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        """The status in the body of a ``STATUS`` reply."""
        if body and body[0] > MODEM_VERSION:
            raise EigenracError(
                f"the board speaks version {body[0]} of the protocol, and this eigenrac knows "
                f"{MODEM_VERSION}: upgrade eigenrac, or build the bitstream again with this one"
            )
        try:
            users, bits, guard, twiddle, rounding, arch = body[3:9]
            narrow, buffer, test, passed = body[9:-CHECK_DIGITS]
            config = Config(
                from_digits(body[1:3]),
                _USERS[users],
                bits,
                guard,
                twiddle,
                _ROUNDINGS[rounding],
                _ARCHITECTURES[arch],
            )
            if not (body[0] == VERSION and 8 <= buffer <= 20 and 3 <= test <= 16):
                raise ValueError
        except (IndexError, InputError, ValueError):
            raise EigenracError(
                "the board describes a core that eigenrac cannot have built: program it again"
            ) from None
        checksum = from_digits(body[-CHECK_DIGITS:])
        return cls(config, narrow == 1, 1 << buffer, 1 << test, passed == 1, checksum)
