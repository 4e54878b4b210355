"""Which signatures each group of users gets."""

import numpy as np

from ..codes import Samples
from ..eigen import EIGENVALUE_NAMES, TOLERANCE, dimension, eigensequence, residual
from ..errors import InputError
from ..signatures import cross_correlation, require_in_space, signature_family, unit_rows

_PARALLEL = 1 - 1e-7


def assign_signatures(
    source: str | Samples, n: int, mode: str, members: dict[int, int]
) -> tuple[Samples, ...]:
    """Choose each space's signatures, at unit energy, from a family or from given rows.

    ``members`` counts the users of each space. Each gets one row, or in ``full`` mode a basis.
    """
    if isinstance(source, str):
        origin = f"the {source} family"
        pools = {space: unit_rows(signature_family(n, space, source)) for space in members}
    else:
        origin = "the given set"
        pools = _sort(source, list(members), in_order=mode == "single")
    assigned = []
    for space, pool in pools.items():
        where = f"the {EIGENVALUE_NAMES[space]} eigenspace at N = {n}"
        if mode == "full":
            whole = isinstance(source, str) and source == "orthonormal"
            assigned.append(pool if whole else _basis(pool, dimension(n, space), origin, where))
            continue
        rows = _distinct(pool, members[space])
        if len(rows) < members[space]:
            aside = ", parallel ones aside" if len(rows) < len(pool) else ""
            raise InputError(
                f"too many users: {members[space]} would send in {where}, but {origin} has "
                f"signatures for {len(rows)}{aside}: use fewer users, a larger N or other "
                "`--signatures`"
            )
        assigned.append(rows)
    return tuple(assigned)


def _sort(rows: Samples, spaces: list[int], *, in_order: bool) -> dict[int, Samples]:
    """Sort given rows by eigenspace, and project each onto its space."""
    if in_order and len(rows) == len(spaces):
        homes = np.array(spaces)
    else:
        homes = np.argmin([residual(rows, space) for space in EIGENVALUE_NAMES], axis=0) + 1
    require_in_space(rows, homes)
    return {space: unit_rows(eigensequence(rows[homes == space], space)) for space in spaces}


def _distinct(pool: Samples, count: int) -> Samples:
    """The first ``count`` rows that a receiver can tell apart."""
    kept = np.empty((min(count, len(pool)), pool.shape[1]))
    found = 0
    for row in pool:
        if found == count:
            break
        if np.abs(kept[:found] @ row).max(initial=0) < _PARALLEL:
            kept[found] = row
            found += 1
    return kept[:found]


def _basis(pool: Samples, size: int, origin: str, where: str) -> Samples:
    correlation = cross_correlation(pool) if len(pool) else 0.0
    if len(pool) != size or correlation > TOLERANCE:
        raise InputError(
            f"full mode needs {size} orthogonal signatures in {where}, but {origin} has "
            f"{len(pool)}, which correlate up to {correlation:.3g}: use `--signatures orthonormal`"
        )
    # Rows typed to a few decimals are only nearly orthogonal: take the nearest that truly are.
    left, _, right = np.linalg.svd(pool, full_matrices=False)
    return np.asarray(left @ right)
