"""One interface to every way of running the decoder: frames in, separated users out."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from . import core, reference
from .closing import Closing
from .codes import (
    Codes,
    Samples,
    as_codes,
    as_frames,
    check_range,
    default_full_scale,
    dequantize,
    extremes,
    quantize,
    shaped_codes,
)
from .compiled.choice import choice, default_threads
from .config import (
    CASES,
    FLOAT_LENGTHS,
    NO_REAL_INVERSE,
    Config,
    at_full_width,
    one_of,
    whole_number,
)
from .errors import EigenracWarning, InputError
from .output import output_of, saturation_notice
from .real.fft import with_last_bin

_THREADS = range(1, 1025)


def _by_frame(block: Callable[[Codes], Codes], codes: Codes) -> Codes:
    """``block(codes)``. One frame alone has no axis of frames, and neither has its result."""
    return block(codes) if codes.ndim == 3 else block(codes[np.newaxis])[0, ...]


class Engine(Closing, ABC):
    """Takes frames of shape (frames, N), and answers in their units. Close it after use.

    One frame may come as shape (N,), and its result then has no axis of frames either.

    ``full_scale`` is the value of code ``2**(bits-1)``. It defaults to the smallest power of two
    that holds the frames of that call, so give it when a recording goes in piece by piece.
    A call in which input samples clip warns of it, and ``clipped`` counts all that have so far.
    ``saturated`` does the same for output samples, where the configuration lets those saturate.

    A ``real`` engine takes only real frames, and has no inverse.
    """

    name: str

    def __init__(self, n: int, users: str = "1234", *, real: bool = False) -> None:
        self.n = whole_number("--n", n, FLOAT_LENGTHS)
        self.users = one_of("--users", users, CASES)
        self.real = bool(real)
        self.clipped = self.saturated = 0
        self._warns = True

    @abstractmethod
    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        """The users' sequences, of shape (frames, users, N): the real parts, for real frames."""

    @abstractmethod
    def fft(
        self, frames: ArrayLike, full_scale: float | None = None, *, inverse: bool = False
    ) -> Samples:
        """The unitary DFT, or its ``inverse``, in natural order: shape (frames, N).

        A real engine gives N/2 + 1 bins, as ``numpy.fft.rfft(frames, norm="ortho")`` does.
        """

    def _as_frames(self, frames: ArrayLike) -> Samples:
        samples = as_frames(frames, self.n, or_one=True)
        if self.real and samples.dtype.kind == "c":
            raise InputError(
                "these samples are complex: leave out `--real`, or give one part of them"
            )
        return samples

    def _check_direction(self, inverse: bool) -> None:
        if inverse and self.real:
            raise InputError(NO_REAL_INVERSE)

    @contextmanager
    def clipping_quietly(self) -> Iterator[None]:
        """Within this, clipping and saturation are only counted, for a caller that reports them."""
        before, self._warns = self._warns, False
        try:
            yield
        finally:
            self._warns = before


