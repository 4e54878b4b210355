"""Swept options: lists and ranges, the grid of points that they span, and each point's seed."""

import hashlib
import itertools
import json
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, asdict, fields
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from ..model.config import (
    ARCHITECTURES,
    BITS,
    CASES,
    FLOAT_LENGTHS,
    GUARD_BITS,
    OUTPUT_BITS,
    OUTPUT_FRACTION_BITS,
    ROUNDINGS,
    TWIDDLE_BITS,
    Config,
    check_full_width,
    one_of,
    whole_number,
)
from ..model.config import flag as spelt
from ..model.errors import EigenracWarning, InputError, as_written
from ..model.output import output_of

MOST_POINTS = 100_000
CORE_OPTIONS = tuple(field.name for field in fields(Config))
OUTPUT_OPTIONS = ("output_bits", "output_fraction_bits")
AUTO = "auto"
"""In a list of values for one of ``OUTPUT_OPTIONS``, this stands for its default, ``None``."""

DEFAULTS = {field.name: field.default for field in fields(Config) if field.default is not MISSING}
DEFAULTS |= {"back_off_db": 0.0, "window": "none"}
"""What a stored point or study means by an option that it does not name."""

_CORE_VALUES: dict[str, range | tuple[str, ...]] = {
    "n": FLOAT_LENGTHS,
    "users": CASES,
    "bits": BITS,
    "guard_bits": GUARD_BITS,
    "twiddle_bits": TWIDDLE_BITS,
    "rounding": ROUNDINGS,
    "arch": ("auto", *ARCHITECTURES),
    "output_bits": OUTPUT_BITS,
    "output_fraction_bits": OUTPUT_FRACTION_BITS,
}
"""The values that a sweep can give each field of :class:`Config`. ``real`` is not swept."""

Swept = str | float | Iterable[str | float]
"""One value, several, or the command line's text for them, such as ``"8,12:16:2"``."""

Point = dict[str, Any]
Axes = dict[str, list[Any]]

_T = TypeVar("_T")
NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,2})?")


def flag(name: str) -> str:
    """The flag of a study's option. Flags leave out the unit that ``back_off_db`` ends in."""
    return spelt(name.removesuffix("_db"))


def split_words(name: str, swept: Swept) -> list[str]:
    """The values of a swept option as text, with its lists split at their commas."""
    values = swept if isinstance(swept, Iterable) and not isinstance(swept, str) else [swept]
    given = list(itertools.islice(values, MOST_POINTS + 1))
    if len(given) > MOST_POINTS:
        raise _too_many(f"`{flag(name)}` has more values than that")
    words = [word.strip() for value in given for word in str(value).split(",")]
    if not words or "" in words:
        raise InputError(f"`{flag(name)}` has an empty value: separate values by single commas")
    return words


def _too_many(what: str) -> InputError:
    return InputError(
        f"a sweep is limited to {MOST_POINTS:,} points, and {what}: use fewer values or "
        "coarser steps"
    )


def _expand(name: str, word: str) -> Iterator[Fraction]:
    """The values of a number, of ``START:STOP[:STEP]``, or of ``START:STOP:xFACTOR``."""

    def malformed(cause: str) -> InputError:
        return InputError(
            f"`{flag(name)} {word}` {cause}: give a number, a list such as 8,12, or an inclusive "
            "range START:STOP[:STEP]"
        )

    parts = [part.strip() for part in word.split(":")]
    geometric = len(parts) == 3 and parts[2].startswith("x")
    if geometric:
        parts[2] = parts[2][1:]
    if len(parts) > 3 or not all(map(NUMBER.fullmatch, parts)):
        raise malformed("is malformed")
    start, stop, step = map(Fraction, [*parts, *(parts[0], "1")[len(parts) - 1 :]])
    if geometric:
        if not 0 < start <= stop or step < 2:
            raise malformed("must rise from above zero, by a factor of 2 or more")
        return itertools.takewhile(stop.__ge__, (start * step**k for k in itertools.count()))
    if step == 0:
        raise malformed("has a step of zero")
    steps = (stop - start) / step
    if steps < 0:
        raise malformed("steps away from its end")
    if 0 < steps < 1:
        raise malformed("steps past its end at once")
    if steps >= MOST_POINTS:
        raise _too_many(f"`{flag(name)} {word}` alone has {math.floor(steps) + 1:,}")
    return (start + k * step for k in range(math.floor(steps) + 1))


def _fractions(name: str, swept: Swept) -> list[Fraction]:
    values: set[Fraction] = set()
    for word in split_words(name, swept):
        values.update(_expand(name, word))
        if len(values) > MOST_POINTS:
            raise _too_many(f"`{flag(name)}` has more values than that")
    return sorted(values)


