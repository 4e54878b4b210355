"""The toolchain, bitstreams for real boards, and the host's client for them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .catalog import BOARDS, Board
    from .host.client import BoardEngine
    from .host.lab import BoardLab, open_board
    from .modem.host import BoardModem
    from .toolchain.build import build_bitstream
    from .toolchain.program import program_board

__all__ = [
    "BOARDS",
    "Board",
    "BoardEngine",
    "BoardLab",
    "BoardModem",
    "build_bitstream",
    "open_board",
    "program_board",
]

_HOMES = {
    "BOARDS": "catalog",
    "Board": "catalog",
    "BoardEngine": "host.client",
    "BoardLab": "host.lab",
    "BoardModem": "modem.host",
    "open_board": "host.lab",
    "build_bitstream": "toolchain.build",
    "program_board": "toolchain.program",
}


def __getattr__(name: str) -> Any:
    # Importing on demand lets the client start without Amaranth.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
