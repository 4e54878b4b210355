"""The integer model of whichever architecture a configuration names."""

from .codes import Codes, Format
from .compact import core as compact
from .config import Config
from .output import output_of
from .real import decoder as real_decoder
from .real import fft as real_fft
from .streaming import decoder, fft


def fft_format(config: Config) -> Format:
    """The format of each part of the FFT's output."""
    return output_of(config, "fft").format


def decoder_format(config: Config) -> Format:
    """The format of each part of every user's output."""
    return output_of(config, "decoder").format


def full_width_codes(config: Config, block: str, codes: Codes) -> Codes:
    """The output of the ``fft`` or the ``decoder``, ahead of its last rounding."""
    if config.arch == "compact":
        return (compact.fft if block == "fft" else compact.decode)(config, codes)
    if config.real:
        return (real_fft.fft if block == "fft" else real_decoder.decode)(config, codes)
    return (fft.fft if block == "fft" else decoder.decode)(config, codes)


def block_codes(config: Config, block: str, codes: Codes) -> Codes:
    """The output of the ``fft`` or the ``decoder``."""
    return output_of(config, block).narrowed(full_width_codes(config, block, codes))[0]


def fft_codes(config: Config, codes: Codes) -> Codes:
    """The unitary DFT of codes of shape (frames, N, 2), in natural order.

    A real core takes the shape (frames, N, 1), and gives (frames, N/2, 2).
    """
    return block_codes(config, "fft", codes)


def decode_codes(config: Config, codes: Codes) -> Codes:
    """The users in codes of shape (frames, N, parts), as shape (frames, users, N, parts)."""
    return block_codes(config, "decoder", codes)
