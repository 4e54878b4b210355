"""Columns of integer words in text, as memory images and logic analysers hold them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..model.errors import InputError
from .limits import WORD_BITS
from .names import column_numbers
from .storage import listed, warn

Cells = Iterator[tuple[int, Sequence[str]]]
"""Each row's line number and cells."""

_HEX_DIGITS = frozenset("0123456789abcdefABCDEF")
_PREFIXED = re.compile(r"(-?)(?:0(x)|\d{0,4}'s?([hbod]))(\w+)", re.IGNORECASE | re.ASCII)
_PREFIX_RADIXES = {"x": 16, "h": 16, "d": 10, "o": 8, "b": 2}
_UNKNOWN = re.compile(r"(?=.*[xzu?])[0-9a-fxzu?_]+", re.IGNORECASE | re.ASCII)
_BINARY = re.compile(r"0b[01_]{4,}|[01][01_]*")
RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}


def split_prefix(cell: str, radix: int) -> tuple[str, int]:
    """The digits of a word and their radix, which a prefix such as ``0x`` or ``12'h`` sets."""
    if radix == 2:
        cell = cell.removeprefix("0b")  # In hex, these are two digits.
    if found := _PREFIXED.fullmatch(cell):
        cell, radix = found[1] + found[4], _PREFIX_RADIXES[(found[2] or found[3]).lower()]
    return cell.replace("_", ""), radix


def is_binary(cell: str) -> bool:
    """Whether a cell is spelt as binary: ``0110``, ``0110_1001`` or ``0b01101001``."""
    return _BINARY.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is a word in some radix, perhaps with unknown bits."""
    digits = split_prefix(cell, 16)[0].lstrip("+-")
    return bool(digits) and (_HEX_DIGITS.issuperset(digits) or bool(_UNKNOWN.fullmatch(digits)))


@dataclass
class Spelling:
    """The characters and lengths of some cells: the evidence for a radix that is not stated."""

    characters: set[str] = field(default_factory=set)
    lengths: set[int] = field(default_factory=set)
    is_padded: bool = False
    """Whether any cell has a leading zero."""
    is_trivial: bool = True
    """Whether each cell has one digit after its zeros, and so one value in any radix."""

    def add(self, cells: Sequence[str]) -> None:
        """Take more cells into account."""
        self.characters.update("".join(cells))
        self.lengths.update(map(len, cells))
        self.is_padded = self.is_padded or any(c[:1] == "0" and c != "0" for c in cells)
        self.is_trivial = self.is_trivial and all(len(c.lstrip("0")) < 2 for c in cells)

    def __or__(self, other: "Spelling") -> "Spelling":
        return Spelling(
            self.characters | other.characters,
            self.lengths | other.lengths,
            self.is_padded or other.is_padded,
            self.is_trivial and other.is_trivial,
        )

    @property
    def digits(self) -> int | None:
        """The length of the cells, if they all have one."""
        return min(self.lengths) if len(self.lengths) == 1 else None

    @property
    def only_digits(self) -> bool:
        """Whether there is no sign, point or other mark beside the digits of hex."""
        return self.characters <= _HEX_DIGITS

    @property
    def only_bits(self) -> bool:
        return self.characters <= {"0", "1"}

    @property
    def has_letters(self) -> bool:
        return any(character.isalpha() for character in self.characters)

    def check_not_binary(self, name: str, radix: int) -> None:
        """Refuse to read in ``radix`` what may be binary. Short unpadded words get a warning."""
        longest = max(self.lengths, default=0)
        if not self.only_bits or self.is_trivial or not (self.digits or longest >= 8):
            return
        doubt = f"{name} has words of only 0 and 1, which may be binary"
        if self.is_padded or longest >= 8:
            raise InputError(
                f"{doubt}: give `--radix 2` if so, or `--radix {radix}` for {RADIX_NAMES[radix]}"
            )
        warn(f"{doubt}, and are read as `--radix {radix}`: give `--radix 2` if they are binary")


@dataclass(frozen=True)
class Column:
    """What a file states about a column. A memory image has one, with no name."""

    name: str = ""
    width: int | None = None
    radix: int | None = None
    is_signal: bool = True
    """False for an analyser's own counters and trigger, and for the single bits of a bus."""


