"""A search for the inputs with the largest errors, which shows how tight the bound is.

It aims at the outputs whose bounds are highest. The twiddles' error is linear, so its worst input
is a sign pattern. The roundings are then steered by the low bits of that pattern. If the output is
rounded once more, a last search steers that rounding too.

The search works on the input of the complex transform, so a real core's samples come in pairs.
"""

from functools import partial
from itertools import islice

import numpy as np

from .. import core
from ..codes import Codes, Format, Samples
from ..config import Config, at_full_width
from ..output import output_of
from ..real.extender import extend
from ..reference import dft
from ..streaming.butterfly import butterflies
from ..streaming.planes import to_planes
from .error_paths import Bins, rounding_paths
from .lines import input_weights, lines_of
from .prediction import output_bounds
from .stages import as_complex, as_parts, as_samples, exact_block, run_stages

_POPULATION = 96
_SURVIVORS = 16
_ROUNDS = 8
_MOST_INWARD = 32


def _as_input(config: Config, frames: Codes) -> Codes:
    return frames.reshape(len(frames), config.n, config.parts)


def _scores(config: Config, frames: Codes, bins: Bins, factors: Samples, depth: int) -> Samples:
    """What each node of streaming stage ``depth`` adds to the aimed error: shape (nodes, frames).

    Node ``m`` depends only on the samples whose index is ``m`` modulo the count of nodes.
    """
    exact: Samples = to_planes(frames, 64)
    steps = list(islice(run_stages(config, _as_input(config, frames)), depth + 1))
    for stage, _, _ in steps:
        assert stage.rotation is not None
        sums = as_complex(butterflies(exact, stage.length, 4), Format(64))
        values = sums * np.resize(stage.rotation.exact, config.bins)[:, np.newaxis]
        exact = np.stack([values.real, values.imag])
        fmt = stage.rotation.output
    blocks, weights = rounding_paths(config, bins)[depth]
    errors = as_complex(steps[-1][2], fmt) - as_complex(exact, Format(64))
    errors = errors.reshape(-1, weights.shape[1], len(frames))[blocks]
    return np.asarray(np.einsum("b,bm,bmf->mf", factors, weights, errors).real)


def _whole_scores(config: Config, frames: Codes, bins: Codes, factors: Samples) -> Samples:
    """The aimed error itself, of shape (1, frames)."""
    frames = _as_input(config, frames)
    planes = core.fft_codes(config, frames).T
    spectrum = as_complex(extend(planes) if config.real else planes, core.fft_format(config))
    errors = spectrum.T - dft(as_samples(frames))
    return np.asarray((errors[:, bins] @ factors).real[np.newaxis])


def _output_scores(config: Config, block: str, frames: Codes) -> Samples:
    """The largest error of any output that does not saturate, of shape (1, frames)."""
    output, frames = output_of(config, block), _as_input(config, frames)
    codes, over = output.narrowed(core.full_width_codes(config, block, frames))
    exact = exact_block(config, block, as_samples(frames))
    errors = codes * 2.0**-output.format.fraction_bits - as_parts(exact)
    if over is not None:
        errors *= 1 - over
    return np.asarray(np.abs(errors).reshape(1, len(frames), -1).max(axis=-1))


def _fittest(frames: Codes, scores: Samples) -> Codes:
    """The best frames, best first, put together from each node's own best samples."""
    order = np.argsort(-scores, axis=1, kind="stable")[:, :_SURVIVORS].T
    index = np.arange(frames.shape[1])
    return np.asarray(frames[order[:, index % len(scores)], index])


def _search(
    asked: Config, block: str, turn: int, line: int, k: int, rng: np.random.Generator
) -> Codes:
    """A frame that makes one of the errors of ``output_bounds`` large, and then the output's."""
    config = at_full_width(asked)
    n, limits, index = config.bins, Format(config.bits), np.arange(config.bins)
    lines = lines_of(config, block)
    bins, factors = lines.sides[:, k], lines.turns[turn] * lines.weights[line, :, k]
    miss = lines.turns[turn] * input_weights(config, lines, np.array([k]))[line, 0]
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
    factors = lines.turns[turn] * lines.spectrum[line]
    scorers = [partial(_whole_scores, config, bins=np.array([k, -k]), factors=factors)] * _ROUNDS
    if not output_of(asked, block).is_exact:
        scorers += [partial(_output_scores, asked, block)] * _ROUNDS
    for score in scorers:
        frames = best[rng.integers(len(best), size=_POPULATION)]
        changed = rng.random((_POPULATION, n, 1)) < 2 / n
        frames = np.concatenate([best, np.where(changed, fresh(), frames)])
        best = _fittest(frames, score(frames))
    return np.asarray(best[0])


def adversarial_codes(config: Config, block: str, count: int, rng: np.random.Generator) -> Codes:
    """``count`` frames of shape (N, parts), each the best found against an output of ``block``."""
    bounds = output_bounds(config, block)
    # Rounded, so that bounds which are equal in theory are tried in one order on every machine.
    aims = np.resize(np.argsort(-bounds.round(9), axis=None, kind="stable"), count)
    frames = [
        _search(config, block, int(turn), int(line), int(k), rng)
        for turn, line, k in zip(*np.unravel_index(aims, bounds.shape), strict=True)
    ]
    return _as_input(config, np.stack(frames))
