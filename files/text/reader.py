"""Numbers in text. They are parsed once, into a scratch file, so memory does not grow."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, islice
from operator import or_

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ..limits import LINE_VALUES, PREAMBLE_LINES
from ..options import ReadOptions
from ..storage import Region, Storage, warn
from ..table import SampleTable, stored_table
from ..words import Spelling, is_binary
from .cells import CellKind, Dialect, kind_of
from .count import check_no_count
from .header import TextHeader, read_header, settle_decimal
from .lines import Row, filled_rows, take
from .settings import stated_rate

_BATCH_CHARACTERS = 1 << 18
_HEAD_CHARACTERS = 1 << 22
_SUMMARY = re.compile(r"(?:(?:sub|grand )?total|sum|summe|mean|average):?", re.IGNORECASE)
_SCALED_UNIT = re.compile(r"[pnuµμmkM][VAW]")
_HEX_WORD = re.compile(r"(?:@|0x|\d*'h)?[0-9a-f][0-9a-f_]*", re.IGNORECASE | re.ASCII)
_POWER_OF_TEN = re.compile(r"\d+e\d+", re.IGNORECASE)
_COLUMNS_TO_SPELL = 256


class _Parser:
    """Turns rows into numbers. A bad cell is a fault of its column, which may go unused."""

    def __init__(self, name: str, header: TextHeader, options: ReadOptions) -> None:
        self._name, self._header, self._options = name, header, options
        self._numeric = frozenset(header.numeric)
        self._dialect: Dialect | None = None
        self.labels = set(range(header.width)) - self._numeric
        self.faults: dict[int, str] = {}
        self.complex_columns: set[int] = set()
        self.short_row: tuple[int, str] | None = None
        spelt = header.numeric[:_COLUMNS_TO_SPELL] if options.radix is None else ()
        self.spellings = {column: Spelling() for column in spelt}

    def blocks(self, rows: Iterable[Row]) -> Iterator[bytes]:
        data = (row for row in rows if not row.is_comment)
        most = max(1, _BATCH_CHARACTERS // self._header.width // 4)
        while batch := take(data, most, _BATCH_CHARACTERS):
            dialect = self._dialect_of(batch)
            self._spell(batch[:1], dialect)  # One row rules out most columns.
            self._spell(batch[1:], dialect)
            values = self._plain(batch, dialect)
            if values is None:
                values = np.zeros((len(batch), self._header.width), np.complex128)
                for row, into in zip(batch, values, strict=True):
                    self._parse(row, dialect, into)
            yield values.tobytes()

    def _spell(self, batch: list[Row], dialect: Dialect) -> None:
        """Follow each column for as long as its cells might be binary or hex words."""
        rows = [dialect.split(row.text) for row in batch] if self.spellings else []
        for column, spelling in list(self.spellings.items()):
            spelling.add([cells[column] for cells in rows if column < len(cells)])
            if not (spelling.only_bits or (spelling.only_digits and spelling.digits)):
                del self.spellings[column]

    def _dialect_of(self, batch: list[Row]) -> Dialect:
        """The decimal mark is settled by the first rows that have one."""
        plain = Dialect(self._header.delimiter)
        marks = "." if plain.delimiter == "," else ".,"
        if self._dialect is None and any(m in row.text for row in batch for m in f'{marks}"'):
            cells = ((row.line, plain.split(row.text)) for row in batch)
            self._dialect = settle_decimal(
                self._name, plain.delimiter, cells, self._options.decimal
            )
        return self._dialect or plain

    def _plain(self, batch: list[Row], dialect: Dialect) -> Samples | None:
        """NumPy's far quicker reading, for a batch of nothing but plain real numbers."""
        texts = [row.text for row in batch]
        if self.short_row or len(self._numeric) < self._header.width or len(batch) == 1:
            return None
        if dialect.decimal == ",":
            if dialect.delimiter == "," or any("." in text for text in texts):
                return None
            texts = [text.replace(",", ".") for text in texts]
        if len(texts[-1]) > _BATCH_CHARACTERS:
            return None
        try:
            delimiter = dialect.delimiter.strip(" ") or None
            values = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        good = values.shape == (len(batch), self._header.width) and np.isfinite(values).all()
        return values.astype(np.complex128) if good else None

    def _fault(self, row: Row, column: int, what: str) -> None:
        if column not in self.faults:
            self.faults[column] = f"line {row.line}, column {column + 1} of {self._name} {what}"

    def _spoils_row(self, label: str) -> bool:
        """Whether a cell among dates or remarks shows that its row is no plain sample."""
        scaled = self._header.delimiter == " " and _SCALED_UNIT.fullmatch(label)
        return bool(scaled or _SUMMARY.fullmatch(label) or kind_of(label) is CellKind.BROKEN)

    def _parse(self, row: Row, dialect: Dialect, into: Samples) -> None:
        width = self._header.width
        cells = dialect.split(row.text)
        if len(cells) > LINE_VALUES:
            raise _too_wide(self._name, row)
        if self.short_row:
            # It was not the last row, so its missing cells are faults.
            for column in range(self.short_row[0], width):
                self.faults.setdefault(column, self.short_row[1])
            self.short_row = None
        if len(cells) != width:
            ragged = (
                f"line {row.line} of {self._name} has {len(cells)} value{'s' * (len(cells) != 1)} "
                f"({row.text[:40]!r}) where others have {width}: mend or remove that line"
            )
            if len(cells) < width:
                self.short_row = len(cells), ragged
            elif self._options.columns is None and any(
                kind_of(cell) is CellKind.NUMBER or self._spoils_row(cell) for cell in cells[width:]
            ):
                raise InputError(f"{ragged}, or choose with `--columns`")
        for column, cell in enumerate(cells[:width]):
            value = dialect.number(cell)
            if value is None:
                if column in self.labels and self._spoils_row(cell):
                    self.labels.remove(column)
                    self.faults.pop(column, None)
                self._fault(row, column, _why_not(cell))
            elif not (math.isfinite(value.real) and math.isfinite(value.imag)):
                what = "NaN" if "nan" in cell.lower() else "infinity"
                self._fault(row, column, f"is {what} ({cell[:40]!r}): remove or replace it")
            else:
                into[column] = value
                self.labels.discard(column)
                if isinstance(value, complex):
                    self.complex_columns.add(column)


