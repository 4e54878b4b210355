"""Which numbers of a table are the samples, and in what order. It never guesses in silence."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model.codes import Samples
from ..model.errors import EigenracWarning, InputError
from .names import iq_pair, role
from .options import ReadOptions
from .storage import listed
from .table import Table, as_complex

# A matrix that is read across its stored order costs a seek a column, so its blocks are larger.
_CROSSWISE_VALUES = 1 << 20
_ROWS_TO_JUDGE = 1024


@dataclass(frozen=True)
class Arrangement:
    """``pieces(size)`` gives the samples in order, about ``size`` at a time."""

    count: int
    is_complex: bool
    pieces: Callable[[int], Iterator[Samples]]


def _chosen_columns(table: Table, text: str) -> list[int]:
    names = [name.strip().casefold() for name in table.names]
    chosen: list[int] = []
    for word in text.split(","):
        word = word.strip()
        if span := re.fullmatch(r"([0-9]{1,9})(?:([-:])([0-9]{0,9}))?", word):
            first = int(span[1])
            last = int(span[3] or table.width) if span[2] else first
            if 1 <= first <= last <= table.width and last - first <= _CROSSWISE_VALUES:
                chosen += range(first - 1, last)
                continue
        elif word and names.count(word.casefold()) == 1:
            chosen.append(names.index(word.casefold()))
            continue
        named = f", or names from {listed(table.names)}" if table.names else ""
        raise InputError(
            f"{table.name} has no column {word!r}: "
            f"--columns takes numbers from 1 to {table.width}{named}"
        )
    return chosen


def _counts_up(table: Table, column: int, n: int | None) -> bool:
    """Whether a column rises as a time does, or starts again each frame as an index may."""
    rows = min(table.rows, _ROWS_TO_JUDGE)
    values = table.fetch(slice(0, rows), slice(column, column + 1))[:, 0]
    if rows < 2 or values.imag.any() or not (np.abs(values.real) < 1e30).all():
        return False
    values = values.real.astype(np.float64)
    if n and np.array_equal(values - values[0], np.arange(rows) % n):
        return True
    steps = np.diff(values)
    if rows < 8:
        return bool(steps.min() > 0 and np.ptp(steps) <= 0.1 * steps.max())
    # A time that is printed with few digits repeats itself.
    return bool(steps.min() >= 0 and np.count_nonzero(steps) >= max(3, rows // 16))


def _by_header(table: Table, columns: Sequence[int], n: int | None) -> tuple[list[int], str | None]:
    """The columns that the header leaves as samples, and their layout if it names one."""
    if pair := iq_pair(table.names):
        return list(pair), "iq"
    roles = [role(name) for name in table.names]
    if "polar" in roles and table.sure_of_names and len(columns) > 1:
        raise InputError(
            f"{table.name} has the columns {listed(table.names)}, which look like magnitude and "
            "phase: save I and Q instead, or choose the samples with --columns"
        )

    def is_index(k: int) -> bool:
        name = table.names[k].strip().lower()
        if roles[k] == "time":
            return table.sure_of_names or (len(columns) > 1 and _counts_up(table, k, n))
        # Names such as `x0, x1, x2` number the samples of a frame.
        if (roles[k] != "count" and name != "i") or re.search(r"\d", name) or k == columns[-1]:
            return False
        return k in columns[:2] and (name == "frame" or table.rows == 1 or _counts_up(table, k, n))

    kept = [k for k in columns if not is_index(k)]
    if len(kept) == 1 and roles[kept[0]] == "q":
        warnings.warn(
            f"{table.name} has a Q column and no I: it is read as real",
            EigenracWarning,
            stacklevel=2,
        )
    if len(kept) > 2 and [roles[k] for k in kept] == ["i", "q"] * (len(kept) // 2):
        return kept, "interleaved"
    return kept, None


def _numbered(columns: Sequence[int]) -> str:
    if len(columns) > 2 and columns[-1] - columns[0] == len(columns) - 1:
        return f"{columns[0] + 1}-{columns[-1] + 1}"
    return ",".join(str(column + 1) for column in columns[:20])


def _without_time(table: Table, columns: Sequence[int], n: int | None) -> Sequence[int]:
    """The columns less an unnamed time or index, where the shape leaves no other reading."""
    width = len(columns)
    fits = {1, n} if table.is_complex else {1, 2, n}
    if table.rows < 2 or width - 1 not in fits or (table.rows == 2 and width in fits):
        return columns
    if _counts_up(table, columns[0], n):
        time, rest = columns[0], columns[1:]
    elif _counts_up(table, columns[-1], n):
        time, rest = columns[-1], columns[:-1]
    else:
        return columns
    if width in fits:
        raise InputError(
            f"column {time + 1} of {table.name} counts up, so it may be a time or an index: "
            f"give --columns {_numbered(rest)} to leave it out, "
            f"or --columns {_numbered(columns)} to read it as samples"
        )
    if table.rows == n:
        _assume(table, f"column {time + 1} as a time or an index", "a frame", "columns")
    return rest


def _assume(table: Table, taken: str, each: str, layout: str) -> None:
    warnings.warn(
        f"{table.name} can be read in two ways: taking {taken}; "
        f"give --layout {layout} if each column is {each}",
        EigenracWarning,
        stacklevel=2,
    )


def _by_shape(table: Table, columns: Sequence[int], options: ReadOptions) -> str:
    n, rows, width = options.n, table.rows, len(columns)
    real = not table.is_complex
    if width == 1 or (rows == 1 and not table.channels):
        return "rows"
    if table.channels:
        if width == 2 and real and options.columns:
            return "iq"
        raise InputError(
            f"{table.name} has {width} channels: choose one with --columns 1"
            + (", or I and Q with --columns 1,2" if real else "")
        )
    if width == 2 and real:
        if n == 2:
            raise InputError(
                f"at N = 2 the two columns of {table.name} may be I and Q, or one frame a row: "
                "give --layout iq or --layout rows"
            )
        if options.columns is None and table.names and table.sure_of_names:
            raise InputError(
                f"the columns {listed(table.names[k] for k in columns)} of {table.name} may be I "
                f"and Q, or two signals: give --layout iq, or choose one with --columns "
                f"{columns[1] + 1}"
            )
        if rows == n and options.columns is None:
            _assume(table, "its two columns as I and Q (--layout iq)", "a frame", "columns")
        return "iq"
    if width == n == rows:
        if table.matlab:
            raise InputError(
                f"{table.name} is {n} by {n}, so its frames may be its rows or its columns: "
                "give --layout rows or --layout columns"
            )
        _assume(table, "each row as a frame (--layout rows)", "a frame", "columns")
    if width == n:
        return "rows"
    if rows == n and not (real and n == 2) and not (table.names and table.sure_of_names):
        return "columns"
    ways = "--layout rows or --layout columns for the order to read it in"
    if real and rows == 2:
        ways += ", --layout iq if its rows are I and Q"
    elif real and n and width == 2 * n:
        ways += ", --layout interleaved if I and Q take turns"
    raise InputError(
        f"{table.name} has {rows} rows of {width} values, which does not settle where "
        f"{f'frames of {n}' if n else 'the samples'} lie: give {ways}, or choose with --columns"
    )


def _by_axes(table: Table, options: ReadOptions) -> str:
    """The layout of an array of three axes or more."""
    n, shape = options.n, table.shape
    if options.columns is None and options.layout != "columns":
        if options.layout:
            return "rows" if options.layout == "rows" else "interleaved"
        pairs = shape[-1] == 2 and shape[-2] == (n or shape[-2]) and not table.is_complex
        if pairs != (shape[-1] == n):
            return "interleaved" if pairs else "rows"
    raise InputError(
        f"{table.name} has shape {shape}: save it with shape (frames, N), or give --layout rows "
        "to read it with the last axis fastest, or --layout iq if that axis holds I and Q"
    )


def _settle(table: Table, options: ReadOptions) -> tuple[Sequence[int], str]:
    columns: Sequence[int] = range(table.width)
    if len(table.shape) > 2:
        return columns, _by_axes(table, options)
    layout = options.layout
    if options.columns is not None:
        columns = _chosen_columns(table, options.columns)
    else:
        layout = layout or table.layout
        if table.labels:
            columns = [k for k in columns if k not in table.labels]
        width = len(columns)
        if table.names:
            columns, named = _by_header(table, columns, options.n)
            layout = layout or named
        if not columns:
            raise InputError(
                f"{table.name} has a time or an index, and no samples beside it: "
                "choose the samples with --columns"
            )
        # A text column does not make a file faulty, but a number that is wrong or missing does.
        for column, fault in table.faults.items():
            if column not in table.labels:
                raise InputError(fault)
        if layout is None and len(columns) == width and not table.channels:
            columns = _without_time(table, columns, options.n)
        elif layout == "iq" and len(columns) == 3 and table.rows > 2:
            columns = _without_time(table, columns, None)
    for column, fault in table.faults.items():
        if column in columns:
            raise InputError(fault)
    return columns, layout or _by_shape(table.typed_by(columns), columns, options)


def _only(table: Table, columns: Sequence[int]) -> Table:
    """The table of some columns."""
    if len(columns) == table.width and (isinstance(columns, range) or sorted(columns) == columns):
        return table

    def fetch(rows: slice, wanted: slice) -> Samples:
        picked = columns[wanted]
        first, last = min(picked), max(picked)
        if last - first < 4 * len(picked):
            return table.fetch(rows, slice(first, last + 1))[:, np.subtract(picked, first)]
        return np.hstack([table.fetch(rows, slice(k, k + 1)) for k in picked])

    return replace(table, shape=(table.rows, len(columns)), fetch=fetch)


def _row_after_row(table: Table, values: int, size: int) -> Iterator[Samples]:
    """The first ``values`` values. Where ``size`` is even, so is each piece but the last."""
    if table.width > max(size, _CROSSWISE_VALUES) or table.rows == 1:
        blocks = (
            (slice(row, row + 1), slice(column, min(column + size, table.width)))
            for row in range(table.rows)
            for column in range(0, table.width, size)
        )
    else:
        size = max(size, _CROSSWISE_VALUES) if table.by_column and table.width > 2 else size
        step = max(1, size // table.width)
        blocks = (
            (slice(row, min(row + step, table.rows)), slice(0, table.width))
            for row in range(0, table.rows, step)
        )
    for rows, columns in blocks:
        piece = table.fetch(rows, columns).reshape(-1)[:values]
        values -= len(piece)
        yield piece


def rechunk(pieces: Iterator[Samples], size: int) -> Iterator[Samples]:
    """The same values, ``size`` at a time, then what is left. Aligned pieces are not copied."""
    held: list[Samples] = []
    lacking = size
    for piece in pieces:
        while len(piece) >= lacking:
            yield np.concatenate([*held, piece[:lacking]]) if held else piece[:lacking]
            held, piece, lacking = [], piece[lacking:], size
        if len(piece):
            held.append(piece)
            lacking -= len(piece)
    if held:
        yield np.concatenate(held)


def arrange(table: Table, options: ReadOptions) -> Arrangement:
    """The samples of ``table``, by the options, else its header, else its shape."""
    if 0 in table.shape:
        return Arrangement(0, table.is_complex, lambda _: iter(()))
    columns, layout = _settle(table, options)
    values = table.rows * len(columns)
    if table.short_row:
        length, fault = table.short_row
        if missing := sum(column >= length for column in columns):
            if layout != "rows" or len(columns) == 1 or sorted(columns) != list(columns):
                raise InputError(fault)
            values -= missing
    table = _only(table.typed_by(columns), columns)
    if layout == "columns" or (layout == "iq" and table.width != 2 and table.rows == 2):
        table = table.transposed()
    if layout in ("rows", "columns"):
        return Arrangement(values, table.is_complex, lambda k: _row_after_row(table, values, k))
    if table.is_complex:
        raise InputError(
            f"{table.name} holds complex numbers, where I and Q would be real: "
            "choose one column with --columns, or give --layout rows"
        )
    if layout == "iq" and table.width != 2:
        raise InputError(
            f"I and Q take two columns, and {table.name} gives {table.width}: "
            "choose two with --columns, or give --layout interleaved if they take turns"
        )
    if values % 2:
        raise InputError(
            f"{table.name} holds {values} values, so its last I has no Q: check the layout"
        )

    def pairs(size: int) -> Iterator[Samples]:
        for piece in rechunk(_row_after_row(table, values, 2 * size), 2 * size):
            yield as_complex(piece[0::2], piece[1::2])

    return Arrangement(values // 2, True, pairs)
