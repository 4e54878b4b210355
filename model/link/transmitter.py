"""The integer transmitter: weigh the signatures, and add the users.

Mirrored by :mod:`eigenrac.hdl.link.transmitter`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..codes import Codes, Format
from ..config import Config
from ..rounding import round_off
from .channel import Symbols, check_symbols, stacked_bases
from .detector import check_core
from .link import Link
from .pam import pam_levels
from .receiver import check_resolution

_USER_FRACTION_BITS = 2


@dataclass(frozen=True, eq=False)
class TransmitterPlan:
    """The transmitter's table and formats. The sum of the users never leaves ``bits`` bits.

    ``table``, of shape (groups, signatures, N), holds each signature at a weight of one half-step.
    ``half_step`` is that weight in output codes.
    """

    table: Codes
    half_step: float
    signature: Format
    total: Format
    user: Format


@lru_cache(maxsize=4)
def transmitter_plan(link: Link, config: Config) -> TransmitterPlan:
    """The largest signal that ``config.bits`` holds for any symbols."""
    check_core(link, config.n, config.users)
    outermost, terms = (1 << link.symbol_bits) - 1, sum(link.loads)
    # The table's rounding then adds less than a third of the output's own, in rms.
    fraction_bits = link.symbol_bits + math.ceil(math.log2(terms) / 2) + 1
    # Room for the worst rounding: of the table, of each user, and of their sum.
    room = Format(config.bits).highest - terms * outermost / 2 ** (fraction_bits + 1) - 1
    half_step = max(room, 1) * link.half_step / link.peak
    check_resolution(link, link.half_step / half_step, config.bits)
    table = np.rint(stacked_bases(link) * half_step * 2**fraction_bits).astype(np.int64)
    return TransmitterPlan(
        table=table,
        half_step=half_step,
        signature=Format(int(np.abs(table).max()).bit_length() + 1, fraction_bits),
        total=Format(config.bits + fraction_bits, fraction_bits),
        user=Format(config.bits + _USER_FRACTION_BITS, _USER_FRACTION_BITS),
    )


def transmit_codes(link: Link, config: Config, symbols: Symbols) -> tuple[Codes, Codes]:
    """Each group's weighted signatures, of shape (frames, groups, N), and their sum (frames, N)."""
    check_symbols(link, symbols)
    plan = transmitter_plan(link, config)
    levels = pam_levels(symbols.labels, link.symbol_bits) * (symbols.senders > 0)
    if link.mode == "token":
        totals = levels * plan.table[np.arange(link.groups), symbols.senders[..., 0] - 1]
    else:
        totals = (levels.swapaxes(0, 1) @ plan.table).swapaxes(0, 1)
    users = round_off(totals, plan.total.fraction_bits - _USER_FRACTION_BITS, config.rounding)
    return users, round_off(users.sum(axis=1), _USER_FRACTION_BITS, config.rounding)
