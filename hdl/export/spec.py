"""Which block to build, with which options: what ``export`` and ``synth`` both start from."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ...model.codes import Codes
from ...model.config import Config, check_full_width, one_of, whole_number
from ...model.errors import InputError
from ...model.link import Link, Symbols
from ...model.output import output_of
from ...model.targets import TARGETS
from .. import core
from ..block import Block
from ..lab import NoiseGenerator, noise_vectors
from ..link import Receiver, Transmitter, receiver_vectors, transmitter_vectors
from ..link.vectors import receiver_outputs, transmitter_outputs
from ..options import ORDERS, Options
from .vectors import Frame, decoder_frames, decoder_outputs, fft_frames, fft_outputs

CORE_BLOCKS = ("fft", "decoder", "receiver", "transmitter")
BLOCKS = (*CORE_BLOCKS, "noise")


def check_link(block: str, link: Link | None) -> None:
    """The receiver and the transmitter need a link, and the other blocks take none."""
    if block in ("fft", "decoder"):
        if link is not None:
            raise InputError(f"the {block} works for any link: leave out --link")
    elif link is None:
        raise InputError(
            f"the {block} needs a link: give --link FILE, with a .sigmf-meta that transmit wrote"
        )


def describe_link(link: Link) -> dict[str, Any]:
    """The manifest's ``link``."""
    return {
        "mode": link.mode,
        "symbol_bits": link.symbol_bits,
        "senders": link.senders,
        "slots": link.slots,
        "signatures": link.signatures if isinstance(link.signatures, str) else "own",
    }


@dataclass(frozen=True)
class BlockSpec:
    """A ``block`` and its options, which yield both its hardware and its integer model."""

    block: str
    config: Config
    order: str = "natural"
    target: str = "generic"
    link: Link | None = None
    _: KW_ONLY
    lanes: int = 1
    inverse: bool = False
    direction_port: bool = False
    cycles_per_sample: int | None = None

    def __post_init__(self) -> None:
        one_of("--block", self.block, CORE_BLOCKS)
        one_of("--target", self.target, TARGETS)
        if one_of("--order", self.order, ORDERS) != "natural" and self.block != "fft":
            raise InputError(f"the {self.block} gives natural order only: leave out --order")
        check_link(self.block, self.link)
        if self.block != "fft" and (self.inverse or self.direction_port):
            flag = "--inverse" if self.inverse else "--direction-port"
            raise InputError(
                f"the {self.block} has no inverse: leave out {flag}, or use --block fft"
            )
        if self.link is not None and self.lanes != 1:
            raise InputError(f"the {self.block} has one lane, not {self.lanes}: leave out --lanes")
        if self.link is None and self.cycles_per_sample is not None:
            raise InputError(
                "--cycles-per-sample is for the receiver and the transmitter, "
                f"not the {self.block}: leave it out"
            )
        self._options.check(self.config)
        if self.link is None:
            output_of(self.config, self.block)
        else:
            check_full_width(self.config, f"the {self.block}")
        object.__setattr__(self, "lanes", self._options.lanes)
        for flag in ("inverse", "direction_port"):
            object.__setattr__(self, flag, bool(getattr(self, flag)))

    @property
    def _options(self) -> Options:
        return Options(self.target, self.order, self.lanes, self.inverse, self.direction_port)

    @property
    def saturates(self) -> bool:
        """Whether the output can saturate, and so has a flag for that."""
        return self.link is None and output_of(self.config, self.block).saturates

    @property
    def _fft_options(self) -> dict[str, Any]:
        return {"lanes": self.lanes, "inverse": self.inverse, "direction_port": self.direction_port}

    def options(self) -> list[str]:
        """The command-line options that name this block, but for its order, target and link."""
        words = ["--block", self.block, *self.config.options()]
        words += ["--lanes", str(self.lanes)] * (self.lanes > 1)
        words += ["--inverse"] * self.inverse
        if self.cycles_per_sample is not None:
            words += ["--cycles-per-sample", str(self.cycles_per_sample)]
        return words + ["--direction-port"] * self.direction_port

    def describe(self) -> dict[str, Any]:
        """The manifest's entries for the options."""
        options = self.config.options() + ["--inverse"] * self.inverse
        entries = {"n": self.config.n, "bits": self.config.bits, "options": options}
        entries |= {"order": self.order, "inverse": self.inverse}
        entries |= {"direction_port": self.direction_port}
        if self.link is not None:
            entries |= {"link": describe_link(self.link)}
        if self.cycles_per_sample is not None:
            entries |= {"cycles_per_sample": int(self.cycles_per_sample)}
        return entries

    def build(self) -> Block:
        """A new instance of the block."""
        if self.link is not None:
            make = Receiver if self.block == "receiver" else Transmitter
            return make(
                self.link, self.config, self.target, cycles_per_sample=self.cycles_per_sample
            )
        if self.block == "fft":
            return core.fft(self.config, self._options)
        return core.decoder(self.config, self._options)

    def outputs(self, inputs: Codes, controls: Mapping[str, int], inverse: bool = False) -> Codes:
        """The model's answer to whole frames. Both have the shape (frames, rows, fields).

        ``inverse`` is what the frames ask for through the direction port.
        """
        if self.block == "fft":
            return fft_outputs(self.config, self.order, inputs, inverse=self.inverse or inverse)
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
            return fft_frames(config, self.order, seed=0, worst=worst, **self._fft_options), {}
        return decoder_frames(config, seed=0, worst=worst, lanes=self.lanes), {}


@dataclass(frozen=True)
class NoiseSpec:
    """The noise generator, which has no core options and no frames."""

    target: str = "generic"
    stream: int = 0
    block: ClassVar[str] = "noise"

    def __post_init__(self) -> None:
        one_of("--target", self.target, TARGETS)
        object.__setattr__(self, "stream", whole_number("--stream", self.stream, range(1 << 32)))

    def options(self) -> list[str]:
        """The command-line options that name this block, but for its target."""
        return ["--block", "noise", *["--stream", str(self.stream)] * (self.stream != 0)]

    def describe(self) -> dict[str, Any]:
        """The manifest's entries for the options. Each sample counts as a frame."""
        return {"n": 1, "bits": None, "options": [], "order": "natural", "stream": self.stream}

    def build(self) -> Block:
        """A new instance of the block."""
        return NoiseGenerator(self.target, stream=self.stream)

    def vectors(self) -> tuple[list[Frame], dict[str, int]]:
        """The first samples after reset, which do not repeat, and the seed that gives them."""
        made = noise_vectors(frames=16, seed=1, stream=self.stream)
        return [Frame(*io) for io in zip(made.inputs, made.outputs, strict=True)], made.controls


Spec = BlockSpec | NoiseSpec


def make_spec(
    block: str, config: Config | None, *, target: str = "generic", stream: int = 0, **options: Any
) -> Spec:
    """The spec of any block. ``options`` are :class:`BlockSpec`'s."""
    if one_of("--block", block, BLOCKS) != "noise":
        if config is None:
            raise InputError(f"the {block} needs a configuration: give --n N")
        if stream:
            raise InputError("--stream picks a noise generator's sequence: use --block noise")
        return BlockSpec(block, config, target=target, **options)
    defaults = {field.name: field.default for field in fields(BlockSpec)}
    given = [name for name, value in options.items() if value != defaults[name]]
    if given or config is not None:
        flags = f"--{given[0].replace('_', '-')}" if given else "the core options"
        raise InputError(f"the noise generator takes only --stream and --target: leave out {flags}")
    return NoiseSpec(target, stream)
