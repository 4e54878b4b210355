"""A modem's side of the serial protocol, as ``docs/protocol.md`` specifies it.

Packets cross the serial line as *pages* of 64 digits. The board keeps a ring of pages for each
direction, and every request names its pages by number, so any request can be repeated.
"""

from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from ...model.codes import Codes
from ...model.errors import EigenracError, InputError
from ...model.modem import Modem
from ...model.modem.modem import ADC_BITS, DATA_CHIPS, USERS
from ...model.modem.modem import VERSION as WAVEFORM_VERSION
from ...model.modem.receiver import GAIN_BITS, MISFIT_BITS, HeardPacket
from ...model.modem.sender import SentPacket, user_mask
from ..protocol import (
    CHECK_DIGITS,
    DIGIT_BITS,
    MODEM_VERSION,
    digit_count,
    from_digits,
    pack,
    to_digits,
    unpack,
)

PAGE_DIGITS = 64
COUNT_BITS = 2 * DIGIT_BITS
SENDING_PAGES, HEARD_PAGES = 128, 256
"""The sizes of the rings. The first keeps one page empty, for a request that is not yet checked."""

SNAPSHOT_SAMPLES = 4096
SNAPSHOT_PAGES = 2 * SNAPSHOT_SAMPLES // PAGE_DIGITS
PROBE_STEPS = (0b0000, 0b0001, 0b0010, 0b0100, 0b1000, 0b0000, 0b1111, 0b0000)
"""The pins during a probe. These steps repeat for each input of the ADC in turn."""
PROBE_STEP_SAMPLES = 64


class Trigger(IntEnum):
    """When a snapshot starts. A ``PROBE`` starts at once, and takes over the pins meanwhile."""

    NONE = 0
    NOW = 1
    PACKET = 2
    PROBE = 3


REQUEST_BITS = {
    **dict.fromkeys(("write", "read", "free"), COUNT_BITS),
    **dict.fromkeys(("writes", "clears", "reads_snapshot"), 1),
    **dict.fromkeys(("trigger", "shot"), 2),
}
COUNTS = ("written", "sent", "heard", "dropped")
STATE_BITS = dict.fromkeys(COUNTS, COUNT_BITS) | {"shot": 2, "snapped": 1, "answered": 1}
REQUEST_DIGITS = digit_count(sum(REQUEST_BITS.values()))
STATE_DIGITS = digit_count(sum(STATE_BITS.values()))
_MEASUREMENT_BITS = {f"gain{user}": GAIN_BITS for user in USERS}
_MEASUREMENT_BITS |= {f"misfit{user}": MISFIT_BITS for user in USERS}


@dataclass(frozen=True)
class ModemStatus:
    """What a board that holds ``modem`` says of itself. It has ``passed`` if its ADC answers."""

    modem: Modem
    buffer_bytes: int
    passed: bool = False
    checksum: int = 0

    design = "modem"
    # A word is one digit, and a reply has one part.
    parts, part_words = 1, PAGE_DIGITS + STATE_DIGITS

    def encode(self) -> bytes:
        """The body of a ``STATUS`` reply."""
        own = [WAVEFORM_VERSION, self.modem.n, self.modem.symbol_bits]
        digits = [MODEM_VERSION, *own, self.buffer_bytes.bit_length() - 1, self.passed]
        return bytes(digits) + to_digits(self.checksum, CHECK_DIGITS)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        """The status in the body of a modem's ``STATUS`` reply."""
        try:
            _, waveform, n, symbol_bits, buffer, passed = body[:-CHECK_DIGITS]
            if waveform == WAVEFORM_VERSION and 8 <= buffer <= 20:
                return cls(Modem(n, symbol_bits), 1 << buffer, passed == 1)
        except (InputError, ValueError):
            pass
        raise EigenracError(
            "the board describes a modem that this eigenrac cannot have built: upgrade eigenrac, "
            "or program the board again"
        )


@dataclass(frozen=True)
class Request:
    """Offers ``page`` as number ``write``, asks for page ``read``, and frees all below ``free``.

    One that ``clears`` empties both rings instead. A ``trigger`` starts a snapshot, unless the
    latest snapshot has the same ``shot``.
    """

    page: bytes = b""
    write: int = 0
    read: int = 0
    free: int = 0
    clears: bool = False
    reads_snapshot: bool = False
    trigger: Trigger = Trigger.NONE
    shot: int = 0

    def encode(self) -> bytes:
        """The body of an ``EXCHANGE`` request."""
        given = asdict(self) | {"writes": bool(self.page)}
        word = pack(REQUEST_BITS, {name: given[name] % 2**b for name, b in REQUEST_BITS.items()})
        return self.page.ljust(PAGE_DIGITS, b"\0") + to_digits(word, REQUEST_DIGITS)


def decode_reply(digits: bytes) -> tuple[bytes, dict[str, int]]:
    """The page that was asked for, and the board's state from just before that page was read."""
    if len(digits) != PAGE_DIGITS + STATE_DIGITS:
        raise EigenracError("the board sent a page of the wrong length: program it again")
    return digits[:PAGE_DIGITS], unpack(STATE_BITS, from_digits(digits[PAGE_DIGITS:]))


def heard_digits(modem: Modem) -> int:
    """The digits of a packet that was heard: its symbols, then its measurements."""
    return digit_count(DATA_CHIPS * modem.symbol_bits + sum(_MEASUREMENT_BITS.values()))


def packet_pages(modem: Modem) -> int:
    """The pages that a packet takes, in either ring."""
    return -(-heard_digits(modem) // PAGE_DIGITS)


def encode_packet(modem: Modem, packet: SentPacket, looped: int = 0) -> list[bytes]:
    """The pages of a packet. The receiver hears a ``looped`` user's levels in place of the ADC."""
    bits = np.zeros(packet_pages(modem) * PAGE_DIGITS * DIGIT_BITS, np.uint8)
    spread = (packet.symbols[:, np.newaxis] >> np.arange(modem.symbol_bits) & 1).ravel()
    bits[DIGIT_BITS : DIGIT_BITS + len(spread)] = spread
    digits = np.packbits(bits.reshape(-1, DIGIT_BITS), axis=1, bitorder="little")
    digits[0] = user_mask(packet.users) | looped << len(USERS)
    return [page.tobytes() for page in digits.reshape(-1, PAGE_DIGITS)]


def decode_packet(modem: Modem, digits: bytes) -> HeardPacket:
    """The packet in the pages that the receiver wrote."""
    column = np.frombuffer(digits, np.uint8)[:, np.newaxis]
    bits = np.unpackbits(column, axis=1, count=DIGIT_BITS, bitorder="little").ravel()
    symbols, rest = np.split(bits, [DATA_CHIPS * modem.symbol_bits])
    word = int.from_bytes(np.packbits(rest, bitorder="little").tobytes(), "little")
    measured = tuple(unpack(_MEASUREMENT_BITS, word).values())
    labels = symbols.reshape(DATA_CHIPS, -1) @ (1 << np.arange(modem.symbol_bits))
    return HeardPacket(labels, measured[: len(USERS)], measured[len(USERS) :])


def decode_snapshot(digits: bytes) -> tuple[Codes, Codes]:
    """A snapshot's codes, and for each whether the ADC's reply named the right input."""
    words = np.frombuffer(digits, np.uint8).reshape(-1, 2) @ np.array([1, 1 << DIGIT_BITS])
    return words % 2**ADC_BITS, words >> ADC_BITS
