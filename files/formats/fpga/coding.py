"""How numbers lie in words: their width, their sign and their packing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ....model.codes import Samples
from ....model.errors import InputError
from ...options import ReadOptions
from ...storage import Region, warn
from ...table import SampleTable

_DIGIT_BITS = {2: 1, 8: 3, 16: 4}
_VALUES = 1 << 16
_FEWEST_TO_JUDGE = 8


def _extended(words: Samples, bits: int) -> Samples:
    """The low ``bits`` bits of each word, as a signed number."""
    return np.asarray((words << np.uint64(64 - bits)).view(np.int64) >> (64 - bits))


@dataclass(frozen=True)
class Coding:
    """Numbers of ``bits`` bits, one or two in a word, whose lowest bit is worth ``step``."""

    bits: int
    packing: str = "real"
    is_unsigned: bool = False
    step: float = 1.0

    def number(self, words: Samples) -> Samples:
        """The number in the low bits of each word. An unsigned one loses half its range."""
        return _extended(words ^ np.uint64(self.is_unsigned << (self.bits - 1)), self.bits)


@dataclass
class Scan:
    """What a file states of its words, and what one pass over them finds."""

    name: str
    radix: int
    stated_width: int | None
    is_memory: bool = False
    """Whether it is for ``$readmemh``, where the memory sets the width, and not the digits."""
    lengths: set[int] = field(default_factory=set)
    lowest: int = 0
    highest: int = 0

    @property
    def longest(self) -> int:
        """The bit length of the largest word."""
        return self.highest.bit_length()

    @property
    def digits(self) -> int:
        return max(self.lengths, default=0)

    @property
    def width(self) -> int:
        """The width that the file states, else that of its digits."""
        return self.stated_width or _DIGIT_BITS.get(self.radix, 0) * self.digits


def _all_within(data: Region, bits: int, width: int) -> bool:
    """Whether each word of ``width`` bits is a sign-extended number of ``bits`` bits."""
    width = min(width, 64)
    blocks = (np.frombuffer(block, np.uint64) for block in data.blocks())
    return all((_extended(words, width) == _extended(words, bits)).all() for words in blocks)


def _hex_bits(data: Region, scan: Scan, options: ReadOptions) -> int | None:
    """The width of real numbers in hex, whose digits give it only to the next four bits."""
    width, bits = scan.width, options.bits or 16
    if scan.digits == -(-bits // 4) and scan.longest <= bits:
        return bits
    if width < bits:
        if scan.longest < width and not options.unsigned:
            return bits  # No word has its top bit set, so the width makes no difference.
        return width if len(scan.lengths) == 1 and not scan.is_memory else None
    if options.packing or (width < 2 * bits and scan.longest > bits):
        return width
    if width < 2 * bits:
        return bits
    return width if width <= 64 and _all_within(data, bits, width) else None


def _bits(data: Region, scan: Scan, options: ReadOptions) -> int:
    """The width of each number."""
    width, bits = scan.width, options.bits or 16
    is_plain = scan.stated_width or (scan.radix == 2 and len(scan.lengths) == 1)
    if options.word_bits is not None:
        return options.word_bits
    if not scan.lengths:
        return bits
    if options.packing not in (None, "real") and (is_plain or scan.radix == 16):
        return bits if not is_plain and scan.digits == -(-bits // 2) else max(width // 2, 1)
    if is_plain:
        if 2 * bits <= width <= 64 and not options.packing and not _all_within(data, bits, width):
            warn(
                f"{scan.name} has words of {width} bits, each read as one real sample "
                "(`--packing` real): give `--packing iq` or qi if each holds I and Q, high half "
                "first, or `--manifest FILE` if they are an export's"
            )
        return width
    if scan.radix == 16 and (found := _hex_bits(data, scan, options)):
        return found
    way = f"such as `--word-bits {width}`"
    if scan.longest != width or len(scan.lengths) > 1:
        way = f"{scan.longest} or more, with `--word-bits`"
    if width > bits:
        way += (
            ", or `--packing iq` or qi if each holds I and Q, high half first, "
            "or `--manifest FILE` if they are an export's"
        )
    raise InputError(
        f"{scan.name} has words of {scan.digits} digits, which are not plainly {bits}-bit "
        f"samples: give their width, {way}"
    )


def coding_of(data: Region, scan: Scan, options: ReadOptions) -> Coding:
    """The coding of the words in ``data``: by the options, the file, or the core's width."""
    return Coding(_bits(data, scan, options), options.packing or "real", bool(options.unsigned))


