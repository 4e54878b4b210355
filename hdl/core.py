"""The FFT and the decoder, in whichever form a configuration and its options name."""

from functools import partial

from ..model.config import Config
from ..model.iterative.schedule import Form
from ..model.output import output_of
from ..model.streaming.plan import plan
from .block import Block, chained_flags, output_fields, sample_fields
from .compact.core import CompactDecoder, CompactFFT
from .iterative.core import IterativeBlock, smallest_form
from .options import Options
from .real import decoder as real_decoder
from .real import fft as real_fft
from .streaming.block import StreamingBlock, Transform
from .streaming.decoder import separate
from .streaming.fft import spectrum
from .streaming.stage import opening_placement


class _Core(StreamingBlock, IterativeBlock):
    form: Form | None
    """That of the iterative core, or None for the streaming one."""

    def _make(self, config: Config, block: str, options: Options, transform: Transform) -> None:
        plan(config)  # This refuses a compact configuration.
        options.check(config)
        options.check_rate(config)
        self.form = smallest_form(config, block, options)
        if self.form is not None:
            self._iterate(config, block, options, self.form)
            return
        # Real samples that come side by side enter the first stage as pairs.
        pairs = config.real and options.lanes > 1
        self._stream(
            opening_placement(config.n >> pairs, options.lanes >> pairs),
            sample_fields(config),
            output_fields(config, block),
            transform,
            options,
            output_of(config, block),
            halved=config.real and block == "fft",
        )


class FFT(_Core):
    """The unitary DFT of each frame, ``lanes`` samples a cycle, at the input's scale.

    Radix-2 butterflies with radix-2-squared twiddle placement: a rotation after each pair of
    butterflies but the last. ``order="natural"`` adds a buffer of two frames, and a frame's delay.

    The ``inverse`` is the same circuit with the real and imaginary parts exchanged going in and
    coming out. With a ``direction_port``, each frame chooses, at full rate.

    With a real ``config``, the input has only ``re``, and a frame gives N/2 bins. Bin N/2 is real,
    and takes the place of bin 0's ``im``. A transfer out has half as many lanes as a transfer in.
    With one lane, a bin is offered in every second cycle.

    With ``cycles_per_sample``, it is the smallest core that keeps that rate, and has the same bits.
    That is an iterative core, which takes one frame at a time, unless those are all too slow.
    """

    def __init__(
        self,
        config: Config,
        *,
        order: str = "natural",
        target: str = "generic",
        lanes: int = 1,
        inverse: bool = False,
        direction_port: bool = False,
        chained: Block | bool = False,
        cycles_per_sample: int | None = None,
    ) -> None:
        flags = chained_flags(chained, config)
        options = Options(target, order, lanes, inverse, direction_port, flags, cycles_per_sample)
        self._build(config, options)

    def _build(self, config: Config, options: Options) -> None:
        bins = partial(real_fft.bins, config) if config.real else partial(spectrum, config, options)
        self._make(config, "fft", options, bins)


class Decoder(_Core):
    """Separates the users of each frame: for each sample in, one for each user out.

    It takes ``lanes`` samples a cycle. The FFT is the only part that rounds. With a real
    ``config``, the input has only ``re``, and the outputs are the real ``x1``, ``x2`` and so on.
    ``cycles_per_sample`` asks for a slower and smaller core, as it does of the FFT.
    """

    def __init__(
        self,
        config: Config,
        *,
        target: str = "generic",
        lanes: int = 1,
        chained: Block | bool = False,
        cycles_per_sample: int | None = None,
    ) -> None:
        flags = chained_flags(chained, config)
        options = Options(target, lanes=lanes, chained=flags, cycles_per_sample=cycles_per_sample)
        self._build(config, options)

    def _build(self, config: Config, options: Options) -> None:
        users = partial(real_decoder.separate if config.real else separate, config)
        self._make(config, "decoder", options, users)


def decoder(config: Config, options: Options) -> Block:
    """The decoder."""
    return (CompactDecoder if config.arch == "compact" else Decoder)._of(config, options)


def fft(config: Config, options: Options) -> Block:
    """The FFT alone."""
    return (CompactFFT if config.arch == "compact" else FFT)._of(config, options)
