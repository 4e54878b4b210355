"""A message as blocks, one in each packet. Software makes and checks them, at either end."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..codes import Codes
from ..errors import InputError
from ..link.messages import Message, unpack_labels
from .modem import DATA_CHIPS, USERS, VERSION, Modem
from .sender import SentPacket, user_mask

NUMBERS = 1 << 24
LENGTH_BYTES = DIGEST_BYTES = 8
PREFIX_BYTES = LENGTH_BYTES + DIGEST_BYTES
"""A message goes after its length and the start of its SHA-256."""

_HEAD_BYTES = _CRC_BYTES = 4
_PIECE_BYTES = 1 << 16


@dataclass(frozen=True)
class DataBlock:
    """``content`` from the packet ``number`` of a transmission whose users are in ``mask``."""

    mask: int
    number: int
    content: bytes


def _scrambled(user: int, data: bytes) -> bytes:
    key = hashlib.shake_128(f"eigenrac modem {user}".encode()).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(key)).to_bytes(len(data))


def block_symbols(modem: Modem, user: int, block: DataBlock) -> Codes:
    """The labels that carry ``block``."""
    head = bytes([VERSION << 4 | block.mask]) + (block.number % NUMBERS).to_bytes(_HEAD_BYTES - 1)
    data = head + block.content.ljust(modem.block_bytes(user), b"\0")
    data = _scrambled(user, data + zlib.crc32(data, user).to_bytes(_CRC_BYTES))
    return unpack_labels(data, 0, 8 * len(data) // modem.symbol_bits, modem.symbol_bits)


def read_block(modem: Modem, user: int, symbols: Codes) -> DataBlock | None:
    """The user's block among a packet's ``symbols``, if it passes its CRC."""
    own = symbols[modem.symbols_of(user), np.newaxis]
    bits = own >> np.arange(modem.symbol_bits)[::-1] & 1
    data = _scrambled(user, np.packbits(bits.ravel()).tobytes())
    data, check = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
    if zlib.crc32(data, user) != int.from_bytes(check):
        return None
    version, mask = divmod(data[0], 16)
    if version != VERSION:
        raise InputError(
            f"the sender uses version {version} of the modem's waveform, and this eigenrac knows "
            f"{VERSION}: upgrade eigenrac"
        )
    return DataBlock(mask, int.from_bytes(data[1:_HEAD_BYTES]), data[_HEAD_BYTES:])


def block_count(modem: Modem, user: int, length: int) -> int:
    """The blocks of a message of ``length`` bytes."""
    return -(-(PREFIX_BYTES + length) // modem.block_bytes(user))


def _blocks(modem: Modem, user: int, message: Message) -> Iterator[bytes]:
    digest, size = hashlib.sha256(), modem.block_bytes(user)
    starts = range(0, len(message), _PIECE_BYTES)
    for start in starts:
        digest.update(message[start : start + _PIECE_BYTES])
    held = len(message).to_bytes(LENGTH_BYTES) + digest.digest()[:DIGEST_BYTES]
    for start in starts:
        held += message[start : start + _PIECE_BYTES]
        whole = len(held) - len(held) % size
        yield from (held[at : at + size] for at in range(0, whole, size))
        held = held[whole:]
    yield from (held[at : at + size] for at in range(0, len(held), size))


def check_users(users: Mapping[int, object]) -> None:
    """Refuse messages that are not those of one to four of the users."""
    if not users or not set(users) <= set(USERS):
        raise InputError(
            f"the modem sends a message for one to four of the users 1 to 4, not {sorted(users)}"
        )


def packet_count(modem: Modem, messages: Mapping[int, Message]) -> int:
    """The packets that carry ``messages``."""
    check_users(messages)
    return max(block_count(modem, user, len(message)) for user, message in messages.items())


def modem_packets(modem: Modem, messages: Mapping[int, Message]) -> Iterator[SentPacket]:
    """The packets that carry each user's message. A user falls silent when its message ends."""
    sources = {user: _blocks(modem, user, message) for user, message in messages.items()}
    for number in range(packet_count(modem, messages)):
        symbols, users = np.zeros(DATA_CHIPS, np.int32), []
        for user, source in sources.items():
            if content := next(source, None):
                block = DataBlock(user_mask(messages), number, content)
                symbols[modem.symbols_of(user)] = block_symbols(modem, user, block)
                users.append(user)
        yield SentPacket(tuple(users), symbols)
