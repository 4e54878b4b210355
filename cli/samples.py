"""The options of every command that reads a file of samples."""

import argparse
from pathlib import Path
from typing import Any

from ..files import SampleSource, open_samples
from ..files.options import DECIMALS, LAYOUTS, PACKINGS
from .progress import progress_bar

_INPUT_OPTIONS: dict[str, dict[str, Any]] = {
    "format": {
        "help": "cs8, cu8, cs16, cf32, cfile, s16, f32, a SigMF type such as ri16_be, "
        "or sigmf, npy, npz, mat, wav, hex, text (default: by the file's name)"
    },
    "variable": {"metavar": "NAME", "help": "the array in a .mat or .npz, or two as I,Q"},
    "columns": {
        "metavar": "LIST",
        "help": "the columns or channels of samples, by name or from 1: 2, or 2,3, or 2-17",
    },
    "layout": {
        "choices": LAYOUTS,
        "help": "I and Q columns; row after row; column after column; I and Q in turn",
    },
    "decimal": {"choices": DECIMALS, "help": "the decimal mark of a text file"},
    "skip_lines": {"type": int, "metavar": "K", "help": "lines to skip at the top of a text file"},
    "word_bits": {"type": int, "metavar": "W", "help": "the width of each number in a hex file"},
    "packing": {
        "choices": PACKINGS,
        "help": "a hex word is a real sample, {I, Q} or {Q, I}, high half first",
    },
}


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``, and the flags that settle a file that can be read in two ways."""
    group = parser.add_argument_group("input options, for what the file does not say")
    for name, settings in _INPUT_OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)


def input_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of :func:`add_input_options`, as arguments of ``open_samples``."""
    return {name: getattr(args, name) for name in _INPUT_OPTIONS}


def open_input(args: argparse.Namespace, path: Path | str, **settled: Any) -> SampleSource:
    """Open ``path`` as the flags say. ``settled`` holds more arguments of ``open_samples``."""
    with progress_bar("reading", None, "B") as advance:
        return open_samples(path, progress=advance, **input_options(args) | settled)
