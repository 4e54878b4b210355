"""From the ADC's samples to a packet's chips. Mirrored by :mod:`eigenrac.hdl.modem.synchroniser`.

A *window* is the sum of the last three samples. The search looks at 32 windows, a chip apart.
"""

from collections.abc import Iterator

import numpy as np

from ..codes import Codes, Format
from .modem import ADC_BITS, DATA_CHIPS, SAMPLES_PER_CHIP, SYNC_CHIPS, SYNC_WORD, WINDOW, Modem

REACH = (SYNC_CHIPS - 1) * SAMPLES_PER_CHIP
"""How far back the search looks. It starts once that many samples have come."""
LEAST_EYE = 32 * WINDOW
"""The least gap between the sync word's high and low windows."""
FALL_SHIFT = 3
"""The correlation has lost an eighth once the newest sample is half a time constant too late."""
FIRST_CHIP = SAMPLES_PER_CHIP - 3
"""The samples from that fall to the end of the first chip's window.

The window then ends about two samples before its chip does, which leaves room to drift either way.
"""
MIDDLE = WINDOW << ADC_BITS - 1
CHIP_SHIFT = 2
"""A chip is a quarter of its window, so that it is as wide as a sample."""


def _search(windows: Codes) -> tuple[Codes, Codes]:
    """For each sample from ``REACH`` on: whether the sync word ends there, and its correlation.

    The word is there if the gap between its high and its low chips is over half of their range.
    """
    count = len(windows) - REACH
    taps = [windows[REACH - k * SAMPLES_PER_CHIP :][:count] for k in range(SYNC_CHIPS)]
    low, high = (
        np.array([tap for k, tap in enumerate(taps) if SYNC_WORD >> k & 1 == bit]) for bit in (0, 1)
    )
    eye, span = high.min(axis=0) - low.max(axis=0), high.max(axis=0) - low.min(axis=0)
    return (eye >= LEAST_EYE) & (2 * eye > span), high.sum(axis=0) - low.sum(axis=0)


def _without_dc(modem: Modem, windows: Codes) -> Codes:
    """The pilots add up to zero, so their mean is the DC level. They cancel it by themselves."""
    offsets = np.full(len(windows), int(windows[: modem.pilot_chips].sum()) // modem.pilot_chips)
    offsets[: modem.pilot_chips] = MIDDLE
    chips, limits = windows - offsets + (1 << CHIP_SHIFT - 1) >> CHIP_SHIFT, Format(ADC_BITS)
    return np.asarray(np.clip(chips, limits.lowest, limits.highest), np.int64)


def synchronise(modem: Modem, samples: Codes) -> Iterator[Codes]:
    """The pilot and data chips of each whole packet in the ADC's unsigned ``samples``."""
    if len(samples) <= REACH:
        return
    windows = np.convolve(samples, np.ones(WINDOW, np.int64))[: len(samples)].astype(np.int32)
    found, correlation = _search(windows)
    spacing, free = SAMPLES_PER_CHIP * np.arange(modem.pilot_chips + DATA_CHIPS), 0
    for place in np.flatnonzero(found):
        if place < free:
            continue
        best = correlation[place]
        while place < len(found) and correlation[place] >= best - (best >> FALL_SHIFT):
            best, place = max(best, correlation[place]), place + 1
        ends = REACH + place + FIRST_CHIP + spacing
        if ends[-1] >= len(windows):
            return
        yield _without_dc(modem, windows[ends])
        free = ends[-1] - REACH + 1
