"""``eigenrac selftest``: run a board's built-in test."""

import argparse

from ..boards.host.client import FAULT_FINDING
from ..boards.host.lab import BoardLab, open_board
from ..boards.modem.host import BoardModem
from ..model.errors import EigenracError
from .options import add_core_options, given_core_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--port", required=True, help="the board's serial port")
    add_core_options(parser)
    parser.epilog = "The board says which core it holds. Any core option is checked against that."


def _modem(board: BoardModem) -> None:
    print(f"modem     {' '.join(board.modem.options())}", flush=True)
    for finding in board.self_test():
        print(f"{finding.stage:10}{finding.measured}", flush=True)
        if not finding.passed:
            raise EigenracError(f"the board on {board.port} failed its self-test: {finding.fault}")
    print("self-test passed")


def run(args: argparse.Namespace) -> None:
    """Print the board's core and its checksum, and fail unless that is the model's."""
    with open_board(args.port, **given_core_options(args)) as board:
        if isinstance(board, BoardModem):
            return _modem(board)
        verdict = board.self_test()
    print(f"core      {' '.join(verdict.config.options())} ({verdict.config.arch})")
    if isinstance(board, BoardLab):
        print(f"lab       {' '.join(board.lab.options())}")
    print(f"checksum  {verdict.checksum:08x} of {verdict.outputs} outputs")
    print(f"model     {verdict.expected:08x}")
    if not verdict.passed:
        raise EigenracError(f"the board on {args.port} failed its self-test: {FAULT_FINDING}")
    print("self-test passed")
