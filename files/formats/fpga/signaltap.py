"""Quartus SignalTap's CSV: each bus's bits and radix under ``Groups:``, then the samples."""

import re
from itertools import takewhile

from ...limits import check_columns
from ...options import ReadOptions
from ...storage import Region, Storage
from ...text.lines import filled_rows
from ...words import Column, Words
from ..registry import line_mark
from .columns import bus_width, cells_below, dialect_of, rows_from, with_buses, without_gaps
from .samples import word_format

_NAMES = line_mark(r'time unit: *\w+[ "]*[,;\t]')
_GROUPS = re.compile(r'\A\s*"?Groups:.*\n.* ="?[,;\t]')
_RADIXES = {"hex": 16, "bin": 2, "oct": 8, "dec": 10}
"""In this order, since ``hexadecimal`` holds ``dec``."""


def words(file: Region, storage: Storage, options: ReadOptions) -> Words:
    """The buses and their bits, less the rows of X that stand where nothing was captured."""
    header = rows_from(file, _NAMES, "a SignalTap export")[0]
    dialect = dialect_of(header)
    time, *names = dialect.split(header.text)
    buses: dict[str, Column] = {}
    bits: set[str] = set()
    for row in takewhile(lambda row: row.line < header.line, filled_rows(file)):
        bus, *members = dialect.split(row.text) or [""]
        if bus.endswith("=") and len(members) > 1:
            bus, shown = bus[:-1].strip(), members.pop().lower()
            radix = next((value for word, value in _RADIXES.items() if word in shown), None)
            buses[bus] = Column(bus, len(members), radix)
            bits.update(members)
            check_columns(file.name, len(bits) + len(buses))
    columns = [Column(time, None, 10, is_signal=False)]
    for name in names:
        alone = Column(name, bus_width(name) or 1, is_signal=name not in bits)
        columns.append(buses.get(name, alone))
    rows = cells_below(file, header.line, dialect, columns, options)
    found = Words(file.name, tuple(columns), rows, is_window=True)
    return with_buses(without_gaps(found, lambda row: not "".join(row[1:]).strip("Xx")))


FORMATS = [word_format("signaltap", words, lambda top: _NAMES(top) or _GROUPS.match(top))]
