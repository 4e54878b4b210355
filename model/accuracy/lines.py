"""Every output's error, as a weighted sum of two bins of the core's complex transform.

A *line* is one such weighting, for each bin k from 0 to N/2. The splitter and the combiner add no
error, so they only choose the weights. A real core's unpacker also rounds, and its twiddles miss.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codes import Samples
from ..config import Config
from ..real.unpacker import unpacking
from .error_paths import Bins, exact_rows, taps, twiddle_misses


class Lines(NamedTuple):
    """Each output's error is the real part of one of ``turns`` times a line at some bin."""

    spectrum: Samples
    """The weights of the spectrum's errors ``e[k]`` and ``e[-k]``, of shape (line, 2)."""
    sides: Bins
    """The bins k and -k of the complex transform, of shape (2, bin)."""
    weights: Samples
    """The weights that the core gives those two bins, of shape (line, 2, bin)."""
    misses: Samples
    """The same, less the exact weights."""
    turns: Samples
    shares: Samples
    """For each bin, the share of all outputs that one line stands for."""


def unpacker_weights(twiddles: Samples) -> Samples:
    """The weights of ``Z[k]`` and of the conjugate of ``Z[-k]`` in ``Y[k]``, for twiddles W^k."""
    return np.stack([1 - 1j * twiddles, 1 + 1j * twiddles]) / 2


def _complex_lines(config: Config, block: str, bins: Bins, copies: Samples) -> Lines:
    pairs, share = taps(config.users, block)
    size, mirrored = abs(pairs[0][0]), bool(pairs[0][1])
    spectrum = size * np.array([(1.0, 1), (1, -1)] if mirrored else [(1.0, 0), (0, 1)])
    weights = spectrum[..., np.newaxis].repeat(len(bins), axis=-1)
    sides, turns = np.stack([bins, -bins]) % config.n, np.array([1, 1j, -1, -1j])
    shares = copies * share * len(pairs) / (2 * config.n)
    return Lines(spectrum, sides, weights, 0 * weights, turns, shares)


def _real_lines(config: Config, block: str, bins: Bins, copies: Samples) -> Lines:
    """``e[-k]`` is the conjugate of ``e[k]``, so an output has only its real or imaginary part."""
    pairs, share = taps(config.users, block)
    factors = np.array([1, -1j] if block == "fft" else [a + np.conj(b) for a, b in pairs])
    rotation = unpacking(config).rotation

    def weights(twiddles: Samples) -> Samples:
        both = np.multiply.outer(factors, unpacker_weights(np.append(twiddles, -1)))
        # Only the real part counts, so the conjugate can move from Z[-k] to its weight.
        return np.stack([both[:, 0], both[:, 1].conj()], axis=1)

    held = weights(np.array([1, 1j]) @ rotation.twiddles * rotation.unit)
    return Lines(
        spectrum=np.stack([factors, 0 * factors], axis=1),
        sides=np.stack([bins, -bins]) % config.bins,
        weights=held,
        misses=held - weights(rotation.exact),
        turns=np.array([1, -1]),
        shares=(np.ones(len(bins)) if block == "fft" else copies * share) / config.n,
    )


@lru_cache(maxsize=4)
def lines_of(config: Config, block: str) -> Lines:
    """The lines of the ``fft`` or the ``decoder``."""
    bins = np.arange(config.n // 2 + 1)
    copies = np.where(2 * bins % config.n, 2, 1)
    return (_real_lines if config.real else _complex_lines)(config, block, bins, copies)


def input_weights(config: Config, lines: Lines, bins: Bins) -> Samples:
    """How rounded twiddles let the complex transform's inputs into the lines at ``bins``.

    The shape is (line, bin, input).
    """
    terms = [(lines.weights, twiddle_misses), *[(lines.misses, exact_rows)] * config.real]
    return np.asarray(
        sum(
            weights[:, side, bins, np.newaxis] * rows(config, lines.sides[side, bins])
            for weights, rows in terms
            for side in (0, 1)
        )
    )
