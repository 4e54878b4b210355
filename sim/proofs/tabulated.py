"""Invariants that are read off a simulation, for control that is a function of one clock.

A table is only a guess. It is asserted like any other claim, so a wrong one fails its proof.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from amaranth import Array, Cat, Const, Fragment, Signal

from .ports import Harness


def _statements(fragment: Any) -> Iterator[tuple[str, Any]]:
    for domain, statements in fragment.statements.items():
        yield from ((domain, statement) for statement in statements)
    for part, *_ in fragment.subfragments:
        yield from _statements(part)


def plain_logic(design: Any) -> Any:
    """``design`` without its memories and a chip's own blocks, which Amaranth cannot simulate."""
    fragment: Any = Fragment
    logic = fragment()
    for domain, statement in _statements(fragment.get(design, None)):
        logic.add_statements(domain, statement)
    return logic


def registers_behind(logic: Any, ends: Iterable[Any], cut: Iterable[Any]) -> list[Signal]:
    """The registers that the signals ``ends`` depend on, by ways that pass none of ``cut``."""
    drivers = defaultdict(list)
    for domain, statement in _statements(logic):
        for signal in statement._lhs_signals():
            drivers[id(signal)].append((domain, statement))
    seen, waiting, registers = set(map(id, cut)), list(ends), []
    for signal in waiting:
        if id(signal) not in seen:
            seen.add(id(signal))
            registers += [signal] * any(domain != "comb" for domain, _ in drivers[id(signal)])
            waiting += [x for _, statement in drivers[id(signal)] for x in statement._rhs_signals()]
    return registers


def claim_table(
    h: Harness, clock: Signal, register: Signal, samples: Iterable[tuple[int, int]]
) -> None:
    """Assert the value of ``register`` at each time of ``clock`` at which all ``samples`` agree.

    Each sample is a time and a value. Every time up to the last must have one.
    """
    seen = defaultdict(set)
    for time, value in samples:
        seen[time].add(value)
    rows = (seen[time] for time in range(max(seen) + 1))
    entry = Cat(Array(Const(min(x) << 1 | (len(x) == 1), 1 + len(register)) for x in rows)[clock])
    is_known, expected = entry[0], entry[1:]
    h.claim(register.as_unsigned() == expected, is_known, src_loc_at=1)
