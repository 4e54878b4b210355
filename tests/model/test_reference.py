"""The floating-point mathematics, against matrices written from the paper's definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import FloatEngine, InputError, dft, even_part, odd_part, separate
from eigenrac.model.config import CASES

EIGENVALUES = {"1": 1, "2": -1, "3": 1j, "4": -1j}
lengths = st.integers(2, 40)
seeds = st.integers(0, 2**32)


def dft_matrix(n):
    return np.exp(-2j * np.pi * np.outer(range(n), range(n)) / n) / np.sqrt(n)


def projector(n, user):
    scaled = dft_matrix(n) / EIGENVALUES[user]
    return sum(np.linalg.matrix_power(scaled, k) for k in range(4)) / 4


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@given(lengths, seeds)
def test_dft_is_definition_1_on_a_batch(n, seed):
    x = noise(seed, 2, 3, n)
    np.testing.assert_allclose(dft(x), x @ dft_matrix(n), atol=1e-12)


def test_even_and_odd_parts_take_the_index_modulo_n():
    assert even_part([1, 2, 3, 8]).tolist() == [1, 5, 3, 5]
    assert odd_part([1, 2, 3, 8]).tolist() == [0, -3, 0, 3]


@pytest.mark.parametrize("users", CASES)
@given(n=lengths, seed=seeds)
def test_table_3_recovers_each_user(users, n, seed):
    sent = np.stack([noise([seed, int(u)], 3, n) @ projector(n, u) for u in users], axis=1)
    np.testing.assert_allclose(separate(sent.sum(axis=1), users), sent, atol=1e-11)


@pytest.mark.parametrize("users", CASES)
@given(n=lengths, seed=seeds)
def test_table_3_solves_the_papers_system_for_any_input(users, n, seed):
    y = noise(seed, n)
    powers = range(len(users))
    system = np.array([[EIGENVALUES[user] ** k for user in users] for k in powers])
    right = np.array([np.linalg.matrix_power(dft_matrix(n), k) @ y for k in powers])
    np.testing.assert_allclose(separate(y, users), np.linalg.solve(system, right), atol=1e-11)


def test_case_134_as_printed_is_wrong_and_the_erratum_mends_it():
    sent = [noise(k, 8) @ projector(8, user) for k, user in enumerate("134")]
    y = sum(sent)
    printed = (odd_part(y) - 1j * even_part(y) + 1j * y) / 2
    assert np.abs(printed - sent[2]).max() > 0.1
    np.testing.assert_allclose(separate(y, "134")[2], sent[2], atol=1e-12)


def test_a_user_with_no_room_gets_zero():
    assert np.abs(separate(noise(0, 5, 4))[:, 2]).max() < 1e-15


def test_real_frames_give_real_users():
    assert FloatEngine(5).decode(np.ones((2, 5))).dtype == np.float64


@pytest.mark.parametrize(
    ("frames", "cause"),
    [([[1, 2, 3]], "shape"), ([[1, np.nan]], "NaN"), ([["a", "b"]], "must be numbers")],
)
def test_engines_refuse_bad_frames(frames, cause):
    with pytest.raises(InputError, match=cause):
        FloatEngine(2).decode(frames)
