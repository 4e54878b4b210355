"""The hardware of whichever architecture a configuration names."""

from ..model.config import Config
from .block import Block
from .compact.core import CompactDecoder, CompactFFT
from .options import Options
from .streaming.decoder import Decoder
from .streaming.fft import FFT


def decoder(config: Config, options: Options) -> Block:
    """The decoder."""
    return (CompactDecoder if config.arch == "compact" else Decoder)._of(config, options)


def fft(config: Config, options: Options) -> Block:
    """The FFT alone."""
    return (CompactFFT if config.arch == "compact" else FFT)._of(config, options)
