"""One line of text as cells, and one cell as a number, as people and their tools spell them."""

import csv
import re
from dataclasses import dataclass
from enum import Enum
from functools import cache

from ..limits import LINE_VALUES

_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\ufe63\udc96"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\udca0"), 0xA0),
    **dict.fromkeys(map(ord, "\u201c\u201d"), ord('"')),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"), None),
}
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:\xa0\d{3})+(?![\d\xa0])")
_SHEET_ERROR = r"#(?:DIV/0|N/A|NAME|NULL|NUM|REF|VALUE|WERT|NV|ZAHL|###)"
_COMMENT = re.compile(rf"(?!{_SHEET_ERROR})(?:[#%!]+|//|```\w*|;(?=\s+[^\W\d]))")
_TRAILING_COMMENT = re.compile(r"(?:(?<=\d)|(?<=\d[ij)]))[,;]?(?:\s++[#%]\s|\s*+//).*")
# Hex words end in letters, as names do, so a comment follows only a row that has nothing else.
_COMMENTED_WORDS = re.compile(
    rf"([\da-fhx'_@,;.\s+-]++)(?://|/\*.*\*/$|(?<=\s)(?!{_SHEET_ERROR})#\s*\w|(?<=\s)%\s)",
    re.IGNORECASE,
)
_ASSIGNMENT = re.compile(r"^\w+\s*=\s*(?=\[)")
_NEXT_ROW = re.compile(r"\]\s*,?\s*\[")

_MAGNITUDE = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?+|nan|inf(?:inity)?"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?(?:{_MAGNITUDE}))"
    rf"|(?:(?P<re>[+-]?(?:{_MAGNITUDE}))\s*(?=[+-]))?(?P<signs>(?:[+-]\s*)?[+-]?)"
    rf"(?:(?P<im>{_MAGNITUDE})\*?(?:[ij]|im)|[ij]\*?(?P<after>{_MAGNITUDE})|(?P<unit>[ij]))"
)
# `1 + 2i` and NumPy's aligned `1. +2.j` are one cell, even where spaces part the cells.
_SPACED_COMPLEX = re.compile(
    r"(?<![^\s(\"])([+-]?[\d.,]++(?:[eE][+-]?\d++)?+)\s*+([+-])\s*+"
    r"(?=-?[\d.,]++(?:[eE][+-]?\d++)?+\*?[ijIJ]|[ij]\*?\d|[ij]\b)"
)
_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:\{other}[0-9]+)?")
    for mark, other in (",.", ".,")
}
_STAMP = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|"
    r"\d\d?[ -][a-z]{3}[ -]\d{2,4}|\d\d?:\d\d)(?![\d,.]*e)[\dtzapmuc:.,+\- ]*"
)
_NOT_A_NUMBER = re.compile(rf"[(+-]*\s*[.,]?\d|(?:n/?a|null|none|-+|\?)$|{_SHEET_ERROR.lower()}")


class CellKind(Enum):
    """What a cell holds."""

    EMPTY = 0
    NUMBER = 1
    STAMP = 2
    """A date or a time of day."""
    BROKEN = 3
    """What starts as a number and is none, or stands for a missing one."""
    WORD = 4


def cleaned(line: str) -> tuple[list[str], bool]:
    """The rows on a line, less brackets and typography, and whether the line is a comment."""
    if not line.isascii():
        line = line.translate(_PLAIN)
        line = _SPACED_THOUSANDS.sub(lambda match: match[0].replace("\xa0", ""), line)
        line = line.replace("\xa0", " ")
    # A tab at the start is an empty first cell.
    line = line.rstrip().rstrip("\x1a").lstrip(" ")
    start = line.lstrip()
    if marker := _COMMENT.match(start):
        return [start[marker.end() :].lstrip(" ")], True
    if "#" in line or "%" in line or "/" in line:
        words = _COMMENTED_WORDS.match(line)
        line = words[1].rstrip(",; \t") if words else _TRAILING_COMMENT.sub("", line)
    if line.endswith("];") or (line.endswith(";") and line.count(";") == 1):
        line = line[:-1]
    if "[" in line:
        line = _ASSIGNMENT.sub("", line).lstrip()
    if line.startswith("[") or (line.endswith(("]", "],")) and "[" not in line):
        rows = _NEXT_ROW.split(line.lstrip("[ ").rstrip("], "), LINE_VALUES)
        if line.startswith("[") and len(rows) == 1:
            rows = rows[0].split(";", LINE_VALUES)
        return [row.strip() for row in rows], False
    return [line], False


def is_grouped(cell: str, mark: str) -> bool:
    """Whether ``mark`` could be a thousands mark in this cell."""
    return _THOUSANDS[mark].fullmatch(cell) is not None


@dataclass(frozen=True)
class Dialect:
    """How a file parts its cells (``" "`` is any white space), and writes its numbers."""

    delimiter: str
    decimal: str = "."
    grouped: bool = False
    """Whether the other of point and comma marks thousands."""

    def split(self, row: str) -> list[str]:
        """The cells of a row, less any empty ones at its end. Too many come as one too many."""
        if self.delimiter == " ":
            if any(unit in row for unit in "ijIJ"):
                row = _SPACED_COMPLEX.sub(r"\1\2", row)
            row = row.strip()
        cells = row.split(self.delimiter.strip(" ") or None, LINE_VALUES)
        if '"' in row and len(cells) <= LINE_VALUES:
            try:
                reader = csv.reader([row], delimiter=self.delimiter, skipinitialspace=True)
                cells = next(reader) if self.delimiter != " " or "\t" not in row else cells
            except csv.Error:
                pass  # Such a cell is no number, and is reported as that.
        cells = [cell.strip().strip("\"'").strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float | complex | None:
        """The value of a cell: a ``complex`` only if it is written as one."""
        other = "," if self.decimal == "." else "."
        text = cell.lower()
        if text.startswith("(") and text.endswith(")"):
            text = text[1:-1].strip()
            if self.decimal == "." and text.count(",") == 1 and "j" not in text:
                # Octave and C++ write (re,im).
                real, imaginary = (self.number(part.strip(" ()")) for part in text.split(","))
                pair = isinstance(real, float) and isinstance(imaginary, float)
                return complex(real or 0, imaginary or 0) if pair else None
            if not text.endswith(("i", "j")):
                return None  # To an accountant it is negative.
        if other in text:
            if not ((self.grouped or self.decimal in text) and is_grouped(text, other)):
                return None
            text = text.replace(other, "")
        match = _NUMBER.fullmatch(text.replace(",", "."))
        if match is None:
            return None
        if match["real"]:
            return float(match["real"])
        if not match["signs"] and not match["im"]:
            return None  # `i` and `i1` are names.
        imaginary = float(match["im"] or match["after"] or 1)
        return complex(float(match["re"] or 0), (-1) ** match["signs"].count("-") * imaginary)


@cache
def _either(decimal: str) -> Dialect:
    return Dialect(" ", decimal, grouped=True)


def kind_of(cell: str) -> CellKind:
    """What a cell holds, under either decimal mark."""
    if not cell:
        return CellKind.EMPTY
    if _either(".").number(cell) is not None or _either(",").number(cell) is not None:
        return CellKind.NUMBER
    if _STAMP.fullmatch(cell.lower()):
        return CellKind.STAMP
    return CellKind.BROKEN if _NOT_A_NUMBER.match(cell.lower()) else CellKind.WORD
