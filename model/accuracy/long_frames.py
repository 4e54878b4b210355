"""The statistics of a streaming core's error in N log N steps, for frames too long for N².

Each statistic is passed through the flow graph as a sample would be. Means and variances come out
exactly. A radius needs every weight on its own, so it is bounded here, and is somewhat too large.
"""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..codes import Samples
from ..config import Config
from ..streaming.plan import Stage, bit_reversal, plan
from .lines import Lines


class Statistics(NamedTuple):
    """For each line and bin: the complex mean and middle, and each part's variance and radius."""

    mean: Samples
    variance: Samples
    middle: Samples
    radius: Samples


def _spread(x: Samples, stage: Stage, *, mirrored: bool = False) -> Samples:
    """The stage's butterflies, for products of a node's weight and a conjugate weight.

    If that is the node's own, each node gets the sum of those that feed it. ``mirrored`` takes
    that of the node which leads to bin -k, as this one leads to bin k.
    """
    blocks = x.reshape(*x.shape[:-1], -1, stage.radix, stage.length // stage.radix)
    if not mirrored:
        sums: Samples = blocks.sum(axis=-2, keepdims=True)
        return sums.repeat(stage.radix, axis=-2).reshape(x.shape)
    # Where k has the digit d, -k has -d, less a borrow in every block but the first.
    number = np.arange(blocks.shape[-3])[:, np.newaxis]
    gaps = (2 * bit_reversal(stage.radix) + (number > 0)) % stage.radix
    return np.fft.fft(blocks, axis=-2)[..., number, gaps, :].reshape(x.shape)


def _partners(x: Samples, stage: Stage, *, mirrored: bool) -> Samples:
    """For each node after the stage: its own ``x``, or that of the ``mirrored`` node."""
    if not mirrored:
        return x
    blocks = x.reshape(-1, stage.length // stage.radix)
    order = bit_reversal(len(blocks))
    return np.asarray(blocks[order[-order]].ravel())


def _butterflies(x: Samples, stage: Stage) -> Samples:
    blocks = x.reshape(-1, stage.radix, stage.length // stage.radix)
    return np.fft.fft(blocks, axis=1)[:, bit_reversal(stage.radix)].ravel()


def _factors(stage: Stage, n: int) -> tuple[Samples, Samples]:
    """What multiplies each node after the stage's butterflies, and what should."""
    if (rotation := stage.rotation) is None:
        return np.full(n, 2 / stage.radix), np.full(n, 2 / stage.radix)
    held = (rotation.twiddles[0] + 1j * rotation.twiddles[1]) * rotation.unit
    return np.resize(held, n), np.resize(rotation.exact, n)


def _overlaps(config: Config, *, mirrored: bool) -> Samples:
    """Each bin has two rows of weights on the inputs: its twiddles' misses, and the exact row.

    Returns their inner products with the two rows of the same bin, or of the ``mirrored`` one, in
    the shape (2, 2, bin).
    """
    n = config.bins
    products = np.zeros((2, 2, n), complex)
    products[1, 1] = 1
    for stage in plan(config).stages:
        products, own = _spread(products, stage, mirrored=mirrored), _factors(stage, n)
        other = [_partners(x, stage, mirrored=mirrored).conj() for x in own]
        for (miss, exact), (held, right) in ((products, own), (products.swapaxes(0, 1), other)):
            miss *= held
            miss += (held - right) * exact
            exact *= right
    return products[..., bit_reversal(n)]


def _summed(lines: Lines, weights: Samples, each: Samples) -> Samples:
    """The sum of two bins of ``each`` with these ``weights``, for each line and bin."""
    return np.asarray((weights * each[lines.sides]).sum(axis=1))


def _variance(lines: Lines, weights: Samples, own: Samples, mirrored: Samples) -> Samples:
    """The variance of the lines, from the covariances of the terms that have these ``weights``."""

    def term(one: int, other: int, covariances: Samples) -> Samples:
        left, right = weights[:, :, one], weights[:, :, other].conj()
        between = covariances[..., lines.sides[one]]
        return np.asarray(np.einsum("alk,abk,blk->lk", left, between, right).real)

    return np.asarray(np.maximum(term(0, 0, own) + term(1, 1, own) + 2 * term(0, 1, mirrored), 0))


def from_twiddles(config: Config, lines: Lines) -> Statistics:
    """The error that rounded twiddles cause, for input parts whose four statistics are all 1."""
    n = config.bins
    exact, miss = np.full(n, 1 + 1j), np.zeros(n, complex)
    for stage in plan(config).stages:
        held, right = _factors(stage, n)
        exact, miss = _butterflies(exact, stage), _butterflies(miss, stage)
        exact, miss = exact * right, miss * held + exact * (held - right)
    mean = _summed(lines, lines.weights, miss[bit_reversal(n)])
    mean += _summed(lines, lines.misses, exact[bit_reversal(n)])
    overlaps = (_overlaps(config, mirrored=mirrored) for mirrored in (False, True))
    variance = _variance(lines, np.stack([lines.weights, lines.misses]), *overlaps)
    # Cauchy and Schwarz bound the sum of the weights' real and imaginary parts.
    return Statistics(mean, variance, mean, np.sqrt(2 * n * variance))


def from_roundings(config: Config, lines: Lines, tables: list[Samples]) -> Statistics:
    """The error that the roundings cause. Each table has the four statistics of a stage's nodes."""
    n, order = config.bins, bit_reversal(config.bins)
    mean, middle, shared = np.zeros((3, n), complex)
    variance, size = np.zeros((2, n))
    for stage, table in zip_longest(plan(config).stages, tables):
        made = Statistics(*(np.zeros((4, n)) if table is None else table.reshape(4, n)))
        held, nodes = _factors(stage, n)[0], np.arange(n)
        mean = _butterflies(mean, stage) * held + (1 + 1j) * made.mean
        middle = _butterflies(middle, stage) * held + (1 + 1j) * made.middle
        variance = _spread(variance, stage) * abs(held) ** 2 + made.variance
        size = _spread(size, stage) * abs(held) + made.radius
        partners = _partners(nodes, stage, mirrored=True)
        shared = _spread(shared, stage, mirrored=True) * held * held[partners].conj()
        shared += made.variance * (partners == nodes)
    covariances = (x[np.newaxis, np.newaxis, order] for x in (variance, shared))
    return Statistics(
        _summed(lines, lines.weights, mean[order]),
        _variance(lines, lines.weights[np.newaxis], *covariances),
        _summed(lines, lines.weights, middle[order]),
        # The parts of a weight add up to no more than sqrt(2) times its magnitude.
        _summed(lines, np.abs(lines.weights), math.sqrt(2) * size[order]),
    )
