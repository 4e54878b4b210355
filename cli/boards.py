"""``eigenrac boards``: the boards, and what ``build`` makes for each by default."""

import argparse
from collections.abc import Sequence

from ..boards.catalog import BOARDS
from ..model.modem.modem import CLOCK_MHZ


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no options."""


def run(args: argparse.Namespace) -> None:
    """Print a table of the decoders, one of the labs and one of the modems."""
    rows = [
        ("board", "device", "MHz", "baud", "programmer", "into", "architecture", "default core")
    ]
    for board in BOARDS.values():
        config = board.config()
        clock, options = f"{board.default_mhz(config.arch):g}", " ".join(config.options())
        rows.append(
            (
                board.name,
                board.device,
                clock,
                str(board.baud),
                board.programmer,
                "flash" if board.overwrites_flash else "SRAM",
                config.arch,
                options,
            )
        )
    _print_table(rows)
    print()
    labs = [("board", "MHz", "Mbit/s", "default lab (--design lab)")]
    for board in BOARDS.values():
        if board.has_lab:
            lab = board.lab()
            mhz = board.default_mhz(lab.config.arch, lab=True)
            rate = lab.round_bits / lab.round_cycles * mhz
            labs.append((board.name, f"{mhz:g}", f"{rate:g}", " ".join(lab.options())))
    _print_table(labs)
    print()
    modems = [("board", "MHz", "kbit/s", "default modem (--design modem)")]
    for board in BOARDS.values():
        if board.header:
            modem = board.modem()
            payload = f"{modem.payload_kbit_per_second:.1f}"
            modems.append((board.name, f"{CLOCK_MHZ:g}", payload, " ".join(modem.options())))
    _print_table(modems)


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
