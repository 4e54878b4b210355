"""Amaranth components, and their export as Verilog. Each component is a :class:`Block`."""

from .block import Block, Field
from .combiner import Combiner
from .compact import CompactDecoder, CompactFFT
from .decoder import Decoder
from .export import export_core
from .fft import FFT
from .splitter import Splitter

__all__ = [
    "FFT",
    "Block",
    "Combiner",
    "CompactDecoder",
    "CompactFFT",
    "Decoder",
    "Field",
    "Splitter",
    "export_core",
]
