"""Eigensequences of the unitary DFT, for any N from 2: section II of the paper.

A space is named by its user: 1, 2, 3 and 4 have the eigenvalues +1, -1, +j and -j.
"""

import numpy as np
from numpy.typing import ArrayLike

from .codes import Samples
from .config import FLOAT_LENGTHS, whole_number
from .errors import InputError
from .reference import EIGENVALUES, dft, even_part, odd_part

EIGENVALUE_NAMES = {1: "+1", 2: "-1", 3: "+j", 4: "-j"}

TOLERANCE = 1e-3
"""The largest :func:`residual` that counts as none. It admits sequences typed to four decimals."""


def _space(user: int) -> int:
    return whole_number("--user", user, range(1, 5))


def dimension(n: int, user: int) -> int:
    """The dimension of a user's space, among sequences of length ``n``."""
    offset = {1: 4, 2: 2, 3: -1, 4: 1}[_space(user)]
    return (whole_number("--n", n, FLOAT_LENGTHS) + offset) // 4


def eigensequence(sequence: ArrayLike, user: int) -> Samples:
    """An eigensequence in a user's space, made from any sequence (Propositions 3 and 4).

    It is twice the projection onto that space, so it is real if ``sequence`` is.
    """
    part = even_part(sequence) if _space(user) <= 2 else odd_part(sequence)
    result = part + np.conj(EIGENVALUES[user]) * dft(part)
    return np.asarray(result if np.iscomplexobj(part) else result.real)


def generating_function(sequence: ArrayLike, m: ArrayLike) -> Samples:
    """``g[n, m]`` of one eigensequence, in the same space (Proposition 5): a row for each ``m``."""
    x, shifts = np.asarray(sequence), np.asarray(m)[..., np.newaxis]
    if x.ndim != 1 or x.size < 2 or shifts.dtype.kind not in "iu":
        raise InputError("g[n, m] takes one sequence of 2 samples or more, and whole numbers m")
    size, index = len(x), np.arange(len(x))
    shifts = (shifts % size).astype(np.int64)
    cosine = np.cos(2 * np.pi * index / size)[shifts * index % size]
    return np.asarray(2 * cosine * x + x[(index + shifts) % size] + x[(index - shifts) % size])


def residual(sequence: ArrayLike, user: int) -> Samples:
    """The norm of the part outside a user's space, over that of the whole: from 0 to 1.

    A sequence of zeros gets 1, since it is not an eigensequence.
    """
    x = np.asarray(sequence)
    outside = x - eigensequence(x, user) / 2
    peak = np.abs(x).max(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.linalg.norm(outside / peak, axis=-1) / np.linalg.norm(x / peak, axis=-1)
    return np.asarray(np.nan_to_num(ratio, nan=1.0))


def eigenvalue(sequence: ArrayLike, tolerance: float = TOLERANCE) -> complex | None:
    """The eigenvalue of one sequence (1, -1, 1j or -1j), or ``None`` if it has none."""
    if np.ndim(sequence) != 1:
        raise InputError(f"give one sequence, not an array of shape {np.shape(sequence)}")
    distance, user = min((float(residual(sequence, user)), user) for user in EIGENVALUES)
    return EIGENVALUES[user] if distance <= tolerance else None
