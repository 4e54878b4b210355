"""One block of one core as compiled code, called on NumPy's arrays."""

import ctypes
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .. import core
from ..codes import Codes, Format, check_range
from ..config import Config
from ..errors import EigenracError
from .compiler import load_library
from .source import vector_source

_VECTOR_BYTES = 64
_VECTOR_FRAMES = _VECTOR_BYTES // 8
_THREAD_SAMPLES = 1 << 18
"""A share of the work that takes several times as long as starting a thread."""


def _aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Codes:
    """An empty array that starts on a vector's boundary."""
    size = math.prod(shape) * dtype.itemsize
    room = np.empty(size + _VECTOR_BYTES, np.uint8)
    start = -room.ctypes.data % _VECTOR_BYTES
    return room[start : start + size].view(dtype).reshape(shape)


class Library:
    """The ``fft`` or the ``decoder``, compiled. Making one fails with an error that says why.

    It is first tried on a few frames beside the NumPy model, so a faulty compiler changes no bit.
    Without ``build``, it must come from the cache.
    """

    def __init__(self, config: Config, block: str, *, build: bool = True) -> None:
        self._bits, limits = config.bits, Format(config.bits)
        shape = max(2, 1024 // config.n), config.n, config.parts
        trial = np.random.default_rng(0).integers(
            limits.lowest, limits.highest, shape, endpoint=True
        )
        expected = core.block_codes(config, block, trial)
        self._shape, self._dtype = expected.shape[1:], expected.dtype
        library = load_library(vector_source(config, block, self._dtype), build=build)
        pointer, size = ctypes.c_void_p, ctypes.c_size_t
        try:
            self._run, self._work_bytes = library.run, size.in_dll(library, "work_bytes").value
        except (AttributeError, ValueError):
            raise EigenracError(
                "the C compiler left the model out of its library: check CC"
            ) from None
        self._run.argtypes = pointer, size, pointer, size, ctypes.c_int, pointer
        if not np.array_equal(self(trial), expected):
            raise EigenracError("the C compiler's code gives wrong bits: name another one in CC")

    def __call__(self, codes: Codes, *, inverse: bool = False, threads: int = 1) -> Codes:
        """What :func:`~eigenrac.model.core.block_codes` gives. Codes out of range are refused."""
        size = max(codes.itemsize, 2 if self._bits <= 16 else 4)
        codes = np.ascontiguousarray(codes, f"=i{size}")
        result = _aligned((len(codes), *self._shape), self._dtype)

        def run(frames: slice) -> bool:
            given, out = codes[frames], result[frames]
            work = _aligned((self._work_bytes,), np.dtype(np.uint8))
            pointers = given.ctypes.data, out.ctypes.data, work.ctypes.data
            return not self._run(pointers[0], size, pointers[1], len(given), inverse, pointers[2])

        threads = min(threads, codes.size // (2 * _THREAD_SAMPLES))
        if threads > 1:
            step = math.ceil(len(codes) / threads / _VECTOR_FRAMES) * _VECTOR_FRAMES
            shares = [slice(start, start + step) for start in range(0, len(codes), step)]
            with ThreadPoolExecutor(threads) as pool:
                in_range = all(pool.map(run, shares))
        else:
            in_range = run(slice(None))
        if not in_range:
            check_range(codes, self._bits)
            raise EigenracError("the compiled model refused codes that are in range: check CC")
        return result
