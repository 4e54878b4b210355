"""The real decoder in integers. Mirrored by :mod:`eigenrac.hdl.real.decoder`."""

import numpy as np

from ..codes import Codes
from ..config import Config
from ..streaming.planes import batches, integer_type, to_planes
from ..streaming.splitter import split
from .combiner import combine, combined_format
from .extender import extend
from .fft import transform, widest


def _width(config: Config) -> int:
    return max(widest(config), combined_format(config).width)


def decoder_parts(config: Config, codes: Codes) -> dict[str, Codes]:
    """What the combiner takes, each of shape (N, frames)."""
    y = to_planes(codes, _width(config))
    (even,), (odd,) = split(y)
    re, im = extend(transform(config, codes, _width(config)))
    return {"y": y[0], "y_even": even, "y_odd": odd, "spectrum_re": re, "spectrum_im": im}


def decode(config: Config, codes: Codes) -> Codes:
    """The users in codes of shape (frames, N, 1), as shape (frames, users, N, 1)."""
    users = np.empty((len(codes), len(config.users), config.n, 1), integer_type(_width(config)))
    for batch in batches(codes):
        for user, sequence in enumerate(combine(config, decoder_parts(config, codes[batch]))):
            users[batch, user, :, 0] = sequence.T
    return users
