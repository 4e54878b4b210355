"""Pulse-amplitude modulation with the paper's labels: a sign bit, then a Gray-coded magnitude.

Levels are counted in half-steps. They are the odd numbers from ``1 - 2**b`` to ``2**b - 1``.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Codes, Samples
from ..config import whole_number

SYMBOL_BITS = range(1, 17)


def label_of(positive: Samples, magnitude: Codes, symbol_bits: int) -> Codes:
    """The label of a level, from its sign and its rank outwards from zero."""
    return np.asarray(positive.astype(np.int32) << symbol_bits - 1 | magnitude ^ magnitude >> 1)


@cache
def _levels(symbol_bits: int) -> Codes:
    levels = np.arange(1 - (1 << symbol_bits), 1 << symbol_bits, 2, dtype=np.int32)
    return levels[np.argsort(label_of(levels > 0, np.abs(levels) >> 1, symbol_bits))]


def pam_levels(labels: ArrayLike, symbol_bits: int) -> Codes:
    """The level of each label. With two bits, 01, 00, 10 and 11 give -3, -1, 1 and 3."""
    return np.asarray(_levels(symbol_bits).take(np.asarray(labels)))


def pam_labels(levels: ArrayLike, symbol_bits: int) -> Codes:
    """The label of the level nearest to each value."""
    values = np.asarray(levels)
    magnitude = np.minimum(np.abs(values) / 2, (1 << symbol_bits - 1) - 1).astype(np.int32)
    return label_of(values >= 0, magnitude, symbol_bits)


def nearest_levels(values: Samples, symbol_bits: int) -> Samples:
    """The level nearest to each value."""
    outermost = (1 << symbol_bits) - 1
    return np.asarray(np.clip(2 * np.floor(values / 2) + 1, -outermost, outermost))


def mean_energy(symbol_bits: int) -> float:
    """The mean square of the levels."""
    return ((1 << 2 * symbol_bits) - 1) / 3


def noise_deviation(symbol_bits: int, ebn0_db: ArrayLike) -> Samples:
    """The noise's rms in each dimension, in half-steps: the root of N0 / 2."""
    bit_energy = mean_energy(symbol_bits) / symbol_bits
    return np.asarray(math.sqrt(bit_energy / 2) * 10 ** (-np.asarray(ebn0_db, float) / 20))


@cache
def _crossing_weights(symbol_bits: int) -> Samples:
    """Entry k is the mean count of bits that turn wrong as noise crosses a (k+1)th threshold."""
    count = 1 << symbol_bits
    weights = np.zeros(count - 1)
    for bit in range(symbol_bits):
        # This bit flips at 2**bit thresholds, `gap` levels apart and gap / 2 from either end.
        gap = count >> bit
        passed = np.arange(count - gap // 2)
        starts = (1 << bit) - (passed + gap // 2) // gap
        weights[passed] += np.where(passed // gap % 2, -starts, starts)
    return 2 * weights / count


def pam_ber(symbol_bits: int, ebn0_db: ArrayLike) -> Samples:
    """The exact bit error rate of Gray-coded PAM in white Gaussian noise, at each Eb/N0."""
    from scipy.special import ndtr

    weights = _crossing_weights(whole_number("--symbol-bits", symbol_bits, SYMBOL_BITS))
    distances = 2 * np.arange(len(weights)) + 1
    deviation = noise_deviation(symbol_bits, ebn0_db)[..., np.newaxis]
    with np.errstate(divide="ignore"):
        return np.asarray(ndtr(-distances / deviation) @ weights / symbol_bits)


def deviation_from_misfit(symbol_bits: int, misfit: float) -> float:
    """The noise's rms, from the mean square distance of random symbols to their nearest levels.

    The distance alone understates strong noise, which carries a symbol nearer to another level.
    """
    if misfit < 0.03:
        return math.sqrt(misfit)
    from scipy.optimize import brentq
    from scipy.special import ndtr

    count = 1 << symbol_bits
    passed = np.arange(count - 1)
    distances = 2 * passed + 1

    def excess(deviation: float) -> float:
        # Each threshold passed, at a distance t, takes 4 (noise - t) off the square.
        z = distances / deviation
        beyond = deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - distances * ndtr(-z)
        return float(deviation**2 - 8 * beyond @ (count - 1 - passed) / count - misfit)

    return float(brentq(excess, 0.1, 2 * (math.sqrt(misfit) + count)))


def snr_db_from_misfit(symbol_bits: int, misfit: float) -> float:
    """A symbol's mean energy over the noise in its dimension, from the same mean square."""
    noise = deviation_from_misfit(symbol_bits, misfit)
    return 10 * math.log10(mean_energy(symbol_bits) / noise**2) if noise else math.inf
