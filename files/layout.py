"""Which numbers of a table are the samples, and in what order. It never guesses in silence."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import or_

import numpy as np

from ..model.codes import Samples
from ..model.errors import InputError
from .names import column_numbers, iq_pair, is_channel, is_series
from .options import ReadOptions
from .pieces import rechunk
from .storage import listed, warn
from .table import SampleTable, as_complex
from .timing import is_clock, sample_rate

# A matrix that is read across its stored order costs a seek a column, so its blocks are larger.
_CROSSWISE_VALUES = 1 << 20
_ROWS_TO_JUDGE = 1024
_LONG_WORD = 8
_MOST_CHANNELS = 8
"""More numbered columns than an instrument has channels are the samples of a frame."""


@dataclass(frozen=True)
class Arrangement:
    """``pieces(size)`` gives the samples in order, about ``size`` at a time."""

    count: int
    is_complex: bool
    pieces: Callable[[int], Iterator[Samples]]
    sample_rate: float | None = None
    i_alone: str | None = None
    """The option that reads only the real parts, where two columns were joined as I and Q."""


def _counts_up(table: SampleTable, column: int, n: int | None) -> bool:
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


def _by_header(
    table: SampleTable, columns: Sequence[int], n: int | None
) -> tuple[list[int], str | None]:
    """The columns that are not times, indices or flags, and their layout if the names give it."""
    if pair := iq_pair(table.names):
        return list(pair), "iq"
    roles = [table.role(k) for k in range(len(table.names))]
    if "polar" in roles and table.sure_of_names and len(columns) > 1:
        raise InputError(
            f"{table.name} has the columns {listed(table.names)}, which look like magnitude and "
            "phase: save I and Q instead, or choose the samples with `--columns`"
        )

    def is_index(k: int) -> bool:
        name = table.names[k].strip().lower()
        leads = k in columns[:2] and k != columns[-1]
        if name == "frame":
            return leads or ("time" in roles and len(columns) > 2)
        if roles[k] == "time":
            return table.sure_of_names or (len(columns) > 1 and _counts_up(table, k, n))
        # Names such as `x0, x1, x2` number the samples of a frame.
        if (roles[k] != "count" and name != "i") or re.search(r"\d", name):
            return False
        return leads and (table.rows == 1 or _counts_up(table, k, n))

    kept = [k for k in columns if not is_index(k)]
    if table.sure_of_names:
        kept = [k for k in kept if roles[k] != "flag"] or kept
    if len(kept) == 1 and roles[kept[0]] == "q":
        warn(f"{table.name} has a Q column and no I: it is read as real")
    if len(kept) > 2 and [roles[k] for k in kept] == ["i", "q"] * (len(kept) // 2):
        return kept, "interleaved"
    return kept, None


def _are_signals(
    table: SampleTable, columns: Sequence[int], n: int | None, *, paired: bool
) -> bool:
    """Whether the header makes each column or pair a signal, and not a sample of a frame."""
    names = [table.names[k] for k in columns]
    count = len(columns) // (1 + paired)
    others = set(range(table.width)).difference(columns, table.labels)
    beside = [table.names[k].strip().lower() for k in others]
    if "frame" in beside:
        return len(beside) > 1  # With an index within the frame, a row is an instant.
    if any(map(is_channel, names[:256])):
        return True
    if paired and names[0].lower() in ("re0", "real0", "re_0", "real_0"):
        return False
    if paired:
        is_radio = count <= _MOST_CHANNELS and not re.search("re", names[0], re.IGNORECASE)
        return count != n or is_radio
    is_timed = table.units or any(is_clock(table, k) for k in others)
    if is_timed and count <= _MOST_CHANNELS:
        return True
    return table.sure_of_names and (count <= 2 or not is_series(names))


def _check_one_signal(
    table: SampleTable, columns: Sequence[int], n: int | None, *, paired: bool
) -> None:
    if len(columns) < 2 or (table.rows == 1 and not paired):
        return
    if not _are_signals(table, columns, n, paired=paired):
        return
    first, second = columns[0] + 1, columns[1] + 1
    is_real = not table.typed_by(columns).is_complex
    ways = f"choose one with `--columns {first}`"
    if paired:
        ways = f"choose one with `--columns {first},{second}`"
    elif is_real and len(columns) == 2:
        ways += ", or give `--layout iq` if they are I and Q"
    elif is_real:
        ways += f", or name I and Q, as in `--columns {first},{second}`"
    is_instrument = table.units or any(map(is_channel, table.names[:256]))
    if len(columns) == (n or 0) * (1 + paired) and not is_instrument:
        ways += f", or give `--layout {'interleaved' if paired else 'rows'}` if each row is a frame"
    raise InputError(
        f"{table.name} holds several signals ({listed(table.names[k] for k in columns)}): {ways}"
    )


def _warn_of_time(table: SampleTable, columns: Sequence[int], n: int | None) -> None:
    """Warn if ``--columns`` picks what the header calls a time or an index."""
    for k in columns[:256] if table.names else ():
        kind = table.role(k)
        is_count = kind == "count" and not re.search(r"\d", table.names[k])
        if (kind == "time" and table.sure_of_names) or (
            (kind == "time" or is_count) and table.width > 1 and _counts_up(table, k, n)
        ):
            warn(
                f"`--columns` picks column {k + 1} of {table.name} ({table.names[k][:40]!r}), "
                "which is a time or an index: leave it out to read only the samples"
            )
            return


def _check_decimal(table: SampleTable, columns: Sequence[int]) -> None:
    """Refuse text that was read as decimal, where the samples look like binary or hex words."""
    spellings = [table.spellings[k] for k in columns[:256] if k in table.spellings]
    if len(spellings) < len(columns[:256]):
        # Beside other numbers, a short word of 0 and 1 may be chance, and a long one is not.
        for spelling in spellings:
            if (spelling.digits or 0) >= _LONG_WORD:
                spelling.check_not_binary(table.name, 10)
        return
    spelling = reduce(or_, spellings)
    spelling.check_not_binary(table.name, 10)
    if spelling.has_letters and spelling.digits:
        raise InputError(
            f"{table.name} has words of {spelling.digits} digits with an e among them, which may "
            "be hex: give `--radix 16` if so, or `--radix 10` if 1e2 is 100"
        )


def _numbered(columns: Sequence[int]) -> str:
    if len(columns) > 2 and columns[-1] - columns[0] == len(columns) - 1:
        return f"{columns[0] + 1}-{columns[-1] + 1}"
    return ",".join(str(column + 1) for column in columns[:20])


def _without_time(table: SampleTable, columns: Sequence[int], n: int | None) -> Sequence[int]:
    """Leave out an unnamed time or index, if the shape fits only without it."""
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
            f"give `--columns {_numbered(rest)}` to leave it out, "
            f"or `--columns {_numbered(columns)}` to read it as samples"
        )
    if table.rows == n:
        _assume(table, f"column {time + 1} as a time or an index", "a frame", "columns")
    return rest


def _assume(table: SampleTable, taken: str, each: str, layout: str) -> None:
    warn(
        f"{table.name} can be read in two ways: taking {taken}; "
        f"give `--layout {layout}` if each column is {each}"
    )


def _by_shape(table: SampleTable, columns: Sequence[int], options: ReadOptions) -> str:
    n, rows, width = options.n, table.rows, len(columns)
    real = not table.is_complex
    if width == 1 or (rows == 1 and not table.channels):
        return "rows"
    if table.channels:
        if width == 2 and real and options.columns:
            return "iq"
        raise InputError(
            f"{table.name} has {width} channels: choose one with `--columns 1`"
            + (", or I and Q with `--columns 1,2`" if real else "")
        )
    if width == 2 and real:
        if n == 2:
            raise InputError(
                f"at N = 2 the two columns of {table.name} may be I and Q, or one frame a row: "
                "give `--layout iq` or `--layout rows`"
            )
        if rows == n and options.columns is None:
            _assume(table, "its two columns as I and Q (`--layout iq`)", "a frame", "columns")
        return "iq"
    if width == n == rows:
        if table.matlab:
            raise InputError(
                f"{table.name} is {n} by {n}, so its frames may be its rows or its columns: "
                "give `--layout rows` or `--layout columns`"
            )
        _assume(table, "each row as a frame (`--layout rows`)", "a frame", "columns")
    if width == n:
        is_unnamed = rows >= 8 and not table.names and options.columns is None
        if is_unnamed and _counts_up(table, columns[0], n) > _counts_up(table, columns[1], n):
            warn(
                f"column {columns[0] + 1} of {table.name} counts up, and is read as each frame's "
                "first sample (`--layout rows`): if it is a time, choose a signal with "
                f"`--columns {columns[1] + 1}`"
            )
        return "rows"
    if rows == n and not (real and n == 2) and not (table.names and table.sure_of_names):
        return "columns"
    ways = "`--layout rows` or `--layout columns` for the order to read it in"
    if (
        rows > 2
        and not table.names
        and options.columns is None
        and _counts_up(table, columns[0], n)
    ):
        raise InputError(
            f"column {columns[0] + 1} of {table.name} counts up, so it may be a time or an index: "
            f"choose a signal with `--columns {columns[1] + 1}`, or give "
            f"`--columns {_numbered(columns[1:])}` and `--layout` to read all the others"
        )
    if real and rows == 2:
        ways += ", `--layout iq` if its rows are I and Q"
    elif real and n and width == 2 * n:
        ways += ", `--layout interleaved` if I and Q take turns"
    raise InputError(
        f"{table.name} has {rows} rows of {width} values, which does not settle where "
        f"{f'frames of {n}' if n else 'the samples'} lie: give {ways}, or choose with `--columns`"
    )


def _by_axes(table: SampleTable, options: ReadOptions) -> str:
    """The layout of an array of three axes or more."""
    n, shape = options.n, table.shape
    if options.columns is None and options.layout != "columns":
        if options.layout:
            return "rows" if options.layout == "rows" else "interleaved"
        pairs = shape[-1] == 2 and shape[-2] == (n or shape[-2]) and not table.is_complex
        if pairs != (shape[-1] == n):
            return "interleaved" if pairs else "rows"
    raise InputError(
        f"{table.name} has shape {shape}: save it with shape (frames, N), or give `--layout rows` "
        "to read it with the last axis fastest, or `--layout iq` if that axis holds I and Q"
    )


def _settle(table: SampleTable, options: ReadOptions) -> tuple[Sequence[int], str]:
    columns: Sequence[int] = range(table.width)
    if len(table.shape) > 2:
        return columns, _by_axes(table, options)
    layout = options.layout
    if table.is_chosen:
        layout = layout or table.layout
    elif options.columns is not None:
        columns = column_numbers(table.name, options.columns, table.width, table.names, table.units)
        _warn_of_time(table, columns, options.n)
    else:
        layout = layout or table.layout
        if table.labels:
            columns = [k for k in columns if k not in table.labels]
        width, named = len(columns), None
        if table.names:
            kept, named = _by_header(table, columns, options.n)
            # A name such as `x` only suggests an index, and --layout iq needs both columns.
            is_stated = any(table.role(k) == "time" for k in columns[:2])
            if named or is_stated or options.layout != "iq" or width != 2:
                columns = kept
        if not columns:
            raise InputError(
                f"{table.name} has a time or an index, and no samples beside it: "
                "choose the samples with `--columns`"
            )
        # A text column does not make a file faulty, but a number that is wrong or missing does.
        for column, fault in table.faults.items():
            if column not in table.labels:
                raise InputError(fault)
        if (layout or named) is None and len(columns) == width and not table.channels:
            columns = _without_time(table, columns, options.n)
        elif layout == "iq" and len(columns) == 3 and table.rows > 2:
            columns = _without_time(table, columns, None)
        if table.names and layout is None and named != "iq":
            _check_one_signal(table, columns, options.n, paired=named == "interleaved")
        layout = layout or named
    for column, fault in table.faults.items():
        if column in columns:
            raise InputError(fault)
    _check_decimal(table, columns)
    return columns, layout or _by_shape(table.typed_by(columns), columns, options)


def _only(table: SampleTable, columns: Sequence[int]) -> SampleTable:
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


def _row_after_row(table: SampleTable, values: int, size: int) -> Iterator[Samples]:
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


def arrange(table: SampleTable, options: ReadOptions) -> Arrangement:
    """The samples of ``table``, by the options, else its header, else its shape."""
    if 0 in table.shape:
        return Arrangement(0, table.is_complex, lambda _: iter(()), table.sample_rate)
    columns, layout = _settle(table, options)
    values, rate = table.rows * len(columns), sample_rate(table, columns)
    if table.short_row:
        length, fault = table.short_row
        if missing := sum(column >= length for column in columns):
            if layout != "rows" or len(columns) == 1 or sorted(columns) != list(columns):
                raise InputError(fault)
            values -= missing
    are_columns = len(columns) == 2 and len(table.shape) == 2 and not table.is_chosen
    i_alone = f"`--columns {columns[0] + 1}`" if are_columns else None
    table = _only(table.typed_by(columns), columns)
    if layout == "columns" or (layout == "iq" and table.width != 2 and table.rows == 2):
        table = table.transposed()
    if layout in ("rows", "columns"):
        return Arrangement(values, table.is_complex, partial(_row_after_row, table, values), rate)
    if table.is_complex:
        raise InputError(
            f"{table.name} holds complex numbers, where I and Q would be real: "
            "choose one column with `--columns`, or give `--layout rows`"
        )
    if layout == "iq" and table.width != 2:
        raise InputError(
            f"I and Q take two columns, and {table.name} gives {table.width}: "
            "choose two with `--columns`, or give `--layout interleaved` if they take turns"
        )
    if values % 2:
        raise InputError(
            f"{table.name} holds {values} values, so its last I has no Q: check the layout"
        )

    def pairs(size: int) -> Iterator[Samples]:
        for piece in rechunk(_row_after_row(table, values, 2 * size), 2 * size):
            yield as_complex(piece[0::2], piece[1::2])

    return Arrangement(values // 2, True, pairs, rate, i_alone)
