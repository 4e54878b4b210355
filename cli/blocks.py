"""The options that name a hardware block, for ``export`` and ``synth``."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from ..files import read_metadata
from ..files.link import read_link
from ..files.link.metadata import from_metadata
from ..hdl.export.spec import BLOCKS, Spec, check_link, make_spec
from ..hdl.options import LANES, ORDERS, Options
from ..model.config import Config, flag
from ..model.errors import EigenracWarning, InputError
from ..model.link import MODES, Link
from ..model.signatures import FAMILIES
from .link_options import check_link_options
from .options import add_core_options, add_rate_option, core_config, given_core_options

_LINK_OPTIONS = ("symbol_bits", "mode", "senders", "signatures")


def add_block_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--block``, the options of single blocks, and the core options."""
    add = parser.add_argument
    add("--block", choices=BLOCKS, default="decoder", help="default decoder")
    add(
        "--lanes",
        type=int,
        choices=LANES,
        default=1,
        help="samples in an input transfer; 16 needs --real (default 1)",
    )
    add_rate_option(
        parser,
        "build the smallest core that keeps this rate (default: a sample a cycle for the FFT and "
        "the decoder, and the fewest multipliers for the link's blocks)",
    )
    add("--order", choices=ORDERS, default="natural", help="of the FFT's output (default natural)")
    add("--inverse", action="store_true", help="make the FFT the unitary inverse DFT")
    add(
        "--direction-port",
        action="store_true",
        help="give the FFT s_axis_tuser: high on a frame's first transfer, it asks for the inverse",
    )
    add("--stream", type=int, default=0, metavar="K", help="which noise sequence (default 0)")
    add = parser.add_argument_group("options of the receiver and the transmitter").add_argument
    add("--symbol-bits", type=int, metavar="B", help="1 to 16 (default 2)")
    add("--mode", choices=MODES, help="as for transmit (default single)")
    add("--senders", type=int, metavar="K", help="the users in token mode (default: one a space)")
    add("--signatures", choices=FAMILIES, help="default orthonormal; for your own, give --link")
    add("--link", type=Path, metavar="FILE", help="take all of those from transmit's .sigmf-meta")
    add_core_options(parser)


def _link(args: argparse.Namespace) -> Link | None:
    """The link in the file that ``--link`` names, or else the one that the options describe."""
    typed = {name: x for name in _LINK_OPTIONS if (x := getattr(args, name)) is not None}
    if args.block not in ("receiver", "transmitter"):
        for name in typed:
            raise InputError(f"{flag(name)} is for the receiver and the transmitter: leave it out")
        return None if args.link is None else read_link(args.link)
    if args.link is None:
        config = core_config(args)
        return Link(config.n, users=config.users, **typed)
    check_link_options(args, link := read_link(args.link))
    if args.senders not in (None, link.senders):
        raise InputError(f"the link has {link.senders} senders: leave out --senders")
    if from_metadata(args.link, read_metadata(args.link)).framed:
        warnings.warn(
            f"{args.link} is a --framed recording, but the {args.block} is for plain frames, "
            "with no sync, pilots or pulse shaping: for hardware on a real wire, see "
            "`eigenrac build --design modem` and docs/modem.md",
            EigenracWarning,
            stacklevel=2,
        )
    return link


def block_spec(args: argparse.Namespace, target: Callable[[Config | None], str]) -> Spec:
    """The block that the options name, for the ``target`` of its configuration."""
    link, config = _link(args), None
    if args.block == "noise":
        # The noise generator refuses a configuration, and so any core option.
        config = core_config(args, n=8) if given_core_options(args) else None
    else:
        check_link(args.block, link)
        config = core_config(args, **({"n": link.n, "users": link.users} if link else {}))
    given = {x.name: getattr(args, x.name) for x in fields(Options) if hasattr(args, x.name)}
    given["target"] = target(config)
    options = Options(**given)
    return make_spec(args.block, config, options, link, args.stream)
