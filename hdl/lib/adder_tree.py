"""A sum of many terms, with one adder between registers."""

from collections.abc import Sequence

from .pipeline import Pipeline
from .timed import Timed


def adder_tree(p: Pipeline, name: str, terms: Sequence[Timed]) -> Timed:
    """The sum of ``terms``, taken two at a time."""
    level = 0
    while len(terms) > 1:
        terms = [
            p.step(f"{name}_{level}_{k}", lambda first, *rest: sum(rest, first), *terms[k : k + 2])
            for k in range(0, len(terms), 2)
        ]
        level += 1
    return terms[0]
