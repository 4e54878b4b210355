"""The statistics of a streaming core's error in N log N steps, for frames too long for N².

Each statistic is passed through the flow graph as a sample would be. Means and variances come out
exactly. A radius needs every weight on its own, so it is bounded here, and is somewhat too large.
"""

import math
from typing import NamedTuple

import numpy as np

from ..codes import Samples
from ..config import Config
from ..streaming.plan import Stage, bit_reversal, plan


class Statistics(NamedTuple):
    """Of each bin's error: the complex mean and middle, and each part's variance and radius."""

    mean: Samples
    variance: Samples
    middle: Samples
    radius: Samples


def _spread(x: Samples, stage: Stage) -> Samples:
    """The stage's butterflies with every factor 1: each node gets the sum of those that feed it."""
    blocks = x.reshape(-1, stage.radix, stage.length // stage.radix)
    return np.asarray(blocks.sum(axis=1, keepdims=True)).repeat(stage.radix, axis=1).ravel()


def _butterflies(x: Samples, stage: Stage) -> Samples:
    blocks = x.reshape(-1, stage.radix, stage.length // stage.radix)
    return np.fft.fft(blocks, axis=1)[:, bit_reversal(stage.radix)].ravel()


def _factors(stage: Stage, n: int) -> tuple[Samples, Samples]:
    """What multiplies each node after the stage's butterflies, and what should."""
    if (rotation := stage.rotation) is None:
        return np.full(n, 2 / stage.radix), np.full(n, 2 / stage.radix)
    held = (rotation.twiddles[0] + 1j * rotation.twiddles[1]) * rotation.unit
    return np.resize(held, n), np.resize(rotation.exact, n)


def from_twiddles(config: Config) -> Statistics:
    """The error that rounded twiddles cause, for input parts whose four statistics are all 1.

    A path from an input to a node is its exact weight times ``1 + e``. Each node keeps the count of
    its paths, and their sums of ``e`` and of ``|e|²``.
    """
    n, paths = config.n, 1
    first, second = np.zeros(n, complex), np.zeros(n)
    exact, miss = np.ones(n, complex), np.zeros(n, complex)
    for stage in plan(config).stages:
        held, right = _factors(stage, n)
        paths, first, second = paths * stage.radix, _spread(first, stage), _spread(second, stage)
        off = held / right - 1
        first = first * (1 + off)
        second = second * abs(1 + off) ** 2 + 2 * (first * off.conj()).real + paths * abs(off) ** 2
        first = first + paths * off
        exact, miss = _butterflies(exact, stage), _butterflies(miss, stage)
        exact, miss = exact * right, miss * held + exact * (held - right)
    variance, mean = np.maximum(second, 0)[bit_reversal(n)] / n, (1 + 1j) * miss[bit_reversal(n)]
    # Cauchy and Schwarz bound the sum of the weights' 2N parts.
    return Statistics(mean, variance, mean, np.sqrt(2 * n * variance))


def from_roundings(config: Config, tables: list[Samples]) -> Statistics:
    """The error that the roundings cause. Each table has the four statistics of a stage's nodes."""
    n = config.n
    mean, middle = np.zeros((2, n), complex)
    variance, size = np.zeros((2, n))
    for stage, table in zip(plan(config).stages, [*tables, np.zeros((4, n))], strict=True):
        held, made = _factors(stage, n)[0], Statistics(*table.reshape(4, n))
        mean = _butterflies(mean, stage) * held + (1 + 1j) * made.mean
        middle = _butterflies(middle, stage) * held + (1 + 1j) * made.middle
        variance = _spread(variance, stage) * abs(held) ** 2 + made.variance
        size = _spread(size, stage) * abs(held) + made.radius
    # The parts of a weight add up to no more than sqrt(2) times its magnitude.
    return Statistics(*(x[bit_reversal(n)] for x in (mean, variance, middle, math.sqrt(2) * size)))
