"""The sigma-delta modulator. Mirrored by :mod:`eigenrac.hdl.modem.modulator`."""

import numpy as np

from ..codes import Codes


def sigma_delta(levels: Codes, full_scale: int) -> Codes:
    """A pin in each cycle, from a level in each. It is the carry of a running sum."""
    duty = np.clip(levels, -full_scale, full_scale).astype(np.int64) + full_scale
    return np.diff(np.cumsum(duty) // (2 * full_scale), prepend=0).astype(np.uint8)
