"""What the top of a text file tells: its dialect, its header, and where its numbers start."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...model.errors import InputError
from ..limits import PREAMBLE_LINES
from ..names import is_channel, is_unit, role
from ..storage import listed, warn
from ..words import is_word
from .cells import CellKind, Dialect, is_grouped, kind_of
from .lines import Row

# In order of preference, where two fit equally well.
_DELIMITERS = (";", "\t", "|", ",", " ")
_ROWS_TO_JUDGE = 50
_CHARACTERS_TO_JUDGE = 400
_SIGNALS = ("i", "q", "time", "value", "polar")
_NUMBER_AND_UNIT = re.compile(r"\d{1,2} ?[(\[][^\W\d].*[)\]]")
"""A channel's name, such as ``0 (Unit: mV)``."""


@dataclass(frozen=True)
class TextHeader:
    """``start`` is the index of the first row of numbers, and ``numeric`` has their columns."""

    delimiter: str
    start: int
    width: int
    numeric: Sequence[int]
    names: tuple[str, ...] = ()
    sure_of_names: bool = True
    units: tuple[str, ...] = ()


def _shortened(text: str) -> str:
    """The first cells of a long row."""
    if len(text) <= _CHARACTERS_TO_JUDGE:
        return text
    text = text[:_CHARACTERS_TO_JUDGE]
    for delimiter in _DELIMITERS:
        if delimiter in text and (delimiter != "," or ", " in text or " " not in text.strip()):
            return text[: text.rindex(delimiter)]
    return text


def _fit(delimiter: str, texts: list[str]) -> tuple[int, int]:
    """How many rows this delimiter parts into numbers with nothing broken, and how many numbers."""
    rows = numbers = 0
    for text in texts:
        if delimiter == " " or delimiter in text:
            kinds = [kind_of(cell) for cell in Dialect(delimiter).split(text)]
            rows += CellKind.NUMBER in kinds and CellKind.BROKEN not in kinds
            numbers += kinds.count(CellKind.NUMBER)
    return rows, numbers


def _comma_is_decimal(name: str, rows: Sequence[Row]) -> bool:
    """Whether rows such as ``1,5`` each hold one number with a decimal comma, and not two."""
    numbers = [row for row in rows if not row.is_comment and kind_of(row.text) is CellKind.NUMBER]
    above = [Dialect(",").split(row.text) for row in rows if row.line < numbers[0].line][-3:]
    if any(len(cells) == 2 and all(map(role, cells)) for cells in above):
        return False
    header = above[-1] if above else []
    if len(header) == 2 and not any(" " in cell for cell in header):
        return False
    texts = [row.text for row in numbers]
    # No tool writes a whole number as -0.
    if any(re.search(r"^-0,|,\d+[eE]|,\d+\s*[+-]", text) for text in texts):
        return True
    # Zeros pad whole numbers on both sides of a comma alike, and never the left of a fraction.
    sides = [text.partition(",")[::2] for text in texts]
    # A count, alone or beside the 2 of the columns, may stand above the pairs.
    sides = sides[1:] if len(sides) > 2 and len(sides[0][1]) < 2 else sides
    if all(2 < len(right) in (len(left), len(left.lstrip("+-"))) for left, right in sides):
        if any(re.match(r"[+-]?0", left) for left, _ in sides):
            return False
    elif any(re.match(r"0\d|\d{11}", right) for _, right in sides):
        return True  # A whole number has eleven digits only in binary, which is padded.
    # Signs on one side only, and a row with no second column.
    if any(text.startswith("-") for text in texts) and any("," not in text for text in texts[1:]):
        return True
    if len(header) == 1 and " " not in header[0] and role(header[0]) in ("value", "count"):
        return True
    example = next(row for row in numbers if "," in row.text)
    raise InputError(
        f"line {example.line} of {name} reads {example.text[:40]!r}, which may be two columns or "
        "a number with a decimal comma: give `--decimal point` or `--decimal comma`"
    )


