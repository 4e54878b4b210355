"""A search for the inputs with the largest errors, which shows how tight the bound is.

It aims at the outputs whose bounds are highest. The twiddles' error is linear, so its worst input
is a sign pattern. The roundings are then steered by the low bits of that pattern. If the output is
rounded once more, a last search steers that rounding too.
"""

from functools import partial
from itertools import islice

import numpy as np

from .. import core
from ..codes import Codes, Format, Samples
from ..config import Config, at_full_width
from ..output import output_of
from ..reference import dft, separate
from ..streaming.butterfly import butterflies
from ..streaming.planes import to_planes
from .error_paths import rounding_paths, twiddle_misses
from .prediction import lines, output_bounds
from .stages import as_complex, run_stages

_POPULATION = 96
_SURVIVORS = 16
_ROUNDS = 8
_MOST_INWARD = 32


def _scores(config: Config, frames: Codes, bins: Codes, factors: Samples, depth: int) -> Samples:
    """What each node of streaming stage ``depth`` adds to the aimed error: shape (nodes, frames).

    Node ``m`` depends only on the samples whose index is ``m`` modulo the count of nodes.
    """
    exact: Samples = to_planes(frames, 64)
    steps = list(islice(run_stages(config, frames), depth + 1))
    for stage, _, _ in steps:
        assert stage.rotation is not None
        sums = as_complex(butterflies(exact, stage.length, 4), Format(64))
        values = sums * np.resize(stage.rotation.exact, config.n)[:, np.newaxis]
        exact = np.stack([values.real, values.imag])
        fmt = stage.rotation.output
    blocks, weights = rounding_paths(config, bins)[depth]
    errors = as_complex(steps[-1][2], fmt) - as_complex(exact, Format(64))
    errors = errors.reshape(-1, weights.shape[1], len(frames))[blocks]
    return np.asarray(np.einsum("b,bm,bmf->mf", factors, weights, errors).real)


def _whole_scores(config: Config, frames: Codes, bins: Codes, factors: Samples) -> Samples:
    """The aimed error itself, of shape (1, frames)."""
    spectrum = as_complex(
        np.moveaxis(core.fft_codes(config, frames), 2, 0), core.fft_format(config)
    )
    errors = spectrum - dft(frames @ np.array([1, 1j]))
    return np.asarray((errors[:, bins] @ factors).real[np.newaxis])


def _output_scores(config: Config, block: str, frames: Codes) -> Samples:
    """The largest error of any output that does not saturate, of shape (1, frames)."""
    output, given = output_of(config, block), frames @ np.array([1, 1j])
    codes, over = output.narrowed(core.full_width_codes(config, block, frames))
    exact = dft(given) if block == "fft" else separate(given, config.users)
    errors = codes * 2.0**-output.format.fraction_bits - np.stack([exact.real, exact.imag], -1)
    if over is not None:
        errors *= 1 - over
    return np.asarray(np.abs(errors).reshape(1, len(frames), -1).max(axis=-1))


def _fittest(frames: Codes, scores: Samples) -> Codes:
    """The best frames, best first, put together from each node's own best samples."""
    order = np.argsort(-scores, axis=1, kind="stable")[:, :_SURVIVORS].T
    index = np.arange(frames.shape[1])
    return np.asarray(frames[order[:, index % len(scores)], index])


def _search(
    asked: Config, block: str, bins: Codes, factors: Samples, rng: np.random.Generator
) -> Codes:
    """A frame that makes ``Re(factors @ error[bins])`` large, and then the output's error."""
    config = at_full_width(asked)
    n, limits, index = config.n, Format(config.bits), np.arange(config.n)
    miss = factors @ twiddle_misses(config, bins)
    rising = np.stack([miss.real, -miss.imag], axis=-1) > 0

    def fresh() -> Codes:
        inward = rng.integers(min(_MOST_INWARD, 1 << config.bits), size=(_POPULATION, n, 2))
        return np.where(rising, limits.highest - inward, limits.lowest + inward)

    best = fresh()
    stages = 0 if config.arch == "compact" else len(rounding_paths(config, bins))
    for depth in range(stages):
        # A node's samples come from four nodes of the stage before: cross those nodes' survivors.
        parents, earlier = best, n >> 2 * depth
        for _ in range(_ROUNDS):
            picks = rng.integers(len(parents), size=(_POPULATION, earlier))
            frames = np.concatenate([best, parents[picks[:, index % earlier], index]])
            best = _fittest(frames, _scores(config, frames, bins, factors, depth))
    scorers = [partial(_whole_scores, config, bins=bins, factors=factors)] * _ROUNDS
    if not output_of(asked, block).is_exact:
        scorers += [partial(_output_scores, asked, block)] * _ROUNDS
    for score in scorers:
        frames = best[rng.integers(len(best), size=_POPULATION)]
        changed = rng.random((_POPULATION, n, 1)) < 2 / n
        frames = np.concatenate([best, np.where(changed, fresh(), frames)])
        best = _fittest(frames, score(frames))
    return np.asarray(best[0])


def adversarial_codes(config: Config, block: str, count: int, rng: np.random.Generator) -> Codes:
    """``count`` frames of shape (N, 2), each the best found against one output of ``block``."""
    bounds = output_bounds(config, block)
    # Rounded, so that bounds which are equal in theory are tried in one order on every machine.
    aims = np.resize(np.argsort(-bounds.round(9), axis=None, kind="stable"), count)
    frames = []
    for turn, line, k in zip(*np.unravel_index(aims, bounds.shape), strict=True):
        factors = 1j ** int(turn) * np.array(lines(config, block)[line])
        frames.append(_search(config, block, np.array([k, -k % config.n]), factors, rng))
    return np.stack(frames)