class FloatEngine(Engine):
    """The double-precision reference. It has no full scale, and never clips."""

    name = "float"

    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        samples = self._as_frames(frames)
        users = reference.separate(samples, self.users)
        return users if np.iscomplexobj(samples) else users.real.copy()

    def fft(
        self, frames: ArrayLike, full_scale: float | None = None, *, inverse: bool = False
    ) -> Samples:
        self._check_direction(inverse)
        spectrum = reference.dft(self._as_frames(frames), inverse=inverse)
        return spectrum[..., : self.n // 2 + 1] if self.real else spectrum


class CodeEngine(Engine):
    """An engine that works on integer codes. For one ``config``, all give identical bits.

    A subclass supplies ``_decode_codes`` and ``_fft_codes``, which get checked codes.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config.n, config.users, real=config.real)
        self.config = config

    @abstractmethod
    def _decode_codes(self, codes: Codes) -> Codes: ...

    @abstractmethod
    def _fft_codes(self, codes: Codes) -> Codes: ...

    def _inverse_codes(self, codes: Codes) -> Codes:
        """The forward transform, with the real and imaginary parts swapped before and after."""
        return self._fft_codes(codes[..., ::-1])[..., ::-1]

    def _count_saturated(self, flags: ArrayLike) -> None:
        """Count the output samples whose ``flags`` are set, and warn of them."""
        count = int(np.count_nonzero(flags))
        self.saturated += count
        if count and self._warns:
            warnings.warn(saturation_notice(count, np.size(flags)), EigenracWarning, stacklevel=2)

    def _as_codes(self, codes: ArrayLike) -> Codes:
        return as_codes(codes, self.n, self.config.bits, self.config.parts)

    def decode_codes(self, codes: ArrayLike) -> Codes:
        """Codes of shape (frames, N, 2) to (frames, users, N, 2), in ``decoder_format``.

        For a real core, the last axis of both has length 1.
        """
        return _by_frame(self._decode_codes, self._as_codes(codes))

    def fft_codes(self, codes: ArrayLike, *, inverse: bool = False) -> Codes:
        """Codes of shape (frames, N, 2) to the same shape, in ``fft_format``.

        A real core takes (frames, N, 1) and gives (frames, N/2, 2). Bin N/2 is real, and takes the
        place of bin 0's imaginary part.
        """
        self._check_direction(inverse)
        block = self._inverse_codes if inverse else self._fft_codes
        return _by_frame(block, self._as_codes(codes))

    def quantize(self, frames: ArrayLike, full_scale: float | None = None) -> tuple[Codes, float]:
        """The input codes of ``frames``, for :meth:`decode_codes`, and the value of one code."""
        return self._quantize(self._as_frames(frames), full_scale)

    def _quantize(self, samples: Samples, full_scale: float | None) -> tuple[Codes, float]:
        bits = self.config.bits
        if full_scale is None:
            integer = samples.dtype.kind in "iu"
            full_scale = default_full_scale(*extremes(samples), bits, integer=integer)
        codes, clipped = quantize(samples, bits, full_scale, real=self.real)
        self.clipped += clipped
        if clipped and self._warns:
            warnings.warn(
                f"{clipped} of {samples.size} samples clipped at `--full-scale {full_scale:g}`: "
                "raise it, or leave it out",
                EigenracWarning,
                stacklevel=3,
            )
        return codes, full_scale / 2 ** (bits - 1)

    def decode(self, frames: ArrayLike, full_scale: float | None = None) -> Samples:
        samples = self._as_frames(frames)
        codes, lsb = self._quantize(samples, full_scale)
        users = _by_frame(self._decode_codes, codes)
        return dequantize(
            users, core.decoder_format(self.config), lsb, real=samples.dtype.kind != "c"
        )

    def fft(
        self, frames: ArrayLike, full_scale: float | None = None, *, inverse: bool = False
    ) -> Samples:
        self._check_direction(inverse)
        codes, lsb = self._quantize(self._as_frames(frames), full_scale)
        spectrum = _by_frame(self._inverse_codes if inverse else self._fft_codes, codes)
        bins = dequantize(spectrum, core.fft_format(self.config), lsb)
        return with_last_bin(bins) if self.real else bins


class FixedEngine(CodeEngine):
    """The bit-accurate integer model.

    Long jobs run as compiled C, on up to ``threads`` threads: by default, one for each processor.
    Short jobs run in NumPy, and so does every job on a machine that cannot compile. The bits are
    the same. ``compiled=False`` keeps to NumPy. ``compiled=True`` compiles at the first call, and
    raises an error with the cause if it cannot.
    """

    name = "fixed"

    def __init__(
        self, config: Config, *, compiled: bool | None = None, threads: int | None = None
    ) -> None:
        super().__init__(config)
        self.compiled = compiled
        self.threads = (
            default_threads() if threads is None else whole_number("threads", threads, _THREADS)
        )

    def _as_codes(self, codes: ArrayLike) -> Codes:
        # The compiled model checks the range as it loads the codes, which saves two passes.
        return shaped_codes(codes, self.n, self.config.parts)

    def _run(self, block: str, codes: Codes, *, inverse: bool = False) -> Codes:
        output = output_of(self.config, block)
        result, over = output.narrowed(self._at_full_width(block, codes, inverse))
        if over is not None:
            self._count_saturated(over.any(axis=(1, 3) if block == "decoder" else 2))
        return result

    def _at_full_width(self, block: str, codes: Codes, inverse: bool) -> Codes:
        config = at_full_width(self.config)
        if self.compiled is None or self.compiled:
            # Two real samples take about as long as one complex sample.
            samples, required = len(codes) * config.bins, bool(self.compiled)
            if library := choice(config, block).library(samples, required=required):
                return library(codes, inverse=inverse, threads=self.threads)
        check_range(codes, self.config.bits)
        parts = slice(None, None, -1 if inverse else 1)
        return core.full_width_codes(config, block, codes[..., parts])[..., parts]

    def _decode_codes(self, codes: Codes) -> Codes:
        return self._run("decoder", codes)

    def _fft_codes(self, codes: Codes) -> Codes:
        return self._run("fft", codes)

    def _inverse_codes(self, codes: Codes) -> Codes:
        return self._run("fft", codes, inverse=True)
