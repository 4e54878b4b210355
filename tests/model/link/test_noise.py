"""Error rates in white Gaussian noise, against theory and against floating point."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from eigenrac.model.config import Config
from eigenrac.model.engine import FixedEngine, FloatEngine
from eigenrac.model.link import (
    Link,
    Symbols,
    add_noise,
    count_errors,
    detect,
    modulate,
    pam_ber,
    pam_levels,
    random_symbols,
)


def ebn0_for(bits, rate):
    return optimize.brentq(lambda db: pam_ber(bits, db) - rate, -10, 60)


def crossing(link, frames, ebn0_db, rng):
    sent = random_symbols(link, frames, rng)
    return sent, add_noise(link, modulate(link, sent), ebn0_db, rng)


def assert_on_theory(link, engine, rate, errors):
    ebn0_db, rng = ebn0_for(link.symbol_bits, rate), np.random.default_rng(1)
    sent_bits = wrong = 0
    while sent_bits * rate < errors:
        sent, frames = crossing(link, 2**16 // link.n, ebn0_db, rng)
        counts = count_errors(link, sent, detect(link, frames, engine))
        sent_bits, wrong = sent_bits + counts.bits.sum(), wrong + counts.bit_errors.sum()
    low, high = stats.binom.interval(0.999, sent_bits, rate)
    assert low <= wrong <= high


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 8])
@pytest.mark.parametrize(
    ("n", "mode", "users"), [(16, "single", "1234"), (9, "single", "12"), (64, "full", "134")]
)
def test_the_bit_error_rate_is_that_of_pam(n, mode, users, bits):
    for rate, errors in ((0.1, 2000), (3e-3, 300)):
        assert_on_theory(Link(n, bits, mode, users), FloatEngine(n, users), rate, errors)


@pytest.mark.parametrize(
    ("n", "mode", "bits", "errors"),
    [
        (16, "full", 4, 60),
        *(
            pytest.param(n, mode, bits, 200, marks=pytest.mark.full)
            for n, mode in ((8, "single"), (64, "full"))
            for bits in (1, 2, 3, 4)
        ),
    ],
)
def test_twelve_bits_match_theory_at_one_error_in_100000(n, mode, bits, errors):
    assert_on_theory(Link(n, bits, mode), FixedEngine(Config(n, bits=12)), 1e-5, errors)


@pytest.mark.parametrize("bits", [1, 2, 3, 4])
@pytest.mark.parametrize("mode", ["single", "full"])
@pytest.mark.parametrize("n", [16, 25, 64, 256])
def test_twelve_bits_lose_under_a_tenth_of_a_decibel(n, mode, bits):
    link = Link(n, bits, mode)
    sent, frames = crossing(link, 2**16 // n, ebn0_for(bits, 1e-5), np.random.default_rng(2))
    used = sent.senders > 0
    exact = detect(link, frames, FloatEngine(n)).levels[used]
    fixed = detect(link, frames, FixedEngine(Config(n, bits=12))).levels[used]
    noise = np.mean((exact - pam_levels(sent.labels[used], bits)) ** 2)
    assert 0 < 10 * np.log10(1 + np.mean((fixed - exact) ** 2) / noise) < 0.1


def test_wrong_identities_are_those_of_orthogonal_signalling():
    link, sigma = Link(16, 1, "token", senders=12), np.sqrt(0.5 / 10**0.6)
    sent, frames = crossing(link, 20_000, 6, np.random.default_rng(3))
    counts = count_errors(link, sent, detect(link, frames, FloatEngine(16)))
    right = integrate.quad(
        lambda y: stats.norm.pdf(y, 1, sigma) * (2 * stats.norm.cdf(abs(y) / sigma) - 1) ** 2, -4, 6
    )[0]
    low, high = stats.binom.interval(0.999, counts.symbols.sum(), 1 - right)
    assert low <= counts.wrong_senders.sum() <= high


def test_errors_are_counted_frame_by_frame_and_not_in_silence():
    def symbols(labels, senders):
        return Symbols(np.array(labels)[..., None], np.array(senders)[..., None])

    sent = symbols([[0, 3], [1, 2], [2, 0]], [[1, 2], [2, 1], [1, 0]])
    got = symbols([[3, 3], [1, 2], [3, 3]], [[1, 2], [1, 1], [1, 2]])
    counts = count_errors(Link(8, 2, "token", "12", senders=4), sent, got)
    assert counts.bits.tolist() == [4, 4, 2]
    assert counts.bit_errors.tolist() == [2, 0, 1]
    assert counts.wrong_senders.tolist() == [0, 1, 0]
