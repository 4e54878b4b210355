"""The options of every command that reads a file of samples."""

import argparse
from pathlib import Path
from typing import Any

from ..files import SampleSource, open_samples
from ..files.options import DECIMALS, LAYOUTS, PACKINGS, RADIXES, SIDES
from ..model.config import flag
from .progress import progress_bar

_INPUT_OPTIONS: dict[str, dict[str, Any]] = {
    "format": {
        "help": "cs8, cu8, cs16, cf32, cfile, s16, f32, a SigMF type such as ri16_be, "
        "or sigmf, npy, npz, mat, wav, flac, ogg, aiff, hex, text "
        "(default: by the file's contents and name)"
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
    "radix": {"type": int, "choices": RADIXES, "help": "the radix of words in text"},
    "unsigned": {
        "action": "store_true",
        "default": None,
        "help": "words are offset binary, not two's complement: mid-scale is zero",
    },
    "word_bits": {"type": int, "metavar": "W", "help": "the width of each number in a word"},
    "packing": {
        "choices": PACKINGS,
        "help": "a word is a real sample, {I, Q} or {Q, I}, high half first",
    },
    "manifest": {"metavar": "FILE", "help": "the words are the tdata of this export"},
    "side": {"choices": SIDES, "help": "which tdata of --manifest they are"},
}


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``, and the flags that settle a file that can be read in two ways."""
    group = parser.add_argument_group("input options, for what the file does not say")
    for name, settings in _INPUT_OPTIONS.items():
        group.add_argument(flag(name), **settings)


def add_full_scale_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--full-scale``."""
    parser.add_argument(
        "--full-scale",
        type=float,
        metavar="X",
        help="the value of code 2^(bits-1) (default: the least power of two that holds the file)",
    )


def input_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of :func:`add_input_options`, as arguments of ``open_samples``."""
    return {name: getattr(args, name) for name in _INPUT_OPTIONS}


def open_input(args: argparse.Namespace, path: Path | str, **settled: Any) -> SampleSource:
    """Open ``path`` as the flags say. ``settled`` holds more arguments of ``open_samples``."""
    with progress_bar("reading", None, "B") as advance:
        return open_samples(path, progress=advance, **input_options(args) | settled)
