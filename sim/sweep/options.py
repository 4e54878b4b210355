"""The values that the sweep draws for each option. A new option needs one line in ``OPTIONS``."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...hdl.options import LANES, ORDERS
from ...model import config
from ...model.codes import Format
from ...model.link.link import BOUNDS, MODES
from ...model.link.pam import SYMBOL_BITS
from ...model.signatures import FAMILIES
from ...model.targets import TARGETS

Options = Mapping[str, Any]

_FLAG = (False, True)
_CYCLES = (1, 2, 3, 4, 5, 8, 12, 16, 24, 32, 48, 1 << 17)

OPTIONS: dict[str, Sequence[Any] | Callable[[Options], Sequence[Any]]] = {
    "arch": config.ARCHITECTURES,
    "n": lambda o: config.COMPACT_LENGTHS if o["arch"] == "compact" else config.STREAMING_LENGTHS,
    "real": (False, False, True),
    "users": config.CASES,
    "bits": config.BITS,
    "guard_bits": config.GUARD_BITS,
    "twiddle_bits": config.TWIDDLE_BITS,
    "rounding": config.ROUNDINGS,
    "output_bits": lambda o: (None,) if o["full_width"] else (2, *range(3, o["bits"] + 4), None),
    "output_fraction_bits": lambda o: (None,) if o["full_width"] else (None, *range(-4, 5), None),
    "target": TARGETS,
    "lanes": lambda o: LANES if o["real"] else LANES[:-1],
    "order": lambda o: ORDERS[: 1 if o["real"] else 2],
    "inverse": lambda o: _FLAG[: 1 if o["real"] else 2],
    "direction_port": lambda o: _FLAG[: 1 if o["real"] else 2],
    "chained": _FLAG,
    "bit_reversed": _FLAG,
    "sample": (None, *(Format(width, width % 9) for width in range(4, 41))),
    "narrow": _FLAG,
    "symbol_bits": SYMBOL_BITS,
    "mode": MODES,
    "senders": lambda o: range(len(o["users"]), max(o["n"], 5)) if o["mode"] == "token" else [0],
    "signatures": tuple(FAMILIES),
    "energy": (1e-30, 1.0, 1e30),
    "bound": BOUNDS,
    "cycles_per_sample": lambda o: (None,) if o["full_rate"] else _CYCLES,
    "secondary": _FLAG,
    "stream": range(1 << 32),
}
"""By the name of a field of ``Config`` or ``Link``, or of a keyword of a block's constructor.

A function gives the values that suit the options above it.
"""


def draw_options(seed: str, fixed: Options) -> dict[str, Any]:
    """A value for every option that is not ``fixed``. The ends of a long range are favoured.

    Each option has a generator of its own, so that a new option leaves the others as they were.
    """
    # A rounded output would hide the low bits of all the arithmetic before it.
    rng = random.Random(seed)
    drawn = {"full_width": rng.random() < 0.65, "full_rate": rng.random() < 0.3} | dict(fixed)
    for name, entry in OPTIONS.items():
        values = entry(drawn) if callable(entry) else entry
        rng = random.Random(f"{seed} {name}")
        if len(values) > 4 and rng.random() < 0.4:
            values = (values[0], values[-1])
        drawn.setdefault(name, rng.choice(values))
    return drawn
