"""``eigenrac build``: a board's bitstream and ``report.json``."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..boards.catalog import DESIGNS
from ..boards.protocol import BAUD_RATES
from ..model.link import MODES
from ..model.targets import TARGETS
from .options import add_core_options, add_rate_option, given_core_options


def add_board_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--board``, ``--design``, and the options that go over that board's defaults."""
    parser.add_argument("--board", required=True, metavar="NAME", help="see `eigenrac boards`")
    parser.add_argument(
        "--design",
        choices=DESIGNS,
        default="decoder",
        help="lab counts a link's errors on the chip, for `study ber`; modem is the link on real "
        "pins, and takes only --n and --symbol-bits (default decoder)",
    )
    add_rate_option(parser, "hold the smallest decoder that keeps this rate")
    add_core_options(parser)
    lab = parser.add_argument_group("options of --design lab")
    lab.add_argument("--symbol-bits", type=int, metavar="B", help="1 to 8, or for a modem 1 to 3")
    lab.add_argument("--mode", choices=MODES, help="how the users share their eigenspaces")
    lab.add_argument("--copies", type=int, metavar="C", help="decoders, each with two links")
    parser.epilog = "Here a core or lab option's default is the board's: see `eigenrac boards`."


def design_options(args: argparse.Namespace) -> dict[str, Any]:
    """The design, and the core and lab options that the user typed."""
    names = ("design", "cycles_per_sample", "symbol_bits", "mode", "copies")
    return given_core_options(args) | {k: x for k in names if (x := getattr(args, k)) is not None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_board_options(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write"
    )
    parser.add_argument("--program", action="store_true", help="then load it into the board")
    parser.add_argument("--clock-mhz", type=float, metavar="MHZ", help="default: the board's")
    parser.add_argument(
        "--target",
        choices=TARGETS,
        help="generic leaves every RAM and multiplier to Yosys, at a lower clock "
        "(default: the board's family)",
    )
    parser.add_argument("--baud", type=int, choices=BAUD_RATES, help="default: the board's")


def run(args: argparse.Namespace) -> None:
    """Build, print the figures, and program the board if asked."""
    from ..boards.toolchain.build import STEPS, build_bitstream
    from ..boards.toolchain.program import program_board

    def announce(step: str) -> None:
        print(f"[{STEPS.index(step) + 1}/{len(STEPS)}] {step}", file=sys.stderr, flush=True)

    report = build_bitstream(
        args.board,
        args.output,
        clock_mhz=args.clock_mhz,
        baud=args.baud,
        target=args.target,
        progress=announce,
        **design_options(args),
    )
    print(f"bitstream  {args.output / report['bitstream']}")
    print(f"board      {report['board']} ({report['device']}), {report['baud']} baud")
    print(f"core       {' '.join(report['options'])}")
    if "cycles_per_sample" in report:
        rate = "--cycles-per-sample {cycles_per_sample}: {cycles_per_frame} cycles a frame"
        print(f"rate       {rate.format(**report)}")
    if report["design"] == "lab":
        lab = "--symbol-bits {symbol_bits} --mode {mode} --copies {copies}".format(**report)
        print(f"lab        {lab}: {report['mbit_per_second']:g} Mbit/s")
    if report["design"] == "modem":
        modem = "--symbol-bits {symbol_bits}: {payload_kbit_per_second:.1f} kbit/s of payload"
        print(f"modem      {modem.format(**report)}")
    clock = "{clock_mhz:g} MHz, routed for up to {fmax_mhz:.1f} MHz".format(**report)
    if report["counted_mhz"] < report["fmax_mhz"]:
        clock += f", of which {report['counted_mhz']:g} count"
    print(f"clock      {clock}")
    area = "{lut} LUT, {ff} FF, {dsp} DSP, {ram} RAM" + ", {spram} SPRAM" * bool(report["spram"])
    print(f"area       {area.format(**report)}")
    print(f"tools      {', '.join(map(' '.join, report['tools'].items()))}", flush=True)
    if args.program:
        program_board(args.output)
        print("The board is programmed. Test it with `eigenrac selftest --port PORT`.")