def numbers(name: str, swept: Swept, lowest: float, highest: float) -> list[float]:
    """The distinct values of a swept option, in order."""
    values = [float(value) for value in _fractions(name, swept)]
    for value in (values[0], values[-1]):
        if not lowest <= value <= highest:
            raise InputError(f"`{flag(name)}` takes {lowest:g} to {highest:g}, not {value:g}")
    return values


def whole_numbers(name: str, swept: Swept, allowed: range) -> list[int]:
    """The distinct values of a swept option that counts something, in order."""
    return [
        whole_number(flag(name), int(value) if value.denominator == 1 else float(value), allowed)
        for value in _fractions(name, swept)
    ]


def only(name: str, values: list[_T]) -> _T:
    """The one value of an option that cannot be swept."""
    if len(values) > 1:
        raise InputError(f"`{flag(name)}` cannot be swept here: give one value, not {len(values)}")
    return values[0]


def number(name: str, value: float | str, lowest: float, highest: float) -> float:
    """An option that has one value."""
    return only(name, numbers(name, value, lowest, highest))


def count(name: str, value: float | str, allowed: range) -> int:
    """An option that has one whole value, which may be written as ``1e6``."""
    return only(name, whole_numbers(name, value, allowed))


def names(name: str, swept: Swept, allowed: Iterable[str]) -> list[str]:
    """The distinct values of a swept option, in the order of ``allowed``."""
    known = tuple(allowed)
    return sorted(
        {one_of(flag(name), word, known) for word in split_words(name, swept)}, key=known.index
    )


def core_axes(**swept: Swept | None) -> Axes:
    """The values of each of the core options. One that is not given has only its default."""

    def values(name: str) -> list[Any]:
        if (given := swept.get(name)) is None:
            return [DEFAULTS[name]]
        if name == "real":
            if not isinstance(given, int | np.bool_):
                raise InputError(f"`--real` is on or off, not {given!r}: run a study for each")
            return [bool(given)]
        if not isinstance(allowed := _CORE_VALUES[name], range):
            return names(name, given, allowed)
        if name not in OUTPUT_OPTIONS:
            return whole_numbers(name, given, allowed)
        words = split_words(name, given)
        listed = [word for word in words if word not in (AUTO, str(None))]
        found = whole_numbers(name, listed, allowed) if listed else []
        return found if listed == words else [*found, None]

    return {name: values(name) for name in CORE_OPTIONS}


def check_full_widths(axes: Axes, user: str) -> None:
    """Refuse any rounded output among ``axes``, on behalf of a ``user`` that needs all of it."""
    # An option's default comes last among its values.
    check_full_width(Config(4, **{name: axes[name][0] for name in OUTPUT_OPTIONS}), user)


def check_size(axes: Axes) -> int:
    """The count of the axes' combinations, if a sweep can have so many."""
    size = math.prod(map(len, axes.values()))
    if size > MOST_POINTS:
        raise _too_many(f"this one has {size:,}")
    return size


def grid(axes: Axes, settle: Callable[[Point], Point]) -> list[Point]:
    """Every combination of the axes, as ``settle`` completes it, with no repeats.

    A combination that ``settle`` refuses is left out, with a warning, as long as each of its
    values is used in some other. Otherwise the refusal stands.
    """
    size = check_size(axes)
    points: dict[str, Point] = {}
    used: set[tuple[str, Any]] = set()
    causes: dict[tuple[str, Any], InputError] = {}
    refused = 0
    for values in itertools.product(*axes.values()):
        pairs = list(zip(axes, values, strict=True))
        try:
            point = settle(dict(pairs))
        except InputError as error:
            refused += 1
            causes = dict.fromkeys(pairs, error) | causes
        else:
            points.setdefault(point_key(point), point)
            used.update(pairs)
    for pair, cause in causes.items():
        if pair not in used:
            raise cause
    if refused:
        message = f"{refused} of the {size} combinations cannot be built and are left out"
        first = as_written(next(iter(causes.values())))
        warnings.warn(f"{message} ({first})", EigenracWarning, stacklevel=3)
    return list(points.values())


def config_of(point: Mapping[str, Any]) -> Config:
    """The core at a point."""
    return Config(**{name: point[name] for name in CORE_OPTIONS if name in point})


def with_core(point: Point) -> Point:
    """``point``, if a core can be built for it, with its architecture settled."""
    config = config_of(point)
    if any(point.get(name) is not None for name in OUTPUT_OPTIONS):
        output_of(config, point["block"])
    return point | asdict(config)


def point_key(point: Mapping[str, Any]) -> str:
    """Text that names a point, whatever the order of its options."""
    return json.dumps(point, sort_keys=True)


def point_rng(seed: int, point: Mapping[str, Any], *shaping: str) -> np.random.Generator:
    """Random numbers that depend only on ``seed`` and on the options that shape the signal.

    So points that differ only in their arithmetic or their engine meet the same signal.
    """
    key = point_key({"seed": seed} | {name: point[name] for name in shaping})
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))
