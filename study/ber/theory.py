"""A link's exact error rates in white Gaussian noise, with an ideal receiver.

In token mode the receiver takes the largest of a group's correlations. With orthogonal signatures
those of the silent members are independent noise, so the rates are PAM's plus a correction for
the times that one of them wins. Amplitudes here are in half-steps.
"""

import math
from functools import cache

import numpy as np

from ...model.codes import Samples
from ...model.link import Link, pam_ber
from ...model.link.pam import noise_deviation
from ...model.signatures import cross_correlation

_NODES = 160
_LEVELS = 512
"""How many levels are worked on at once."""
_ORTHOGONAL = 1e-9


@cache
def _quadrature() -> tuple[Samples, Samples]:
    return np.polynomial.legendre.leggauss(_NODES)


def _rival_above(size: Samples, deviation: float, rivals: int) -> Samples:
    """The chance that some silent member's correlation has a magnitude above ``size``."""
    from scipy.special import erfc

    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(rivals * np.log1p(-erfc(size / deviation / math.sqrt(2)))))


def _more_magnitude_errors(symbol_bits: int, deviation: float, rivals: int) -> float:
    """The change in wrong bits a symbol from the thresholds that only a rival gets past."""
    from scipy.special import ndtr

    count = 1 << symbol_bits - 1
    gray = np.arange(count) ^ np.arange(count) >> 1
    thresholds = 2 * np.arange(1, count)
    passed = _rival_above(thresholds, deviation, rivals)
    below = ndtr(np.arange(3 - 2 * count, 4 * count - 2, 2) / deviation) - 0.5
    total = 0.0
    for bit in range(symbol_bits - 1):
        signs = 1 - 2 * (gray >> bit & 1)
        # For each threshold: over the levels, this bit's sign times the chance of staying below.
        # A circular convolution serves, since the part that wraps round is dropped.
        kernel = np.fft.rfft(np.concatenate([signs[::-1], signs]), 4 * count)
        stay = np.fft.irfft(np.fft.rfft(below, 4 * count) * kernel)[2 * count - 1 : len(below)]
        total += float((stay * passed) @ (signs[:-1] - signs[1:])) / 2
    return total / count


def _token_rates(symbol_bits: int, ebn0_db: float, rivals: int) -> tuple[float, float]:
    """The bit error rate and the rate of wrong identities, for a group of ``rivals + 1``."""
    plain = float(pam_ber(symbol_bits, ebn0_db))
    if rivals == 0:
        return plain, 0.0
    deviation = float(noise_deviation(symbol_bits, ebn0_db))
    nodes, weights = _quadrature()
    reach = min(1 + 10 * deviation, 40 * deviation) / 2
    sizes, weights = reach * (nodes + 1), reach * weights
    weights = weights * _rival_above(sizes, deviation, rivals) / deviation / math.sqrt(2 * math.pi)
    levels = np.arange(1, 1 << symbol_bits, 2)
    right, flipped, blocks = 0.0, 0.0, np.array_split(levels, -(-len(levels) // _LEVELS))
    # The chances that a rival wins, while the sender's own correlation has the right sign or not.
    for block in blocks:
        near, far = (np.add.outer(sizes, sign * block) / deviation for sign in (-1, 1))
        right += weights @ np.exp(-0.5 * near**2).sum(axis=1) / len(levels)
        flipped += weights @ np.exp(-0.5 * far**2).sum(axis=1) / len(levels)
    # A rival's sign is right half of the time.
    more = (right - flipped) / 2 + _more_magnitude_errors(symbol_bits, deviation, rivals)
    return plain + float(more) / symbol_bits, float(right + flipped)


def group_rates(link: Link, ebn0_db: float) -> list[tuple[float, float]]:
    """Each group's bit error rate and rate of wrong identities. NaN for tokens that correlate."""
    if link.mode == "token" and max(map(cross_correlation, link.bases)) > _ORTHOGONAL:
        return [(math.nan, math.nan)] * link.groups
    rates = {m: _token_rates(link.symbol_bits, ebn0_db, m - 1) for m in set(link.members)}
    return [rates[members] for members in link.members]


def error_rates(link: Link, ebn0_db: float) -> tuple[float, float]:
    """The two rates of :func:`group_rates`, with the groups pooled."""
    ber, wrong = np.mean(group_rates(link, ebn0_db), axis=0)
    return float(ber), float(wrong)


def ebn0_for(symbol_bits: int, ber: float) -> float:
    """The Eb/N0, in dB, at which PAM has that bit error rate."""
    from scipy.optimize import brentq

    return float(brentq(lambda ebn0_db: pam_ber(symbol_bits, ebn0_db) - ber, -20, 120))
