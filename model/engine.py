"""One interface to every way of running the decoder: frames in, separated users out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import core, reference
from .codes import (
    Codes,
    Format,
    Samples,
    as_codes,
    as_frames,
    default_full_scale,
    dequantize,
    extremes,
    quantize,
)
from .config import CASES, FLOAT_LENGTHS, Config, one_of, whole_number


class Engine(ABC):
    """Takes frames of shape (frames, N), and answers in their units. Close it after use.

    ``full_scale`` is the value of code ``2**(bits-1)``. It defaults to the smallest power of two
    that holds the frames of that call, so give it when a recording goes in piece by piece.
    ``clipped`` counts the input samples that have saturated so far.
    """

    name: str

    def __init__(self, n: int, users: str = "1234") -> None:
        self.n = whole_number("--n", n, FLOAT_LENGTHS)
        self.users = one_of("--users", users, CASES)
        self.clipped = 0

    @abstractmethod
    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        """The users' sequences, of shape (frames, users, N): the real parts, for real frames."""

    @abstractmethod
    def fft(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        """The unitary DFT in natural order, of shape (frames, N)."""

    def close(self) -> None:  # noqa: B027 - most engines hold nothing
        """Release the simulator or the port."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class FloatEngine(Engine):
    """The double-precision reference. It has no full scale, and never clips."""

    name = "float"

    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        samples = as_frames(frames, self.n)
        users = reference.separate(samples, self.users)
        return users if np.iscomplexobj(samples) else users.real.copy()

    def fft(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        return reference.dft(as_frames(frames, self.n))


class CodeEngine(Engine):
    """An engine that works on integer codes. For one ``config``, all give identical bits.

    A subclass supplies ``_decode_codes`` and ``_fft_codes``, which get checked codes.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config.n, config.users)
        self.config = config

    @abstractmethod
    def _decode_codes(self, codes: Codes) -> Codes: ...

    @abstractmethod
    def _fft_codes(self, codes: Codes) -> Codes: ...

    def decode_codes(self, codes: ArrayLike) -> Codes:
        """Codes of shape (frames, N, 2) to (frames, users, N, 2), in ``decoder_format``."""
        return self._decode_codes(as_codes(codes, self.n, self.config.bits))

    def fft_codes(self, codes: ArrayLike) -> Codes:
        """Codes of shape (frames, N, 2) to the same shape, in ``fft_format``."""
        return self._fft_codes(as_codes(codes, self.n, self.config.bits))

    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        samples = as_frames(frames, self.n)
        fmt = core.decoder_format(self.config)
        return self._run(self._decode_codes, samples, full_scale, fmt, samples.dtype.kind != "c")

    def fft(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        samples = as_frames(frames, self.n)
        return self._run(self._fft_codes, samples, full_scale, core.fft_format(self.config), False)

    def _run(
        self,
        block: Callable[[Codes], Codes],
        samples: Samples,
        full_scale: float | None,
        fmt: Format,
        real: bool,
    ) -> Samples:
        bits = self.config.bits
        if full_scale is None:
            integer = samples.dtype.kind in "iu"
            full_scale = default_full_scale(*extremes(samples), bits, integer=integer)
        codes, clipped = quantize(samples, bits, full_scale)
        self.clipped += clipped
        return dequantize(block(codes), fmt, full_scale / 2 ** (bits - 1), real=real)


class FixedEngine(CodeEngine):
    """The bit-accurate integer model."""

    name = "fixed"

    def _decode_codes(self, codes: Codes) -> Codes:
        return core.decode_codes(self.config, codes)

    def _fft_codes(self, codes: Codes) -> Codes:
        return core.fft_codes(self.config, codes)