def _why_not(cell: str) -> str:
    if not cell:
        return "is empty: fill it in, or choose other columns with `--columns`"
    if kind_of(cell) is CellKind.NUMBER:
        return (
            f"is {cell[:40]!r}, with another decimal mark than the rest: "
            "mend it, or give `--decimal`"
        )
    if _HEX_WORD.fullmatch(cell):
        return (
            f"is {cell[:40]!r}, not a decimal number: mend it, or give `--radix 16` for hex words"
        )
    return f"is {cell[:40]!r}, not a number: mend or remove that line, or choose with `--columns`"


def _too_wide(name: str, row: Row) -> InputError:
    return InputError(
        f"line {row.line} of {name} has more values than the limit of {LINE_VALUES}: "
        "save one sample a line, or use a binary format"
    )


def _check_not_hex(name: str, head: Sequence[Row]) -> None:
    """Refuse hex words, before a first ``ffff`` passes for a header."""
    rows = [re.findall(r"[^\s,;\"]+", row.text[:400]) for row in head if not row.is_comment]
    is_hex = [all(map(_HEX_WORD.fullmatch, cells)) for cells in rows]
    start = is_hex.index(True) if True in is_hex else 0
    # A count may stand above the names.
    if is_hex[start : start + 3] == [True, False, True] and "".join(rows[start]).isdigit():
        start += 2 * all(kind_of(cell) is CellKind.WORD for cell in rows[start + 1])
    if len(rows) - start < 2 or not all(is_hex[start:]):
        return
    if start and all(kind_of(cell) is CellKind.NUMBER for cell in rows[start - 1]):
        return  # Decimal numbers, with one that is broken.
    # A first row of other lengths than the next is a header, such as `adc` or `a b c d`.
    is_like = list(map(len, rows[start])) == list(map(len, rows[start + 1]))
    is_short = all(len(cell) < 4 and cell.isalpha() for cell in rows[start])
    is_header = all(cell[0].isalpha() for cell in rows[start]) and (is_short or not is_like)
    cells = [cell for row in rows[start + is_header :] for cell in row if len(cell) > 1]
    word = next((c for c in cells if not (c.isdigit() or _POWER_OF_TEN.fullmatch(c))), None)
    if word is None:
        return
    if all(map(is_binary, cells)):
        raise InputError(f"{name} holds binary words, such as {word[:40]!r}: give `--radix 2`")
    # `$readmemh` takes neither a header nor commas, and reads three words on a line in order.
    # Two columns of which only one has a fixed width are a time and a word, not I and Q.
    lengths = [set(map(len, column)) for column in zip(*rows[start:], strict=False)]
    is_table = (
        start > 0
        or (is_header and rows[0][0].isalpha())
        or min(map(len, rows)) > 2
        or (len(lengths) == 2 and len(lengths[0]) > 1 == len(lengths[1]))
        or any(re.search(r'[,;"]', row.text) for row in head if not row.is_comment)
    )
    raise InputError(
        f"{name} holds hex words, such as {word[:40]!r}: "
        f"give {'`--radix 16`' if is_table else '`--format hex`'}"
    )


