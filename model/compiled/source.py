"""Writes the integer model as C: portable for an export, and vectorised for the ``fixed`` engine.

Both hold the same arithmetic, ``templates/core.c.j2``, which works on a type named ``word``. In
``portable.c.j2`` a word is one integer. In ``vector.c.j2`` it is a vector with one number from each
of several frames. Neither keeps anything on the stack that grows with the streaming core's N.
"""

import math
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ..codes import Codes
from ..compact import core as compact
from ..config import Config
from ..output import output_of
from ..real import combiner as real_combiner
from ..real.unpacker import unpacking
from ..streaming import combiner
from ..streaming.combiner import Sum
from ..streaming.plan import plan

_DOUBLE_BITS = 53
_LINE_LENGTH = 100


def _rows(twiddles: Codes) -> str:
    """A table of shape (2, length), as the lines of a C array of pairs."""
    width = max(len(str(code)) for code in (twiddles.min(), twiddles.max()))
    pairs = [f"{{{re:{width}}, {im:{width}}}}," for re, im in twiddles.T.tolist()]
    step = 8 if 8 * (len(pairs[0]) + 1) + 3 <= _LINE_LENGTH else 4
    return "\n".join("    " + " ".join(pairs[k : k + step]) for k in range(0, len(pairs), step))


def _expression(term: Sum | str) -> str:
    """One of the combiner's sums, as a C expression."""
    if isinstance(term, str):
        return term
    right = f"times_j({_expression(term.right)})" if term.turn.imag else _expression(term.right)
    return f"{'add' if term.turn in (1, 1j) else 'subtract'}({term.left}, {right})"


def _streaming_facts(config: Config, block: str) -> dict[str, Any]:
    stages = plan(config).stages
    facts: dict[str, Any] = {
        "stages": stages,
        "product_bits": max(stage.sums.width for stage in stages) + config.twiddle_bits - 2,
    }
    if config.real:
        facts["unpacker"] = last = unpacking(config).rotation
        facts["product_bits"] = max(facts["product_bits"], last.output.width - 1 + last.drop)
    if block == "decoder":
        sums = real_combiner if config.real else combiner
        point = sums.combined_format(config).fraction_bits - 1
        formats = sums.part_formats(config)
        facts["parts"] = {name: 2 ** (point - fmt.fraction_bits) for name, fmt in formats.items()}
        facts["formulas"] = sums.FORMULAS[config.users]
    return facts


def _quantity(term: compact.Term) -> str:
    return (("even", "odd"), ("cosine", "sine"))[term.summed][term.odd]


def _total(terms: tuple[compact.Term, ...]) -> str:
    """The terms of one of the compact core's fields, as a C expression."""
    text = "".join(
        f" {'+' if term.sign > 0 else '-'} {f'{count} * ' * (count > 1)}"
        f"{_quantity(term)}.{('re', 'im')[term.part]}"
        for term, count in Counter(terms).items()
    )
    return text[3:] if text.startswith(" +") else f"-{text[3:]}"


def _compact_facts(config: Config, block: str) -> dict[str, Any]:
    recipe = compact.fft_recipe() if block == "fft" else compact.decoder_recipe(config.users)
    return {
        "twiddles": compact.twiddles(config),
        "twiddle_shift": compact.twiddle_shift(config),
        "drop": compact.dropped_bits(config),
        "totals": [_total(terms) for terms in recipe],
        "product_bits": config.bits + config.twiddle_bits - 2 + config.n.bit_length(),
    }


def _facts(config: Config, block: str) -> dict[str, Any]:
    """What the templates need. No sum of products is beyond ``2**product_bits`` in magnitude."""
    of_architecture = _compact_facts if config.arch == "compact" else _streaming_facts
    return of_architecture(config, block) | {
        "config": config,
        "decodes": block == "decoder",
        "outputs": len(config.users) if block == "decoder" else 1,
        "format": output_of(config, block).format,
        "last": output_of(config, block),
    }


@cache
def _environment() -> Environment:
    options: dict[str, Any] = {"trim_blocks": True, "keep_trailing_newline": True}
    environment = Environment(
        loader=PackageLoader(__package__), undefined=StrictUndefined, **options
    )
    environment.filters["rows"] = _rows
    environment.filters["expression"] = _expression
    environment.filters["fraction_bits"] = lambda unit: -round(math.log2(unit))
    return environment


def portable_source(
    config: Config,
    block: str,
    name: str,
    *,
    origin: str,
    order: str = "natural",
    inverse: bool = False,
    direction_port: bool = False,
) -> dict[str, str]:
    """The text of ``NAME_model.c`` and ``NAME_model.h`` for the ``fft`` or the ``decoder``.

    ``name`` is an identifier, and ``origin`` is a line that says what made the files.
    """
    facts = _facts(config, block) | {"name": name, "origin": origin, "order": order}
    facts |= {"inverse": inverse, "direction_port": direction_port}
    return {
        f"{name}_model.{suffix}": _environment().get_template(f"portable.{suffix}.j2").render(facts)
        for suffix in "ch"
    }


def vector_source(config: Config, block: str, output_type: np.dtype[Any]) -> str:
    """The text of the ``fixed`` engine's library, which gives codes of ``output_type``.

    They are at full width: the engine does any last rounding itself.
    """
    facts = _facts(config, block) | {"output_bytes": output_type.itemsize}
    # Doubles multiply faster than 64-bit integers. Rounding them takes one bit below the products'.
    facts["in_doubles"] = facts["product_bits"] + 1 <= _DOUBLE_BITS
    return _environment().get_template("vector.c.j2").render(facts)