def _delimiter(name: str, rows: Sequence[Row], decimal: str | None) -> str:
    data = [row.text for row in rows if not row.is_comment]
    told = re.fullmatch(r'"?sep=([,|])"?', data[0], re.IGNORECASE) if data else None
    if told:
        return told[1]
    texts = [_shortened(text) for text in data if re.search(r"\d", text)]
    texts = texts[:: 1 + len(texts) // _ROWS_TO_JUDGE]
    fits = {delimiter: _fit(delimiter, texts) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=lambda delimiter: fits[delimiter][0])
    if fits[best][0] == 0:
        return max(_DELIMITERS, key=fits.__getitem__)
    if best not in ", " or fits[","][0] == 0:
        return best
    with_comma = [text for text in data if "," in text and kind_of(text[:80]) is not CellKind.WORD]
    if with_comma and all(Dialect(" ", ",").number(text) is not None for text in with_comma):
        comma = decimal == "comma" or (decimal is None and _comma_is_decimal(name, rows))
        return " " if comma else ","
    # White space also fits a row of one cell, such as `1,5`, and a title of several words.
    return "," if 2 * fits[","][0] > fits[" "][0] else best


def settle_decimal(
    name: str, delimiter: str, rows: Iterable[tuple[int, Sequence[str]]], given: str | None
) -> Dialect | None:
    """The dialect of rows of cells, or ``None`` while none of their numbers has a mark."""
    if given is not None:
        return Dialect(delimiter, "." if given == "point" else ",", grouped=True)
    plain = False
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for line, cells in rows:
        for cell in cells[:4096]:
            last = max(cell.rfind("."), cell.rfind(","))
            if last < 0:
                plain = plain or cell[-1:].isdigit()
            elif cell.startswith("(") and cell.endswith(")") and cell[-2] not in "ij":
                return Dialect(delimiter)
            elif kind_of(cell) is CellKind.NUMBER:
                marked[cell[last]].append((line, cell))
    if not marked["."] and not marked[","]:
        return None
    # A mark is surely decimal in a number where it cannot be a thousands mark.
    sure = {mark: sum(not is_grouped(cell, mark) for _, cell in marked[mark]) for mark in marked}
    if any(sure.values()):
        mark, other = sorted(sure, key=sure.__getitem__, reverse=True)
        both = any(other in cell for _, cell in marked[mark])
        return Dialect(delimiter, mark, grouped=not sure[other] and (both or bool(marked[other])))
    mark = "," if len(marked[","]) > len(marked["."]) else "."
    usual = "," if delimiter == ";" else "."
    if (mark != usual and plain) or (mark == delimiter == ",") or all(marked.values()):
        line, cell = marked[mark][0]
        raise InputError(
            f"line {line} of {name} holds {cell[:40]!r}, where {mark!r} may mark decimals or "
            "thousands: give `--decimal point` or `--decimal comma`"
        )
    return Dialect(delimiter, mark)


def _pattern(cells: Sequence[str]) -> tuple[CellKind, ...]:
    """The kinds of the cells up to the last number. A gap counts as a word."""
    kinds = [kind_of(cell) for cell in cells[:256]] + [CellKind.NUMBER] * (len(cells) - 256)
    if CellKind.NUMBER not in kinds:
        return ()
    while kinds[-1] not in (CellKind.NUMBER, CellKind.BROKEN):
        kinds.pop()
    alike = {CellKind.BROKEN: CellKind.NUMBER, CellKind.EMPTY: CellKind.WORD}
    return tuple(alike.get(kind, kind) for kind in kinds)


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Whether a row is the header that pandas gives to unnamed columns, after its index."""
    return len(cells) > 1 and cells[0] == "" and all(c == str(k) for k, c in enumerate(cells[1:]))


def _is_name(cell: str) -> bool:
    return kind_of(cell) in (CellKind.WORD, CellKind.EMPTY) or bool(
        _NUMBER_AND_UNIT.fullmatch(cell)
    )


def _numbers_channels(cells: Sequence[str]) -> bool:
    """Whether a row is a header such as Keysight's ``x-axis,1,2``."""
    numbers = [int(cell) for cell in cells[1:9] if re.fullmatch("[0-9]", cell)]
    return (
        1 < len(cells) == len(numbers) + 1
        and role(cells[0]) == "time"
        and numbers == sorted(set(numbers))
    )


def _header_cells(
    row: Row, dialect: Dialect, width: int, numeric: Sequence[int]
) -> tuple[list[str], bool] | None:
    """The cells of a row that could name the columns, and whether it is surely no title."""
    text = row.text
    if dialect.delimiter == " ":
        text = re.sub(r"\s+(?=[(\[])", "", text[: 1 << 20])  # A unit belongs to its name.
    cells = dialect.split(text)
    if row.is_comment and len(cells) != width:
        cells = text.replace(",", " ").split(None, width)
    sure = not row.is_comment and (dialect.delimiter != " " or len(cells) == width == 1)
    if len(cells) < width or (len(cells) > width and not sure):
        return None
    numbered = _numbers_columns(cells) or _numbers_channels(cells)
    if not numbered and not all(_is_name(cells[k]) for k in numeric[:256]):
        return None
    return cells, sure and (width > 1 or " " not in cells[0])


def _names(
    rows: Sequence[Row], dialect: Dialect, width: int, numeric: Sequence[int]
) -> tuple[int, tuple[str, ...], bool, tuple[str, ...]]:
    """The best header among the last ``rows``: its index, names, certainty, and units below it."""
    last = range(len(rows) - 1, max(len(rows) - 5, -1), -1)
    found = {k: row for k in last if (row := _header_cells(rows[k], dialect, width, numeric))}
    for index, (cells, _) in found.items():
        units = [cells[k] for k in numeric[:256] if cells[k]]
        if index - 1 in found and units and all(map(is_unit, units)):
            names, sure = found[index - 1]
            if sure or not rows[index - 1].is_comment or rows[index].is_comment:
                return index - 1, tuple(names), sure, tuple(cells[:width])

    def score(index: int) -> int:
        # A wider row may head a table of settings, so its further cells do not count.
        cells = found[index][0][:256]
        roles = [role(cell) for cell in cells[:width] if cell]
        roles += [kind for cell in cells[width:] if (kind := role(cell)) in ("i", "q")]
        return sum(2 if kind in _SIGNALS else kind is not None for kind in roles)

    if not found:
        return len(rows), (), True, ()
    best = max(found, key=score)
    return best, tuple(found[best][0]), found[best][1], ()


def _way_past(row: Row, cells: Sequence[str], width: int, *, is_under_names: bool) -> str:
    """What to do with an odd row. ``--skip-lines`` must drop no sample, and no names."""
    is_setting = len(cells) < width and all(re.fullmatch("[0-9]+", cell) for cell in cells)
    is_sample = not is_setting and (not _is_name(cells[0]) or not cells[0] or is_word(cells[0]))
    if is_sample or (is_under_names and width > 1):
        return "mend it, or put a # before it if it holds no samples"
    more = ", and choose the samples with `--columns`" * (len(cells) >= width > 1)
    return f"mend it, or give `--skip-lines {row.line}` if it is a header{more}"


def _check_skipped(name: str, rows: Sequence[Row], dialect: Dialect, top: int, width: int) -> None:
    """Refuse a skipped row that may be broken numbers. ``top`` is the index of a known header."""
    spaced = dialect.delimiter == " "
    for index, row in enumerate(rows):
        if row.is_comment or index == top or not re.search(r"[\w#]", row.text):
            continue
        cells = dialect.split(row.text)
        kinds = [kind_of(cell) for cell in cells[: min(width + spaced, 256)] if cell]
        numbers = kinds.count(CellKind.NUMBER)
        words = len(re.findall(r"[^\W\d_]{3,}", row.text[:200]))
        is_title = words >= 2 or (words == 1 and kinds == [CellKind.BROKEN] and " " in cells[0])
        starts_as_data = kinds[:1] in ([CellKind.NUMBER], [CellKind.BROKEN]) and cells[0] != "-"
        is_last = index == len(rows) - 1
        # As `about 1.5` is, where `rate,1000` and `Capture 3` are not.
        nearly_data = is_last and (numbers > 1 or re.search(r" -?\d+[.,]\d", row.text[:200]))
        if (numbers and index > top) or (not is_title and (starts_as_data or nearly_data)):
            raise InputError(
                f"line {row.line} of {name} ({listed([row.text])}) is not like the rows of numbers "
                f"below it: {_way_past(row, cells, width, is_under_names=index > top)}"
            )
        if numbers and is_last and len(cells) == width:
            warn(
                f"line {row.line} of {name} ({listed([row.text])}) is taken as a header: "
                f"`--skip-lines {row.line}` says so"
            )


def read_header(
    name: str, rows: Sequence[Row], decimal: str | None, *, is_skip_given: bool = False
) -> TextHeader:
    """Find the dialect, the names and the first numbers among the first ``rows`` of a file."""
    dialect = Dialect(_delimiter(name, rows, decimal))
    data = [index for index, row in enumerate(rows) if not row.is_comment]
    judged = data[-_ROWS_TO_JUDGE:]
    patterns = Counter(_pattern(dialect.split(rows[index].text)) for index in judged)
    del patterns[()]
    if not patterns:
        example = next((rows[k] for k in data if re.search(r"\d", rows[k].text)), None)
        seen = f" (line {example.line} reads {example.text[:40]!r})" if example else ""
        raise InputError(
            f"{name} is empty of numbers{seen}: save plain numbers, "
            f"or give `--skip-lines` for a preamble of over {PREAMBLE_LINES} lines"
        )
    pattern = max(patterns, key=lambda found: (patterns[found], found.count(CellKind.NUMBER)))
    numeric = [k for k, kind in enumerate(pattern) if kind is CellKind.NUMBER]
    width = len(pattern)

    def is_data(row: Row) -> bool:
        cells = dialect.split(row.text)
        found = _pattern(cells)
        return (
            len(found) >= width
            and all(
                kind in (CellKind.WORD, other) for kind, other in zip(pattern, found, strict=False)
            )
            and not _numbers_columns(cells)
            and not _numbers_channels(cells)
            and not _NUMBER_AND_UNIT.fullmatch(cells[0])
        )

    start = next((index for index in data if is_data(rows[index])), None)
    if start is None:
        raise InputError(f"{name} is empty of numbers below its header: save the samples again")
    top, names, sure, units = _names(rows[:start], dialect, width, numeric)
    known = any(role(cell) for cell in names[:256] if cell) or _numbers_columns(names)
    known = known or any(map(_NUMBER_AND_UNIT.fullmatch, names[:1]))
    known = known or (sure and any(map(is_channel, names[:1])))
    _check_skipped(name, rows[:start], dialect, top if known else start, width)
    first = dialect.split(rows[start].text)
    if (
        width > 2
        and not is_skip_given
        and not names
        and _numbers_columns(["", *first])
        and any("." in row.text for row in rows[start + 1 : start + 2])
    ):
        warn(
            f"line {rows[start].line} of {name} counts 0, 1, 2, ... and is read as samples: "
            f"give `--skip-lines {rows[start].line}` if it is a header"
        )
    # A header may name a column that the rows have lost.
    width = max([width, *(k + 1 for k, cell in enumerate(names[:256]) if role(cell) in ("i", "q"))])
    units += ("",) * (width - len(units)) if units else ()
    return TextHeader(dialect.delimiter, start, width, numeric, names[:width], sure, units)
