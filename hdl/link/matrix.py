"""A constant matrix times a vector that comes a value at a time, on a chain of multipliers.

The detector's matrix has a row for each signature. The transmitter's has one for each sample.
"""

from collections.abc import Callable, Sequence

import numpy as np
from amaranth import Cat, Const, Mux, Signal, Value, signed

from ...model.codes import Codes
from ..lib.counter import Counter
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.timed import Timed
from .parts import recirculate

Product = Callable[[Pipeline, Timed, Codes, Timed], Timed]
"""From an address, a table and a value: the table's entry times the value."""

_MOST_ON_ONE_CONTROL = 16


def is_large(groups: int, results: int, rows: int) -> bool:
    """Whether the multipliers lie so far apart that each group needs its own copy of the control.

    Each group has that many ``results``, and a multiplier for every ``rows`` of them.
    """
    return groups * -(-results // rows) > _MOST_ON_ONE_CONTROL


class StepCounter:
    """Counts each ``step`` through ``length`` values, which stay for ``rows`` steps each.

    The first step is at ``start``. A result depends on all the values, so ``time`` is that of the
    last value's first step.
    """

    def __init__(self, p: Pipeline, step: Value, rows: int, length: int, start: int = 0) -> None:
        self.time = start + (length - 1) * rows
        moving = step & p.enable
        self.step, self.rows = step, rows
        self.row = Counter(p.m, "row", rows, moving)
        self.index = Counter(p.m, "index", length, self.row.wraps)
        self.address = Counter(p.m, "address", length * rows, moving)


def burst(p: Pipeline, name: str, start: Value, count: int) -> tuple[Value, Counter]:
    """A flag that is high for ``count`` cycles from ``start`` on, and the count of those cycles."""
    active = Signal(name=f"{name}_active")
    counter = Counter(p.m, name, count, active & p.enable)
    p.m.d.comb += active.eq(start | ~counter.first)
    return active, counter


def matrix_times(
    p: Pipeline,
    schedule: StepCounter,
    values: Sequence[Value],
    matrices: Codes,
    product: Product,
    start: Value,
    width: int,
) -> list[Timed]:
    """For each group, ``start`` plus its matrix times its vector: one row's sum a cycle.

    ``matrices`` has the shape (groups, rows, values), and ``values`` are a cycle behind the
    schedule. Each result's time is that of its first row's sum.

    Each multiplier serves ``schedule.rows`` rows, and one whose rows are all zero is left out.
    Each multiplier starts ``rows - 1`` cycles after the previous one. Their sums then pass back
    along the chain, a multiplier a cycle, and so leave in order with no gap.
    """
    rows, groups, now = schedule.rows, range(len(values)), schedule.time
    apart = is_large(len(values), matrices.shape[1], rows)
    matrices = np.pad(matrices, [(0, 0), (0, -matrices.shape[1] % rows), (0, 0)])
    copies, own = len(values) if apart else 1, min(apart, rows - 1)
    tags: list[Value] = [Cat(schedule.step, schedule.index.first, schedule.index.last)] * copies
    addresses = [schedule.address.value] * copies
    ready = p.timed(Const(0), now)
    finished: list[list[tuple[Value, Value]]] = []
    for first in range(0, matrices.shape[1], rows):
        # Times here are those of the first multiplier, since the chain makes up the difference.
        q = p.part(f"from_row_{first}")
        if first:
            tags = [q.delay("tags", x, rows - 1, reset=True, apart=apart) for x in tags]
            addresses = [
                delay_line(q, "address", q.delay("own", x, own, apart=True), rows - 1 - own)
                for x in addresses
            ]
            values = [delay_line(q, f"value_{k}", x, rows - 1) for k, x in enumerate(values)]
        terms = {}
        for group, table in enumerate(matrices[:, first : first + rows]):
            if table.any():
                r, address = q.part(f"group_{group}"), q.timed(addresses[group % copies], now)
                ready = product(r, address, table.T, address.beside(values[group], 1))
                terms[group] = r.following(ready), ready.value
        after = q.following(ready)
        late = [
            after.at("late_tags", q.timed(x, now), ready.time, reset=True, apart=apart)
            for x in tags
        ]
        totals: list[Value] = [Const(0, signed(width))] * len(values)
        for group, (r, term) in terms.items():
            totals[group] = total = Signal(signed(width), name=f"total_{group}", reset_less=True)
            step, restart, _ = late[group % copies]
            recirculate(r, total, step, rows, restart, start, term)
        dones = [after.delay("done", step & last, reset=True) for step, _, last in late]
        finished.append([(dones[group % copies], totals[group]) for group in groups])

    q = p.following(ready)
    sums = [total for _, total in finished.pop()]
    for place, results in reversed(list(enumerate(finished))):
        r = q.part(f"passing_{place}")
        sums = [
            Mux(done, total, r.register(f"passed_{group}", later, signed(width)))
            for group, ((done, total), later) in enumerate(zip(results, sums, strict=True))
        ]
    if finished:
        return [ready.beside(q.register("sum", x, signed(width)), 2) for x in sums]
    return [ready.beside(x, 1) for x in sums]
