"""Amaranth components, and their export as Verilog. Each component is a :class:`Block`."""

from ..model.codes import Field
from .block import Block
from .compact.core import CompactDecoder, CompactFFT
from .core import FFT, Decoder
from .export.folder import export_core
from .streaming.combiner import Combiner, Join
from .streaming.splitter import Splitter

__all__ = [
    "FFT",
    "Block",
    "Combiner",
    "CompactDecoder",
    "CompactFFT",
    "Decoder",
    "Field",
    "Join",
    "Splitter",
    "export_core",
]
