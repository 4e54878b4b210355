"""The exact outputs of a block, as :mod:`eigenrac.model.reference` defines them, in few passes."""

from functools import cache

import numpy as np

from ...model.accuracy.stages import exact_block
from ...model.codes import Samples
from ...model.config import Config
from ...model.reference import separate


def _terms(frames: Samples) -> Samples:
    """``y[n]``, ``Y[n]``, ``y[-n]`` and ``Y[-n]`` of each frame ``y``: shape (4, frames * N)."""
    terms = np.empty((4, *frames.shape), complex)
    terms[0] = frames
    np.fft.fft(terms[0], norm="ortho", out=terms[1])
    terms[2:, :, 0], terms[2:, :, 1:] = terms[:2, :, 0], terms[:2, :, :0:-1]
    return terms.reshape(4, -1)


@cache
def _weights(users: str) -> Samples:
    """Each user is a sum of the four terms, with weights that are whole quarters.

    They are solved from the reference's answers to impulses, so its table is not repeated here.
    """
    impulses = np.eye(8)
    answers = separate(impulses, users).swapaxes(0, 1).reshape(len(users), -1)
    return np.asarray(np.round(4 * answers @ np.linalg.pinv(_terms(impulses))) / 4)


def exact_outputs(config: Config, block: str, frames: Samples) -> Samples:
    """The outputs for ``frames``, as the core lays them out: shape (outputs, frames, samples)."""
    if block == "fft":
        return exact_block(config, block, frames)[np.newaxis]
    users = np.asarray(_weights(config.users) @ _terms(frames)).reshape(-1, *frames.shape)
    return users.real if config.real else users