@dataclass
class Words:
    """The words of a file, which can be read any number of times in bounded memory."""

    name: str
    columns: tuple[Column, ...]
    cells: Callable[[], Cells]
    title: str = ""
    """The first line of a ``$readmemh`` file."""
    is_window: bool = False
    """Whether a logic analyser captured them, so that they may stop anywhere."""
    usual_radix: int | None = None
    """The radix of the format, where its files do not state one."""
    given_radix: int | None = None
    """The user's ``--radix``."""
    expected_widths: Sequence[int] = ()
    _radixes: dict[int, int] = field(default_factory=dict)

    def listed(self, columns: Iterable[int]) -> str:
        """These columns, for a message. A long path keeps its end, where the signal's name is."""
        return listed(self.columns[k].name[-40:] or k + 1 for k in columns) or "none"

    def radix(self, column: int) -> int:
        """A column's radix: the file's, else the user's, else the only one that its words fit."""
        if column not in self._radixes:
            stated = self.columns[column]
            if stated.radix and self.given_radix not in (None, stated.radix) and stated.width != 1:
                warn(
                    f"{self.name} says that {stated.name or 'each word'} is "
                    f"{RADIX_NAMES[stated.radix]}, so `--radix {self.given_radix}` is not used"
                )
            self._radixes[column] = stated.radix or self.given_radix or self._fitting_radix(column)
        return self._radixes[column]

    def _spelling(self, column: int) -> Spelling:
        """How a column is written. Reading stops once more rows could not change its radix."""
        spelling = Spelling()
        cells = (row[column].replace("_", "") for _, row in self.cells())
        while batch := list(islice(cells, 1024)):
            known = [c for c in batch if c[:2] == "0x" or not _UNKNOWN.fullmatch(c)]
            if all(map(is_binary, known)):
                known = [cell.removeprefix("0b") for cell in known]
            spelling.add(known)
            if not spelling.only_digits or spelling.has_letters:
                break
            if self.usual_radix and not spelling.only_bits:
                break
        return spelling

    def _fitting_radix(self, column: int) -> int:
        spelling, width = self._spelling(column), self.columns[column].width
        widths = [width] if width else self.expected_widths
        fits_hex = spelling.digits in [-(-bits // 4) for bits in widths]
        if spelling.only_bits and spelling.digits in widths:
            return 2
        if not fits_hex:
            spelling.check_not_binary(self.name, self.usual_radix or 10)
        if self.usual_radix:
            return self.usual_radix
        if not spelling.characters.isdisjoint("+-."):
            return 10
        if spelling.has_letters or (fits_hex and spelling.is_padded):
            return 16
        if spelling.is_trivial or not (fits_hex or spelling.is_padded):
            return 10
        raise InputError(
            f"{self.name} does not say whether {self.columns[column].name or 'a word'} is decimal "
            "or hex: give `--radix 10` or `--radix 16`"
        )

    def value(self, line: int, cell: str, radix: int) -> int | None:
        """The value of a word, or ``None`` if it has unknown bits."""
        digits = cell
        if not _HEX_DIGITS.issuperset(cell):
            digits, radix = split_prefix(cell, radix)
            if _UNKNOWN.fullmatch(digits):
                return None
        if len(digits) <= WORD_BITS and digits.isascii():
            try:
                return int(digits, radix)
            except ValueError:
                pass
        raise InputError(
            f"line {line} of {self.name} holds {cell[:40]!r}, not a {RADIX_NAMES[radix]} word of "
            f"up to {WORD_BITS} digits: mend it, or check `--radix` and `--format`"
        )

    def rows(self, columns: Sequence[int]) -> Iterator[tuple[int, Sequence[int | None]]]:
        """Each row's line number, and the values of these ``columns``."""
        radixes = [(column, self.radix(column)) for column in columns]
        for line, cells in self.cells():
            yield line, [self.value(line, cells[column], radix) for column, radix in radixes]


def chosen_columns(words: Words, given: str) -> list[int]:
    """The columns that ``--columns`` names."""
    names = [column.name for column in words.columns]
    return column_numbers(words.name, given, len(names), names if any(names) else ())
