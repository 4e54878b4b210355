"""The twiddle multiplication, on planes. Mirrored by :mod:`eigenrac.hdl.rotator`."""

import numpy as np

from .codes import Codes
from .plan import Rotation
from .rounding import round_off


def rotate(planes: Codes, rotation: Rotation, rounding: str) -> Codes:
    """Each sample times its twiddle, exactly, then rounded once."""
    cos, sin = rotation.twiddles[..., np.newaxis]
    re, im = planes.reshape(2, -1, len(cos), planes.shape[-1]).astype(np.int64)
    result = np.empty((2, *re.shape), planes.dtype)
    result[0] = round_off(re * cos - im * sin, rotation.drop, rounding)
    result[1] = round_off(re * sin + im * cos, rotation.drop, rounding)
    return result.reshape(planes.shape)
