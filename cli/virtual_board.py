"""``eigenrac virtual-board``: a board's design, simulated behind a pseudo-terminal."""

import argparse
import sys
from contextlib import suppress
from dataclasses import fields

from ..model.modem import Parts
from .build import add_board_options, design_options


def _ohms(text: str) -> list[float]:
    try:
        return [float(value) for value in text.split(",")]
    except ValueError:
        advice = f"give four numbers, such as 1000,1000,inf,1000, not {text!r}"
        raise argparse.ArgumentTypeError(advice) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_board_options(parser)
    parser.add_argument(
        "--line-errors",
        type=float,
        default=0.0,
        metavar="P",
        help="the chance that the line corrupts, drops or adds to each byte (default 0)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of the errors and noise")
    add = parser.add_argument_group("the parts on the pins of --design modem").add_argument
    add("--ohms", type=_ohms, metavar="A,B,C,D", help="default 1000 each; inf leaves one out")
    add("--nanofarads", type=float, metavar="C", help="default 4.7; 0 leaves the capacitor out")
    add("--noise-mv", type=float, metavar="V", help="the rms noise at the ADC (default 2)")
    add("--offset-mv", type=float, metavar="V", help="the DC offset at the ADC (default 0)")
    add("--adc-input", type=int, metavar="K", help="the input that they reach, 0 to 7 (default 1)")


def run(args: argparse.Namespace) -> None:
    """Print the port, and serve it until interrupted."""
    from ..boards.catalog import find_board
    from ..sim.virtual_board import VirtualBoard

    options = design_options(args)
    core = " ".join(find_board(args.board).design(**options).options())
    given = {x.name: value for x in fields(Parts) if (value := getattr(args, x.name)) is not None}
    options["parts"] = Parts(**given) if given else None
    if sys.stderr.isatty():
        print("compiling and powering up the board...", file=sys.stderr, flush=True)
    board = VirtualBoard.of(args.board, line_errors=args.line_errors, seed=args.seed, **options)
    with board, suppress(KeyboardInterrupt):
        print(board.port, flush=True)
        verdict = "passed" if board.line.verdict else "FAILED"
        test = "its test of the ADC" if args.design == "modem" else "its self-test"
        print(
            f"{args.board} ({core}) {verdict} {test}. In another terminal, try "
            f"`eigenrac selftest --port {board.port}`. Ctrl-C stops the board.",
            file=sys.stderr,
            flush=True,
        )
        board.wait()
