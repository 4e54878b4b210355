"""Estimates every candidate's figures on the user's signal, from measurements of a few.

The prediction holds only for noise: a tone, or an input that is already whole codes, can do many
decibels better or worse. So each candidate's error is split in two, and each part is measured.
One part is the error with the widest twiddles, which comes from the input and the roundings. The
other is what the candidate's twiddles add to the error of the core that is otherwise the widest,
and whose output is at full width.
"""

import math
from dataclasses import replace

from ..session import Session
from ..store import Row
from ..sweep import OUTPUT_OPTIONS, Point, point_key
from ..workers import Result
from .candidates import WIDTHS, Verification, point_of, refusal
from .requirements import Requirement
from .signal import noise_frames


def _joined_db(rounding_db: float, twiddles_db: float, widest_db: float) -> float:
    """The ratio with both errors. ``widest_db`` is the error that both measurements include."""
    rounding, twiddles, widest = (10 ** (-db / 10) for db in (rounding_db, twiddles_db, widest_db))
    error = rounding + (twiddles - widest if twiddles > widest else 0)
    return -10 * math.log10(error) if error else math.inf


def estimate(
    session: Session,
    task: Verification,
    candidates: list[Row],
    needs: list[Requirement],
    where: str,
) -> dict[str, Result]:
    """Give each of the ``candidates`` an estimate of each figure of ``needs`` that takes one.

    Returns the measurements that took the whole signal, by the keys of their points.
    """
    needs = [need for need in needs if need.estimated]
    if not needs:
        return {}
    most: Point = dict.fromkeys(OUTPUT_OPTIONS)
    most |= {name: max(row[name] for row in candidates) for name in WIDTHS if name not in most}

    def parts(row: Row) -> list[Point]:
        point, twiddles = point_of(row), "twiddle_bits"
        widest, finest = point | most, point | {twiddles: most[twiddles]}
        if refusal(finest):
            # Coarse twiddles can give an output one more bit than fine ones do.
            return [point, widest, widest]
        return [finest, widest | {twiddles: row[twiddles]}, widest]

    assert task.signal is not None
    step, sampler = "measuring each width", task
    if task.signal.recording is None:
        # Noise is the same all along, so a little of it serves. Its step keeps those results apart.
        few = replace(task.signal, frames=noise_frames(candidates[0]["n"]))
        step, sampler = "sampling each width", replace(task, signal=few)
    split = [parts(row) for row in candidates]
    points = {point_key(point): point for each in split for point in each}
    results = session.run(step, sampler, [*points.values()], where, task.judge)
    found = dict(zip(points, results, strict=True))
    for row, each in zip(candidates, split, strict=True):
        measured = [found[point_key(point)] for point in each]
        for need in needs:
            row[need.predicted] = _joined_db(*(result[need.column] for result in measured))
    return found if sampler is task else {}
