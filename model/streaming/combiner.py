"""Table III's additions, on planes. Mirrored by :mod:`eigenrac.hdl.streaming.combiner`.

The parts are named ``y`` (the input), ``spectrum`` (its DFT), and ``y_even``, ``y_odd``,
``spectrum_even`` and ``spectrum_odd``. Every sum is exact, and halving moves the binary point.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..codes import Codes, Format
from ..config import Config
from .plan import part_gain, plan
from .splitter import split_format


@dataclass(frozen=True)
class Sum:
    """``left + turn * right``, where ``turn`` is 1, -1, 1j or -1j."""

    left: str
    turn: complex
    right: "Sum | str"


def _either_way(left: str, turn: complex, right: Sum | str) -> tuple[Sum, Sum]:
    return Sum(left, turn, right), Sum(left, -turn, right)


FORMULAS: dict[str, tuple[Sum | str, ...]] = {
    "12": _either_way("y", 1, "spectrum"),
    "123": (*_either_way("y_even", 1, Sum("spectrum", -1j, "y_odd")), "y_odd"),
    "124": (*_either_way("y_even", 1, Sum("spectrum", 1j, "y_odd")), "y_odd"),
    "134": ("y_even", *_either_way("y_odd", -1j, Sum("spectrum", -1, "y_even"))),
    "234": ("y_even", *_either_way("y_odd", -1j, Sum("spectrum", 1, "y_even"))),
    "1234": (
        *_either_way("y_even", 1, "spectrum_even"),
        *_either_way("y_odd", -1j, "spectrum_odd"),
    ),
}
"""For each case, each user's sequence: half of a sum, or the whole of a single part."""


def _names(term: Sum | str) -> set[str]:
    return {term} if isinstance(term, str) else {term.left} | _names(term.right)


@lru_cache(maxsize=64)
def part_formats(config: Config) -> Mapping[str, Format]:
    """The parts that the case needs, and their formats."""
    formats: dict[str, Format] = {}
    for name, fmt in (("y", Format(config.bits)), ("spectrum", plan(config).output)):
        formats |= {name: fmt, f"{name}_even": split_format(fmt), f"{name}_odd": split_format(fmt)}
    needed = set().union(*map(_names, FORMULAS[config.users]))
    return {name: fmt for name, fmt in formats.items() if name in needed}


def combined_peak(config: Config) -> float:
    """No part of any user's output is beyond this, in input codes."""
    # Each part of y, E y or O y is within full scale. With four users the operators are real, so
    # E Y and O Y gain only sqrt(N).
    gain = {
        2: 1 + part_gain(config.n),
        3: 2 + part_gain(config.n),
        4: 1 + config.n**0.5,
    }[len(config.users)]
    return float(gain * 2 ** (config.bits - 1) + plan(config).error) / 2


@lru_cache(maxsize=64)
def combined_format(config: Config) -> Format:
    """The format of every user's output, which no input of the decoder can overflow."""
    fraction_bits = max(fmt.fraction_bits for fmt in part_formats(config).values())
    return Format.holding(combined_peak(config), fraction_bits + 1)


def turned_parts(turn: complex) -> tuple[tuple[float, int], tuple[float, int]]:
    """For the real and the imaginary part of ``turn * z``: its sign, and which part of z it is."""
    return ((turn.real, 0), (turn.real, 1)) if turn.real else ((-turn.imag, 1), (turn.imag, 0))


def sums_in_order(users: str) -> list[Sum]:
    """Each sum that a case needs, once, and after the sums inside it."""
    outer = [term for term in FORMULAS[users] if isinstance(term, Sum)]
    inner = [term.right for term in outer if isinstance(term.right, Sum)]
    return list(dict.fromkeys(inner + outer))


def combine(config: Config, parts: Mapping[str, Codes]) -> list[Codes]:
    """Each user's planes, in ``combined_format``."""
    point = combined_format(config).fraction_bits - 1
    known: dict[Sum | str, Codes] = {}
    for name, fmt in part_formats(config).items():
        shift = point - fmt.fraction_bits
        known[name] = parts[name] << shift if shift else parts[name]
    for term in sums_in_order(config.users):
        left, right = known[term.left], known[term.right]
        known[term] = total = np.empty_like(left)
        for part, (sign, source) in enumerate(turned_parts(term.turn)):
            (np.add if sign > 0 else np.subtract)(left[part], right[source], out=total[part])
    return [known[x] if isinstance(x, Sum) else 2 * known[x] for x in FORMULAS[config.users]]
