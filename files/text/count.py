"""A count of the samples, which many programs write on a line above them."""

import re
from collections.abc import Sequence
from itertools import chain, islice

from ...model.errors import InputError
from ..options import ReadOptions
from ..storage import Region, warn
from ..words import Cells, is_word
from .cells import CellKind, kind_of

_ROWS_TO_JUDGE = 256
_MOST_SETTINGS = 3
"""Lines of whole numbers, such as a count and a rate, that may stand above the samples."""
_LEAST_COUNT = 4
"""A first sample equals a smaller count too often by chance."""

_Rows = Sequence[Sequence[str]]


def _is_whole(cells: Sequence[str]) -> bool:
    return 0 < len(cells) <= 2 and all(re.fullmatch("[0-9]{1,12}", cell) for cell in cells)


def _stands_apart(above: _Rows, below: _Rows) -> bool:
    """Whether rows of whole numbers are written in another way than all the rows ``below``."""
    cells = [cell for row in below for cell in row[:16]]
    lengths = set(map(len, cells))
    is_padded = len(lengths) == 1 and any(re.match(r"0\w", cell) for cell in cells)
    widths = set(map(len, below[:-1]))  # The last row may be short.
    return (
        (len(below) > 2 and len(widths) == 1 and widths.isdisjoint(map(len, above)))
        or not any(re.fullmatch(r"[+-]?[0-9a-f]+", cell, re.IGNORECASE) for cell in cells)
        or (is_padded and lengths.isdisjoint(len(cell) for row in above for cell in row))
    )


def _settings(rows: _Rows) -> tuple[int, int] | None:
    """How many of the first ``rows`` stand apart from the samples, and where the samples start."""
    for height in range(1, min(_MOST_SETTINGS + 1, len(rows))):
        if not _is_whole(rows[height - 1]):
            break
        is_names = all(kind_of(c) is CellKind.WORD and not is_word(c) for c in rows[height][:2])
        if is_names and height + 1 < len(rows):
            return height, height + 1
        if _stands_apart(rows[:height], rows[height:]):
            return height, height
    return None


def _stated(cells: Sequence[str], width: int, *, may_be_hex: bool) -> set[int]:
    """The counts that a row may state: alone, or beside the ``width`` of the rows below it."""
    if len(cells) == 2:
        return {int(count) for count, other in (cells, cells[::-1]) if int(other) == width}
    return {int(cells[0]), int(cells[0], 16 if may_be_hex else 10)}


def _matching(counts: set[int], rows: Cells, *, may_be_pairs: bool) -> int:
    """The one of ``counts`` that the ``rows`` have of lines or of values, or else 0."""
    lines = values = 0
    most = (1 + may_be_pairs) * max(counts, default=0)
    for _, row in rows:
        lines, values = lines + 1, values + len(row)
        if lines > most:
            return 0
    sizes = {lines, values, values / 2 if may_be_pairs else values}
    return max((count for count in counts if count in sizes), default=0)


def check_no_count(
    file: Region,
    rows: Cells,
    options: ReadOptions,
    *,
    has_names: bool = False,
    is_hex: bool = False,
) -> None:
    """Refuse, or warn of, a first row that may be the count of the ``rows`` after it.

    ``has_names`` says that a header which tells the columns apart stands above that row.
    """
    top = list(islice(rows, 2))
    if options.skip_lines == 0 or len(top) < 2 or not _is_whole(top[0][1]):
        return
    top += islice(rows, _ROWS_TO_JUDGE if len(top[1][1]) <= _ROWS_TO_JUDGE else 0)
    cells = [row for _, row in top]
    apart = _settings(cells)
    height, start = apart or (1, 1)
    width, may_be_hex = len(cells[start]), is_hex and bool(apart)
    counts = {c for row in cells[:height] for c in _stated(row, width, may_be_hex=may_be_hex)}
    counts = {count for count in counts if 2 * count < file.size}  # Others need no counting.
    count = _matching(counts, chain(top[start:], rows), may_be_pairs=bool(apart))
    if count < (2 if apart else _LEAST_COUNT) or (options.skip_lines and not apart):
        return

    first = top[start][0]
    doubt = f"the {count} at the top of {file.name} may count the samples from line {first} on"
    way = f"give `--skip-lines {top[height - 1][0]}`"
    if has_names:
        way = f"remove line{'s' * (height > 1)} " + ", ".join(str(k) for k, _ in top[:height])
    if start > height or len(cells[0]) != width:
        raise InputError(f"{doubt}: {way} if so")
    fills_frames = options.n is not None and count % options.n == 0
    if options.skip_lines is None and count >= _LEAST_COUNT and (apart or fills_frames):
        raise InputError(f"{doubt}: {way} if so, or give `--skip-lines 0` if it is a sample")
    warn(f"{doubt}, and is read as a sample: {way} if it is a count")
