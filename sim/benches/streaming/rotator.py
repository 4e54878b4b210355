"""The rotator's bench: samples whose products are ties or next to them, and extreme ones.

Noise meets a tie once in ``2**drop`` samples, so these are solved for.
"""

import numpy as np

from ....hdl.streaming.rotator import rotate, rotation_lag
from ....model.codes import Codes, Format
from ....model.config import Config
from ....model.streaming import rotator as model
from ....model.streaming.adder_graph import trailing_zeros
from ....model.streaming.plan import Rotation
from ....model.targets import find_target
from ...bench import bench_seed
from ..lib.datapath import Circuit
from ..lib.rounding import near_ties

_TRIES = 128
_LEAST_SAMPLES = 8
"""For each remainder and each part, so that both parities of the kept bits are all but sure."""


def _solved(re: Codes, im: Codes, c: int, d: int, remainder: Codes, drop: int) -> Codes:
    """Samples for which ``re c - im d`` ends in ``remainder``, as nearly as the twiddle allows.

    One part of each is as given, and the other keeps only its bits that cannot matter.
    """
    if not c or (d and trailing_zeros(d) < trailing_zeros(c)):
        return _solved(im, re, -d, -c, remainder, drop)[..., ::-1]
    size = 1 << max(drop - trailing_zeros(c), 0)
    inverse = pow(c >> trailing_zeros(c), -1, size)
    low = ((remainder + im * d) >> trailing_zeros(c)) % size * inverse % size
    return np.stack([re + (low - re + size // 2) % size - size // 2, im], axis=-1)


def _allowed(samples: Codes, c: int, d: int, rotation: Rotation, fmt: Format) -> Codes:
    """Whether each sample is within what the plan promises a rotator."""
    re, im = np.moveaxis(samples.astype(float), -1, 0)
    difference = Format(rotation.difference_width)
    peak = np.maximum(np.abs(re * c - im * d), np.abs(re * d + im * c)) / 2.0**rotation.drop
    fits = (fmt.lowest <= samples.min(axis=-1)) & (samples.max(axis=-1) <= fmt.highest)
    fits &= (difference.lowest <= re - im) & (re - im <= difference.highest)
    return np.asarray(fits & (peak <= rotation.output.highest))


def rotator_inputs(rotation: Rotation, fmt: Format, n: int) -> Codes:
    """Frames of shape (frames, ``n``, 2) in ``fmt``: one of extremes, then those near ties."""
    rng, drop = np.random.default_rng(bench_seed()), rotation.drop
    repeats = -(-_LEAST_SAMPLES // n)
    remainders = np.repeat(near_ties(drop), repeats)[:, np.newaxis]
    extremes = [fmt.lowest, fmt.highest, fmt.lowest // 2, fmt.highest // 2, -1, 0]
    columns = []
    for c, d in np.resize(rotation.twiddles.T, (n, 2)).tolist():
        re, im = rng.integers(fmt.lowest, fmt.highest + 1, (2, len(remainders), _TRIES))
        tries = np.concatenate(
            [
                rng.choice(extremes, (8 * repeats, _TRIES, 2)),
                _solved(re, im, c, d, remainders, drop),
                _solved(re, im, d, -c, remainders, drop),
            ]
        )
        # Where the sample is narrow, a remainder may have no solution.
        tries[:, -1] = rng.integers(fmt.lowest // 4, fmt.highest // 4, (len(tries), 2))
        first = _allowed(tries, c, d, rotation, fmt).argmax(axis=1)
        columns.append(tries[np.arange(len(tries)), first])
    return np.stack(columns, axis=1)


def rotator_circuit(config: Config, rotation: Rotation, fmt: Format, target: str) -> Circuit:
    """The rotator for ``rotation``, whose table may be any, on samples in ``fmt``."""
    n = max(rotation.twiddles.shape[1], 4)
    frames = rotator_inputs(rotation, fmt, n)
    outputs = model.rotate(frames.T.copy(), rotation, config.rounding).T
    return Circuit(
        f"{rotation.twiddles.shape[1]} twiddles of {' '.join(config.options())} for {target}",
        target,
        n,
        fmt.width,
        lambda p, x: rotate(p, x, rotation, config),
        frames.reshape(-1, 2),
        outputs.reshape(-1, 2),
        rotation_lag(find_target(target), rotation),
    )
