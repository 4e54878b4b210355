"""LiteScope's CSV: a row of names, a row of widths, then words in binary."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from ....model.errors import InputError
from ...options import ReadOptions
from ...storage import Region, Storage
from ...text.lines import Row, filled_rows
from ...words import Column, Words
from .columns import cells_below, dialect_of
from .samples import word_format

_CLOCK, _TRIGGER = "scope_clk", "scope_trig"
_TOP_ROWS = 8
_WIDTH = re.compile(r"[1-9]\d{0,3}")


def _header(rows: Sequence[Row]) -> tuple[int, tuple[Column, ...]] | None:
    """The index of the row of names, and its columns. Widths and words of those widths follow it.

    A column with no name or no width is the user's own, such as an index or remarks.
    """
    for index in range(len(rows) - 2):
        dialect = dialect_of(rows[index])
        table = (dialect.split(row.text) for row in rows[index : index + 3])
        columns, widths = [], []
        for name, width, value in zip_longest(*table, fillvalue=""):
            if not (re.match(r"[A-Za-z_]", name) and re.match(r"[-+.]?\d", width)):
                columns.append(Column(name, is_signal=False))
                continue
            if not (_WIDTH.fullmatch(width) and re.fullmatch(f"x|[01x]{{{width}}}", value)):
                break
            widths.append(int(width))
            columns.append(Column(name, int(width), 2, is_signal=name not in (_CLOCK, _TRIGGER)))
        else:
            # Plain numbers can fit too, such as 1 above 0, or 2 above 10.
            if max(widths, default=0) > 3 or Column(_CLOCK, 1, 2, is_signal=False) in columns:
                return index, tuple(columns)
    return None


def _has_shape(top: str) -> bool:
    lines = islice(filter(str.strip, top.split("\n")), _TOP_ROWS)
    return _header([Row(0, line) for line in lines]) is not None


def _mark(top: str) -> bool:
    """LiteScope names its clock, or ends each row with a comma. Plain numbers may do neither."""
    return (_CLOCK in top or ",\n" in top) and _has_shape(top)


def words(file: Region, storage: Storage, options: ReadOptions) -> Words:
    """The signals. With ``scope_clk`` LiteScope writes each sample twice, and one is kept."""
    top = list(islice(filled_rows(file), _TOP_ROWS))
    if (header := _header(top)) is None:
        raise InputError(f"{file.name} is not a LiteScope export: leave out `--format`")
    index, columns = header
    cells = cells_below(file, top[index + 1].line, dialect_of(top[index]), columns, options)
    names = [column.name for column in columns]
    found = Words(file.name, columns, cells, is_window=True)
    if _CLOCK not in names:
        return found
    clock = names.index(_CLOCK)
    return replace(found, cells=lambda: (row for row in cells() if row[1][clock] == "1"))


FORMATS = [replace(word_format("litescope", words, _mark), guess=_has_shape)]
