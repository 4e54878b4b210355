"""A rotator's factors, from a ROM. Mirrors :mod:`eigenrac.model.streaming.twiddles`.

A short table is stored whole. Of a long one, only the first eighth of a turn is stored: every
other twiddle is one of those with its parts exchanged or negated, exactly.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import add, sub

from amaranth import Cat, Const, Mux, Value, signed

from ...model.codes import Codes
from ...model.streaming.plan import Rotation, first_octant
from ..lib.adder_tree import adder_tree
from ..lib.bits import add_with_carry, resized
from ..lib.memory import rom, rom_latency
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from .constant_rotator import distinct_entries

LONGEST_WHOLE_TABLE = 1024
FACTOR_CYCLES = 2
_WIDE_LOGIC_ROM_DEPTH = 32

Factors = tuple[Timed, Timed, Timed]
"""For a twiddle ``c + jd``: ``d``, ``c - d`` and ``c + d``."""


@dataclass(frozen=True)
class Share:
    """One lane's share of the ``whole`` rotation: the ``place`` in its table of each transfer."""

    whole: Rotation
    place: Callable[[Value], Value]


def _constant(p: Pipeline, table: Codes, bits: int, time: int) -> Factors:
    c, d = table[:, 0].tolist()
    sin = p.timed(Const(d, signed(bits)), time)
    return sin, sin.beside(Const(c - d, signed(bits)), 1), sin.beside(Const(c + d, signed(bits)), 1)


def _from_whole_table(
    p: Pipeline, used: list[int], words: list[int], bits: int, time: int
) -> Factors:
    if p.wide:
        # A wide core's lanes are spread among the DSP blocks, so a deep ROM of LUTs would be slow.
        p = p.targeting(logic_rom_depth=min(p.target.logic_rom_depth, _WIDE_LOGIC_ROM_DEPTH))
    latency = rom_latency(p, len(words))
    # A block RAM's output is too slow for the adder, so a register follows it.
    extra = int(1 < latency <= p.target.block_ram_latency)
    position = p.position(max(time - latency - extra, p.positions.earliest(p)))
    word = rom(p, "twiddles", Cat(position.index[k] for k in used), words, 2 * bits)
    word, time = p.delay("twiddle", word, extra), position.time + latency + extra
    sin, c_minus_d = (p.timed(part, time) for part in Lane.unpack(word, time).parts)
    c_plus_d = p.step(
        "c_plus_d", lambda a, b: a + b.shift_left(1), c_minus_d, sin, shape=signed(bits)
    )
    return sin, c_minus_d, c_plus_d


def _angle(p: Pipeline, share: Share, index: Timed) -> Timed:
    """The twiddle's angle, in steps of a turn over the table's length."""
    whole = share.whole
    place = share.place(index.value)[: whole.twiddles.shape[1].bit_length() - 1]
    bin_bits = whole.radix.bit_length() - 1
    offset, bins = place[:-bin_bits], place[-bin_bits:][::-1]
    rows = [
        p.step(f"row_{k}", lambda x: x, index.beside(Mux(bins[k], offset, 0).shift_left(k)))
        for k in range(bin_bits)
    ]
    return adder_tree(p, "angle", rows).map(lambda angle: resized(angle, len(place)))


def sizes_and_signs(
    p: Pipeline, angle: Timed, table: Codes, bits: int
) -> Iterator[tuple[Timed, Timed]]:
    """For the cosine of ``-angle`` and then its sine: the size, and whether it is negative.

    ``table`` has the first eighth of a turn, and the angle's bits make a whole turn.
    """
    *entries, diagonal = table.T.tolist()
    words, width = [cos | sin << bits - 1 for cos, sin in entries], bits - 1
    octant = angle.map(lambda x: x[-3:])
    # An odd octant runs backwards, from the diagonal. That entry lies just past the ROM's end.
    address = p.step("address", lambda x: Mux(x[-3], -x[:-3], x[:-3])[: len(x) - 3], angle)
    on_diagonal = angle.map(lambda x: x[-3] & (x[:-3] == 0))
    word = rom(p, "twiddles", address.value, words, 2 * width)
    stored = address.beside(word, rom_latency(p, len(words)))
    swapped = octant.map(lambda x: x[0] ^ x[1])

    def size(name: str, first: int) -> Timed:
        def choose(word: Value, swap: Value, diagonally: Value) -> Value:
            halves = word[:width], word[width:]
            return Mux(diagonally, diagonal[0], Mux(swap, halves[1 - first], halves[first]))

        return p.step(f"{name}_size", choose, stored, swapped, on_diagonal, shape=signed(bits))

    yield size("cos", 0), octant.map(lambda x: x[1] ^ x[2])
    yield size("sin", 1), octant.map(lambda x: ~x[2])


def with_sign(p: Pipeline, name: str, size: Timed, negative: Timed, bits: int) -> Timed:
    """``size``, or minus that, in ``bits`` bits. That takes ``FACTOR_CYCLES``."""
    flipped = p.step(f"{name}_flipped", lambda x, sign: x ^ sign.as_signed(), size, negative)
    return p.step(
        name,
        lambda x, sign: add_with_carry(x, Const(0), sign),
        flipped,
        negative,
        shape=signed(bits),
    )


def from_parts(p: Pipeline, c: Timed, d: Timed) -> Factors:
    """The factors for the twiddle ``c + jd``."""
    shape = c.value.shape()
    return (
        d,
        p.step("c_minus_d", sub, c, d, shape=shape),
        p.step("c_plus_d", add, c, d, shape=shape),
    )


def _from_an_eighth(p: Pipeline, share: Share, bits: int, time: int) -> Factors:
    table = first_octant(share.whole)
    # The angle is a tree of adders, on a row for each bit of the radix.
    levels = (share.whole.radix.bit_length() - 2).bit_length()
    lead = levels + 2 + rom_latency(p, table.shape[1] - 1) + 1 + FACTOR_CYCLES
    position = p.position(max(time - lead, p.positions.earliest(p)))
    parts = sizes_and_signs(p, _angle(p, share, position.timed(position.index)), table, bits)
    c, d = (with_sign(p, name, *next(parts), bits) for name in ("cos", "sin"))
    return from_parts(p, c, d)


def factors(p: Pipeline, rotation: Rotation, bits: int, time: int, share: Share | None) -> Factors:
    """The factors for each transfer, with ``d`` at ``time`` or as soon after as can be.

    Without a ``share``, the lane meets the whole rotation in its natural order.
    """
    share = share or Share(rotation, lambda index: index)
    period, whole = rotation.twiddles.shape[1], share.whole.twiddles.shape[1]
    if min(period, whole) > max(LONGEST_WHOLE_TABLE, whole // 8):
        return _from_an_eighth(p, share, bits, time)
    twiddles = rotation.twiddles.T.tolist()
    used, words = distinct_entries([d % 2**bits | (c - d) % 2**bits << bits for c, d in twiddles])
    if not used:
        return _constant(p, rotation.twiddles, bits, time)
    return _from_whole_table(p, used, words, bits, time)
