"""What the detector and the transmitter share: fields, signature tables and running sums."""

from typing import Any

import numpy as np
from amaranth import Const, Mux, Signal, Value

from ...model.codes import Codes, Field, Format
from ...model.config import Config, check_full_width
from ...model.errors import InputError
from ...model.link import Link
from ..lib.memory import rom, rom_latency
from ..lib.multiplier import multiply_add
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.timed import Timed

TABLE_WORDS = 1 << 17
"""The most that a group's table may hold. ``full`` mode at N = 512 already outgrows the chips."""


def symbol_fields(link: Link, level: Format | None = None) -> tuple[Field, ...]:
    """Each space's fields in turn: ``symbol1``, ``sender1`` and, given a format, ``level1``."""
    fields = []
    for space in link.spaces:
        fields += [
            Field(f"symbol{space}", link.symbol_bits, signed=False),
            Field(f"sender{space}", max(link.members).bit_length(), signed=False),
        ]
        if level:
            fields.append(level.named(f"level{space}"))
    return tuple(fields)


def check_link(link: Link, config: Config) -> None:
    """Refuse a link whose signatures no chip could hold, and options that are not the link's."""
    check_full_width(config, "the link's hardware")
    rows = max(map(len, link.bases))
    if rows * link.n > TABLE_WORDS:
        raise InputError(
            f"the link's hardware holds up to {TABLE_WORDS} signature samples a group, not "
            f"{rows} signatures of {link.n}: use a smaller N, or receive with `--engine fixed`"
        )


def check_rate(cycles_per_sample: int | None, slowest: int) -> int:
    """The cycles that a sample may take: ``slowest``, unless the option asks for fewer."""
    return min(cycles_per_sample or slowest, slowest)


def is_odd(space: int) -> bool:
    """Whether a space's sequences have ``x[-n] = -x[n]``. The others have ``x[-n] = x[n]``."""
    return space > 2


def is_symmetric(link: Link, codes: Codes) -> bool:
    """Whether rounded signatures, of shape (groups, signatures, N), kept their symmetry.

    Only a sample that lay on a tie of the rounding can have lost it.
    """
    signs = np.array([-1 if is_odd(space) else 1 for space in link.spaces])
    return bool((codes[..., -np.arange(link.n)] == signs[:, None, None] * codes).all())


def table(p: Pipeline, address: Timed, codes: Codes, fmt: Format) -> Timed:
    """The signed code at ``address``."""
    words = (codes.ravel() % (1 << fmt.width)).tolist()
    word = rom(p, "signatures", address.value, words, fmt.width)
    return address.beside(word.as_signed(), rom_latency(p, len(words)))


def table_product(p: Pipeline, address: Timed, codes: Codes, x: Timed, *, fmt: Format) -> Timed:
    """Multiply ``x`` by the table's code at ``address``."""
    code = table(p, address, codes, fmt)
    return multiply_add(p, "product", x, code, Const(0), len(x.value) + fmt.width)


def recirculate(
    p: Pipeline, register: Signal, step: Value, length: int, restart: Value, start: Any, add: Any
) -> None:
    """Make ``register`` hold ``length`` running sums, which take turns at each ``step``.

    A step adds ``add`` to the sum whose turn it is. On ``restart`` that sum begins from ``start``.
    """
    ring = p.on(p.enable & step).part(f"{register.name}_ring")
    earlier = delay_line(ring, "earlier", register, length - 1)
    ring.update(register, Mux(restart, start, earlier) + add)
