# amaranth: UnusedElaboratable=no
"""A bench for each part of the real cores, against its model.

The whole FFT and decoder have the streaming core's benches.
"""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const

from ....hdl.block import complex_fields, user_fields
from ....hdl.export import vectors
from ....hdl.lib.pipeline import Pipeline
from ....hdl.lib.timed import Lane, Timed
from ....hdl.options import Options
from ....hdl.pipelined import PipelinedBlock
from ....hdl.real.combiner import combine
from ....hdl.real.extender import extend
from ....hdl.real.unpacker import unpack
from ....hdl.streaming.buffer import after_buffer, earliest
from ....hdl.streaming.placement import Bus, Placement
from ....hdl.streaming.reorder import reorder
from ....model.codes import Codes, Format
from ....model.config import Config
from ....model.real import combiner, extender, unpacker
from ....model.real.decoder import decoder_parts
from ....model.real.fft import paired
from ....model.streaming.fft import transform
from ....model.streaming.plan import plan
from ....model.streaming.planes import to_planes
from ...bench import bench_seed, check_contract
from ..streaming.blocks import Piece

_WORST_CASES = 16


def check_unpacker(config: Config, target: str = "generic", lanes: int = 1) -> None:
    """Raise ``BenchFailure`` unless it equals its model, on what the FFT before it would give."""
    codes = vectors.input_codes(config, "fft", bench_seed(), _WORST_CASES)
    packed = transform(config, to_planes(paired(codes), 64)).T

    def bins(p: Pipeline, x: Bus) -> tuple[Pipeline, Sequence[Lane]]:
        late, spectrum = unpack(p, config, x)
        return late, spectrum.lanes

    block = Piece(
        Placement.natural(config.bins, lanes),
        complex_fields(plan(config).output),
        complex_fields(unpacker.unpacking(config).output),
        bins,
        Options(target, lanes=lanes),
    )
    frames = vectors.with_short_frames(packed, lambda x: unpacker.unpack(config, x.T).T, lanes)
    check_contract(block, frames)


def check_extender(bins: int, target: str = "generic", lanes: int = 1) -> None:
    """The same for the extender. Each lane out carries two bins."""
    fmt = Format(6)
    codes = np.random.default_rng(bench_seed()).integers(-fmt.highest, -fmt.lowest, (8, bins, 2))

    def whole(p: Pipeline, x: Bus) -> tuple[Pipeline, Sequence[Lane]]:
        x, p = reorder(p.part("reorder"), x, earliest(p, x)), after_buffer(p)
        parts = extend(p.part("extender"), x, ("re", "im"))
        return after_buffer(p), [Lane.of(lane["re"], lane["im"]) for lane in parts]

    def model(half: Codes) -> Codes:
        return extender.extend(half.T).T.reshape(len(half), bins, 4)

    fields = complex_fields(fmt), complex_fields(fmt, "even", "odd")
    block = Piece(Placement.natural(bins, lanes), *fields, whole, Options(target, lanes=lanes))
    check_contract(block, vectors.with_short_frames(codes, model, lanes))


class _Combiner(PipelinedBlock):
    def __init__(self, config: Config) -> None:
        formats = combiner.part_formats(config)

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            p.m.d.comb += self.i.ready.eq(p.enable)
            users = combine(p, config, {name: self.i.payload[name] for name in formats})
            word = Cat(*users, p.register("last", self.i.payload.last), Const(0, 1))
            return p, p.timed(word, 1), p.timed(self.i.valid)

        inputs = [fmt.named(name) for name, fmt in formats.items()]
        outputs = user_fields(combiner.combined_format(config), config.user_ids, real=True)
        self._assemble(inputs, outputs, Options(), datapath, cycles_per_frame=config.n)


def check_combiner(config: Config) -> None:
    """The same for the combiner, on the parts that the decoder's worst cases give it."""
    parts = decoder_parts(
        config, vectors.input_codes(config, "decoder", bench_seed(), _WORST_CASES)
    )
    inputs = np.stack([parts[name] for name in combiner.part_formats(config)]).T
    outputs = np.stack(combiner.combine(config, parts)).T
    frames = [vectors.Frame(*pair) for pair in zip(inputs, outputs, strict=True)]
    check_contract(_Combiner(config), frames, framed=False)
