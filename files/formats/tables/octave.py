"""What Octave's ``save`` writes by default: variables in text, each under its ``# key:`` lines."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile

import numpy as np

from ....model.errors import InputError
from ...limits import check_expansion, check_members
from ...options import TEXT_OPTIONS, ReadOptions
from ...storage import Region, Storage, parsing
from ...table import SampleTable, stored_table
from ...text.lines import numbered_lines
from ..registry import FileFormat
from ..variables import Variable, choose

_KEY = re.compile(r"[#%] ?(name|type|rows|columns|ndims|length): *(.*)")
_MARK = re.compile(r"^[#%] name: .*\n[#%] type: .*\n(?:[^#%\n].*\s*+)?[#%] ", re.MULTILINE)
_NUMERIC = re.compile(r"(?:(u?int(?:8|16|32|64)) |(?:float )?(complex )?)(?:scalar|matrix)")
_RANGES = ("range", "double_range")
_TOKEN = re.compile(r"[^\s(),]+")
_BATCH = 1 << 14


@dataclass
class _Entry:
    """A variable, or a member of one. Its values follow line ``start``."""

    name: str
    start: int
    keys: dict[str, str] = field(default_factory=dict)
    axes: tuple[int, ...] | None = None
    """The shape under ``# ndims``. Such an array's values are listed column after column."""
    span: tuple[float, ...] = ()
    """A range's base, limit and increment."""

    @property
    def kind(self) -> str:
        return self.keys.get("type", "").removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        if self.span:
            base, limit, step = self.span[:3]
            return 1, max(0, math.floor((limit - base) / step + 1e-9) + 1) if step else int(limit)
        shape = self.axes or (int(self.keys.get("rows", 1)), int(self.keys.get("columns", 1)))
        if min(shape) < 0:
            raise ValueError(f"{self.name} has the shape {shape}")
        return shape

    @property
    def members(self) -> int:
        """How many of the entries after it lie directly inside it."""
        if self.kind == "cell":
            return math.prod(self.shape)
        return int(self.keys.get("length", 0)) if "struct" in self.kind else 0


def _entries(file: Region) -> list[_Entry]:
    entries: list[_Entry] = []
    for number, line in numbered_lines(file):
        key = _KEY.match(line)
        if key and key[1] == "name":
            entries.append(_Entry(key[2].strip()[:200], number))
            check_members(file.name, len(entries))
        elif entries and line.strip():
            entry = entries[-1]
            if key:
                entry.keys[key[1]], entry.start = key[2].strip()[:200], number
            elif "ndims" in entry.keys and entry.axes is None:
                entry.axes, entry.start = tuple(map(int, line.split(None, 32))), number
            elif entry.kind in _RANGES and line[0] not in "#%":
                entry.span = tuple(map(float, line.split(None, 4)))
    return entries


def _numbers(
    file: Region, entry: _Entry, part: np.dtype[np.generic], count: int
) -> Iterator[bytes]:
    """The ``count`` numbers under an entry, as items of type ``part``."""
    if entry.span:
        check_expansion(file.name, file.size, 8 * count)
        for start in range(0, count, _BATCH):
            steps = np.arange(start, min(start + _BATCH, count))
            yield (entry.span[0] + entry.span[2] * steps).tobytes()
        return
    lines = (line for _, line in islice(numbered_lines(file), entry.start, None))
    own = takewhile(lambda line: not _KEY.match(line), lines)
    tokens = (t[0] for line in own if line[:1] not in "#%" for t in _TOKEN.finditer(line))
    parse, found = float if part.kind == "f" else int, 0
    while batch := list(islice(tokens, _BATCH)):
        found += len(batch)
        yield np.array([parse("nan" if t == "NA" else t) for t in batch], part).tobytes()
    if found != count:
        raise InputError(
            f"{entry.name} in {file.name} promises {count} numbers and holds {found}: save it again"
        )


def _table(file: Region, storage: Storage, entry: _Entry) -> SampleTable:
    numeric = _NUMERIC.fullmatch(entry.kind)
    part = np.dtype(numeric[1] if numeric and numeric[1] else "float64")
    is_complex = bool(numeric and numeric[2])
    count = math.prod(entry.shape) * (1 + is_complex)
    data = storage.spool(file.name, _numbers(file, entry, part, count))
    dtype = np.dtype(np.complex128) if is_complex else part
    return stored_table(data, entry.shape, dtype, fortran=entry.axes is not None)


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """One of the numeric arrays. A structure's fields are ``name.field``."""
    variables: dict[str, Variable] = {}
    # For each open container, its members still to come and their prefix, or None to skip them.
    inside: list[tuple[int, str | None]] = []
    with parsing(file.name, "an Octave file"):
        for entry in _entries(file):
            left, prefix = inside.pop() if inside else (0, "")
            if left > 1:
                inside.append((left - 1, prefix))
            if entry.members > 0:
                is_open = prefix is not None and entry.kind == "scalar struct"
                inside.append((entry.members, f"{prefix}{entry.name}."[:400] if is_open else None))
            elif prefix is not None and (entry.span or _NUMERIC.fullmatch(entry.kind)):
                load = partial(_table, file, storage, entry)
                variables[prefix + entry.name] = Variable(entry.shape, load)
        filled = {name: found for name, found in variables.items() if 0 not in found.shape}
        return choose(file.name, filled, options)


FORMATS = [
    FileFormat(
        name="octave",
        mark=_MARK.search,
        options=("variable", *TEXT_OPTIONS),
        read=read,
    )
]
