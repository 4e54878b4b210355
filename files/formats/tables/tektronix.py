"""Tektronix's CSV with a side header: settings in three columns, beside the time and the value.

A file of several channels repeats those five columns, with an empty one between.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice

from ...options import TEXT_OPTIONS, ReadOptions
from ...storage import Region, Storage
from ...table import SampleTable
from ...text import reader
from ...text.cells import Dialect
from ...text.header import TextHeader
from ...text.lines import Row, filled_rows
from ...text.settings import stated_rate
from ..registry import FileFormat, line_mark

_FIRST_ROW = (
    r'Record Length[ "]*([,;\t])[^\n]{1,40}?\1[A-Za-z" ]*\1[ "]*[-+.\d][^\n]{0,40}?\1[ "]*[-+.\d]'
)
_GROUP, _TIME, _VALUE = 6, 3, 4
_SETTINGS = 32


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The times and the values, in the columns where the file has them."""
    first_row = line_mark(_FIRST_ROW)

    def rows() -> Iterator[Row]:
        found = dropwhile(lambda row: not first_row(row.text), filled_rows(file))
        return (row for row in found if not row.is_comment)

    top = list(islice(rows(), _SETTINGS))
    marked = re.search(r"[,;\t]", top[0].text) if top else None
    if marked is None:
        return reader.read(file.name, filled_rows(file, options.skip_lines), storage, options)
    dialect = Dialect(marked[0])
    settings = [dialect.split(row.text) for row in top]
    width = len(settings[0])
    sides = [k for k in range(width) if k % _GROUP not in (_TIME, _VALUE)]
    names = ["Time (s)" if k % _GROUP == _TIME else "" for k in range(width)]
    for k in range(_VALUE, width, _GROUP):
        sources = (row[k - 3] for row in settings if len(row) > k and row[k - 4] == "Source")
        names[k] = next(sources, f"Channel {k // _GROUP + 1}")
    # A quoted cell may hold a decimal comma.
    delimiter = "\t" if dialect.delimiter == "," else dialect.delimiter

    def numbers(row: Row) -> Row:
        cells = enumerate(dialect.split(row.text))
        kept = (cell if k % _GROUP in (_TIME, _VALUE) else "0" for k, cell in cells)
        return row._replace(text=delimiter.join(kept))

    wanted = (numbers(row) for row in rows() if row.line > (options.skip_lines or 0))
    header = TextHeader(delimiter, 0, width, range(width), tuple(names))
    table = reader.parse(file.name, header, wanted, storage, options)
    no_samples = f"of {file.name} holds settings, not samples: leave out `--columns`"
    return replace(
        table,
        labels=frozenset(sides),
        faults={**table.faults, **{k: f"column {k + 1} {no_samples}" for k in sides}},
        sample_rate=stated_rate(top, dialect.delimiter),
    )


FORMATS = [
    FileFormat(name="tektronix", mark=line_mark(_FIRST_ROW), options=TEXT_OPTIONS, read=read)
]
