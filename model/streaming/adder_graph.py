"""Multiplication by constants, planned as shifts and adds that the constants share."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from ..codes import Codes


class Adder(NamedTuple):
    """Makes an odd multiple of the input as ``odd + even``.

    Either term may be negative. Each is the input or an earlier multiple, and ``even`` is shifted.
    """

    odd: int
    even: int


class Folded(NamedTuple):
    """A twiddle as ``j**turns * (cos - j sin)``, where ``-cos < sin <= cos``."""

    turns: int
    cos: int
    sin: int


def trailing_zeros(number: int) -> int:
    """How many times two divides ``number``, which is not zero."""
    return (number & -number).bit_length() - 1


def odd_factor(number: int) -> int:
    """What is left of ``number`` without its sign and its factors of two."""
    return abs(number) >> trailing_zeros(number)


def by_quarter_turns(twiddles: Codes) -> list[Folded]:
    """Each of a table's twiddles, turned to within 45 degrees of the real axis."""
    return [
        next(Folded(turns, c, s) for turns, (c, s) in enumerate(options) if -c < s <= c)
        for re, im in twiddles.T.tolist()
        for options in [((re, -im), (im, re), (-re, im), (-im, -re))]
    ]


def _signed_digits(number: int) -> Iterator[int]:
    """The fewest signed powers of two whose sum is ``number``: its canonical signed digits."""
    while number:
        shift = trailing_zeros(number)
        digit = 2 - (number >> shift) % 4 << shift
        yield digit
        number -= digit


def _adder(a: int, b: int) -> Adder:
    """The adder for the odd part of ``a + b``, of which ``a`` has fewer factors of two."""
    scale = (a + b) // odd_factor(a + b)
    return Adder(a // scale, b // scale)


def _one_step(goal: int, known: Iterable[int]) -> Iterator[Adder]:
    """Each way to make ``goal`` from two known multiples."""
    multiples = list(known)
    for odd in (sign * multiple for multiple in multiples for sign in (1, -1)):
        if odd_factor(goal - odd) in multiples:
            yield Adder(odd, goal - odd)


def _merged(terms: list[int], multiple: int) -> list[int]:
    """``terms``, with every pair that makes ``multiple`` replaced by its sum."""
    for a, b in combinations(terms, 2):
        if odd_factor(a + b) == multiple:
            rest = [term for term in terms if term not in (a, b)]
            return _merged(sorted([*rest, a + b], key=trailing_zeros), multiple)
    return terms


def adder_graph(constants: Iterable[int]) -> dict[int, Adder]:
    """The adders that make the odd part of each constant, by their multiples, in order of need.

    Each constant starts as its signed digits. One that is a single adder away is finished. Else
    the pair of terms that is most common gets an adder, which is Hartley's method.
    """
    sums = {goal: list(_signed_digits(goal)) for goal in map(odd_factor, filter(None, constants))}
    graph: dict[int, Adder] = {}
    depths = {1: 0}

    def depth(adder: Adder) -> int:
        return 1 + max(depths[odd_factor(term)] for term in adder)

    while sums := {goal: terms for goal, terms in sorted(sums.items()) if goal not in depths}:
        options = [adder for goal in sums for adder in _one_step(goal, depths)] or [
            _adder(*pair) for terms in sums.values() for pair in combinations(terms, 2)
        ]
        uses = Counter(map(sum, options))
        best = min(options, key=lambda adder: (-uses[sum(adder)], depth(adder), sum(adder)))
        multiple = sum(best)
        if multiple not in depths:
            graph[multiple], depths[multiple] = best, depth(best)
        sums = {goal: _merged(terms, multiple) for goal, terms in sums.items()}
    return graph
