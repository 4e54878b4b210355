import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eigenrac.model.link import pam_ber, pam_levels
from eigenrac.model.link.pam import deviation_from_misfit, pam_labels


def tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


def test_labels_are_the_papers():
    assert pam_levels([0b01, 0b00, 0b10, 0b11], 2).tolist() == [-3, -1, 1, 3]
    assert pam_levels([0b010, 0b011, 0b001, 0b000, 0b100], 3).tolist() == [-7, -5, -3, -1, 1]


@pytest.mark.parametrize("bits", range(1, 17))
def test_neighbouring_levels_differ_in_one_bit_and_slice_back(bits):
    labels = np.arange(1 << bits)
    levels = pam_levels(labels, bits)
    assert sorted(levels) == list(range(1 - 2**bits, 2**bits, 2))
    ordered = np.argsort(levels)
    assert (np.bitwise_count(ordered[1:] ^ ordered[:-1]) == 1).all()
    for nudge in (-0.99, 0.99):
        assert (pam_labels(levels + nudge, bits) == labels).all()
    assert pam_labels([-1e30, 1e30], bits).tolist() == [ordered[0], ordered[-1]]


@pytest.mark.parametrize("bits", range(1, 7))
@pytest.mark.parametrize("ebn0_db", [-10, 3, 14])
def test_theory_is_the_sum_over_every_pair_of_levels(bits, ebn0_db):
    levels = pam_levels(np.arange(1 << bits), bits).tolist()
    sigma = math.sqrt(np.mean(np.square(levels)) / bits / 10 ** (ebn0_db / 10) / 2)
    total = 0
    for sent, a in enumerate(levels):
        for got, b in enumerate(levels):
            far = 0 if abs(b) == max(levels) and (b - a) * b > 0 else tail((abs(b - a) + 1) / sigma)
            total += (sent ^ got).bit_count() * (tail((abs(b - a) - 1) / sigma) - far)
    assert_allclose(pam_ber(bits, ebn0_db), total / len(levels) / bits, rtol=1e-9)


def test_theory_has_the_textbook_values_and_limits():
    assert_allclose(pam_ber(1, [0, 9.5879]), [0.0786496, 1e-5], rtol=1e-3)
    assert_allclose(pam_ber(16, [-100, np.inf]), [0.5, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("bits", "sigma"), [(1, 0.1), (1, 1.5), (2, 0.4), (2, 2), (4, 0.5), (4, 3)]
)
def test_the_noise_is_measured_without_bias_where_symbols_are_wrong(bits, sigma):
    rng = np.random.default_rng(1)
    values = pam_levels(rng.integers(1 << bits, size=200_000), bits) + rng.normal(0, sigma, 200_000)
    misfit = np.mean((values - pam_levels(pam_labels(values, bits), bits)) ** 2)
    assert deviation_from_misfit(bits, misfit) == pytest.approx(sigma, rel=0.03)