def check_fit(data: Region, scan: Scan, coding: Coding) -> None:
    """Refuse words that hold more than ``coding`` reads, unless that only extends their sign."""
    used = coding.bits if coding.packing == "real" else 2 * coding.bits
    if scan.lowest < 0 and coding.is_unsigned:
        raise InputError(f"{scan.name} holds negative numbers: leave out `--unsigned`")
    needed = max(scan.longest, (~scan.lowest).bit_length() + 1 if scan.lowest else 0)
    may_extend = scan.width > used and not coding.is_unsigned
    if used > 64 or (needed > used and not (may_extend and _all_within(data, used, scan.width))):
        raise InputError(
            f"{scan.name} has words of {needed} bits, where {used} are expected and 64 at most "
            "are read: check `--word-bits` and `--packing`, "
            "or give `--manifest FILE` for an export's"
        )


def _blocks(table: SampleTable) -> Iterator[Samples]:
    """Real blocks of a table's first columns, each with the last row of the one before."""
    for start in range(0, table.rows - 1, _VALUES):
        rows = slice(start, min(start + _VALUES + 1, table.rows))
        block = table.fetch(rows, slice(0, min(table.width, 2)))
        yield np.hstack([block.real, block.imag]) if table.is_complex else block.astype(float)


def _is_smoother(table: SampleTable, bits: int, other: Callable[[Samples], Samples]) -> bool:
    """Whether a signal that leaps across half its range would not, in an ``other`` coding."""
    power, leaps = np.zeros(2), np.zeros(2)
    for block in _blocks(table):
        steps = np.abs(np.diff([block, other(block)], axis=1))
        power += (steps**2).sum(axis=(1, 2))
        leaps += (steps > 2.0 ** (bits - 1)).sum(axis=(1, 2))
    return bool(power[0] > 2 * power[1] and leaps[0] > 4 * leaps[1])


def _may_be_tdata(lowest: float, highest: float, coding: Coding, options: ReadOptions) -> bool:
    """Whether the halves of packed words may hold spare bits or lanes, as ``tdata`` does."""
    if coding.packing == "real" or options.word_bits is not None:
        return False
    is_too_wide = max(-lowest, highest + 1) > 2.0 ** ((options.bits or 16) - 1)
    return is_too_wide or (lowest >= 0 and highest >= 8)


def warn_of_other_codings(
    table: SampleTable, scan: Scan, coding: Coding | None, options: ReadOptions
) -> None:
    """Warn if the samples look like offset binary, narrower signed words, or an export's words.

    ``coding`` is ``None`` for decimal numbers that were read as they are printed.
    """
    if table.rows < 2 or options.unsigned:
        return
    lowest = min(block.min() for block in _blocks(table))
    highest = max(block.max() for block in _blocks(table))
    if coding and _may_be_tdata(lowest, highest, coding, options):
        warn(
            f"each half of a word in {table.name} is read as {coding.bits} bits "
            f"(`--word-bits {coding.bits}`), which gives samples from {lowest:.0f} to "
            f"{highest:.0f}: give `--manifest FILE` instead of `--packing` if the words are an "
            "export's"
        )
    elif table.rows < _FEWEST_TO_JUDGE or max(-lowest, highest) > 2.0**64:
        return
    elif lowest < 0 and coding and scan.lowest == 0:
        half = 2.0 ** (coding.bits - 1)
        if _is_smoother(table, coding.bits, lambda x: np.where(x < 0, x + half, x - half)):
            warn(
                f"{table.name} is read as two's complement, and looks like offset binary: "
                "give `--unsigned` if mid-scale is zero"
            )
    elif lowest >= 0 and options.word_bits is None and (bits := int(highest).bit_length()) >= 4:
        half = 2.0 ** (bits - 1)
        # Where the file states a width, only a decimal of that width can have lost its sign.
        is_open = scan.stated_width in (None, bits) and table.rows >= 4 * _FEWEST_TO_JUDGE
        if is_open and _is_smoother(table, bits, lambda x: np.where(x < half, x, x - 2 * half)):
            warn(
                f"{table.name} is read with no negative sample, and looks like two's complement "
                f"of {bits} bits: give `--word-bits {bits}` if it is"
            )
