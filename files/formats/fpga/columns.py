"""Words in rows and columns: what the analysers' exports share, and a table of no named tool."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, islice

from ....model.errors import InputError
from ...limits import PREAMBLE_LINES, WORD_BITS, check_columns
from ...options import ReadOptions
from ...storage import Region, Storage, warn
from ...text.cells import CellKind, Dialect, kind_of
from ...text.count import check_no_count
from ...text.lines import Row, filled_rows, take
from ...words import Cells, Column, Words, is_word

_RANGE = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]$")
_BIT = re.compile(r"(.+)\[(\d{1,4})\]")
_NARROWEST_BUS = 4
# Names that are also hex words.
_HEX_NAME = re.compile(r"(?:adc|dac)\d?", re.IGNORECASE)


def bus_width(name: str) -> int | None:
    """The width in a name such as ``adc[11:0]`` or ``adc[11..0]``."""
    found = _RANGE.search(name)
    return min(abs(int(found[1]) - int(found[2])) + 1, WORD_BITS) if found else None


def dialect_of(row: Row) -> Dialect:
    """How a row of names or words parts its cells."""
    delimiter = max(",;\t", key=row.text.count)
    return Dialect(delimiter if delimiter in row.text else " ")


def rows_from(file: Region, is_first: Callable[[str], object], what: str) -> list[Row]:
    """The first few rows of a file, from the one that starts its table."""
    rows = (row for row in filled_rows(file) if not row.is_comment)
    top = list(islice(dropwhile(lambda row: not is_first(row.text), rows), 3))
    if not top:
        raise InputError(f"{file.name} lacks the row of names that {what} has: export it again")
    return top


def cells_below(
    file: Region, line: int, dialect: Dialect, columns: Sequence[Column], options: ReadOptions
) -> Callable[[], Cells]:
    """The rows under ``line``. Cells after the last signal, such as remarks, may be empty."""
    check_columns(file.name, width := len(columns))
    needed = max((k + 1 for k, column in enumerate(columns) if column.is_signal), default=width)

    def cells() -> Iterator[tuple[int, Sequence[str]]]:
        for row in filled_rows(file, max(line, options.skip_lines or 0)):
            if row.is_comment:
                continue
            found = dialect.split(row.text)
            if not needed <= len(found) <= width:
                raise InputError(
                    f"line {row.line} of {file.name} has {len(found)} cells ({row.text[:40]!r}) "
                    f"where others have {width}: mend or remove that line"
                )
            yield row.line, found + [""] * (width - len(found))

    return cells


def without_gaps(words: Words, is_gap: Callable[[Sequence[str]], bool]) -> Words:
    """Leave out the rows where an analyser stored nothing. A gap between samples is warned of."""
    is_warned = False

    def cells() -> Cells:
        nonlocal is_warned
        is_started, gap = False, 0
        for line, row in words.cells():
            if is_gap(row):
                gap = gap or line * is_started
                continue
            if gap and not is_warned:
                is_warned = True
                warn(f"{words.name} has a gap at line {gap}: the samples around it are joined")
            is_started = True
            yield line, row

    return replace(words, cells=cells)


def with_buses(words: Words) -> Words:
    """Add a column, after the file's own, for each bus that it lists only bit by bit."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for k, column in enumerate(words.columns):
        if column.is_signal and column.width == 1 and (bit := _BIT.fullmatch(column.name)):
            found[bit[1]][int(bit[2])] = k
    whole = {_RANGE.sub("", column.name) for column in words.columns}
    buses = {
        f"{name}[{max(bits)}:{min(bits)}]": [bits[bit] for bit in sorted(bits, reverse=True)]
        for name, bits in found.items()
        if name not in whole and _NARROWEST_BUS <= len(bits) == max(bits) - min(bits) + 1
    }
    if not buses:
        return words
    members = {k for bits in buses.values() for k in bits}
    columns = [
        replace(c, is_signal=False) if k in members else c for k, c in enumerate(words.columns)
    ]
    columns += [Column(name, len(bits), 2) for name, bits in buses.items()]

    def cells() -> Cells:
        for line, row in words.cells():
            yield line, [*row, *("".join(row[k] or "x" for k in bits) for bits in buses.values())]

    return replace(words, columns=tuple(columns), cells=cells)


