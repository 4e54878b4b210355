"""From a packet's symbols to the four pins. Mirrored by :mod:`eigenrac.hdl.modem.sender`."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..codes import Codes
from ..link import Symbols
from ..link.pam import pam_labels
from ..link.transmitter import transmit_codes
from .modem import CYCLES_PER_CHIP, GAP_CHIPS, SYNC_CHIPS, SYNC_WORD, USERS, Modem
from .modulator import sigma_delta


@dataclass(frozen=True, eq=False)
class SentPacket:
    """The ``users`` who send, and the label of each data symbol. The others' labels are ignored."""

    users: tuple[int, ...]
    symbols: Codes


def user_mask(users: Iterable[int]) -> int:
    """A bit for each user, with user 1 in the lowest."""
    return sum(1 << user - 1 for user in set(users))


def pilot_labels(modem: Modem) -> Codes:
    """The labels of the outermost levels: the negative one, then the positive one."""
    outermost = (1 << modem.symbol_bits) - 1
    return pam_labels([-outermost, outermost], modem.symbol_bits)


def packet_levels(modem: Modem, packet: SentPacket) -> Codes:
    """Each pin's level in each chip of a packet and of the gap after it: shape (4, chips)."""
    link, (groups, slots) = modem.link, modem.places
    frames = np.append(pilot_labels(modem)[modem.pilot_signs], packet.symbols).reshape(-1, modem.n)
    labels, senders = np.zeros((2, len(frames), link.groups, link.slots), np.int32)
    labels[:, groups, slots] = frames
    senders[:, groups, slots] = np.isin(groups + 1, packet.users)
    users, _ = transmit_codes(link, modem.config, Symbols(labels, senders))
    sync = (2 * (SYNC_WORD >> np.arange(SYNC_CHIPS)[::-1] & 1) - 1) * (modem.full_scale // 2)
    body = users.swapaxes(0, 1).reshape(len(USERS), -1)
    return np.hstack([np.tile(sync, (len(USERS), 1)), np.pad(body, [(0, 0), (0, GAP_CHIPS)])])


def pin_waveforms(modem: Modem, packets: Iterable[SentPacket]) -> Codes:
    """The pins in each clock cycle, with user 1's in bit 0. A gap comes before the first packet."""
    gap = np.zeros((len(USERS), GAP_CHIPS), np.int64)
    levels = np.hstack([gap, *(packet_levels(modem, packet) for packet in packets)])
    pins = np.zeros(levels.shape[1] * CYCLES_PER_CHIP, np.uint8)
    for place, own in enumerate(levels):
        pins |= sigma_delta(own.repeat(CYCLES_PER_CHIP), modem.full_scale) << place
    return pins
