"""The rounding's bench: exact ties, and every value that differs from one in a single bit."""

import numpy as np

from ....hdl.lib.pipeline import Pipeline
from ....hdl.lib.rounding import STICKY_BITS, round_off, rounding_offset, sticky
from ....hdl.lib.timed import Lane
from ....model import rounding as model
from .datapath import Circuit

_KEPT_BITS = 4


def near_ties(drop: int) -> list[int]:
    """Values of the ``drop`` lowest bits: a tie and zero, and each power of two off either."""
    size = 1 << max(drop, 0)
    steps = [0, *(sign << bit for bit in range(drop) for sign in (1, -1))]
    return sorted({(centre + step) % size for centre in (size // 2, 0) for step in steps})


def rounding_circuit(drop: int, rounding: str, *, group: int = 0, early: bool = False) -> Circuit:
    """``round_off`` behind its offset. With ``early``, ``sticky`` gathers the low bits first."""
    low_bits = max(drop, 0)
    kept = np.arange(-(1 << _KEPT_BITS - 1), 1 << _KEPT_BITS - 1)
    values = np.add.outer(kept << low_bits, near_ties(drop)).ravel()
    inputs = np.stack([values, values[::-1]], axis=1)

    def build(p: Pipeline, x: Lane) -> Lane:
        left, parts = STICKY_BITS if early else drop, []
        for name, part in zip(("re", "im"), x.parts, strict=True):
            total = (sticky(part, drop) if early else part) + rounding_offset(left, rounding)
            parts.append(round_off(p, name, p.timed(total, x.time), left, rounding, group=group))
        return Lane.of(*parts)

    name = f"dropping {drop} bits, {rounding}, group {group}, early {early}"
    outputs = model.round_off(inputs, drop, rounding)
    return Circuit(name, "generic", 4, _KEPT_BITS + low_bits, build, inputs, outputs)
