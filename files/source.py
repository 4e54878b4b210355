"""An open file of samples."""

import math
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..model.closing import Closing
from ..model.codes import Samples, default_full_scale, extremes
from ..model.config import FLOAT_LENGTHS, STREAMING_LENGTHS, one_of, whole_number
from ..model.errors import InputError
from .layout import Arrangement
from .pieces import rechunk
from .storage import Progress, Storage
from .table import SampleTable

CHUNK_SAMPLES = 1 << 15
"""Small enough that the model's arrays stay in the processor's cache."""

_LEAST_FRAMES = 8
"""The compiled model works on this many frames at once."""
_KEPT_BYTES = 6 << 20

TAILS = ("refuse", "pad", "trim")


class SampleSource(Closing):
    """Samples that can be read any number of times, in bounded memory. Close it after use.

    Made by :func:`~eigenrac.files.open_samples`. Samples are in the units of the file, unsigned
    ones less half their range. Complex integers come as complex floats that hold them exactly.
    """

    name: str
    """How messages call it."""
    paths: tuple[Path, ...]
    """The files that it reads: pass them to a writer as ``inputs``."""
    count: int
    is_complex: bool
    is_integer: bool
    """Whether the file's sample type is an integer type."""
    integer_bits: int | None
    """The width of that type."""
    metadata: Mapping[str, Any] | None
    """The ``global`` object of a SigMF recording, else ``None``."""
    sample_rate: float | None
    """In samples a second, if the file states it or has a column of even times."""

    def __init__(self, table: SampleTable, arrangement: Arrangement, storage: Storage) -> None:
        self.name = table.name
        self.paths = tuple(storage.paths)
        self.count = arrangement.count
        self.is_complex = arrangement.is_complex
        self.is_integer = table.integer_bits is not None
        self.metadata = table.metadata
        self.sample_rate = arrangement.sample_rate
        self.integer_bits = table.integer_bits
        self._i_alone = table.i_alone or arrangement.i_alone
        self._pieces = arrangement.pieces
        self._close = weakref.finalize(self, storage.close)

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[Samples]:
        """Flat arrays of ``size`` samples, then a shorter one. NaN or infinity is an error."""
        size = whole_number("size", size, range(1, 1 << 62))
        for index, chunk in enumerate(self._unchecked(size)):
            self._check(chunk, index * size)
            yield chunk

    def _unchecked(self, size: int) -> Iterator[Samples]:
        # Once glibc has freed a block this large, it keeps the memory of one chunk's work for the
        # next. Otherwise it hands it back each time, and page faults take a third of the run.
        np.empty(_KEPT_BYTES, np.uint8)
        return map(np.ascontiguousarray, rechunk(self._pieces(max(size, 4096)), size))

    def _check(self, chunk: Samples, start: int) -> None:
        if not self.is_integer and not np.isfinite(chunk.view(chunk.real.dtype)).all():
            place = int(np.argmin(np.isfinite(chunk)))
            what = "NaN" if np.isnan(chunk[place]) else "infinity"
            raise InputError(
                f"sample {start + place + 1} of {self.name} is {what}: "
                "remove or replace it, or check `--format`"
            )

    def read(self) -> Samples:
        """All the samples, as one flat array in memory."""
        return next(
            self.chunks(self.count or 1), np.zeros(0, complex if self.is_complex else float)
        )

    def frame_count(self, n: int, tail: str = "refuse") -> int:
        """The frames of ``n`` samples. ``tail`` is ``refuse``, ``pad`` or ``trim``."""
        whole, left = divmod(self.count, whole_number("--n", n, FLOAT_LENGTHS))
        if one_of("tail", tail, TAILS) == "pad":
            return whole + bool(left)
        if left and not whole:
            raise InputError(
                f"{self.name} holds {self.count} samples, fewer than one frame of {n}: "
                "check `--n`, or give `--pad` to fill the frame with zeros "
                "(`--trim` would leave nothing)"
            )
        if left and tail == "refuse":
            raise InputError(
                f"{self.name} holds {self.count} samples, which is {whole} "
                f"frame{'s' * (whole != 1)} of {n} and {left} left over: "
                "give `--pad` to fill the last frame with zeros, or `--trim` to drop it"
            )
        return whole

    def frames(self, n: int, tail: str = "refuse") -> Iterator[Samples]:
        """Arrays of shape (frames, n), which hold ``frame_count(n, tail)`` frames in all."""
        self.frame_count(n, tail)
        for chunk in self.chunks(
            n * max(CHUNK_SAMPLES // n, _LEAST_FRAMES if n <= STREAMING_LENGTHS[-1] else 1)
        ):
            if left := len(chunk) % n:
                chunk = np.pad(chunk, (0, n - left)) if tail == "pad" else chunk[:-left]
            if len(chunk):
                yield chunk.reshape(-1, n)

    def full_scale(
        self, bits: int, *, count: int | None = None, progress: Progress | None = None
    ) -> float:
        """The default full scale of the first ``count`` samples, or of all of them.

        It reads them, unless their type settles it. ``progress`` gets counts of samples.
        """
        if self.integer_bits is not None and self.integer_bits <= bits:
            return math.ldexp(1, bits - 1)
        lowest, highest = self.extremes(count, progress)
        return default_full_scale(lowest, highest, bits, integer=self.is_integer)

    def extremes(
        self, count: int | None = None, progress: Progress | None = None
    ) -> tuple[float, float]:
        """The lowest and the highest part of the first ``count`` samples, counting zero as one."""
        lowest = highest = 0.0
        left = self.count if count is None else count
        for index, chunk in enumerate(self._unchecked(CHUNK_SAMPLES)):
            low, high = extremes(chunk[:left])
            if not (math.isfinite(low) and math.isfinite(high)):
                self._check(chunk, index * CHUNK_SAMPLES)
            lowest, highest = min(lowest, low), max(highest, high)
            if progress:
                progress(min(len(chunk), left))
            if (left := left - len(chunk)) <= 0:
                break
        return lowest, highest

    def close(self) -> None:
        """Close the files, and delete any scratch file."""
        self._close()


def check_real(source: SampleSource) -> None:
    """Refuse complex samples, on behalf of a real core."""
    if source.is_complex:
        other = f"read I alone with {source._i_alone}" if source._i_alone else "save one part alone"
        raise InputError(
            f"{source.name} holds complex samples, and a real core takes only real ones: "
            f"leave out `--real`, or {other}"
        )