def _is_value(cell: str) -> bool:
    return is_word(cell) or kind_of(cell) is not CellKind.WORD


def _first_words(rows: Sequence[Sequence[str]], *, may_remark: bool) -> int | None:
    """The index of the first row of values. With ``may_remark``, a remark may end any row."""

    def first(end: int | None) -> int | None:
        values = (row[:end][:256] for row in rows)
        return next((k for k, row in enumerate(values) if row and all(map(_is_value, row))), None)

    if (start := first(None)) is None:
        return first(-1) if may_remark else None
    width = len(rows[start])
    while may_remark and start and len(above := rows[start - 1]) == width + 1:
        if not all(map(_is_value, above[:-1])):
            break
        start -= 1
    return start


def _only_looks_like_data(name: str, first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a first row such as ``adc`` or ``a,b`` is a header."""
    lengths = {len(cell) for row in below for cell in row}
    if all(len(cell) == 1 and cell.isalpha() for cell in first):
        if not all(len(cell) > 1 for cell in below[0]):
            return False
        # Words that are not padded to one length may have a single digit.
        is_doubtful = len(lengths) > 1 and all(cell in "abcdefABCDEF" for cell in first)
    elif all(map(_HEX_NAME.fullmatch, first)):
        is_doubtful = len(first[0]) in lengths
    else:
        return False
    if is_doubtful:
        warn(f"{first[0]!r} at the top of {name} is taken as a name: write 0x before it if a word")
    return True


def words(file: Region, storage: Storage, options: ReadOptions) -> Words:
    """A table of words, perhaps under a title and a row of names."""

    def rows() -> Iterator[Row]:
        return (row for row in filled_rows(file, options.skip_lines) if not row.is_comment)

    top = take(rows(), PREAMBLE_LINES, 1 << 22)
    dialect = dialect_of(top[len(top) // 2]) if top else Dialect(" ")
    cells = [dialect.split(row.text) for row in top]
    may_remark = dialect.delimiter != " "
    start = _first_words(cells, may_remark=may_remark)
    if start is None:
        raise InputError(f"{file.name} is empty of words: check `--format` and `--skip-lines`")
    if start + 1 < len(cells) and len(cells[start]) == len(cells[start + 1]):
        start += _only_looks_like_data(file.name, cells[start], cells[start + 1 :])
    below = islice(rows(), start, None)
    numbered = ((row.line, dialect.split(row.text)) for row in below)
    has_names = start > 0 and 1 < len(cells[start - 1]) == len(cells[-1])
    check_no_count(file, numbered, options, has_names=has_names, is_hex=options.radix == 16)
    width = len(first := cells[start])
    for row, above in zip(top, cells[:start], strict=False):
        if len(above) == width and re.match(r"\d", above[0]) and " " not in above[0]:
            raise InputError(
                f"line {row.line} of {file.name} ({row.text[:40]!r}) is not like the rows of words "
                "below it: mend or remove that line"
            )
    if sum(len(row) > width and _is_value(row[width]) for row in cells[start:]) > len(cells) / 2:
        raise InputError(
            f"line {top[start].line} of {file.name} ({top[start].text[:40]!r}) is shorter than "
            "the rows of words below it: mend it, or put a # before it if it holds no samples"
        )
    is_named = start and width <= len(cells[start - 1]) <= width + may_remark
    names = cells[start - 1] if is_named else [""] * width
    columns = tuple(
        Column(name, bus_width(name), is_signal=k < width and (not name or _is_value(first[k])))
        for k, name in enumerate(names)
    )
    return Words(
        file.name, columns, cells_below(file, top[start].line - 1, dialect, columns, options)
    )