def _warn_of_padding(table: SampleTable) -> None:
    """Warn of bare words such as ``0400``, which ``%h`` prints as readily as ``%04d`` does."""
    if table.names or len(table.spellings) < table.width:
        return
    spelling = reduce(or_, table.spellings.values())
    is_decimal = not (spelling.only_bits or spelling.has_letters or spelling.is_trivial)
    if spelling.digits and spelling.is_padded and is_decimal:
        warn(
            f"{table.name} has words of {spelling.digits} digits with leading zeros, which are "
            "read as decimal (`--radix 10`): give `--radix 16` if they are hex"
        )


def parse(
    name: str, header: TextHeader, rows: Iterable[Row], storage: Storage, options: ReadOptions
) -> SampleTable:
    """Rows of numbers in the form that ``header`` gives, as double precision."""
    parser = _Parser(name, header, options)
    data = storage.spool(name, parser.blocks(rows))
    shape = (data.size // 16 // header.width, header.width)
    return replace(
        stored_table(data, shape, np.dtype(np.complex128)),
        complex_columns=frozenset(parser.complex_columns),
        names=header.names,
        units=header.units,
        sure_of_names=header.sure_of_names,
        labels=frozenset(parser.labels),
        faults=parser.faults,
        short_row=parser.short_row,
        spellings=parser.spellings,
    ).typed_by(range(header.width))


def _asks_for_columns(options: ReadOptions) -> bool:
    """Whether the options need a second column, so that ``1,5`` cannot be one number."""
    return options.layout == "iq" or bool(
        re.fullmatch(r"\s*(?:2|[12]\s*[-,:]\s*[12])\s*", options.columns or "")
    )


def read(
    name: str,
    rows: Iterator[Row],
    storage: Storage,
    options: ReadOptions,
    *,
    plain: Region | None = None,
) -> SampleTable:
    """The numbers in the rows of a text file, under whatever preamble and header they have.

    ``plain`` is their file, if it names no tool and so may have a count above its samples.
    """
    head = take(rows, PREAMBLE_LINES + 100, _HEAD_CHARACTERS)
    for row in head:
        if len(row.text) > LINE_VALUES and max(map(row.text.count, ",;\t|")) > 2 * LINE_VALUES:
            raise _too_wide(name, row)
    if options.radix is None and options.columns is None:
        _check_not_hex(name, head)
    decimal = options.decimal or ("point" if _asks_for_columns(options) else None)
    header = read_header(name, head, decimal, is_skip_given=options.skip_lines is not None)
    if plain:
        dialect = Dialect(header.delimiter)
        below = islice(filled_rows(plain, options.skip_lines), header.start, None)
        cells = ((row.line, dialect.split(row.text)) for row in below if not row.is_comment)
        check_no_count(plain, cells, options, has_names=len(header.names) > 1)
    table = parse(name, header, chain(head[header.start :], rows), storage, options)
    if header.delimiter == " ":
        _warn_of_padding(table)
    return replace(table, sample_rate=stated_rate(head[: header.start], header.delimiter))
