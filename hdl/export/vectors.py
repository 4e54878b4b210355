"""Test vectors from the integer model, for the benches and for an export's own test bench."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...model import core
from ...model.accuracy.stimuli import stimulus
from ...model.codes import Codes, quantize
from ...model.config import Config
from ...model.output import output_of
from ...model.streaming.plan import bit_reversal
from ..options import Options


@dataclass(frozen=True)
class Frame:
    """One frame going in, and what the model gives out: a row a sample, and a column a field.

    A ``short`` frame is ended early by ``last``, and its output must be marked ``padded``.
    If the core can saturate, ``outputs`` has one more column, which is 1 where a sample did.
    An ``inverse`` frame asks for the inverse transform, through the block's direction port.
    """

    inputs: Codes
    outputs: Codes
    short: bool = False
    inverse: bool = False


def input_codes(config: Config, block: str, seed: int, worst: int) -> Codes:
    """Two frames of noise, then the first ``worst`` worst cases of ``block``.

    Those are the four constant corners, the most negative first, then each output's sign pattern.
    """
    rng = np.random.default_rng(seed)
    batches = [
        batch
        for name, count in (("noise", 2), ("worst", worst))
        for batch in stimulus(name, config, block, count, rng)
    ]
    full_scale = 2.0 ** (config.bits - 1)
    return quantize(np.concatenate(batches), config.bits, full_scale, real=config.real)[0]


def with_short_frames(
    codes: Codes, model: Callable[[Codes], Codes], lanes: int = 1, middle: int | None = None
) -> list[Frame]:
    """``codes`` as frames, then the first of them cut short in three places, with their answers.

    ``model`` takes and gives the shape (frames, rows, fields). The cuts fall after one transfer of
    ``lanes`` samples, after ``middle`` or half of them, and after all but one.
    """
    transfers = codes.shape[1] // lanes
    frames = [Frame(*pair) for pair in zip(codes, model(codes), strict=True)]
    for cut in sorted({1, middle or transfers // 2, transfers - 1} - {0, transfers}):
        padded = codes[:1].copy()
        padded[:, cut * lanes :] = 0
        frames.append(Frame(codes[0, : cut * lanes], model(padded)[0], short=True))
    return frames


def narrowed_rows(config: Config, block: str, rows: Codes) -> Codes:
    """The rows in the output's format, with a last column for saturation if there can be any."""
    codes, over = output_of(config, block).narrowed(rows)
    if over is None:
        return codes
    return np.concatenate([codes, over.max(axis=-1, keepdims=True)], axis=-1)


def split_outputs(outputs: Codes, fields: int, lanes: int) -> tuple[Codes, list[int]]:
    """The ``fields`` of a model's outputs, and for each transfer whether any sample saturated."""
    flags = outputs[..., fields:].any(axis=-1).reshape(-1, lanes).any(axis=-1)
    return outputs[..., :fields], flags.astype(int).tolist()


def fft_outputs(config: Config, order: str, codes: Codes, *, inverse: bool = False) -> Codes:
    """The FFT's output for codes of shape (frames, N, parts), in the order that it leaves."""
    parts = slice(None, None, -1 if inverse else 1)
    spectrum = core.full_width_codes(config, "fft", codes[..., parts])[..., parts]
    spectrum = narrowed_rows(config, "fft", spectrum)
    return spectrum[:, bit_reversal(config.n)] if order == "bit-reversed" else spectrum


def decoder_outputs(config: Config, codes: Codes) -> Codes:
    """The decoder's output for codes of shape (frames, N, parts), as (frames, N, fields)."""
    users = np.moveaxis(core.full_width_codes(config, "decoder", codes), 1, 2)
    return narrowed_rows(config, "decoder", users.reshape(len(codes), config.n, -1))


def fft_frames(config: Config, options: Options, *, seed: int, worst: int) -> list[Frame]:
    """Noise, worst cases and short frames, through the FFT.

    With a direction port, the frames go forward, inverse, inverse, forward, and so on.
    """
    codes = input_codes(config, "fft", seed, worst)

    def frames(inverse: bool) -> list[Frame]:
        return with_short_frames(
            codes, lambda x: fft_outputs(config, options.order, x, inverse=inverse), options.lanes
        )

    if not options.direction_port:
        return frames(options.inverse)
    return [
        replace(backward, inverse=True) if number % 4 in (1, 2) else forward
        for number, (forward, backward) in enumerate(zip(frames(False), frames(True), strict=True))
    ]


def decoder_frames(config: Config, *, seed: int, worst: int, lanes: int = 1) -> list[Frame]:
    """Noise, worst cases and short frames, through the decoder."""
    codes = input_codes(config, "decoder", seed, worst)
    return with_short_frames(codes, lambda x: decoder_outputs(config, x), lanes)
