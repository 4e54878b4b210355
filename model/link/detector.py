"""The integer detector: correlate, pick the sender, slice.

Mirrored by :mod:`eigenrac.hdl.link.detector`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..codes import Codes, Format, Samples
from ..config import Config, check_full_width
from ..core import decoder_format
from ..errors import InputError
from ..rounding import round_off
from ..signatures import cross_correlation
from .channel import Symbols, slots_in_use, stacked_bases
from .link import Link
from .pam import label_of

_MOST_FRACTION_BITS = 26


@dataclass(frozen=True)
class Detection(Symbols):
    """Detected symbols, with the correlation that each was sliced from.

    ``levels`` is in half-steps from :func:`detect`, and in codes from the integer detector.
    A receiver cannot tell silence from noise, so it names a sender for every slot that exists.
    """

    levels: Samples


@dataclass(frozen=True, eq=False)
class DetectorPlan:
    """The detector's table and formats. No input in the format ``sample`` overflows any of them.

    ``table`` has the shape (groups, signatures, N), with rows of zeros where a group has fewer.
    The ``gain`` port holds the size of a half-step at the input, with the channel's sign.
    """

    table: Codes
    sample: Format
    signature: Format
    total: Format
    level: Format
    gain: Format
    rounding: str

    @cached_property
    def columns(self) -> Samples:
        """``table`` in doubles, which multiply fastest, with a column for each signature."""
        return np.ascontiguousarray(self.table.swapaxes(1, 2), np.float64)

    def gain_code(self, half_step: float) -> int:
        """The ``gain`` port's value, where a half-step arrives as ``half_step`` input codes."""
        size = min(max(abs(half_step) * 2**self.gain.fraction_bits, 1), self.gain.highest)
        return int(math.copysign(round(size), half_step))


def check_core(link: Link, n: int, users: str) -> None:
    """Refuse a decoder that was made for another link."""
    if (n, users) != (link.n, link.users):
        raise InputError(
            f"the link has N = {link.n} and users {link.users}, but the core has N = {n} and "
            f"users {users}: make them agree"
        )


def sender_margin(link: Link) -> float:
    """How far the true sender's correlation exceeds any other's, at least, in half-steps."""
    return 1 - max(map(cross_correlation, link.bases)) if link.mode == "token" else 1.0


@lru_cache(maxsize=4)
def detector_plan(link: Link, config: Config) -> DetectorPlan:
    """Every width of the detector that follows ``config``'s decoder."""
    check_core(link, config.n, config.users)
    check_full_width(config, "the link's detector")
    sample = decoder_format(config)
    # A rounded row is off by sqrt(N) / 2 table steps at most, and it meets a sequence of norm
    # 2**b * sqrt(slots) half-steps at most. That is to cost a sixteenth of the margin.
    fineness = 8 * math.sqrt(link.n * link.slots) / sender_margin(link)
    fraction_bits = link.symbol_bits + math.ceil(math.log2(fineness) - 1e-6)
    fraction_bits = min(fraction_bits, _MOST_FRACTION_BITS)
    table = np.rint(stacked_bases(link) * 2**fraction_bits).astype(np.int64)
    # The gain's rounding, times the outermost level, is then a sixteenth of an input code.
    level_bits = link.symbol_bits + 3
    drop = sample.fraction_bits + fraction_bits - level_bits
    level_peak = (int(np.abs(table).sum(axis=-1).max()) * -sample.lowest >> drop) + 1
    level = Format(level_peak.bit_length() + 1, level_bits)
    return DetectorPlan(
        table=table,
        sample=sample,
        signature=Format(int(np.abs(table).max()).bit_length() + 1, fraction_bits),
        total=Format(level.width + drop, level_bits + drop),
        level=level,
        gain=Format.holding(math.sqrt(link.n) * 2 ** (config.bits - 1), level_bits),
        rounding=config.rounding,
    )


def _correlate(plan: DetectorPlan, separated: Codes) -> Codes:
    """The exact sums of products, rounded once: shape (frames, groups, signatures)."""

    def products(codes: Codes) -> Codes:
        sums = codes.swapaxes(0, 1).astype(np.float64) @ plan.columns
        return np.ascontiguousarray(sums.swapaxes(0, 1), dtype=np.int64)

    # Doubles are exact to 53 bits. Wider samples go in two halves.
    if plan.total.width <= 54:
        total = products(separated)
    else:
        half = plan.sample.width // 2
        kind = np.int64 if plan.total.width < 64 else object
        high, low = products(separated >> half), products(separated & (1 << half) - 1)
        total = (high.astype(kind) << half) + low
    drop = plan.total.fraction_bits - plan.level.fraction_bits
    return round_off(total, drop, plan.rounding).astype(np.int64, copy=False)


def pick_senders(link: Link, correlations: Samples) -> tuple[Samples, Codes]:
    """Each slot's correlation and sender: the largest in magnitude, or the first if they tie.

    Signatures have equal energies, so this is the most likely sender even where they correlate.
    """
    if link.mode != "token":
        used = slots_in_use(link).astype(np.int32)
        return correlations, used[np.newaxis].repeat(len(correlations), axis=0)
    best = np.abs(correlations).argmax(axis=-1, keepdims=True)
    starts = np.arange(0, correlations.size, correlations.shape[-1]).reshape(best.shape)
    return correlations.take(starts + best), best.astype(np.int32) + 1


def detect_codes(
    link: Link, config: Config, separated: Codes, gain: int | Sequence[int]
) -> Detection:
    """The symbols in the real parts of the decoder's output, of shape (frames, groups, N).

    ``gain`` is one for all groups, or one for each.
    """
    levels, senders = pick_senders(link, _correlate(detector_plan(link, config), separated))
    outermost = (1 << link.symbol_bits - 1) - 1
    gains = np.reshape(gain, (-1, 1))
    ranks = np.abs(levels) // np.maximum(2 * np.abs(gains), 1)
    if not gains.all():
        ranks = np.where(gains == 0, outermost, ranks)
    magnitude = np.minimum(ranks, outermost).astype(np.int32)
    labels = label_of((levels < 0) == (gains < 0), magnitude, link.symbol_bits)
    return Detection(labels * (senders > 0), senders, levels)
