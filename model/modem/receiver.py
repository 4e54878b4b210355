"""From a packet's chips to its symbols. Mirrored by :mod:`eigenrac.hdl.modem.receiver`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..codes import Codes
from ..core import decode_codes
from ..link.detector import detect_codes, detector_plan
from ..link.transmitter import transmitter_plan
from .modem import ADC_BITS, USERS, WINDOW, Modem
from .synchroniser import CHIP_SHIFT, synchronise

GAIN_BITS = 16
MISFIT_BITS = 32
ERROR_BITS, ERROR_FRACTION_BITS = 11, 2
"""A symbol's distance from its level is cut to this format, in chip codes, before it is squared."""


@dataclass(frozen=True, eq=False)
class HeardPacket:
    """The label of each data symbol, and two measurements of each user.

    A gain is half the distance between two of the user's levels, in the detector's format. A
    misfit is the sum of the squared distances from its data symbols to their nearest levels.
    """

    symbols: Codes
    gains: tuple[int, ...]
    misfits: tuple[int, ...]

    def numbers(self) -> list[int]:
        """All of it in one list, to compare."""
        return [*self.symbols.tolist(), *self.gains, *self.misfits]


def pilot_weights(modem: Modem) -> list[int]:
    """The sum of the magnitudes of each user's pilot symbols, in half-steps."""
    frames, outermost = modem.pilot_chips // modem.n, (1 << modem.symbol_bits) - 1
    return [frames * load * outermost for load in modem.link.loads]


def error_shift(modem: Modem) -> int:
    """The low bits of a level that an error leaves out."""
    return detector_plan(modem.link, modem.config).level.fraction_bits - ERROR_FRACTION_BITS


def unit_gain(modem: Modem) -> float:
    """The gain that is measured for a pin whose whole swing reaches the ADC."""
    sent = transmitter_plan(modem.link, modem.config)
    swing = sent.half_step * 2**sent.user.fraction_bits / modem.full_scale
    codes = swing * 2 ** (ADC_BITS - 1) * WINDOW / 2**CHIP_SHIFT
    return float(codes * 2 ** detector_plan(modem.link, modem.config).gain.fraction_bits)


def misfit_per_symbol(modem: Modem, packet: HeardPacket, user: int) -> float:
    """The mean square distance from a user's symbols to their nearest levels, in half-steps."""
    half_step = max(packet.gains[user - 1], 1) / 2 ** error_shift(modem)
    return float(packet.misfits[user - 1] / half_step**2 / len(modem.symbols_of(user)))


def demodulate(modem: Modem, chips: Codes) -> HeardPacket:
    """Separate the users, measure their gains on the pilots, and slice the data."""
    link, config, (groups, slots) = modem.link, modem.config, modem.places
    separated = decode_codes(config, chips.reshape(-1, modem.n, 1))[..., 0]
    pilots, data = np.split(separated, [modem.pilot_chips // modem.n])
    levels = detect_codes(link, config, pilots, 0).levels[:, groups, slots]
    signed = levels * (2 * modem.pilot_signs.reshape(levels.shape) - 1)
    gains = [
        min(max(int(signed[:, groups == group].sum()), 0) // weight, 2**GAIN_BITS - 1)
        for group, weight in enumerate(pilot_weights(modem))
    ]
    found = detect_codes(link, config, data, gains)
    # Folding the line at each threshold in turn leaves the distance to the nearest level.
    errors = np.abs(found.levels[:, groups, slots]).astype(np.int64)
    for place in reversed(range(modem.symbol_bits)):
        errors = np.abs(errors - (np.array(gains)[groups] << place))
    squares = np.minimum(errors >> error_shift(modem), 2**ERROR_BITS - 1) ** 2
    misfits = (int(squares[:, groups == user - 1].sum()) for user in USERS)
    return HeardPacket(found.labels[:, groups, slots].ravel(), tuple(gains), tuple(misfits))


def heard_packets(modem: Modem, samples: Codes) -> Iterator[HeardPacket]:
    """All that the hardware's receiver gives for the ADC's ``samples``."""
    return (demodulate(modem, chips) for chips in synchronise(modem, samples))
