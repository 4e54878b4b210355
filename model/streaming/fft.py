"""The streaming core's unitary FFT in integers. Mirrored by :mod:`eigenrac.hdl.streaming.fft`."""

import numpy as np

from ..codes import Codes
from ..config import Config
from .butterfly import butterflies
from .plan import bit_reversal, plan
from .planes import batches, integer_type, to_planes
from .rotator import rotate


def transform(config: Config, planes: Codes) -> Codes:
    """The spectrum of ``planes`` in natural order. Their type must hold the plan's output."""
    for stage in plan(config).stages:
        planes = butterflies(planes, stage.length, stage.radix)
        if stage.rotation is not None:
            planes = rotate(planes, stage.rotation, config.rounding)
    return planes.take(bit_reversal(config.bins), axis=1)


def widest(config: Config) -> int:
    """The most bits that a sample has anywhere in the FFT."""
    return max(stage.sums.width for stage in plan(config).stages)


def fft(config: Config, codes: Codes) -> Codes:
    """The spectrum of codes of shape (frames, N, 2), in natural order and the same shape."""
    width = widest(config)
    spectrum = np.empty(codes.shape, integer_type(width))
    for batch in batches(codes):
        spectrum[batch] = transform(config, to_planes(codes[batch], width)).transpose(2, 1, 0)
    return spectrum
