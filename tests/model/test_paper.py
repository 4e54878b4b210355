"""The paper's printed numbers, each made by construction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eigenrac.model.eigen import eigensequence, eigenvalue, generating_function
from eigenrac.model.link import pam_levels, peak_amplitude
from eigenrac.model.reference import dft, separate
from eigenrac.model.signatures import signature_family

# N, eigenvalue, m, and the row up to its middle. The rest is the mirror image.
TABLE_I = [
    (5, 1, 1, [8.4721, 4.8541, 0.3820]),
    (5, -1, 1, [0.4721, -0.3820, -0.3820]),
    (8, 1, 2, [9.6569, 2, 2.8284, 2, 4]),
    (8, -1, 1, [1.6569, -0.5858, -2, -0.5858, 0]),
    (9, 1, 2, [10, 2.3473, 3.1206, 1, 3.5321]),
    (9, -1, 1, [2, -0.5321, -2.3473, -1, -0.1206]),
    (16, 1, 2, [12, 3.4142, 6, 0.5858, 0, 0.5858, 2, 3.4142, 4]),
    (16, -1, 3, [4, -2.7654, -0.5858, 3.8478, -2, -3.8478, -3.4142, -1.2346, 0]),
]
# The eigenvalue, the weight of g[n, m] for each m, and the row. g[n, 0] is four times the seed.
TABLE_II = [
    (1, {1: 1 / 4, 2: 1 / 4}, [4, 1, 2, 1]),
    (-1, {0: 1 / 2}, [2, -2, -2, -2]),
    (1, {3: 1}, [10, 1, 1, 7, 1, 1, 7, 1, 1]),
    (-1, {3: 1}, [2] + [-1] * 8),
    (1, {4: 1}, [12, 2, 0, 2, 8, 2, 0, 2, 4, 2, 0, 2, 8, 2, 0, 2]),
    (-1, {4: 1}, [4, -2, 0, -2, 0, -2, 0, -2, -4, -2, 0, -2, 0, -2, 0, -2]),
    (1, {0: 1 / 4}, [6] + [1] * 24),
    (-1, {0: 1 / 4}, [4] + [-1] * 24),
]
USER = {1: 1, -1: 2}


@pytest.mark.parametrize(("n", "value", "m", "half"), TABLE_I)
def test_table_i_is_in_the_generated_family(n, value, m, half):
    row = [half[min(k, n - k)] for k in range(n)]
    assert_allclose(signature_family(n, USER[value], "generated")[m - 1], row, atol=5e-5)
    assert eigenvalue(row) == value


@pytest.mark.parametrize(("value", "weights", "row"), TABLE_II)
def test_table_ii_comes_from_the_generating_function(value, weights, row):
    n = len(row)
    seed = eigensequence(np.sqrt(n) * np.eye(n)[0], USER[value])
    made = list(weights.values()) @ generating_function(seed, list(weights))
    assert_allclose(made, row, atol=1e-12)
    assert eigenvalue(row, 1e-12) == value
    family = signature_family(n, USER[value], "integer")
    assert np.linalg.matrix_rank([*family, row]) == len(family)


@pytest.mark.parametrize(
    ("users", "determinant"), [("123", 4), ("124", 4), ("134", -4j), ("234", -4j), ("1234", 16j)]
)
def test_the_five_determinants(users, determinant):
    signatures = np.array([signature_family(8, int(user))[0] for user in users])
    rows, transformed = [], signatures
    for _ in users:
        rows.append((transformed * signatures).sum(axis=1))
        transformed = dft(transformed)
    assert_allclose(np.linalg.det(rows), determinant, atol=1e-12)


def test_the_example_from_its_bits():
    signatures = np.array([[1, 0, 1, 0], [1, -1, -1, -1]])
    assert [eigenvalue(row) for row in signatures] == [1, -1]
    amplitude = peak_amplitude(signatures, 10, "paper")
    assert amplitude == 1
    weights = amplitude * pam_levels([[0b01, 0b11], [0b01, 0b10]], 2) / 3
    channel = weights @ signatures
    # The paper prints +2/3 at the start of the second frame.
    assert_allclose(channel, [[0, -1, -2, -1], [-2 / 3, -1 / 3, -4 / 3, -1 / 3]], atol=1e-15)
    assert_allclose(separate(channel, "12"), weights[..., None] * signatures, atol=1e-15)
    assert_allclose(peak_amplitude(signatures, 10, "exact") ** 2, 10 / 6)


@pytest.mark.parametrize("n", [7, 8, 9, 15, 16, 25])
def test_the_generating_function_gives_the_floor_of_half_n_sequences(n):
    assert len(signature_family(n, 1, "generated")) == n // 2
