"""The numbers in a file as a matrix that is read a block at a time, whatever the format."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..model.codes import Samples
from ..model.errors import InputError
from .limits import LINE_VALUES
from .names import role
from .storage import Region
from .words import Spelling

Fetch = Callable[[slice, slice], Samples]

_SHORT_ROW_BYTES = 1024


@dataclass(frozen=True)
class SampleTable:
    """An array in a file. ``fetch(rows, columns)`` gives signed numbers in native byte order.

    ``shape`` has no axis of length 1, unless it has two axes. The first axis is the rows, and
    the others, flattened in C order, are the columns.
    """

    name: str
    shape: tuple[int, ...]
    fetch: Fetch
    is_complex: bool
    integer_bits: int | None = None
    by_column: bool = False
    """Whether the file holds it column after column."""
    matlab: bool = False
    channels: bool = False
    """Whether the format says that a row is an instant and a column is a channel."""
    layout: str | None = None
    """The layout, where the format fixes it."""
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    """The row under the names, if it has one."""
    is_chosen: bool = False
    """Whether the format has already left out every column that holds no samples."""
    i_alone: str | None = None
    """The option that reads only the real parts, where two arrays were joined as I and Q."""
    sure_of_names: bool = True
    """False where ``names`` may be the words of a title."""
    complex_columns: frozenset[int] | None = None
    """In text, where each column has its own type, those with a complex number."""
    labels: frozenset[int] = frozenset()
    """Columns of text or of nothing."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """The first bad value of each column, as an error message, earliest first."""
    short_row: tuple[int, str] | None = None
    """The length of a last row that ends early, and the error if that is not a part of a frame."""
    spellings: Mapping[int, Spelling] = field(default_factory=dict)
    """The columns of text that were read as decimal, and might be binary or hex."""
    metadata: Mapping[str, Any] | None = None
    sample_rate: float | None = None

    @property
    def rows(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return math.prod(self.shape[1:])

    def role(self, column: int) -> str | None:
        """What a column's name says that it holds. Failing that, its unit may mark a time."""
        by_unit = role(self.units[column]) if self.units and self.units[column] else None
        return role(self.names[column]) or (by_unit if by_unit == "count" else None)

    def typed_by(self, columns: Iterable[int]) -> "SampleTable":
        """The same matrix, real if these ``columns`` are."""
        if self.complex_columns is None or not self.complex_columns.isdisjoint(columns):
            return self
        return replace(self, fetch=lambda *block: self.fetch(*block).real, is_complex=False)

    def transposed(self) -> "SampleTable":
        """The same matrix, with its columns as rows."""
        return replace(
            self,
            shape=(self.width, self.rows),
            fetch=lambda rows, columns: self.fetch(columns, rows).T,
            by_column=not self.by_column,
            names=(),
            units=(),
        )


def as_complex(real: Samples, imaginary: Samples) -> Samples:
    """``real + 1j * imaginary``, in single precision where that is exact for their type."""
    values = np.empty(real.shape, np.result_type(real.dtype, imaginary.dtype, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def pair_type(part: np.dtype[Any]) -> np.dtype[Any]:
    """The type of a complex number whose parts are each a ``part``."""
    if part.kind == "f" and part.itemsize > 2:
        return np.dtype(f"{part.byteorder}c{2 * part.itemsize}")
    return np.dtype([("re", part), ("im", part)])


def _fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The real and the imaginary field of a record that is a complex number."""
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    if names in (("f0", "f1"), ("r", "i")) or tuple(map(role, names)) == ("i", "q"):
        return names[0], names[1]
    return (names[1], names[0]) if tuple(map(role, names)) == ("q", "i") else None


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether items of this type can be samples."""
    return dtype.kind in "iufc" or _fields(dtype) is not None


def signed(raw: Samples) -> Samples:
    """Stored items as samples: pairs are complex, and unsigned numbers lose half their range."""
    if parts := _fields(raw.dtype):
        return as_complex(signed(raw[parts[0]]), signed(raw[parts[1]]))
    kind, size = raw.dtype.kind, raw.dtype.itemsize
    if kind == "u":
        return np.asarray(raw ^ (1 << (8 * size - 1))).view(f"i{size}")
    if kind != "i":
        size = min(max(size, 4), 8 if kind == "f" else 16)
    with np.errstate(over="ignore"):
        return raw.astype(f"{kind}{size}", copy=False)


def matrix_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """``shape`` as a :class:`SampleTable` has it."""
    if len(shape) > 2:
        shape = tuple(length for length in shape if length != 1)
    return (*shape, 1, 1)[: max(2, len(shape))]


def typed_table(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], fetch: Fetch
) -> SampleTable:
    """The table of stored items of ``dtype``, which ``fetch`` gives as they are."""
    if not is_numeric(dtype):
        raise InputError(
            f"{name} holds {str(dtype)[:60]} values, not numbers: save a plain numeric array"
        )
    shape = matrix_shape(shape)
    if len(shape) > 2 and math.prod(shape[1:]) > 4 * LINE_VALUES:
        raise InputError(f"{name} has shape {shape}: save it with shape (frames, N)")
    parts = [dtype[part] for part in dtype.names] if dtype.names else [dtype]
    integer = all(part.kind in "iu" for part in parts)
    return SampleTable(
        name,
        shape,
        lambda rows, columns: signed(fetch(rows, columns)),
        is_complex=dtype.kind == "c" or len(parts) == 2,
        integer_bits=8 * max(part.itemsize for part in parts) if integer else None,
    )


def row_major(data: Region, width: int, dtype: np.dtype[Any]) -> Fetch:
    """Reads blocks of a matrix that is stored row after row."""
    row_bytes = width * dtype.itemsize

    def fetch(rows: slice, columns: slice) -> Samples:
        count, wanted = rows.stop - rows.start, columns.stop - columns.start
        if wanted == width:
            return data.array(rows.start * row_bytes, count * width, dtype).reshape(count, width)
        block = np.empty((count, wanted), dtype)
        if row_bytes <= _SHORT_ROW_BYTES:
            for row in range(0, count, 4096):
                some = slice(rows.start + row, min(rows.start + row + 4096, rows.stop))
                block[row : row + 4096] = fetch(some, slice(0, width))[:, columns]
        else:
            first = rows.start * row_bytes + columns.start * dtype.itemsize
            for row in range(count):
                block[row] = data.array(first + row * row_bytes, wanted, dtype)
        return block

    return fetch


def stored(data: Region, shape: tuple[int, ...], dtype: np.dtype[Any], *, fortran: bool) -> Fetch:
    """Reads blocks of an array in C or Fortran order, which ``data`` must hold whole."""
    data = data.part(0, math.prod(shape) * dtype.itemsize)
    height, *rest = matrix_shape(shape)
    width = math.prod(rest)
    if not fortran or 1 in (height, width):
        return row_major(data, width, dtype)
    fetch = row_major(data, height, dtype)
    if len(rest) == 1:
        return lambda rows, columns: fetch(columns, rows).T
    return lambda rows, columns: (
        fetch(slice(0, width), rows).reshape(*rest[::-1], -1).T.reshape(-1, width)[:, columns]
    )


def stored_table(
    data: Region, shape: tuple[int, ...], dtype: np.dtype[Any], *, fortran: bool = False
) -> SampleTable:
    """The table of an array whose items lie side by side in ``data``."""
    table = typed_table(data.name, shape, dtype, stored(data, shape, dtype, fortran=fortran))
    return replace(table, by_column=fortran)
