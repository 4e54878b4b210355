"""Reading a file of samples, whatever its format."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.codes import Samples
from ..model.errors import InputError
from .export import tdata
from .layout import arrange
from .limits import MATRIX_VALUES
from .names import role
from .opening import open_file
from .options import ReadOptions
from .source import SampleSource
from .storage import Progress, Storage
from .table import SampleTable


def _table(path: Path, storage: Storage, options: ReadOptions) -> SampleTable:
    if options.manifest is not None:
        return tdata.read(path, storage, options)
    file, kind = open_file(path, storage, options)
    return kind.read(file, storage, options)


def _source(table: SampleTable, storage: Storage, options: ReadOptions) -> SampleSource:
    arrangement = arrange(table, options)
    if arrangement.count == 0 and not options.allow_empty:
        raise InputError(f"{table.name} is empty of samples: name a file that holds some")
    return SampleSource(table, arrangement, storage)


def open_samples(
    path: Path | str, *, progress: Progress | None = None, **options: Any
) -> SampleSource:
    """Open a file of samples. Bad or ambiguous input raises ``InputError``.

    These options are the command line's input flags: ``format``, ``variable``, ``columns``,
    ``layout``, ``decimal``, ``skip_lines``, ``radix``, ``unsigned``, ``word_bits``, ``packing``,
    ``manifest`` and ``side``. The others are:

    - ``n``: the frame length, which lets a matrix's shape settle where its frames lie.
    - ``bits``: the core's input width, which lets hex words settle their own.
    - ``checksum``: ``warn`` (the default), ``refuse`` or ``ignore``, for a stale SigMF checksum.
    - ``allow_partial``: drop a last sample that is cut short, with a warning.
    - ``allow_empty``: accept a file of no samples.

    ``progress`` gets counts of bytes while text is parsed, data is unpacked or a checksum is taken.
    """
    settings = ReadOptions(**options)
    with ExitStack() as on_failure:
        storage = on_failure.enter_context(Storage(progress))
        source = _source(_table(Path(path), storage, settings), storage, settings)
        on_failure.pop_all()
    return source


def read_samples(path: Path | str, **options: Any) -> Samples:
    """All the samples of a file, as one flat array. The options are :func:`open_samples`'s."""
    with open_samples(path, **options) as source:
        return source.read()


def read_matrix(path: Path | str, n: int, **options: Any) -> Samples:
    """A small file of sequences of length ``n``, whole, as shape (sequences, n).

    They may be its rows or its columns, or follow one another. Rows come first where both fit,
    and two columns are I and Q only if a header or ``layout`` says so.
    """
    settings = ReadOptions(n=n, **options)
    with Storage() as storage:
        table = _table(Path(path), storage, settings)
        if table.rows * table.width > MATRIX_VALUES:
            raise InputError(
                f"{table.name} holds {table.rows * table.width} values, and the limit for a "
                f"matrix is {MATRIX_VALUES}: check that it is the right file"
            )
        headed = any(role(name) in ("time", "q") for name in table.names)
        if not (headed or table.channels or settings.layout or settings.columns):
            if table.width - len(table.labels) == n:
                settings = replace(settings, layout="rows")
            elif table.shape == (n, 2):
                settings = replace(settings, layout="columns")
        samples = _source(table, storage, settings).read()
    if len(samples) % n:
        raise InputError(
            f"{table.name} holds {len(samples)} values, which are not whole sequences of {n}: "
            "check `--n`"
        )
    return np.reshape(samples, (-1, n))
