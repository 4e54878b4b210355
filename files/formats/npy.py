"""NumPy's ``.npy`` and ``.npz``. Only headers are parsed, so nothing is ever unpickled."""

import io
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ...model.errors import InputError
from ..options import ReadOptions
from ..result import Result, reserve
from ..storage import Region, Storage, parsing
from ..table import SampleTable, is_numeric, stored_table
from .archive import Member, zip_members
from .registry import FileFormat
from .variables import Variable, choose

_HEADER_BYTES = 1 << 14


def _header(head: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, whether the order is Fortran's, the type, and where the data starts."""
    stream = io.BytesIO(head)
    version = npy_format.read_magic(stream)
    if version[0] not in (1, 2, 3):
        raise ValueError(f"its version is {version[0]}")
    one = version[0] == 1
    parse = npy_format.read_array_header_1_0 if one else npy_format.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):
        shape, fortran, dtype = parse(stream)
    if any(length < 0 for length in shape):
        raise ValueError(f"its shape is {shape}")
    return tuple(map(int, shape)), fortran, dtype, stream.tell()


def read(file: Region) -> SampleTable:
    """The array in an ``.npy`` file."""
    with parsing(file.name, "a NumPy array"):
        shape, fortran, dtype, start = _header(file.head(_HEADER_BYTES))
    if dtype.hasobject:
        raise InputError(
            f"{file.name} holds pickled Python objects, which are never loaded: "
            "save a plain numeric array"
        )
    table = stored_table(file.part(start), shape, dtype, fortran=fortran)
    end = start + table.rows * table.width * dtype.itemsize
    if file.part(end).head(6) == npy_format.MAGIC_PREFIX:
        raise InputError(f"{file.name} holds several arrays, one after another: save them as one")
    return table


def read_zipped(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
    """One of the arrays in an ``.npz`` file."""

    def load(member: Member) -> SampleTable:
        return read(member.unpack())

    with parsing(file.name, "a NumPy archive"):
        variables = {}
        for name, member in zip_members(file, storage).items():
            if name.endswith(".npy") and not name.startswith("__MACOSX"):
                with member.open() as stream:
                    shape, _, dtype, _ = _header(stream.read(_HEADER_BYTES))
                if is_numeric(dtype):
                    variables[name.removesuffix(".npy")] = Variable(shape, partial(load, member))
        return choose(file.name, variables, options)


def _write_array(file: IO[bytes], result: Result) -> None:
    header = {"descr": result.dtype.str, "fortran_order": False, "shape": result.shape}
    npy_format.write_array_header_1_0(file, header)
    for chunk in result.chunks:
        file.write(np.ascontiguousarray(chunk).data.cast("B"))


def write(path: Path, result: Result) -> None:
    """Write an ``.npy`` file."""
    with path.open("wb") as file:
        reserve(file, result.size * result.dtype.itemsize)
        _write_array(file, result)


def write_zipped(path: Path, result: Result) -> None:
    """Write an ``.npz`` file of one array."""
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open(f"{result.variable}.npy", "w", force_zip64=True) as member:
            _write_array(member, result)


FORMATS = [
    FileFormat(
        name="npy",
        suffixes=(".npy",),
        signature=lambda head: head.startswith(npy_format.MAGIC_PREFIX),
        read=lambda file, storage, options: read(file),
        write=write,
    ),
    FileFormat(
        name="npz",
        suffixes=(".npz",),
        signature=lambda head: head.startswith(b"PK\x03\x04") and b".npy" in head[30:300],
        options=("variable",),
        read=read_zipped,
        write=write_zipped,
    ),
]
