"""The integer detector and transmitter, against exact and floating-point arithmetic."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eigenrac.model.config import Config
from eigenrac.model.engine import FixedEngine
from eigenrac.model.errors import InputError
from eigenrac.model.link import Link, Symbols, detect, modulate, random_symbols
from eigenrac.model.link.detector import detect_codes, detector_plan
from eigenrac.model.link.receiver import check_resolution
from eigenrac.model.link.transmitter import transmit_codes, transmitter_plan


@pytest.mark.parametrize(
    ("n", "symbol_bits", "bits", "guard_bits"), [(16, 2, 12, 0), (64, 16, 24, 0), (256, 16, 24, 6)]
)
def test_the_worst_input_is_correlated_exactly_and_fits(n, symbol_bits, bits, guard_bits):
    link = Link(n, symbol_bits, "full", "12")
    config = Config(n, "12", bits, guard_bits)
    plan = detector_plan(link, config)
    row = plan.table[0, np.abs(plan.table[0]).sum(axis=1).argmax()]
    worst = np.where(row > 0, plan.sample.lowest, plan.sample.highest)
    levels = detect_codes(link, config, np.array([[worst, worst]]), 1).levels[0, 0]
    totals = plan.table[0].astype(object) @ worst.astype(object)
    unit = 1 << plan.total.fraction_bits - plan.level.fraction_bits
    assert levels.tolist() == [round(Fraction(total, unit)) for total in totals]
    assert plan.total.lowest <= totals.min() < plan.total.lowest // 4
    assert plan.level.lowest <= levels.min()


@pytest.mark.parametrize("mode", ["single", "token", "full"])
@pytest.mark.parametrize(("symbol_bits", "bits"), [(1, 8), (4, 12), (16, 24)])
def test_the_integer_transmitter_is_within_a_code_of_the_float_one(mode, symbol_bits, bits):
    link = Link(16, symbol_bits, mode, senders=12 if mode == "token" else 4)
    config, sent = Config(16, bits=bits), random_symbols(link, 200)
    users, total = transmit_codes(link, config, sent)
    exact = modulate(link, sent) * transmitter_plan(link, config).half_step / link.half_step
    assert_allclose(total, exact, atol=1.2)
    for group, value in enumerate([1, -1, 1j, -1j]):
        assert_allclose(np.fft.fft(users[:, group], norm="ortho"), value * users[:, group], atol=6)


@pytest.mark.parametrize("rounding", ["even", "half-up", "truncate"])
@pytest.mark.parametrize("bits", [7, 10, 16])
def test_the_transmitters_worst_symbols_nearly_fill_its_range(bits, rounding):
    link = Link(16, 1, "full")
    senders = random_symbols(link, 32).senders
    labels = np.zeros_like(senders)
    for group, basis in enumerate(link.bases):
        labels[:, group, : len(basis)] = np.concatenate([basis.T > 0, basis.T < 0])
    config = Config(16, bits=bits, rounding=rounding)
    total = transmit_codes(link, config, Symbols(labels, senders))[1]
    assert 2 ** (bits - 1) - 5 <= np.abs(total).max() < 2 ** (bits - 1)


@pytest.mark.parametrize(
    "options",
    [
        {"n": 4, "users": "12"},
        {"n": 16, "mode": "full"},
        {"n": 9, "mode": "full", "users": "123"},
        {"n": 16, "mode": "token", "senders": 20, "users": "1234", "signatures": "generated"},
    ],
)
@pytest.mark.parametrize("symbol_bits", [3, 6])
def test_a_resolution_that_passes_in_silence_flips_nothing(options, symbol_bits):
    link = Link(symbol_bits=symbol_bits, **options)
    sent, full_scale = random_symbols(link, 2000), 1.1 * link.peak
    with warnings.catch_warnings(action="error"):
        for bits in range(4, 25):
            try:
                check_resolution(link, full_scale / 2 ** (bits - 1), bits)
                break
            except (InputError, Warning) as problem:
                advice = str(problem)
    assert f"use --bits {bits}," in advice
    engine = FixedEngine(Config(link.n, link.users, bits))
    got = detect(link, modulate(link, sent), engine, full_scale=full_scale)
    assert_array_equal(got.labels, sent.labels)
    assert_array_equal(got.senders, sent.senders)


def test_an_engine_for_another_link_is_refused():
    with pytest.raises(InputError, match="users 1234, but the core has N = 8 and users 12"):
        detect(Link(8), np.zeros((1, 8)), FixedEngine(Config(8, "12")))
