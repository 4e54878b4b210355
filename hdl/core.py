"""The FFT and the decoder, in whichever form a configuration and its options name."""

from functools import partial

from ..model.config import Config
from ..model.output import output_of
from ..model.streaming.plan import plan
from .block import Block, chained_flags, complex_fields, sample_fields, user_fields
from .compact.core import CompactDecoder, CompactFFT
from .options import Options
from .real import decoder as real_decoder
from .real import fft as real_fft
from .streaming.block import StreamingBlock
from .streaming.decoder import separate
from .streaming.fft import spectrum
from .streaming.placement import Placement
from .streaming.stage import opening_placement


def _opening(config: Config, options: Options) -> Placement:
    """How the first stage takes its samples. Real ones that come side by side go in as pairs."""
    plan(config)  # This refuses a compact configuration.
    options.check(config)
    if config.real and options.lanes > 1:
        return opening_placement(config.bins, options.lanes // 2)
    return opening_placement(config.n, options.lanes)


class FFT(StreamingBlock):
    """The unitary DFT of each frame, ``lanes`` samples a cycle, at the input's scale.

    Radix-2 butterflies with radix-2-squared twiddle placement: a rotation after each pair of
    butterflies but the last. ``order="natural"`` adds a buffer of two frames, and a frame's delay.

    The ``inverse`` is the same circuit with the real and imaginary parts exchanged going in and
    coming out. With a ``direction_port``, each frame chooses, at full rate.

    With a real ``config``, the input has only ``re``, and a frame gives N/2 bins. Bin N/2 is real,
    and takes the place of bin 0's ``im``. A transfer out has half as many lanes as a transfer in.
    With one lane, a bin is offered in every second cycle.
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
    ) -> None:
        flags = chained_flags(chained, config)
        self._build(config, Options(target, order, lanes, inverse, direction_port, flags))

    def _build(self, config: Config, options: Options) -> None:
        placement, output = _opening(config, options), output_of(config, "fft")
        self._stream(
            placement,
            sample_fields(config),
            complex_fields(output.format),
            partial(real_fft.bins, config) if config.real else partial(spectrum, config, options),
            options,
            output,
            halved=config.real,
        )


class Decoder(StreamingBlock):
    """Separates the users of each frame: for each sample in, one for each user out.

    It takes ``lanes`` samples a cycle. The FFT is the only part that rounds. With a real
    ``config``, the input has only ``re``, and the outputs are the real ``x1``, ``x2`` and so on.
    """

    def __init__(
        self,
        config: Config,
        *,
        target: str = "generic",
        lanes: int = 1,
        chained: Block | bool = False,
    ) -> None:
        self._build(config, Options(target, lanes=lanes, chained=chained_flags(chained, config)))

    def _build(self, config: Config, options: Options) -> None:
        placement, output = _opening(config, options), output_of(config, "decoder")
        self._stream(
            placement,
            sample_fields(config),
            user_fields(output.format, config.user_ids, real=config.real),
            partial(real_decoder.separate if config.real else separate, config),
            options,
            output,
        )


def decoder(config: Config, options: Options) -> Block:
    """The decoder."""
    return (CompactDecoder if config.arch == "compact" else Decoder)._of(config, options)


def fft(config: Config, options: Options) -> Block:
    """The FFT alone."""
    return (CompactFFT if config.arch == "compact" else FFT)._of(config, options)
