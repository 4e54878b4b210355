"""``eigenrac modem``: files over the resistors on a board's header, and back through its ADC."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..boards.modem.host import BoardModem, check_seconds
from ..files.modem.scope import check_snapshot_name, save_snapshot
from ..model.errors import InputError
from ..model.modem import ModemReception
from ..model.modem.modem import USERS
from .link_options import sample_bar
from .receive import delivery_line
from .transmit import check_messages, message_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add(
        "messages",
        nargs="*",
        metavar="FILE",
        help="one for each user, up to 4; - is standard input",
    )
    add("--port", required=True, help="the serial port of a board that holds the modem")
    add("-o", "--output", type=Path, metavar="DIR", help="gets user-1.bin, ...; else only send")
    add("--listen", type=float, metavar="SECONDS", help="only receive, for up to this long")
    add("--scope", type=Path, metavar="FILE", help="save what the ADC sees: samples, or a picture")
    parser.epilog = "`eigenrac build --design modem` makes the bitstream, and `selftest` checks it."


def _check(args: argparse.Namespace) -> None:
    if len(args.messages) > len(USERS):
        raise InputError(f"the modem has four users: give up to 4 files, not {len(args.messages)}")
    if args.listen is not None and args.messages:
        raise InputError("--listen only receives: leave out the files, or --listen")
    if args.listen is not None and args.output is None:
        raise InputError("--listen needs a folder for what it hears: give -o DIR")
    if args.listen is None and not args.messages and (args.output or not args.scope):
        raise InputError("there is nothing to send: name up to 4 files, or give --listen SECONDS")
    if args.listen is not None:
        check_seconds(args.listen)
    check_messages(args.messages)
    if args.scope is not None:
        check_snapshot_name(args.scope)


def run(args: argparse.Namespace) -> None:
    """Send or listen, print each user's verdict, and fail unless all are whole."""
    _check(args)
    reception: ModemReception | None = None
    with ExitStack() as stack:
        board = stack.enter_context(BoardModem(args.port))
        paths, snapshot = message_files(args.messages, stack), args.scope is not None
        if paths:
            with sample_bar("sending", "packet") as show:
                messages = dict(enumerate(paths, 1))
                reception = board.send(messages, args.output, snapshot=snapshot, progress=show)
        elif args.listen is not None:
            with sample_bar("listening", "packet") as show:
                reception = board.listen(args.listen, args.output, snapshot=snapshot, progress=show)
        if reception:
            for one in reception.users:
                print(delivery_line(one, board.modem.symbol_bits))
        else:
            for user in USERS[: len(paths)]:
                print(f"user {user}: sent")
        if snapshot:
            save_snapshot(args.scope, board.snapshot(), inputs=paths)
            print(f"snapshot of the ADC: {args.scope}")
    if reception:
        reception.check()
