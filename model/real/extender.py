"""The whole spectrum of a real frame, from its first half. Mirrored by ``hdl.real.extender``."""

import numpy as np

from ..codes import Codes


def extend(half: Codes) -> Codes:
    """The planes of all N bins, from those of the real FFT: ``Y[-k]`` is the conjugate of Y[k]."""
    (re, im), zero = half, np.zeros_like(half[0, :1])
    return np.stack(
        [
            np.concatenate([re, im[:1], re[:0:-1]]),
            np.concatenate([zero, im[1:], zero, -im[:0:-1]]),
        ]
    )
