"""Table III's additions for a real frame. Mirrored by :mod:`eigenrac.hdl.real.combiner`.

The even part of a real frame's spectrum is its real part, and the odd part is j times its imaginary
part. So each user's real part takes one addition at most, of two real numbers.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..codes import Codes, Format
from ..config import Config
from ..streaming.splitter import split_format
from .unpacker import unpacking


class Formula(NamedTuple):
    """Half of ``part + sign * spectrum``. With no ``sign``, it is the whole of ``part``."""

    part: str
    sign: int = 0
    spectrum: str = ""


def _either_way(part: str, spectrum: str) -> tuple[Formula, Formula]:
    return Formula(part, 1, spectrum), Formula(part, -1, spectrum)


_EVEN, _ODD = _either_way("y_even", "spectrum_re"), _either_way("y_odd", "spectrum_im")

FORMULAS: dict[str, tuple[Formula, ...]] = {
    "12": _either_way("y", "spectrum_re"),
    "123": (*_EVEN, Formula("y_odd")),
    "124": (*_EVEN, Formula("y_odd")),
    "134": (Formula("y_even"), *_ODD),
    "234": (Formula("y_even"), *_ODD),
    "1234": (*_EVEN, *_ODD),
}
"""For each case, each user's sequence."""


def part_formats(config: Config) -> dict[str, Format]:
    """The parts that the case needs, and their formats."""
    sample, spectrum = Format(config.bits), unpacking(config).output
    formats = {"y": sample, "spectrum_re": spectrum, "spectrum_im": spectrum}
    formats |= dict.fromkeys(("y_even", "y_odd"), split_format(sample))
    needed = {name for part, _, other in FORMULAS[config.users] for name in (part, other)}
    return {name: fmt for name, fmt in formats.items() if name in needed}


def combined_peak(config: Config) -> float:
    """No user's output is beyond this, in input codes."""
    return (2.0 ** (config.bits - 1) + unpacking(config).peak) / 2


def combined_format(config: Config) -> Format:
    """The format of every user's output, which no input of the decoder can overflow."""
    return Format.holding(combined_peak(config), unpacking(config).output.fraction_bits + 1)


def combine(config: Config, parts: Mapping[str, Codes]) -> list[Codes]:
    """Each user's codes, in ``combined_format``."""
    point = combined_format(config).fraction_bits - 1
    known = {x: parts[x] << point - fmt.fraction_bits for x, fmt in part_formats(config).items()}
    return [
        known[part] + sign * known[spectrum] if sign else 2 * known[part]
        for part, sign, spectrum in FORMULAS[config.users]
    ]
