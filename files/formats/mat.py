"""MATLAB files of versions 4 to 7, read in place, since SciPy's reader loads a variable whole."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...model.codes import Samples
from ..limits import check_expansion, check_members
from ..options import ReadOptions
from ..storage import BLOCK_BYTES, Region, Storage, parsing
from ..table import SampleTable, pair_type, stored, typed_table
from . import hdf5
from .mat_writer import CLASSES, COMPLEX_FLAG, DATA_TYPES, MATRIX, write
from .registry import FileFormat
from .variables import Variable, choose

_SIGNATURES = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file", b"\x89HDF\r\n\x1a\n")
_COMPRESSED, _STRUCT, _LOGICAL_FLAG = 15, 2, 0x200
_HEADER_BYTES = 4096
_DEEPEST = 8

Found = Iterator[tuple[str, Variable]]


def _planes(
    planes: list[tuple[Region, np.dtype[Any]]], shape: tuple[int, ...], part: np.dtype[Any]
) -> SampleTable:
    """A real plane and perhaps an imaginary one. MATLAB may store each in a narrower type."""
    fetches = [stored(data, shape, kept_as, fortran=True) for data, kept_as in planes]
    dtype = pair_type(part) if len(planes) == 2 else part

    def fetch(rows: slice, columns: slice) -> Samples:
        blocks = [plane(rows, columns) for plane in fetches]
        with np.errstate(all="ignore"):
            joined = np.stack(blocks, axis=-1).astype(part, order="C", copy=False)
        return joined.view(dtype)[..., 0]

    return replace(typed_table(planes[0][0].name, shape, dtype, fetch), by_column=True, matlab=True)


def _version_4(file: Region) -> Found:
    start = 0
    while start < file.size:
        order = "<" if int.from_bytes(file.read(start, 4), "little") < 1000 else ">"
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5I", file.read(start, 20))
        if code % 1000 >= 60 or code >= 2000 or imaginary > 1 or not 0 < length <= _HEADER_BYTES:
            raise ValueError("it has no MATLAB header")
        kept_as = np.dtype(order + ("f8", "f4", "i4", "i2", "u2", "u1")[code % 100 // 10])
        name = file.read(start + 20, length).rstrip(b"\0").decode("latin-1")
        start += 20 + length
        planes = []
        for _ in range(1 + imaginary):
            planes.append((file.part(start, rows * columns * kept_as.itemsize), kept_as))
            start += planes[-1][0].size
        # This version has no integer classes: MATLAB loads every matrix as floating point.
        part = np.dtype("f4" if kept_as.str[1:] == "f4" else "f8")
        shape = (0, 0) if code % 10 else (rows, columns)  # Text and sparse matrices are no samples.
        yield name, Variable(shape, partial(_planes, planes, shape, part))


def _elements(data: Region, order: str) -> Iterator[tuple[int, Region]]:
    """The type and the bytes of each tagged element."""
    start = count = 0
    while start + 8 <= data.size:
        check_members(data.name, count := count + 1)
        kind, size = struct.unpack(f"{order}II", data.read(start, 8))
        if kind >> 16:
            yield kind & 0xFFFF, data.part(start + 4, kind >> 16)
            start += 8
        else:
            yield kind, data.part(start + 8, size)
            start += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _inflate(data: Region) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for block in data.blocks():
        while block and not stream.eof:
            yield stream.decompress(block, BLOCK_BYTES)
            block = stream.unconsumed_tail
    yield stream.flush()
    if not stream.eof:
        raise ValueError("its compressed data ends early")


class _Version5:
    def __init__(self, file: Region, storage: Storage, order: str) -> None:
        self._file, self._storage, self._order = file, storage, order
        self._unpacked = 0

    def variables(self) -> Found:
        for kind, data in _elements(self._file.part(128), self._order):
            if kind == MATRIX:
                yield from self._matrix(data, lambda data=data: data)  # type: ignore[misc]
            elif kind == _COMPRESSED:
                head = zlib.decompressobj().decompress(data.head(_HEADER_BYTES), _HEADER_BYTES)
                size = 8 + struct.unpack_from(f"{self._order}I", head, 4)[0]
                start = Region.of(data.name, head).part(8)
                yield from self._matrix(start, partial(self._unpack, data, size))

    def _unpack(self, data: Region, size: int) -> Region:
        self._unpacked += size
        check_expansion(data.name, self._file.size, self._unpacked)

        def blocks() -> Iterator[bytes]:
            left = size
            for block in _inflate(data):
                if (left := left - len(block)) < -8:
                    raise ValueError("a variable is longer than it says")
                yield block

        return self._storage.spool(data.name, blocks(), size).part(8)

    def _header(self, elements: Iterator[tuple[int, Region]]) -> tuple[int, tuple[int, ...], str]:
        (flags,) = struct.unpack(f"{self._order}I", next(elements)[1].read(0, 4))
        if flags & 0xFF not in (_STRUCT, *CLASSES) or flags & _LOGICAL_FLAG:
            return 0, (), ""
        shape = np.frombuffer(next(elements)[1].head(128), f"{self._order}u4").tolist()
        return flags, tuple(shape), next(elements)[1].head(256).decode("latin-1")

    def _matrix(
        self, start: Region, whole: Callable[[], Region], path: tuple[str, ...] = ()
    ) -> Found:
        """The numeric arrays in a matrix, whose ``start`` is at hand without unpacking it."""
        if start.size == 0:
            return
        flags, shape, name = self._header(_elements(start, self._order))
        path = path or (name,)
        if not flags or not path[0]:  # MATLAB keeps its own workspace in a nameless matrix.
            return
        if flags & 0xFF != _STRUCT:
            yield ".".join(path), Variable(shape, lambda: self._numbers(whole()))
        elif math.prod(shape) == 1 and len(path) < _DEEPEST:
            elements = _elements(whole(), self._order)
            self._header(elements)
            (length,) = struct.unpack(f"{self._order}I", next(elements)[1].read(0, 4))
            names = next(elements)[1]
            for index, (_, data) in enumerate(elements):
                field = names.part(index * length, length).head(256).partition(b"\0")[0]
                inner = (*path, field.decode("latin-1"))
                yield from self._matrix(data, lambda data=data: data, inner)  # type: ignore[misc]

    def _numbers(self, data: Region) -> SampleTable:
        elements = _elements(data, self._order)
        flags, shape, _ = self._header(elements)
        planes = []
        for _ in range(2 if flags & COMPLEX_FLAG else 1):
            kind, plane = next(elements)
            planes.append((plane, np.dtype(self._order + DATA_TYPES[kind])))
        return _planes(planes, shape, np.dtype(CLASSES[flags & 0xFF]))


def read(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """One of the numeric arrays in a MATLAB file. A structure's fields are ``name.field``."""
    head = file.head(520)
    with parsing(file.name, "a MATLAB file"):
        if b"\x89HDF" in (head[:4], head[512:516]):
            found = hdf5.variables(file, storage)
        elif head[124:128] in (b"\0\1IM", b"\1\0MI") and 0 not in head[:4]:
            found = _Version5(file, storage, "<" if head[126:128] == b"IM" else ">").variables()
        else:
            found = _version_4(file)
        arrays = {}
        for count, (name, variable) in enumerate(found, 1):
            check_members(file.name, count)
            if 0 not in variable.shape:
                arrays[name] = variable
        return choose(file.name, arrays, options)


FORMATS = [
    FileFormat(
        name="mat",
        suffixes=(".mat",),
        signature=lambda head: head.startswith(_SIGNATURES),
        or_text=True,
        options=("variable",),
        read=read,
        write=write,
    )
]
