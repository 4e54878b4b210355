"""What a column of times says: the sample rate, and whether the samples are evenly spaced."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .storage import warn
from .table import SampleTable

PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "m": 1e-3, "n": 1e-9, "p": 1e-12}
PREFIXES |= dict.fromkeys("uµμ\udcb5", 1e-6)

_CLOCK = re.compile(
    r"time|zeit|temps|tiempo|tempo|x.axis|^\W*(?:t|[mun]?s|sec|seconds?)(?![a-z\d])"
)
_SECONDS = re.compile(r"(?<![^\W_])([mnpuµμ\udcb5]|milli|micro|nano|)(?:s|secs?|seconds?)(?![a-z])")
_LONG_PREFIXES = {"milli": "m", "micro": "u", "nano": "n"}
_JITTER = 0.02
"""How much the steps of an even time may vary, as a share of one step."""
_ROWS = 1 << 16


def plausible_rate(rate: float) -> float | None:
    """``rate`` less the noise of a division, if SigMF could state it."""
    return float(f"{rate:.12g}") if 0 < rate <= 1e12 else None


def _seconds(label: str) -> float | None:
    """The unit in a label such as ``Time (ms)`` or ``t_us``."""
    found = _SECONDS.search(label)
    return PREFIXES[_LONG_PREFIXES.get(found[1], found[1])] if found else None


def _last_digit(times: Sequence[float]) -> float:
    """The value of the last digit that these times were printed with."""
    places = []
    for time in filter(None, times):
        digits, _, exponent = f"{abs(time):.11e}".partition("e")
        places.append(int(exponent) - len(digits.rstrip("0")) + 2)
    return 10.0 ** min(places, default=-300)


def _step(table: SampleTable, column: int) -> float | None:
    """The mean step of a column of times, or a warning if they are uneven."""
    first = table.fetch(slice(0, 1), slice(column, column + 1))[0, 0].real
    least, most, total, count, coarsest, peak = math.inf, -math.inf, 0.0, 0, 0.0, 0.0
    for start in range(0, table.rows - 1, _ROWS):
        rows = slice(start, min(start + _ROWS + 1, table.rows))
        times = table.fetch(rows, slice(column, column + 1))[:, 0].real.astype(np.float64)
        if not (np.abs(times) < 1e100).all():
            return None
        steps = np.diff(times)
        # A time that starts again begins another run or frame.
        steps = steps[(times[1:] != first) | (steps == 0)]
        least, most = steps.min(initial=least), steps.max(initial=most)
        total, count = total + steps.sum(), count + len(steps)
        coarsest = max(
            coarsest, _last_digit(times[:32].tolist()), _last_digit(times[-32:].tolist())
        )
        peak = max(peak, np.abs(times).max())
    if not count or most == least == 0:
        return None
    mean = total / count
    # Printing rounds each time, and so may single precision before it.
    allowed = max(1.01 * coarsest, _JITTER * abs(mean), 2e-7 * peak)
    if most - least > allowed or 0 < 1.9 * least <= most:
        warn(
            f"the time in column {column + 1} of {table.name} moves in uneven steps, from "
            f"{least:.3g} to {most:.3g}, and the DFT takes samples as evenly spaced: "
            "resample the file, or record it at a fixed step"
        )
        return None
    return float(mean)


def _label(table: SampleTable, column: int) -> str:
    return f"{table.names[column]} {table.units[column] if table.units else ''}"[:200].lower()


def is_clock(table: SampleTable, column: int) -> bool:
    """Whether the header calls a column a time, and not only an index."""
    label = _label(table, column)
    return table.role(column) in ("time", "count") and bool(_CLOCK.search(label) or _seconds(label))


def sample_rate(table: SampleTable, samples: Sequence[int]) -> float | None:
    """The rate that a file states, or that of a time beside the ``samples`` if it differs."""
    for column in range(min(len(table.names), 8)):
        if not is_clock(table, column) or column in samples or column in table.faults:
            continue
        step, label = _step(table, column), _label(table, column)
        if step is None or step <= 0:
            return table.sample_rate if table.rows == 1 else None
        # With no unit a time is in seconds, unless it counts in whole numbers, or names another.
        is_bare = step != round(step) and not re.search(r"[(\[]", label)
        unit = _seconds(label) or (1.0 if is_bare else None)
        rate = plausible_rate(1 / step / unit) if unit else None
        if rate and not (table.sample_rate and math.isclose(rate, table.sample_rate, rel_tol=0.01)):
            return rate
        break
    return table.sample_rate
