"""For each kind of block, frames with the integer model's answers, as a job for the bench."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...hdl import Block
from ...hdl.export.vectors import (
    Frame,
    decoder_outputs,
    fft_outputs,
    input_codes,
    narrowed_rows,
    with_short_frames,
)
from ...hdl.link import receiver_vectors, transmitter_vectors
from ...hdl.link.vectors import receiver_outputs, transmitter_outputs
from ...model.codes import Codes, Format
from ...model.config import Config, at_full_width
from ...model.lab.noise import RMS_BITS, gaussian
from ...model.lab.uniform import SEED_BITS, Uniform
from ...model.link import Link, Symbols
from ...model.link.detector import detector_plan
from ...model.link.transmitter import transmitter_plan
from ...model.streaming.combiner import combine, part_formats
from ...model.streaming.decoder import decoder_parts
from ...model.streaming.plan import bit_reversal
from ...model.streaming.planes import to_planes
from ...model.streaming.splitter import split
from ..bench import contract_job
from .options import Options

Job = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A ``block``, and the ``options`` that it was built with, ``config`` and ``link`` included."""

    block: Block
    options: Options
    seed: int

    @property
    def config(self) -> Config:
        """The block's configuration."""
        config: Config = self.options["config"]
        return config

    @property
    def link(self) -> Link:
        """The block's link."""
        link: Link = self.options["link"]
        return link

    def codes(self, block: str) -> Codes:
        """Frames of noise, the constant corners, and one more worst case of ``block``."""
        noise = input_codes(self.config, block, self.seed + 1, 1)
        return np.concatenate([noise[:2], input_codes(self.config, block, self.seed, 5)])

    def frames(self, inputs: Codes, model: Callable[[Codes], Codes]) -> list[Frame]:
        """``inputs`` whole, then cut short after one transfer, all but one, and any number.

        ``model`` takes and gives the shape (frames, rows, fields).
        """
        transfers = inputs.shape[1] // self.block.lanes
        middle = int(np.random.default_rng(self.seed).integers(transfers))
        return with_short_frames(inputs, model, self.block.lanes, middle)


def fft_job(case: Case) -> Job:
    """With a direction port, each frame is listed in both directions."""
    order, codes = case.options.get("order", "natural"), case.codes("fft")

    def frames(inverse: bool) -> list[Frame]:
        return case.frames(codes, lambda x: fft_outputs(case.config, order, x, inverse=inverse))

    listed = frames(case.options["inverse"])
    if case.options["direction_port"]:
        listed += [replace(frame, inverse=True) for frame in frames(True)]
    return contract_job(case.block, listed)


def decoder_job(case: Case) -> Job:
    """A narrow decoder gives the same numbers, one to a transfer."""

    def model(codes: Codes) -> Codes:
        if not case.options.get("narrow"):
            return decoder_outputs(case.config, codes)
        fields = decoder_outputs(at_full_width(case.config), codes).reshape(len(codes), -1, 1)
        return narrowed_rows(case.config, "decoder", fields)

    return contract_job(case.block, case.frames(case.codes("decoder"), model))


def splitter_job(case: Case) -> Job:
    """Noise, and frames of only the two extreme codes."""
    n, sample = case.config.n, case.options["sample"] or Format(case.config.bits)
    codes = np.random.default_rng(case.seed).integers(sample.lowest, sample.highest + 1, (6, n, 2))
    codes[4:] = np.where(codes[4:] < 0, sample.lowest, sample.highest)
    places = bit_reversal(n) if case.options["bit_reversed"] else np.arange(n)
    frames = case.frames(codes, lambda x: np.concatenate(split(to_planes(x[:, places], 64))).T)
    return contract_job(case.block, frames)


def combiner_job(case: Case) -> Job:
    """The parts that a decoder would give it."""
    parts = decoder_parts(case.config, case.codes("decoder"))
    inputs = np.concatenate([parts[name] for name in part_formats(case.config)]).T
    outputs = np.concatenate(list(combine(case.config, parts))).T
    frames = [Frame(*pair) for pair in zip(inputs, outputs, strict=True)]
    return contract_job(case.block, frames, framed=False)


def _transmit(case: Case, transfers: Codes) -> Codes:
    labels, senders = (transfers[..., part::2].swapaxes(1, 2) for part in (0, 1))
    return transmitter_outputs(case.link, case.config, Symbols(labels, senders))


def _symbols(case: Case) -> Codes:
    return transmitter_vectors(case.link, case.config, 6, case.seed).inputs


def transmitter_job(case: Case) -> Job:
    """Random symbols, some of them silent."""
    return contract_job(case.block, case.frames(_symbols(case), lambda x: _transmit(case, x)))


def receiver_job(case: Case) -> Job:
    """Noisy symbols. For every third seed the gain is that of a channel that inverts."""
    made = receiver_vectors(case.link, case.config, 6, case.seed)
    gain = made.controls["gain"] * (1 if case.seed % 3 else -1)
    frames = case.frames(
        made.inputs, lambda x: receiver_outputs(case.link, case.config, x[..., 0], gain)
    )
    return contract_job(case.block, frames, controls={"gain": gain})


def loopback_job(case: Case) -> Job:
    """The two ends' models in a row. The channel does not carry ``padded``."""
    link, config = case.link, case.config
    gain = detector_plan(link, config).gain_code(transmitter_plan(link, config).half_step)
    frames = case.frames(
        _symbols(case), lambda x: receiver_outputs(link, config, _transmit(case, x)[..., 0], gain)
    )
    return contract_job(case.block, frames, marks_short=False)


def noise_job(case: Case) -> Job:
    """The first samples after reset. Each is a frame, and depends on how many came before it."""
    rng = np.random.default_rng(case.seed)
    seed = (0, int.from_bytes(rng.bytes(SEED_BITS // 8)), 2**SEED_BITS - 1)[rng.integers(3)]
    rms = rng.integers(1 << RMS_BITS, size=(64, 1, 1))
    rms[1:3] = [[[0]], [[2**RMS_BITS - 1]]]
    units = gaussian(Uniform(seed, case.options["stream"]).take(len(rms)))
    frames = [Frame(x, x * int(unit)) for x, unit in zip(rms, units, strict=True)]
    job = contract_job(case.block, frames, controls={"seed": seed}, framed=False)
    return job | {"ordered": True}
