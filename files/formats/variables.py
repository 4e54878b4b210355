"""Which of the arrays in a ``.mat`` or an ``.npz`` holds the samples."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ...model.errors import InputError
from ..names import iq_pair, role
from ..options import ReadOptions
from ..storage import listed
from ..table import SampleTable, as_complex


@dataclass(frozen=True)
class Variable:
    """A numeric array that has not been read yet."""

    shape: tuple[int, ...]
    load: Callable[[], SampleTable]


def _joined(name: str, real: SampleTable, imaginary: SampleTable) -> SampleTable:
    if real.shape != imaginary.shape or real.is_complex or imaginary.is_complex:
        raise InputError(
            f"I and Q in {name} must be real arrays of one shape, not {real.shape} and "
            f"{imaginary.shape}: choose others with `--variable`"
        )
    widths = (real.integer_bits or 0, imaginary.integer_bits or 0)
    return replace(
        real,
        fetch=lambda *block: as_complex(real.fetch(*block), imaginary.fetch(*block)),
        is_complex=True,
        integer_bits=max(widths) if all(widths) else None,
    )


def _candidates(variables: Mapping[str, Variable], n: int | None) -> list[str]:
    """The variables that remain when settings, and a time beside other arrays, are left out."""
    sizes = {name: math.prod(variable.shape) for name, variable in variables.items()}
    names = list(variables)
    for least in (2, n or 2):
        names = [name for name in names if sizes[name] >= least] or names
    return [name for name in names if name != "t" and role(name) != "time"] or names


def choose(name: str, variables: Mapping[str, Variable], options: ReadOptions) -> SampleTable:
    """The variable that the options name, or the only one that can be the samples."""
    if not variables:
        raise InputError(
            f"{name} holds no plain numeric array (objects, cells and tables are never loaded): "
            "save the samples as one"
        )
    if options.variable is not None:
        given = options.variable
        names = [given] if given in variables else [word.strip() for word in given.split(",")]
        if len(names) > 2 or not set(names) <= set(variables):
            raise InputError(
                f"{name} has no numeric variable {given!r}: "
                f"`--variable` takes one of {listed(variables)}, or two as I,Q"
            )
    else:
        names = _candidates(variables, options.n)
        if len(names) == 2 and (pair := iq_pair(names)):
            names = [names[k] for k in pair]
        elif len(names) > 1:
            raise InputError(
                f"{name} holds several arrays ({listed(names)}): "
                "choose one with `--variable NAME`, or two with `--variable I,Q`"
            )
    tables = [variables[chosen].load() for chosen in names]
    if len(tables) == 1:
        return tables[0]
    return replace(_joined(name, *tables), i_alone=f"`--variable {names[0][:63]!r}`")
