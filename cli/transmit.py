"""``eigenrac transmit``: users' files into a recording of the adder channel."""

import argparse
import shutil
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..files.link.framed import framed_format, framed_rate, transmit_framed_files
from ..files.link.messages import check_message, saved_stream, scratch_folder
from ..files.link.transmit import check_plain_output, fill_datatype, sample_type, transmit_files
from ..model.config import CASES, user_ids
from ..model.errors import InputError
from ..model.link.framed.capture import CHIP_RATE
from ..model.link.link import BOUNDS, default_users
from .link_options import add_link_options, refuse_options, sample_bar, signature_files, typed_link
from .samples import add_input_options

_STANDARD = "-"


def _priorities(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers such as 3,1,1, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "messages",
        nargs="+",
        metavar="MSG",
        help="a file for each user, in order; one may be - for standard input",
    )
    add(
        "-o",
        "--output",
        required=True,
        metavar="AIR",
        help="SigMF, or WAV with --framed; - for standard output",
    )
    add("--n", type=int, required=True, help="samples in a frame")
    add("--users", choices=CASES, help="the eigenspaces in use (default: by the count of files)")
    add_link_options(parser)
    add("--as-user", type=int, metavar="K", help="with --framed: one message, in the space K alone")
    add("--priority", type=_priorities, metavar="3,1,...", help="each user's weight for the token")
    add("--energy", type=float, metavar="E", help="the most that a frame may have (default 1)")
    add("--bound", choices=BOUNDS, default="exact", help="paper is Proposition 7 (default exact)")
    add("--ebn0", type=float, metavar="DB", help="add white Gaussian noise at this Eb/N0")
    add("--seed", type=int, default=0, metavar="S", help="of the tokens and the noise (default 0)")
    add("--datatype", default="rf32_le", help="the SigMF sample type (default rf32_le)")
    add("--sample-rate", type=float, metavar="HZ", help="to note in the metadata")
    add_input_options(parser)


def _noise(args: argparse.Namespace) -> str:
    return "no noise" if args.ebn0 is None else f"Eb/N0 {args.ebn0:g} dB"


def check_messages(names: Sequence[str]) -> None:
    """Refuse at once any name that cannot be a message."""
    if names.count(_STANDARD) > 1:
        raise InputError(
            "standard input holds only one message: name a file for each of the others"
        )
    if _STANDARD in names and sys.stdin is None:
        raise InputError("standard input is closed: name a file in place of -")
    for name in names:
        if name != _STANDARD:
            check_message(Path(name))


def message_files(names: Sequence[str], stack: ExitStack) -> list[Path]:
    """The messages' files. This reads standard input, so it comes after every quick refusal."""
    return [
        saved_stream(sys.stdin.buffer, stack) if name == _STANDARD else Path(name) for name in names
    ]


def _plain(args: argparse.Namespace, output: Path, stack: ExitStack) -> str:
    refuse_options(args, ["as_user", "chip_rate"], "is for the framed waveform: add --framed")
    check_plain_output(output, args.sample_rate)
    sample_type(args.datatype)
    count, energy = len(args.messages), 1.0 if args.energy is None else args.energy
    users = default_users(args.n, count)
    link = typed_link(args, users, senders=count, energy=energy, bound=args.bound)
    if args.energy is None:
        link = fill_datatype(link, args.datatype, args.ebn0)
    with sample_bar("transmitting") as show:
        frames = transmit_files(
            link,
            message_files(args.messages, stack),
            output,
            priorities=args.priority,
            ebn0_db=args.ebn0,
            seed=args.seed,
            datatype=args.datatype,
            sample_rate=args.sample_rate,
            inputs=signature_files(args),
            progress=show,
        )
    return (
        f"{link.senders} users in {link.mode} mode, {frames} frames of {link.n} samples, "
        f"up to {link.bits_per_frame} bits a frame, {_noise(args)}"
    )


def _framed(args: argparse.Namespace, output: Path, stack: ExitStack) -> str:
    refuse_options(args, ["energy", "bound"], "has no use with --framed, which fills ±1: drop it")
    refuse_options(args, ["priority"], "weighs the tokens, and --framed has none: drop it")
    count, alone = len(args.messages), args.as_user is not None
    users = args.users or default_users(args.n, 4 if alone else count)
    senders = [args.as_user] if alone else user_ids(users)
    if count != len(senders):
        raise InputError(
            f"{count} message{'s' * (count > 1)} cannot go with --framed: give one for each of "
            f"the users {users}, or one with --as-user K"
        )
    chip_rate = CHIP_RATE if args.chip_rate is None else args.chip_rate
    if args.sample_rate not in (None, rate := framed_rate(chip_rate)):
        raise InputError(
            f"--framed writes 4 samples a chip, which is {rate:g} a second: "
            f"give --chip-rate {args.sample_rate / 4:g} in place of --sample-rate"
        )
    framed_format(output, rate, args.datatype)
    link = typed_link(args, users)
    with sample_bar("transmitting") as show:
        samples = transmit_framed_files(
            link,
            dict(zip(senders, message_files(args.messages, stack), strict=True)),
            output,
            chip_rate=chip_rate,
            ebn0_db=args.ebn0,
            seed=args.seed,
            datatype=args.datatype,
            inputs=signature_files(args),
            progress=show,
        )
    who = f"user {args.as_user} of {link.users}" if alone else f"users {link.users}"
    return (
        f"{who} in {link.mode} mode, framed, {samples} samples at {rate:g} Hz "
        f"({samples / rate:.3g} s), {_noise(args)}"
    )


def run(args: argparse.Namespace) -> None:
    send = _framed if args.framed else _plain
    check_messages(args.messages)
    with ExitStack() as stack:
        if args.output != _STANDARD:
            output = Path(args.output)
            print(f"{output}: {send(args, output, stack)}")
            return
        if sys.stdout is None or sys.stdout.isatty():
            raise InputError("-o - writes samples to standard output: pipe them, or name a file")
        # The recording is finished first, so that a failure sends none of it down the pipe.
        output = scratch_folder(stack) / ("air.wav" if args.framed else "air.sigmf")
        summary = send(args, output, stack)
        with output.open("rb") as recording:
            shutil.copyfileobj(recording, sys.stdout.buffer)
        sys.stdout.flush()
        print(f"standard output: {summary}", file=sys.stderr)
