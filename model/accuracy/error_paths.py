"""Where a core rounds, and how each rounding reaches its outputs. docs/studies.md has the theory.

Apart from its roundings a core is linear, so the error of the spectrum is exactly

    (rounded-twiddle transform - DFT) @ input  +  sum of weight * rounding error

The splitter and the combiner add no error: they only pass this one on. For a real core, the bins
and the paths here are those of the half-length complex transform inside it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Codes, Samples
from ..compact import core as compact
from ..config import BLOCKS as BLOCKS
from ..config import Config, one_of
from ..real.unpacker import unpacking
from ..reference import mirror
from ..streaming.plan import bit_reversal, plan

Bins = NDArray[np.integer[Any]]

_QUARTER_TURNS = np.array([1, -1j, -1, 1j])
_ALL_ZEROS = 1 << 40


class Rounding(NamedTuple):
    """The nodes that one stage rounds, in blocks. A bin depends on the nodes of one block only."""

    dropped: Codes
    """For each node, shape (blocks, nodes): how many of the dropped bits are not always zero."""
    step: float
    """The result's last place, in input codes."""


class Path(NamedTuple):
    """For each of some bins: the block that it depends on, and the weight of each node there."""

    blocks: Bins
    weights: Samples


def taps(users: str, block: str) -> tuple[tuple[tuple[complex, complex], ...], float]:
    """How an error ``e`` of the spectrum reaches the outputs, and the share that each way reaches.

    A pair ``(a, b)`` stands for outputs whose error is ``a e[k] + b e[-k]``, or minus that.
    """
    if one_of("--block", block, BLOCKS) == "fft":
        return ((1, 0),), 1.0
    if users == "1234":
        return ((0.25, 0.25), (-0.25j, 0.25j)), 0.5
    return ((0.5 if users.startswith("12") else -0.5j, 0),), 2 / len(users)


def _trailing_zeros(codes: Codes, axis: int) -> Codes:
    """The low bits that are zero in every code along ``axis``."""
    joined = np.bitwise_or.reduce(codes, axis=axis) | _ALL_ZEROS
    return np.asarray(np.bitwise_count((joined & -joined) - 1), dtype=np.int64)


def _streaming_roundings(config: Config) -> tuple[list[Rounding], Codes]:
    """The stages that round, and how many low bits of each bin are always zero.

    Twiddle 1 is a power of two, so it drops one true bit at most. With guard bits it drops none,
    and the zeros that it leaves may spare the next stage a rounding too.
    """
    found, zeros = [], np.zeros(config.bins, np.int64)
    for stage in plan(config).stages:
        if rotation := stage.rotation:
            nodes = stage.length // 4
            summed = zeros.reshape(-1, 4, nodes).min(axis=1, keepdims=True)
            product = summed + np.resize(
                _trailing_zeros(rotation.twiddles, 0), (len(summed), 4, nodes)
            )
            dropped = np.maximum(rotation.drop - product, 0).reshape(-1, nodes)
            found.append(Rounding(dropped, 2.0**-rotation.output.fraction_bits))
            zeros = np.maximum(product - rotation.drop, 0)
    last = zeros.reshape(-1, config.bins >> 2 * len(found))
    return found, last.min(axis=1).repeat(last.shape[1])[bit_reversal(config.bins)]


def roundings(config: Config) -> list[Rounding]:
    """The stages that round, first to last."""
    if config.arch == "compact":
        zeros = _trailing_zeros(compact.twiddle_matrices(config)[:, : config.n // 2 + 1], -1)
        dropped = np.maximum(compact.dropped_bits(config) - zeros.T, 0)
        return [Rounding(dropped, 2.0 ** -compact.fraction_bits(config))]
    return _streaming_roundings(config)[0]


def unpacker_rounding(config: Config) -> tuple[Rounding, Codes]:
    """A real core's last rounding, with one node for each bin of its output from 0 to N/2.

    Also returns how many low bits of each of those bins are always zero.
    """
    rotation, zeros = unpacking(config).rotation, _streaming_roundings(config)[1]
    # A bin that is its own mirror image is doubled.
    zeros = np.minimum(zeros, mirror(zeros)) + (2 * np.arange(config.bins) % config.bins == 0)
    spare = np.resize(zeros + _trailing_zeros(rotation.twiddles, 0), config.bins + 1)
    spare -= rotation.drop
    dropped = np.maximum(-spare, 0)[:, np.newaxis]
    return Rounding(dropped, 2.0**-rotation.output.fraction_bits), np.maximum(spare, 0)


def _backwards(config: Config, bins: Bins) -> Iterator[Path]:
    """The paths from the input of each streaming stage, last stage first."""
    position = bit_reversal(config.bins)[bins]
    stages = [stage for stage in plan(config).stages if stage.rotation]
    last = config.bins >> 2 * len(stages)
    turns = np.outer(bit_reversal(last)[position % last], np.arange(last))
    weights = _QUARTER_TURNS[turns * 4 // last % 4] / max(last // 2, 1)
    yield Path(position // last, weights)
    for stage in reversed(stages):
        assert stage.rotation is not None
        nodes = stage.length // 4
        cos, sin = stage.rotation.twiddles.reshape(2, -1, nodes) * stage.rotation.unit
        quarter = position // nodes
        across = _QUARTER_TURNS[np.outer(bit_reversal(4)[quarter % 4], np.arange(4)) % 4]
        along = weights * (cos + 1j * sin)[quarter % len(cos)]
        weights = (across[:, :, np.newaxis] * along[:, np.newaxis]).reshape(len(bins), -1)
        yield Path(position // stage.length, weights)


def rounding_paths(config: Config, bins: Bins) -> list[Path]:
    """The path from each of :func:`roundings` to ``bins``."""
    if config.arch == "compact":
        # The nodes are a cosine sum and a sine sum, which bins k and -k share.
        sine = np.where(2 * bins > config.n, 1j, -1j)
        weights = np.stack([np.ones_like(sine), sine], axis=1)
        return [Path(np.minimum(bins, config.n - bins), weights)]
    paths = _backwards(config, bins)
    return [next(paths) for stage in plan(config).stages if stage.rotation][::-1]


def exact_rows(config: Config, bins: Bins) -> Samples:
    """Those rows of the exact transform, of shape (bins, inputs)."""
    length = config.bins
    index = np.arange(length)
    # Quarter turns are taken out, so that a core with no error has misses of exactly zero.
    quarters, rest = np.divmod(4 * index, length)
    exact = _QUARTER_TURNS[quarters] * np.exp(-0.5j * np.pi * rest / length) / np.sqrt(config.n)
    return np.asarray(exact[np.outer(bins, index) % length])


def twiddle_misses(config: Config, bins: Bins) -> Samples:
    """Those rows of the transform with rounded twiddles, less the exact ones."""
    if config.arch == "compact":
        cos, sin = compact.twiddle_matrices(config)[:, bins] / 2 ** compact.twiddle_shift(config)
        rows = cos - 1j * sin
    else:
        *_, (_, rows) = _backwards(config, bins)
    return np.asarray(rows - exact_rows(config, bins))
