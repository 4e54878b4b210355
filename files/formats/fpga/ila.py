"""Vivado ILA's CSV, and ChipScope's before it: names with their widths, then a row of radixes.

Older releases leave the radixes out, and write binary and hex with every digit of the width.
"""

import re
from itertools import islice

from ...options import ReadOptions
from ...storage import Region, Storage, warn
from ...text.cells import Dialect
from ...text.lines import filled_rows
from ...words import Column, Words, is_word
from ..registry import line_mark
from .columns import bus_width, cells_below, dialect_of, rows_from, with_buses, without_gaps
from .samples import word_format

_RADIXES = {"BINARY": 2, "OCTAL": 8, "SIGNED": 10, "UNSIGNED": 10, "HEX": 16}
_WINDOW = "sample in window"
_OWN_COLUMNS = ("sample in buffer", _WINDOW, "trigger")
_NAMES = line_mark(
    r'Sample in Buffer[ "]*[,;\t]|[^\n]{0,4096}?[,;\t][ "]*Sample in Buffer[ "]*(?:[,;\t]|$)'
)
_RADIX = f"(?:{'|'.join(_RADIXES)}|ASCII)"
_RADIX_ROW = line_mark(rf'(?:Radix - )?(?-i:{_RADIX}(?:[",;\t ]++{_RADIX})*+)[",;\t ]*$')
_RADIX_CELL = re.compile(rf"(?:Radix - )?{_RADIX}")
_CHARACTER = re.compile(r'(?<=,)".?"(?=,|$)')


class _WithCharacters(Dialect):
    """For probes in ASCII: Vivado puts quotes around a character, and escapes none."""

    def split(self, row: str) -> list[str]:
        return super().split(_CHARACTER.sub("x", row))


def _warn_of_windows(words: Words, column: int) -> None:
    starts = (line for line, row in islice(words.cells(), 1, None) if row[column] == "0")
    if line := next(starts, None):
        warn(
            f"{words.name} starts another window at line {line}, and the windows are joined: "
            "capture one window, or make each a whole number of frames"
        )


def words(file: Region, storage: Storage, options: ReadOptions) -> Words:
    """The probes, beside the analyser's own columns."""
    first, *others = rows_from(file, lambda t: _NAMES(t) or _RADIX_ROW(t), "a Vivado ILA export")
    if not _NAMES(first.text):
        # The user has cut the analyser's own columns away.
        others = [first, *others]
        for row in filled_rows(file):
            if row.line >= others[0].line:
                break
            first = row
    dialect = dialect_of(first)
    names = dialect.split(first.text)
    radixes, last = [], first
    if others and any(map(_RADIX_CELL.fullmatch, below := dialect.split(others[0].text))):
        radixes, last = [cell.rpartition(" ")[2].upper() for cell in below], others.pop(0)
    has_gaps = names[2:4] == ["TRIGGER", "GAP"] and len(radixes) < len(names)
    if has_gaps and radixes:
        radixes.insert(3, "UNSIGNED")  # ChipScoPy gives this column no radix.
    if "ASCII" in radixes:
        dialect = _WithCharacters(dialect.delimiter)
    values = dialect.split(others[0].text) if others else []
    has_buses = any("[" in name for name in names)
    columns, blanks = [], [""] * len(names)
    for name, radix, value in zip(names, radixes + blanks, values + blanks, strict=False):
        if name.lower() in _OWN_COLUMNS or (has_gaps and name == "GAP") or not name:
            columns.append(Column(name, None, 10, is_signal=False))
            continue
        is_bit = has_buses and re.fullmatch("[01xX]?", value)
        width = bus_width(name) or (1 if is_bit else None)
        # A user's own remarks have no width, no radix and no word.
        is_probe = radix != "ASCII" and bool(bus_width(name) or radix in _RADIXES or is_word(value))
        columns.append(Column(name, width, _RADIXES.get(radix), is_probe))
    cells = cells_below(file, last.line, dialect, columns, options)
    found = Words(file.name, tuple(columns), cells, is_window=True)
    if _WINDOW in (folded := [name.lower() for name in names]):
        _warn_of_windows(found, folded.index(_WINDOW))
    return with_buses(without_gaps(found, lambda row: row[3] == "1") if has_gaps else found)


FORMATS = [word_format("ila", words, lambda top: _NAMES(top) or _RADIX_ROW(top))]
