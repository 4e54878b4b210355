"""The real FFT in integers. Mirrored by :mod:`eigenrac.hdl.real.fft`."""

import numpy as np

from ..codes import Codes, Samples
from ..config import Config
from ..streaming import fft as streaming
from ..streaming.planes import batches, integer_type, to_planes
from .unpacker import unpack, unpacking


def widest(config: Config) -> int:
    """The most bits that a sample has anywhere in the real FFT."""
    last = unpacking(config)
    return max(streaming.widest(config), last.parts.width, last.output.width)


def paired(codes: Codes) -> Codes:
    """Real codes of shape (frames, N, 1) as complex ones of shape (frames, N/2, 2)."""
    return codes.reshape(len(codes), codes.shape[1] // 2, 2)


def transform(config: Config, codes: Codes, width: int) -> Codes:
    """The planes of the spectrum of real ``codes``, in a type that holds ``width`` bits."""
    return unpack(config, streaming.transform(config, to_planes(paired(codes), width)))


def fft(config: Config, codes: Codes) -> Codes:
    """The spectrum of codes of shape (frames, N, 1), as shape (frames, N/2, 2).

    The imaginary part of bin 0 holds bin N/2.
    """
    width = widest(config)
    spectrum = np.empty(paired(codes).shape, integer_type(width))
    for batch in batches(codes):
        spectrum[batch] = transform(config, codes[batch], width).transpose(2, 1, 0)
    return spectrum


def with_last_bin(bins: Samples) -> Samples:
    """Complex ``bins`` as the core gives them, along the last axis, as N/2 + 1 ordinary ones."""
    whole = np.concatenate([bins, bins[..., :1].imag], axis=-1)
    whole[..., 0] = whole[..., 0].real
    return whole
