"""What happens to a stimulus before it is rounded to input codes: its back-off and its window."""

import re
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ...model.output import saturation_notice
from ..sweep import DEFAULTS, NUMBER, Point, Swept, config_of, split_words

BACK_OFF_DB = (-100, 200)
NO_WINDOW = DEFAULTS["window"]

_WINDOW = re.compile(rf"[a-z][a-z_]*(:{NUMBER.pattern})*")


@lru_cache(maxsize=16)
def _weights(window: str, n: int) -> Samples:
    """SciPy's periodic window, which is the one for a DFT. ``kaiser:8`` is ``("kaiser", 8)``."""
    from scipy.signal import get_window, windows

    name, *parameters = window.split(":")
    try:
        if not _WINDOW.fullmatch(window):
            raise ValueError(window)
        with warnings.catch_warnings(action="ignore"):
            weights = get_window((name, *map(float, parameters)) if parameters else name, n)
    except (ValueError, TypeError, ArithmeticError, LookupError, MemoryError):
        if name not in windows.__all__:
            raise InputError(
                "`--window` takes one of SciPy's names, such as hann, hamming, blackmanharris, "
                f"flattop or kaiser:8, not {window!r}"
            ) from None
        raise InputError(
            f"the window {window!r} has the wrong parameters: give those that SciPy takes, each "
            "after a colon, as in kaiser:8"
        ) from None
    if not (np.isfinite(weights).all() and weights.any()):
        raise InputError(
            f"the window {window!r} is zero or undefined at N = {n}: change its parameters"
        )
    return np.asarray(weights)


def window_names(swept: Swept | None, lengths: Iterable[int]) -> list[str]:
    """The distinct values of ``--window``. Each must exist at each of the frame ``lengths``."""
    words = [NO_WINDOW] if swept is None else split_words("window", swept)
    found = sorted({word.lower() for word in words}, key=lambda name: (name != NO_WINDOW, name))
    for n in lengths:
        for name in found[NO_WINDOW in found :]:
            _weights(name, n)
    return found


def clipping_cure(is_file: bool, back_off_db: float) -> str:
    """What stops a signal from clipping."""
    return "raise `--full-scale`" if is_file and back_off_db >= 0 else "raise `--back-off`"


def saturation_of(row: Point, frames: int) -> str:
    """The notice of the output samples that saturated in the ``frames`` of ``row``."""
    config = config_of(row)
    samples = config.bins if row["block"] == "fft" else config.n
    return saturation_notice(row["saturated"], frames * samples)


def is_shaped(point: Point) -> bool:
    """Whether ``point`` has a back-off or a window."""
    return bool(point["back_off_db"]) or point["window"] != NO_WINDOW


def shaped(batches: Iterator[Samples], point: Point) -> Iterator[Samples]:
    """The ``batches`` of frames, with the back-off and the window of ``point``."""
    if not is_shaped(point):
        return batches
    weights = 1 if point["window"] == NO_WINDOW else _weights(point["window"], point["n"])
    gain = 10 ** (-point["back_off_db"] / 20) * weights
    return (batch * gain for batch in batches)
