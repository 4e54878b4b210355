"""Samples that come in pieces of any length."""

from collections.abc import Iterator

import numpy as np

from ..model.codes import Samples


def rechunk(pieces: Iterator[Samples], size: int) -> Iterator[Samples]:
    """The same values, ``size`` at a time, then what is left. Aligned pieces are not copied."""
    held: list[Samples] = []
    lacking = size
    for piece in pieces:
        while len(piece) >= lacking:
            yield np.concatenate([*held, piece[:lacking]]) if held else piece[:lacking]
            held, piece, lacking = [], piece[lacking:], size
        if len(piece):
            held.append(piece)
            lacking -= len(piece)
    if held:
        yield np.concatenate(held)
