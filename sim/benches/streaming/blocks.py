# amaranth: UnusedElaboratable=no
"""A bench for each block of the streaming core: its contract, against its model."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....hdl.core import FFT, Decoder
from ....hdl.export import vectors
from ....hdl.options import Options
from ....hdl.streaming.block import StreamingBlock
from ....hdl.streaming.combiner import Combiner
from ....hdl.streaming.splitter import Splitter
from ....model.codes import Codes
from ....model.config import Config
from ....model.streaming.combiner import combine, part_formats
from ....model.streaming.decoder import decoder_parts
from ....model.streaming.plan import bit_reversal
from ....model.streaming.planes import to_planes
from ....model.streaming.splitter import split
from ...bench import bench_seed, check_contract

_WORST_CASE_CYCLES = 6000


class Piece(StreamingBlock):
    """A part of a core between stream ports of its own. It takes the arguments of ``_stream``."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._stream(*arguments, **options)


def _worst_cases(config: Config, outputs: int) -> int:
    """The corners, then for each bin the sign patterns and a tone, as far as time allows."""
    return min(4 + (outputs + 1) * config.n, max(_WORST_CASE_CYCLES // config.n, 6))


def _rows(lanes: Iterable[Codes]) -> Codes:
    """Several arrays of planes as shape (frames, N, fields)."""
    return np.concatenate(list(lanes)).transpose(2, 1, 0)


def _decoder_input(config: Config) -> Codes:
    worst = _worst_cases(config, len(config.users))
    return vectors.input_codes(config, "decoder", bench_seed(), worst)


def check_fft(
    config: Config,
    order: str = "natural",
    target: str = "generic",
    *,
    chained: bool = False,
    **options: Any,
) -> None:
    """Raise ``BenchFailure`` unless the FFT keeps the contract and equals its model.

    ``options`` are its other keywords.
    """
    block = FFT(config, order=order, target=target, chained=chained, **options)
    worst = _worst_cases(config, 1)
    check_contract(
        block,
        vectors.fft_frames(
            config, Options(target, order, **options), seed=bench_seed(), worst=worst
        ),
    )


def check_splitter(
    config: Config, bit_reversed: bool = False, target: str = "generic", **options: Any
) -> None:
    """The same for the splitter, with its ``lanes`` and ``chained`` as ``options``."""
    block = Splitter(config, bit_reversed=bit_reversed, target=target, **options)
    places = bit_reversal(config.n) if bit_reversed else np.arange(config.n)
    frames = vectors.with_short_frames(
        _decoder_input(config),
        lambda codes: _rows(split(to_planes(codes[:, places], 64))),
        block.lanes,
    )
    check_contract(block, frames)


def check_combiner(config: Config, **options: Any) -> None:
    """The same for the combiner, on the parts that the decoder's worst cases give it."""
    parts = decoder_parts(config, _decoder_input(config))
    inputs = _rows(parts[name] for name in part_formats(config))
    frames = [vectors.Frame(*io) for io in zip(inputs, _rows(combine(config, parts)), strict=True)]
    check_contract(Combiner(config, **options), frames, framed=False)


def check_decoder(
    config: Config, target: str = "generic", verilog: str | None = None, *, lanes: int = 1
) -> None:
    """The same for the decoder, or for ``verilog`` in its place."""
    worst = _worst_cases(config, len(config.users))
    frames = vectors.decoder_frames(config, seed=bench_seed(), worst=worst, lanes=lanes)
    check_contract(Decoder(config, target=target, lanes=lanes), frames, verilog=verilog)
