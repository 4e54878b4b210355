"""When one study extends another, and how much of a saved result the larger one can use."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from ..model.config import Config
from ..model.errors import InputError
from .sweep import AUTO, DEFAULTS, Point, flag
from .workers import Result

Options = Mapping[str, Any]
"""All that a study's results depend on. A swept option is a list."""

LIMITS = ("frames", "max_bits", "min_errors", "finalists")
_MOST_SHOWN = 60


@dataclass(frozen=True)
class Saved:
    """A point's ``result``, with the ``options`` and the eigenrac ``version`` of its run."""

    result: Result
    options: Options
    version: str | None


class Reuse(IntEnum):
    """What a saved result is worth: nothing, a place to go on from, or the answer itself."""

    NONE = 0
    PART = 1
    WHOLE = 2


Judge = Callable[[Point, Saved], Reuse]
"""Says what a result that was saved for a point is worth to this run."""


def option_text(value: Any) -> str:
    """An option's value as it is typed."""
    values = [AUTO if v is None else v for v in value] if isinstance(value, list) else [value]
    return ",".join(str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in values)


def _architectures(options: Options) -> list[str]:
    """The architectures that a study's points had, with ``auto`` settled."""
    found = set()
    for n in options["n"]:
        for arch in options["arch"]:
            with suppress(InputError):
                found.add(Config(n, arch=arch).arch)
    return sorted(found)


def _shown(value: Any) -> str:
    text = "unset" if value is None else option_text(value)
    return text if len(text) <= _MOST_SHOWN else text[:_MOST_SHOWN] + "..."


def shortfall(old: Options, new: Options) -> tuple[str, str | None] | None:
    """Why ``new`` does not extend ``old``, with the cure if there is one, or ``None`` if it does.

    A sweep may gain values, and a limit may rise. Every other option must stay as it is.
    """
    for name in {**new, **old}:
        was, now, cure = old.get(name), new.get(name), None
        if name not in old and name in DEFAULTS and isinstance(now, list):
            was = [DEFAULTS[name]]
        if was == now:
            continue
        if name == "samples":
            return "on other samples", None
        if name == "real":
            return f"it was run {'with' if was == [True] else 'without'} `--real`", None
        if isinstance(was, list) and isinstance(now, list):
            lost = set(was) - set(now)
            if name == "arch" and lost:
                lost = set(_architectures(old)) - set(_architectures(new))
            if not lost:
                continue
            missing = sorted(lost, key=lambda value: (value is None, value))
            cure = f"add {_shown(missing)} to `{flag(name)}`"
        elif name in LIMITS:
            # No limit on the frames means all of a file's.
            if (now or math.inf) >= (was or math.inf):
                continue
            cure = f"give `{flag(name)} {was}` or more" if was else f"leave out `{flag(name)}`"
        return f"its `{flag(name)}` is {_shown(was)}, not {_shown(now)}", cure
    return None
