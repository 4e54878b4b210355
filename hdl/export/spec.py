"""Which block to build, with which options: what ``export`` and ``synth`` both start from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...files.export.manifest import describe_core, describe_link
from ...model.codes import Codes
from ...model.config import Config, check_full_width, one_of, whole_number
from ...model.errors import InputError
from ...model.link import Link, Symbols
from ...model.output import output_of
from .. import core
from ..block import Block
from ..lab import NoiseGenerator, noise_vectors
from ..link import Receiver, Transmitter, receiver_vectors, transmitter_vectors
from ..link.vectors import receiver_outputs, transmitter_outputs
from ..options import Options
from .vectors import Frame, decoder_frames, decoder_outputs, fft_frames, fft_outputs

CORE_BLOCKS = ("fft", "decoder", "receiver", "transmitter")
BLOCKS = (*CORE_BLOCKS, "noise")


def check_link(block: str, link: Link | None) -> None:
    """The receiver and the transmitter need a link, and the other blocks take none."""
    if block in ("fft", "decoder"):
        if link is not None:
            raise InputError(f"the {block} works for any link: leave out `--link`")
    elif link is None:
        raise InputError(
            f"the {block} needs a link: give `--link FILE`, with a .sigmf-meta that transmit wrote"
        )


def _link_words(link: Link) -> list[str]:
    """The command-line options that give a link's hardware, but for its N and its users."""
    if not isinstance(link.signatures, str):
        return ["--link", "LINK.sigmf-meta"]
    words = ["--symbol-bits", str(link.symbol_bits), "--mode", link.mode]
    words += ["--senders", str(link.senders)] * (link.mode == "token")
    return [*words, "--signatures", link.signatures]


@dataclass(frozen=True)
class BlockSpec:
    """A ``block`` and its options, which yield both its hardware and its integer model."""

    block: str
    config: Config
    options: Options
    link: Link | None = None

    def __post_init__(self) -> None:
        block, options = one_of("--block", self.block, CORE_BLOCKS), self.options
        if options.order != "natural" and block != "fft":
            raise InputError(f"the {block} gives natural order only: leave out `--order`")
        check_link(block, self.link)
        if block != "fft" and (options.inverse or options.direction_port):
            flag = "--inverse" if options.inverse else "--direction-port"
            raise InputError(
                f"the {block} has no inverse: leave out `{flag}`, or use `--block fft`"
            )
        if self.link is not None and options.lanes != 1:
            raise InputError(f"the {block} has one lane, not {options.lanes}: leave out `--lanes`")
        options.check(self.config)
        if self.link is None:
            options.check_rate(self.config)
            output_of(self.config, block)
        else:
            check_full_width(self.config, f"the {block}")

    @property
    def saturates(self) -> bool:
        """Whether the output can saturate, and so has a flag for that."""
        return self.link is None and output_of(self.config, self.block).saturates

    def words(self) -> list[str]:
        """The command-line options that name this block."""
        link = [] if self.link is None else _link_words(self.link)
        return ["--block", self.block, *self.config.options(), *link, *self.options.words()]

    def describe(self) -> dict[str, Any]:
        """The manifest's entries for the options."""
        options = self.options
        entries = describe_core(self.config, inverse=options.inverse)
        entries |= {name: getattr(options, name) for name in ("order", "inverse", "direction_port")}
        if self.link is not None:
            entries |= {"link": describe_link(self.link)}
        if options.cycles_per_sample is not None:
            entries |= {"cycles_per_sample": int(options.cycles_per_sample)}
        return entries | ({"saturates": True} if self.saturates else {})

    def build(self) -> Block:
        """A new instance of the block."""
        if self.link is not None:
            kind = Receiver if self.block == "receiver" else Transmitter
            return kind._of(self.link, self.config, self.options)
        return (core.fft if self.block == "fft" else core.decoder)(self.config, self.options)

    def outputs(self, inputs: Codes, controls: Mapping[str, int], inverse: bool = False) -> Codes:
        """The model's answer to whole frames. Both have the shape (frames, rows, fields).

        ``inverse`` is what the frames ask for through the direction port.
        """
        if self.block == "fft":
            return fft_outputs(
                self.config, self.options.order, inputs, inverse=inverse or self.options.inverse
            )
        if self.link is None:
            return decoder_outputs(self.config, inputs)
        if self.block == "receiver":
            return receiver_outputs(self.link, self.config, inputs[..., 0], controls["gain"])
        labels, senders = (np.swapaxes(inputs[..., part::2], 1, 2) for part in (0, 1))
        return transmitter_outputs(self.link, self.config, Symbols(labels, senders))

    def vectors(self) -> tuple[list[Frame], dict[str, int]]:
        """A few frames through the integer model, and the controls' values that go with them."""
        config, few = self.config, self.config.n > 128
        if self.link is not None:
            make = receiver_vectors if self.block == "receiver" else transmitter_vectors
            made = make(self.link, config, frames=3 if few else 8)
            return [Frame(*io) for io in zip(made.inputs, made.outputs, strict=True)], made.controls
        worst = 1 if few else 12
        if self.block == "fft":
            frames = fft_frames(config, self.options, seed=0, worst=worst)
        else:
            frames = decoder_frames(config, seed=0, worst=worst, lanes=self.options.lanes)
        # Of long frames, a bench holds one of noise, one worst case and one short frame.
        return frames[:: 2 if config.n > 4096 else 1], {}


@dataclass(frozen=True)
class NoiseSpec:
    """The noise generator, which has no core options and no frames."""

    options: Options
    stream: int = 0
    block: ClassVar[str] = "noise"

    def __post_init__(self) -> None:
        object.__setattr__(self, "stream", whole_number("--stream", self.stream, range(1 << 32)))

    def words(self) -> list[str]:
        """The command-line options that name this block."""
        stream = ["--stream", str(self.stream)] * (self.stream != 0)
        return ["--block", "noise", *stream, *self.options.words()]

    def describe(self) -> dict[str, Any]:
        """The manifest's entries for the options. Each sample counts as a frame."""
        return {"n": 1, "bits": None, "options": [], "order": "natural", "stream": self.stream}

    def build(self) -> Block:
        """A new instance of the block."""
        return NoiseGenerator._of(self.options, self.stream)

    def vectors(self) -> tuple[list[Frame], dict[str, int]]:
        """The first samples after reset, which do not repeat, and the seed that gives them."""
        made = noise_vectors(frames=16, seed=1, stream=self.stream)
        return [Frame(*io) for io in zip(made.inputs, made.outputs, strict=True)], made.controls


Spec = BlockSpec | NoiseSpec


def make_spec(
    block: str, config: Config | None, options: Options, link: Link | None = None, stream: int = 0
) -> Spec:
    """The spec of any block."""
    if one_of("--block", block, BLOCKS) != "noise":
        if config is None:
            raise InputError(f"the {block} needs a configuration: give `--n` N")
        if stream:
            raise InputError("`--stream` picks a noise generator's sequence: use `--block noise`")
        return BlockSpec(block, config, options, link)
    given = [*replace(options, target="generic").words()[:1], *["--link"] * (link is not None)]
    if given or config is not None:
        flags = f"`{given[0]}`" if given else "the core options"
        raise InputError(
            f"the noise generator takes only `--stream` and `--target`: leave out {flags}"
        )
    return NoiseSpec(options, stream)
