"""Families of signatures: real eigensequences, one a row."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .codes import Samples
from .config import one_of, whole_number
from .eigen import (
    EIGENVALUE_NAMES,
    TOLERANCE,
    dimension,
    eigensequence,
    generating_function,
    residual,
)
from .errors import InputError

FAMILIES = ("orthonormal", "generated", "integer")
LENGTHS = range(2, 8193)


def signature_family(n: int, user: int, family: str = "orthonormal") -> Samples:
    """The signatures of a user's space, of shape (count, n).

    ``orthonormal`` is a whole basis. ``generated`` is the paper's ``g[n, m]``, less the members
    that are zero or repeated. ``integer`` is an orthogonal basis of all the integer eigensequences.
    """
    build = {"orthonormal": _orthonormal, "generated": _generated, "integer": _integer}
    family = one_of("--family", family, FAMILIES)
    n = whole_number("--n", n, LENGTHS)
    require_space(n, user)
    return build[family](n, user)


def require_space(n: int, user: int) -> None:
    """Refuse a user whose space holds only zero."""
    if dimension(n, user) == 0:
        raise InputError(
            f"user {user} has no room at N = {n}: the {EIGENVALUE_NAMES[user]} eigenspace is "
            f"empty, so use N = {5 if user == 3 else 3} or more"
        )


@lru_cache(maxsize=2)
def _hermite_halves(n: int, parity: int) -> tuple[Samples, Samples]:
    """Eigenvectors of a matrix that commutes with the DFT, up to sample N/2, and their indices.

    On even sequences, and on odd ones, the matrix is tridiagonal with no zero beside the diagonal.
    Its eigenvalues there are distinct, and in falling order they alternate between two spaces.
    """
    from scipy.linalg import eigh_tridiagonal

    index = np.arange(n // 2 + 1) if parity > 0 else np.arange(1, (n + 1) // 2)
    weight = np.where(2 * index % n == 0, 1, math.sqrt(0.5))
    diagonal = 2 * np.cos(2 * np.pi * index / n)
    if n % 2:
        diagonal[-1] += parity
    beside = 2 * weight[:-1] * weight[1:]
    vectors = eigh_tridiagonal(diagonal, beside)[1].T[::-1]
    # The first half gather round sample 0 and the others round sample N/2. Each takes its sign
    # from the end where it is large, so rounding cannot flip it.
    middle = (len(index) + 1) // 2
    signs = np.sign(np.concatenate([vectors[:middle, 0], vectors[middle:, -1]]))
    return vectors * signs[:, np.newaxis] * weight, index


def _orthonormal(n: int, user: int) -> Samples:
    """The discrete Hermite functions of a space, lowest order first."""
    parity = 1 if user <= 2 else -1
    halves, index = _hermite_halves(n, parity)
    halves = halves[0 if user in (1, 4) else 1 :: 2]
    rows = np.zeros((len(halves), n))
    rows[:, -index] = parity * halves
    rows[:, index] = halves
    return rows


def seed_sequence(n: int, user: int) -> Samples:
    """The eigensequence that the ``generated`` family grows from."""
    impulses = np.zeros(n)
    if user <= 2:
        impulses[0] = math.sqrt(n)
    else:
        impulses[1] += 1
        impulses[-1] -= 1
    return eigensequence(impulses, user)


def _generated(n: int, user: int) -> Samples:
    seed = seed_sequence(n, user)
    rows = generating_function(seed, np.arange(1, n // 2 + 1))
    small = 1e-9 * np.abs(seed).max()
    probe = rows @ np.cos(np.arange(n) ** 2.0)
    kept: list[int] = []
    for m in np.flatnonzero(np.abs(rows).max(axis=1) > small):
        alike = np.flatnonzero(np.abs(probe[:m] - probe[m]) <= n * small)
        if not any(np.abs(rows[m] - rows[other]).max() <= small for other in alike):
            kept.append(int(m))
    # At N = 4 every member for user 2 is zero, which leaves only m = 0.
    return rows[kept] if kept else generating_function(seed, [0])


def _integer(n: int, user: int) -> Samples:
    """Sums of a comb and its transform, which is another comb, made orthogonal.

    The teeth of an odd comb run 0, 1, 0, -1, so odd ones need 4 to divide N.
    """
    root = math.isqrt(n)
    if root * root != n:
        raise InputError(
            f"there are no integer eigensequences at N = {n}, which is not a perfect square: "
            f"use N = {max(root, 2) ** 2} or {max(root + 1, 3) ** 2}, or the orthonormal family"
        )
    if user > 2 and n % 2:
        raise InputError(
            f"user {user} has no integer eigensequences at N = {n}, which is odd: "
            "use an even square, or the orthonormal family"
        )
    index = np.arange(n)
    teeth = np.array([1] if user <= 2 else [0, 1, 0, -1])
    span = n // len(teeth)

    def comb(gap: int) -> Samples:
        return np.asarray((index % gap == 0) * teeth[index // gap % len(teeth)], dtype=object)

    rows: list[Samples] = []
    sign = 1 if user in (1, 4) else -1
    for gap in (gap for gap in range(1, math.isqrt(span) + 1) if span % gap == 0):
        row = math.isqrt(span) * comb(span // gap) + sign * gap * comb(gap)
        for earlier in rows:
            row = row * (earlier @ earlier) - earlier * (row @ earlier)
        if row.any():
            rows.append(row // math.gcd(*row))
    return np.array(rows, dtype=np.int64)


def unit_rows(rows: ArrayLike) -> Samples:
    """Each row, scaled to an energy of 1."""
    scaled = np.asarray(rows, dtype=np.float64)
    scaled = scaled / np.abs(scaled).max(axis=-1, keepdims=True)
    return np.asarray(scaled / np.linalg.norm(scaled, axis=-1, keepdims=True))


def cross_correlation(rows: ArrayLike) -> float:
    """The largest normalised correlation between two rows: 0 if orthogonal, 1 if parallel."""
    unit = unit_rows(rows)
    return min(float(np.abs(np.triu(unit @ unit.T, 1)).max()), 1.0)


def as_signatures(rows: ArrayLike, n: int) -> Samples:
    """A user's own array as real, finite rows of ``n`` samples, none of them zero."""
    array = np.atleast_2d(np.asarray(rows))
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise InputError("signatures must be finite numbers")
    if array.shape == (n, 1):
        array = array.T
    if array.ndim != 2 or array.shape[1] != n or not len(array):
        raise InputError(
            f"signatures must be rows of N = {n} samples, not an array of shape {array.shape}: "
            "put one signature on each row, or change `--n`"
        )
    if np.abs(array.imag).max() > 1e-9 * np.abs(array.real).max():
        raise InputError(
            "the channel is real, but the signatures are complex: use their real parts"
        )
    array = array.real.astype(np.float64)
    if not array.any(axis=1).all():
        raise InputError(f"signature {array.any(axis=1).argmin() + 1} is all zeros: remove it")
    return array


def require_in_space(rows: Samples, users: ArrayLike) -> None:
    """Refuse the first row that lies outside its user's space, and give its residual."""
    spaces = np.broadcast_to(users, len(rows))
    for number, (row, user) in enumerate(zip(rows, spaces, strict=True), 1):
        outside = float(residual(row, user))
        if outside > TOLERANCE:
            raise InputError(
                f"signature {number} is outside the {EIGENVALUE_NAMES[user]} eigenspace: its "
                f"residual is {outside:.3g} of its norm, over the limit of {TOLERANCE:g}; "
                f"`eigenrac signatures --n {len(row)} --user {user}` lists some that are inside"
            )
