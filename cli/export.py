"""``eigenrac export``: a core as Verilog for other designs."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..hdl.export.folder import export_spec
from ..hdl.export.recording import read_options
from ..model.config import flag
from ..model.errors import InputError
from ..model.targets import TARGETS
from .blocks import add_block_options, block_spec
from .samples import add_input_options, input_options, open_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--target", choices=TARGETS, default="generic", help="the chip family (default generic)")
    add("--name", help="the top module, and the start of every other (default eigenrac_BLOCK)")
    add_block_options(parser)
    own = parser.add_argument_group("test vectors from your own samples")
    own.add_argument("--vectors", type=Path, metavar="FILE", help="the test bench's input")
    own.add_argument("--full-scale", type=float, metavar="X", help="as for decode")
    tail = own.add_mutually_exclusive_group()
    for name, does in (("pad", "fill a last part of a frame with zeros"), ("trim", "drop it")):
        tail.add_argument(f"--{name}", dest="tail", action="store_const", const=name, help=does)
    parser.set_defaults(tail="refuse")
    add_input_options(parser)


def run(args: argparse.Namespace) -> None:
    spec, vectors = block_spec(args, lambda config: args.target), None
    with ExitStack() as stack:
        if args.vectors is not None:
            settled = read_options(spec, args.tail)
            vectors = stack.enter_context(open_input(args, args.vectors, **settled))
        elif given := [name for name, value in input_options(args).items() if value]:
            raise InputError(f"{flag(given[0])} describes a file of samples: add --vectors FILE")
        paths = export_spec(spec, args.output, args.name, vectors, args.full_scale, args.tail)
    print(*paths, sep="\n")
