"""The entry point. A command's module is imported only when it is chosen, so help is instant.

Each command's module has ``add_arguments(parser)`` and ``run(args)``. ``run`` returns nothing,
or raises :class:`~eigenrac.model.errors.EigenracError`.
"""

import argparse
import importlib
import logging
import os
import re
import shlex
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

COMMANDS = {
    "demo": "send four users over the channel and separate them in the simulated hardware",
    "decode": "separate the users in a file of samples",
    "fft": "the unitary FFT of a file of samples",
    "signatures": "print, save or plot a user's signature sequences",
    "transmit": "send files over the adder channel, into a SigMF recording",
    "receive": "recover the users' files from a recording",
    "export": "write a core as AXI4-Stream Verilog, with a test bench",
    "check": "compare words captured from an exported core with the model's",
    "synth": "area and routed clock of one core",
    "boards": "list the boards, and the core that each builds by default",
    "build": "build a board's bitstream",
    "virtual-board": "simulate a board behind a pseudo-terminal",
    "selftest": "run a board's built-in test",
    "modem": "send files over four resistors on a board's header, and back through its ADC",
    "study": "sweep accuracy, word lengths or bit error rates",
}

_NO_ROOM_TO_LOAD = re.compile("failed to map segment|cannot map zero-fill|allocate memory")


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(*args, **{"allow_abbrev": False, **kwargs})
        # So that `--ebn0 -2:10:2` and `--gain -1e-3` are values, not flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eigenrac: error: {message} (see `{self.prog} --help`)\n")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eigenrac", description="Separate users by the eigenspaces of the DFT, on an FPGA."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if name == chosen:
            module = importlib.import_module("." + name.replace("-", "_"), __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"eigenrac: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _show_notices() -> None:
    """Tell a person who is waiting what the wait is for."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("eigenrac: %(message)s"))
    logger = logging.getLogger("eigenrac")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)


def _run(args: argparse.Namespace) -> int:
    from ..model.errors import EigenracError, EigenracWarning, InputError, with_flags

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EigenracWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", with_flags(message))
            args.run(args)
        sys.stdout.flush()
    except EigenracError as error:
        _say("error", with_flags(error))
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2 if error.filename else 1
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if done, 1 if a check or tool failed, 2 for bad input."""
    words = [str(word) for word in (sys.argv[1:] if argv is None else argv)]
    if argv is None:
        # Being told to stop unwinds like Ctrl-C, so that no half-written file stays behind.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if sys.stderr.isatty():
            _show_notices()
    try:
        parser = _parser(words[0] if words else None)
        args = parser.parse_args(words)
        if args.version:
            from importlib.metadata import version

            print("eigenrac", version("eigenrac"))
            return 0
        if args.command is None:
            parser.print_help(sys.stderr)
            return 2
        args.command_line = shlex.join(["eigenrac", *words])
        return _run(args)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except (MemoryError, ImportError) as error:
        # A library that is loaded late can be the first thing that does not fit.
        if isinstance(error, ImportError) and not _NO_ROOM_TO_LOAD.search(str(error)):
            raise
        _say("error", "out of memory: free some, or use a smaller --n or a smaller input")
        return 1
