# amaranth: UnusedElaboratable=no
"""A bench for a stage's butterflies, with no rotator or rounding to hide a lost carry."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ....hdl.block import complex_fields
from ....hdl.export.vectors import with_short_frames
from ....hdl.lib.pipeline import Pipeline
from ....hdl.lib.timed import Lane
from ....hdl.options import Options
from ....hdl.streaming.buffer import after_buffer, earliest
from ....hdl.streaming.placement import Bus, Placement
from ....hdl.streaming.reorder import reorder
from ....hdl.streaming.stage import feedback_butterflies, feedforward_butterflies, opening_placement
from ....model.codes import Codes, Format
from ....model.streaming.butterfly import butterflies
from ....model.streaming.plan import Stage
from ....model.streaming.planes import to_planes
from ...bench import bench_seed, check_contract
from .blocks import Piece


def _stimulus(n: int, stage: Stage) -> Codes:
    """Noise, then frames in which the butterflies meet every mix of the two extreme codes."""
    rng, top = np.random.default_rng(bench_seed()), 1 << stage.input.width - 1
    mixes = np.array(list(product((-top, top - 1), repeat=2 * stage.radix)))
    stride = stage.length // stage.radix
    mixes = np.resize(mixes, (max(len(mixes), n // stage.radix), stage.radix, 2))
    corners = mixes.reshape(-1, stride, stage.radix, 2).swapaxes(1, 2).reshape(-1, n, 2)
    return np.concatenate([rng.integers(-top, top, (8, n, 2)), corners])


def check_butterflies(
    n: int,
    length: int,
    *,
    bits: int = 5,
    lanes: int = 1,
    target: str = "generic",
    interleaved: bool = False,
) -> None:
    """Raise ``BenchFailure`` unless a stage on blocks of ``length`` equals its model.

    Frames have ``n`` samples. A ``length`` of 2 is the stage of radix 2. With one lane, an FFT's
    last butterfly needs a frame with no gaps, which only a stage as long as the frame gives it.
    ``interleaved`` samples come a part at a time, on one real lane.
    """
    radix = min(length, 4)
    middle, sums = Format(bits + radix // 4), Format(bits + radix // 2)
    stage = Stage(length, radix, Format(bits), middle, sums, None)

    def add(p: Pipeline, x: Bus) -> tuple[Pipeline, Sequence[Lane]]:
        placement = x.placement
        x = replace(x, placement=Placement.natural(n, 1), stride=2) if interleaved else x
        x = (feedback_butterflies if lanes == 1 else feedforward_butterflies)(p, x, stage)
        x = replace(x, placement=placement, stride=1) if interleaved else x
        return after_buffer(p), reorder(p.part("reorder"), x, earliest(p, x)).lanes

    def model(rows: Codes) -> Codes:
        planes = to_planes(rows.reshape(-1, n, 2), 64)
        return butterflies(planes, length, radix).transpose(2, 1, 0).reshape(rows.shape)

    parts = 1 if interleaved else 2
    fields = (complex_fields(fmt)[:parts] for fmt in (stage.input, sums))
    codes = _stimulus(n, stage).reshape(-1, 2 * n // parts, parts)
    block = Piece(
        opening_placement(codes.shape[1], lanes), *fields, add, Options(target, lanes=lanes)
    )
    check_contract(block, with_short_frames(codes, model, lanes))
