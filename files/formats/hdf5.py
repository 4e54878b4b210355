"""MATLAB files of version 7.3, which are HDF5. Nothing outside the file is ever followed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ..limits import HDF5_CHUNK_BYTES, check_expansion, check_members
from ..storage import Region, Storage, parsing
from ..table import SampleTable, is_numeric, matrix_shape, typed_table
from .variables import Variable

_CLASSES = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


def _check(file: Region, dataset: Any) -> None:
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{file.name} keeps its samples in other files: save them in one")
    held = min(dataset.id.get_storage_size(), file.size)
    if dataset.chunks is None:
        complete = held >= dataset.nbytes
    else:
        if (size := math.prod(dataset.chunks) * dataset.dtype.itemsize) > HDF5_CHUNK_BYTES:
            raise InputError(
                f"{file.name} is stored in chunks of {size} bytes, and the limit is "
                f"{HDF5_CHUNK_BYTES}: save it with smaller chunks"
            )
        grid = [-(-a // b) for a, b in zip(dataset.shape, dataset.chunks, strict=True)]
        complete = dataset.id.get_num_chunks() >= math.prod(grid)
    if not complete:
        raise InputError(
            f"{file.name} promises {dataset.nbytes} bytes of samples, and some were never "
            "written: save it again"
        )
    check_expansion(file.name, held, dataset.nbytes)


def _table(file: Region, dataset: Any) -> SampleTable:
    _check(file, dataset)
    # HDF5 lists MATLAB's axes in reverse.
    shape = dataset.shape[::-1]
    height, *rest = matrix_shape(shape)
    axes = [axis for axis, length in enumerate(shape) if length != 1 or len(shape) <= 2]

    def fetch(rows: slice, columns: slice) -> Samples:
        wanted = dict(zip(axes, (rows, columns) if len(rest) == 1 else (rows,), strict=False))
        index = [wanted.get(axis, slice(None)) for axis in range(len(shape))]
        with parsing(file.name, "a MATLAB file"):
            block = np.asarray(dataset[tuple(index[::-1])]).T.reshape(rows.stop - rows.start, -1)
        return block if len(rest) == 1 else block[:, columns]

    table = typed_table(file.name, (height, *rest), dataset.dtype, fetch)
    return replace(table, by_column=True, matlab=True)


def variables(file: Region, storage: Storage) -> Iterator[tuple[str, Variable]]:
    """The numeric arrays, by name."""
    import h5py

    file.file.seek(0)
    root = storage.enter_context(h5py.File(file.file, "r", rdcc_nbytes=HDF5_CHUNK_BYTES))
    groups, count = [("", root)], 0
    for prefix, group in groups:
        for name in group:
            check_members(file.name, count := count + 1)
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if "MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.attrs:
                continue
            kind = item.attrs.get("MATLAB_class", "double")
            kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
            if isinstance(item, h5py.Group):
                groups.append((f"{prefix}{name}.", item))
            elif kind in _CLASSES and item.shape is not None and is_numeric(item.dtype):
                yield prefix + name, Variable(item.shape[::-1], partial(_table, file, item))
