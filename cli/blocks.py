"""The options that name a hardware block, for ``export`` and ``synth``."""

import argparse
from pathlib import Path
from typing import Any

from ..files.link import read_link
from ..hdl.export.spec import BLOCKS, check_link
from ..hdl.options import LANES, ORDERS
from .link_options import check_link_options
from .options import add_core_options, core_config, given_core_options


def add_block_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--block``, the options of single blocks, and the core options."""
    add = parser.add_argument
    add("--block", choices=BLOCKS, default="decoder", help="default decoder")
    add("--lanes", type=int, choices=LANES, default=1, help="samples in a transfer (default 1)")
    add("--order", choices=ORDERS, default="natural", help="of the FFT's output (default natural)")
    add("--inverse", action="store_true", help="make the FFT the unitary inverse DFT")
    add(
        "--direction-port",
        action="store_true",
        help="give the FFT s_axis_tuser: high on a frame's first transfer, it asks for the inverse",
    )
    add("--link", type=Path, metavar="FILE", help="transmit's .sigmf-meta, for the link's blocks")
    add(
        "--cycles-per-sample",
        type=int,
        metavar="C",
        help="give the link's blocks enough multipliers for this rate (default: the fewest)",
    )
    add("--stream", type=int, default=0, metavar="K", help="which noise sequence (default 0)")
    add_core_options(parser)


def block_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of ``make_spec``, but for the target. A link file settles N and the users."""
    names = ("block", "order", "lanes", "inverse", "direction_port", "cycles_per_sample", "stream")
    options = {name: getattr(args, name) for name in names}
    link = None if args.link is None else read_link(args.link)
    if args.block == "noise":
        # The noise generator refuses a configuration, and so any core option.
        config = core_config(args, n=4) if given_core_options(args) else None
        return options | {"config": config, "link": link}
    check_link(args.block, link)
    if link is None:
        return options | {"config": core_config(args)}
    check_link_options(args, link)
    return options | {"config": core_config(args, n=link.n, users=link.users), "link": link}
