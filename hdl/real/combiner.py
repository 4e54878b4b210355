"""Table III's additions for a real frame. Mirrors :mod:`eigenrac.model.real.combiner`."""

from collections.abc import Mapping

from amaranth import Signal, Value, signed

from ...model.config import Config
from ...model.real.combiner import FORMULAS, combined_format, part_formats
from ..lib.pipeline import Pipeline


def combine(p: Pipeline, config: Config, parts: Mapping[str, Value]) -> list[Signal]:
    """Each user's sample in ``combined_format``, a cycle after the ``parts``."""
    fmt, users = combined_format(config), []
    known = {
        name: parts[name].shift_left(fmt.fraction_bits - 1 - own.fraction_bits)
        for name, own in part_formats(config).items()
    }
    for user, (part, sign, spectrum) in zip(config.user_ids, FORMULAS[config.users], strict=True):
        total = known[part].shift_left(1)
        if sign:
            total = known[part] + known[spectrum] if sign > 0 else known[part] - known[spectrum]
        users.append(p.register(f"x{user}", total, signed(fmt.width)))
    return users
