import numpy as np
import pytest
from numpy.testing import assert_allclose

from eigenrac.model.eigen import dimension
from eigenrac.model.errors import InputError
from eigenrac.model.signatures import cross_correlation, signature_family

LAMBDA = {1: 1, 2: -1, 3: 1j, 4: -1j}


def spaces(n):
    return [user for user in LAMBDA if dimension(n, user)]


def assert_in_space(rows, user, tolerance):
    error = np.fft.fft(rows, norm="ortho") - LAMBDA[user] * rows
    assert np.abs(error).max() <= tolerance * np.abs(rows).max()


@pytest.mark.parametrize(
    "n", [*range(2, 34), 64, 255, 1024, 4096, pytest.param(4095, marks=pytest.mark.full)]
)
def test_orthonormal_signatures_are_a_basis_with_signs_that_rounding_cannot_flip(n):
    count = 0
    for user in spaces(n):
        rows = signature_family(n, user)
        count += len(rows)
        assert_in_space(rows, user, 1e-9)
        assert np.abs(rows @ rows.T - np.eye(len(rows))).max() < 1e-9
        # Every row is clearly positive at the end of its half that it gathers round.
        first, last = (0, n // 2) if user <= 2 else (1, (n - 1) // 2)
        size = last - first + 1
        early = np.arange(user in (2, 3), size, 2) < (size + 1) // 2
        assert np.where(early, rows[:, first], rows[:, last]).min() > 1e-3
    assert count == n


def test_orthonormal_signatures_never_change_since_recordings_only_name_them():
    r = np.sqrt
    assert_allclose(signature_family(4, 2), [[0.5, -0.5, -0.5, -0.5]], atol=1e-12)
    assert_allclose(signature_family(4, 4), [[0, r(0.5), 0, -r(0.5)]], atol=1e-12)
    # Against a dense solver, on the commuting matrix plus a DFT term that parts the spaces.
    n = 24
    ring = np.roll(np.eye(n), 1, axis=0)
    commuting = ring + ring.T + np.diag(2 * np.cos(2 * np.pi * np.arange(n) / n))
    d = np.fft.fft(np.eye(n), norm="ortho")
    for user, value in LAMBDA.items():
        vectors = np.linalg.eigh(commuting + 100 * (d / value).real)[1].T[::-1]
        rows = signature_family(n, user)
        assert_allclose(np.abs(rows @ vectors[: len(rows)].T), np.eye(len(rows)), atol=1e-9)


@pytest.mark.parametrize("n", [*range(2, 26), 64, 100])
def test_generated_signatures_are_neither_zero_nor_repeated(n):
    for user in spaces(n):
        rows = signature_family(n, user, "generated")
        assert_in_space(rows, user, 1e-12)
        assert np.abs(rows).max(axis=1).min() > 1e-3
        assert len(np.unique(rows.round(6) + 0.0, axis=0)) == len(rows)


def test_the_generated_family_is_nearly_collinear():
    rows = signature_family(16, 1, "generated")
    assert (len(rows), np.linalg.matrix_rank(rows)) == (8, 5)
    assert round(cross_correlation(rows), 2) == 0.98
    assert cross_correlation(signature_family(5, 3, "generated")) == pytest.approx(1)


@pytest.mark.parametrize("root", [2, 3, 4, 5, 6, 7, 8, 12, 60, 64])
def test_integer_signatures_are_orthogonal_eigensequences(root):
    for user in spaces(root**2)[: 2 if root % 2 else 4]:
        rows = signature_family(root**2, user, "integer")
        assert rows.dtype.kind == "i"
        assert_in_space(rows, user, 1e-12)
        products = rows.astype(object) @ rows.astype(object).T
        assert np.count_nonzero(products) == len(rows)


@pytest.mark.parametrize(
    ("n", "user", "family", "cause"),
    [
        (8, 1, "integer", "not a perfect square"),
        (9, 3, "integer", "no integer eigensequences"),
        (49, 4, "integer", "no integer eigensequences"),
        (4, 3, "orthonormal", "eigenspace is empty"),
        (2, 4, "generated", "eigenspace is empty"),
        (10**6, 1, "orthonormal", "2 to 8192"),
        (8, 1, "walsh", "orthonormal, generated, integer"),
    ],
)
def test_a_family_that_does_not_exist_is_refused(n, user, family, cause):
    with pytest.raises(InputError, match=cause):
        signature_family(n, user, family)


def test_cross_correlation_is_the_largest_cosine():
    assert cross_correlation([[3, 4], [-5, 0], [0, 2]]) == pytest.approx(0.8)
    assert cross_correlation([[3, 4]]) == 0
