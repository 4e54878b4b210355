"""Writing samples, a chunk at a time, in the format that a name asks for."""

import errno
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..model.codes import Samples
from ..model.errors import InputError
from .formats.registry import choices, format_called, named_format
from .output import whole_file
from .result import Result


def output_format(path: Path | str, given: str | None = None) -> str:
    """The format to write ``path`` in, or an error. Call it before any long work."""
    if str(path) == "-":
        raise InputError("results are not written to a pipe: name a file, or leave out -o")
    kind = named_format(Path(path), given, "--output-format")
    if kind is None:
        raise InputError(
            f"the name {path} does not tell its format: give it a suffix, or `--output-format`, "
            f"with {choices(writing=True)}"
        )
    if format_called(kind).write is None:
        raise InputError(f"{kind} files are only read: write {choices(writing=True)}")
    return kind


def _checked(
    chunks: Iterable[Samples], shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Iterator[Samples]:
    rows = 0
    for chunk in chunks:
        rows += len(chunk)
        if chunk.shape[1:] != shape[1:] or rows > shape[0]:
            raise InputError(f"a chunk of shape {chunk.shape} does not fit the shape {shape}")
        if not np.can_cast(chunk.dtype, dtype, "same_kind"):
            raise InputError(f"a chunk of {chunk.dtype} does not fit the type {dtype}")
        if chunk.size:
            yield chunk.astype(dtype, copy=False)
    if rows != shape[0]:
        raise InputError(f"the chunks hold {rows} rows, and the shape {shape} needs {shape[0]}")


def _check_room(folder: Path, kind: str, result: Result) -> None:
    """Refuse at once an array that the disk cannot hold, where its size is certain."""
    size = result.size * result.dtype.itemsize
    if kind in ("npy", "npz", "mat") and size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{result.name} needs {size} bytes, and its disk has {free}: choose another output"
        )


def write_chunks(
    path: Path | str,
    chunks: Iterable[ArrayLike],
    shape: Sequence[int],
    *,
    dtype: DTypeLike | None = None,
    format: str | None = None,
    inputs: Iterable[Path] = (),
    variable: str = "samples",
    channel_names: Sequence[str] | None = None,
    sample_rate: float | None = None,
    metadata: Mapping[str, Any] | None = None,
    extensions: Sequence[Mapping[str, Any]] = (),
    datatype: str | None = None,
    codes: tuple[int, float] | None = None,
) -> None:
    """Write an array that arrives in ``chunks`` along its first axis, whole or not at all.

    ``shape`` is (samples,), (frames, N) or (frames, channels, N). The format is ``format``, else
    the suffix's. ``dtype`` defaults to the first chunk's. No file of ``inputs`` is overwritten.

    - ``variable`` names the array in a ``.mat`` or an ``.npz``; ``channel_names`` head a CSV.
    - SigMF takes ``metadata`` (more ``global`` fields), ``extensions`` (the objects of
      ``core:extensions``) and ``datatype``, such as ``rf32_le``. It and WAV take ``sample_rate``.
    - Hex takes ``codes``: the width of a word, and the value of its lowest bit.
    """
    kind = output_format(path, format)
    write = format_called(kind).write
    assert write is not None
    shape = tuple(int(length) for length in shape)
    if not 1 <= len(shape) <= 3:
        raise InputError(f"samples have one to three axes, not shape {shape}: reshape them")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", variable):
        raise InputError(f"{variable!r} cannot name a variable: use letters, digits and _")
    with whole_file(path, inputs=inputs) as staged:
        arrays: Iterator[Samples] = (np.atleast_1d(chunk) for chunk in chunks)
        if dtype is None:
            first = next(arrays, np.zeros((0, *shape[1:]), np.float32))
            arrays, dtype = chain([first], arrays), first.dtype
        item = np.dtype(dtype)
        if item.kind not in "ifc":
            raise InputError(f"samples must be signed numbers, not {item}: convert them")
        size = {"i": item.itemsize, "f": min(max(item.itemsize, 4), 8), "c": min(item.itemsize, 16)}
        item = np.dtype(f"{item.kind}{size[item.kind]}")
        numbered = [f"x{k + 1}" for k in range(shape[1])] if len(shape) == 3 else []
        result = Result(
            name=str(path),
            chunks=_checked(arrays, shape, item),
            shape=shape,
            dtype=item,
            variable=variable,
            channel_names=channel_names or numbered,
            sample_rate=sample_rate,
            metadata=metadata or {},
            extensions=extensions,
            datatype=datatype,
            codes=codes,
        )
        _check_room(staged.parent, kind, result)
        try:
            write(staged, result)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
                raise
            raise InputError(
                f"cannot write {path} ({error.strerror}): free some room, or choose another output"
            ) from None


def write_samples(path: Path | str, samples: ArrayLike, **options: Any) -> None:
    """Write an array that is in memory. The options are :func:`write_chunks`'s."""
    array = np.asarray(samples)
    step = max(1, (1 << 16) * len(array) // array.size) if array.ndim and array.size else 1
    chunks = (array[row : row + step] for row in range(0, len(array), step))
    options.setdefault("dtype", array.dtype)
    write_chunks(path, chunks if array.ndim else (), array.shape, **options)
