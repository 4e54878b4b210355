"""The streaming decoder in integers. Mirrored by :mod:`eigenrac.hdl.decoder`."""

import numpy as np

from .codes import Codes
from .combiner import combine, combined_format, part_formats
from .config import Config
from .fft import transform, widest
from .planes import batches, integer_type, to_planes
from .splitter import split


def decoder_parts(config: Config, planes: Codes) -> dict[str, Codes]:
    """What the combiner takes: the input and its spectrum, split where the case needs that."""
    parts, needed = {}, part_formats(config)
    for name, whole in (("y", planes), ("spectrum", transform(config, planes))):
        if name in needed:
            parts[name] = whole
        else:
            parts[f"{name}_even"], parts[f"{name}_odd"] = split(whole)
    return parts


def decode(config: Config, codes: Codes) -> Codes:
    """The users in codes of shape (frames, N, 2), as shape (frames, users, N, 2)."""
    width = max(widest(config) + 1, combined_format(config).width)
    users = np.empty((len(codes), len(config.users), config.n, 2), integer_type(width))
    for batch in batches(codes):
        parts = decoder_parts(config, to_planes(codes[batch], width))
        for user, planes in enumerate(combine(config, parts)):
            for part, plane in enumerate(planes):
                users[batch, user, :, part] = plane.T
    return users
