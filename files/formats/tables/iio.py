"""IIO Oscilloscope's text: a preamble, then a row for each instant. Two columns are I and Q.

A capture has the preamble of Keysight's VSA software, settings down to a line ``Y``. A waveform
for its transmitter has the one line ``TEXT``.
"""

import re
from dataclasses import replace
from itertools import chain

from ...limits import PREAMBLE_LINES
from ...options import TEXT_OPTIONS, ReadOptions
from ...storage import Region, Storage
from ...table import SampleTable
from ...text import reader
from ...text.lines import filled_rows, take
from ...text.settings import stated_rate
from ..registry import FileFormat

_LAST_LINE = r"(?:Y|TEXTU?(?: REPEAT \d+)?)[ \t,;]*$"
_MARK = re.compile(rf"\A\s*(?=TEXT){_LAST_LINE}|^XDelta\W.*\n(?:.*\n){{0,40}}?{_LAST_LINE}", re.M)


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """The channels under the preamble."""
    rows = filled_rows(file)
    top = take(rows, PREAMBLE_LINES, 1 << 20)
    start = next((k + 1 for k, row in enumerate(top) if re.match(_LAST_LINE, row.text)), 0)
    numbers = (row for row in chain(top[start:], rows) if row.line > (options.skip_lines or 0))
    if start and top[start - 1].text.startswith("TEXT"):
        options = replace(options, decimal=options.decimal or "point")
    table = reader.read(file.name, numbers, storage, options)
    return replace(
        table,
        channels=True,
        layout="iq" if table.width == 2 else None,
        sample_rate=stated_rate(top[:start], "\t"),
    )


FORMATS = [FileFormat(name="iio", mark=_MARK.search, options=TEXT_OPTIONS, read=read)]
