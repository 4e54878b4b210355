"""``eigenrac fft``: the unitary FFT of a file of samples, or its inverse."""

import argparse

from ..model.config import NO_REAL_INVERSE
from ..model.errors import InputError
from .transform import add_transform_options, transform_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_transform_options(parser, "(frames, N), which is (frames, N/2 + 1) with --real")
    parser.add_argument("--inverse", action="store_true", help="the unitary inverse DFT")


def run(args: argparse.Namespace) -> None:
    if args.real and args.inverse:
        raise InputError(NO_REAL_INVERSE)
    transform_file(args, "inverse" if args.inverse else "fft")
