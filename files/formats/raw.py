"""Samples with no header: ``.cs16``, ``.cf32`` and their kin, and the data half of SigMF."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...model.codes import Samples
from ...model.errors import InputError
from ..options import ReadOptions
from ..result import Result, encoded, parts, reserve
from ..storage import Region, Storage, warn
from ..table import SampleTable, pair_type, stored_table
from .registry import FileFormat

_PARTS = ("f32", "f64", *(f"{kind}{bits}" for kind in "siu" for bits in (8, 16, 32)))
_TYPE = re.compile(rf"([cr]?)({'|'.join(_PARTS)})(?:_?(le|be))?")
# GNU Radio's, UHD's, PortaPack's and Universal Radio Hacker's, which counts both parts' bits.
_OTHER_SUFFIXES = {
    "cf32": (".cfile", ".fc32", ".complex"),
    "cf64": (".fc64",),
    "cs16": (".sc16", ".c16", ".complex32s"),
    "cu16": (".complex32u",),
    "cs8": (".sc8", ".c8", ".complex16s"),
    "cu8": (".complex16u",),
}
_GQRX = r".*gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc.*\.raw"
"""Its date, time, frequency and sample rate."""


def raw_type(name: str) -> tuple[np.dtype[Any], bool] | None:
    """The type of a part, and whether samples are complex, for ``cs16``, ``rf32_be`` and so on."""
    match = _TYPE.fullmatch(name)
    if match is None:
        return None
    kind, bits = match[2][0].replace("s", "i"), int(match[2][1:])
    return np.dtype(f"{'>' if match[3] == 'be' else '<'}{kind}{bits // 8}"), match[1] == "c"


def _type(datatype: str) -> tuple[np.dtype[Any], bool]:
    found = raw_type(datatype)
    if found is None:
        raise InputError(f"{datatype[:40]!r} is not a sample type: use one such as cf32_le or ri8")
    return found


def sample_bytes(datatype: str) -> int:
    """The size of one sample."""
    part, is_complex = _type(datatype)
    return part.itemsize * (1 + is_complex)


def read(data: Region, datatype: str, options: ReadOptions, channels: int = 1) -> SampleTable:
    """The samples that fill ``data``."""
    part, is_complex = _type(datatype)
    size = sample_bytes(datatype) * channels
    count, left = divmod(data.size, size)
    if left:
        fact = (
            f"{data.name} ends in the middle of a sample: its {data.size} bytes are "
            f"{count} {datatype} samples of {size} bytes, and {left} left over"
        )
        if not options.allow_partial:
            raise InputError(f"{fact}: check the format, or give `--trim` to drop them")
        warn(f"{fact}, which are dropped")
    table = stored_table(data, (count, channels), pair_type(part) if is_complex else part)
    return replace(table, channels=True)


def encode(result: Result, chunks: Iterable[Samples], datatype: str) -> Iterator[Samples]:
    """The ``chunks`` of ``result`` as they lie in a file of ``datatype``."""
    part, is_complex = _type(datatype)
    if result.is_complex and not is_complex:
        raise InputError(
            f"{result.name} would hold real {datatype} samples, and the result is complex: "
            "write .cf32 or .npy instead"
        )
    return encoded(result.name, (parts(chunk, as_pairs=is_complex) for chunk in chunks), part)


def _format(datatype: str) -> FileFormat:
    def read_file(file: Region, storage: Storage, options: ReadOptions) -> SampleTable:
        gqrx = re.fullmatch(_GQRX, file.name.lower())
        rate = float(gqrx[1]) if gqrx else 0
        return replace(read(file, datatype, options), sample_rate=rate or None)

    def write(path: Path, result: Result) -> None:
        with path.open("wb") as file:
            reserve(file, result.size * sample_bytes(datatype))
            file.writelines(chunk.data for chunk in encode(result, result.chunks, datatype))

    return FileFormat(
        name=datatype,
        suffixes=(f".{datatype}", *_OTHER_SUFFIXES.get(datatype, ())),
        file_name=_GQRX if datatype == "cf32" else None,
        is_raw=True,
        is_listed=False,
        read=read_file,
        write=write,
    )


FORMATS = [
    _format("".join(pieces))
    for pieces in product(("c", "r", ""), _PARTS, ("", "le", "be", "_le", "_be"))
]
