"""Builds the boards, and prints the tables of docs/boards.md, lab.md, modem.md and compact.md.

python bench/boards.py -o out/boards [--design lab|modem] [NAME ...]
python bench/boards.py --compact
"""

import argparse
import warnings
from pathlib import Path

from amaranth.hdl import UnusedElaboratable

from eigenrac.boards import BOARDS, build_bitstream
from eigenrac.boards.catalog import DESIGNS
from eigenrac.boards.devices import DEVICES
from eigenrac.boards.gateware.accelerator import Accelerator
from eigenrac.boards.protocol import OVERHEAD, Status, digit_count
from eigenrac.boards.toolchain.synthesis import counted_mhz, synthesize
from eigenrac.hdl.compact.core import CompactDecoder
from eigenrac.model.config import Config
from eigenrac.model.core import decoder_format

COMPACT_POINTS = (("hx8k", 25), ("hx8k", 256), ("up5k", 25), ("ecp5-25f", 25), ("ecp5-25f", 256))
ITERATIVE_CORES = {
    "icebreaker": {"n": 1024, "cycles_per_sample": 32},
    "hx8k-breakout": {"n": 256, "bits": 12, "twiddle_bits": 16, "cycles_per_sample": 64},
}
# The heading, the report's key and the decimals of each design's rate.
LINK_RATES = {
    "lab": ("Mbit/s", "mbit_per_second", 0),
    "modem": ("kbit/s", "payload_kbit_per_second", 1),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def area(report: dict) -> list[str]:
    return [f"{report[kind]:,}" for kind in ("lut", "ff", "dsp", "ram")]


def link_rate(status: Status, baud: int) -> float:
    """Samples a second, when the replies fill the line. They are longer than the requests.

    A request that is too long for the board's buffer cannot go out during the previous reply.
    """
    word = digit_count(status.word_fields * decoder_format(status.config).width)
    frame = status.frame_words * word + status.parts * (OVERHEAD + 1)
    request = status.config.n * digit_count(2 * status.config.bits) + OVERHEAD
    frame += request * (request > status.buffer_bytes)
    return status.config.n * baud / 10 / frame


def boards_table(names: list[str], folder: Path) -> None:
    header(
        *("Board", "Core", "Clock, MHz", "Routed", "Counted", "LUT", "FF", "DSP", "RAM"),
        "Link, samples/s",
    )
    builds = [(name, name, {}) for name in names]
    builds += [
        (name, f"{name}-iterative", x) for name, x in ITERATIVE_CORES.items() if name in names
    ]
    for name, place, options in builds:
        board, report = BOARDS[name], build_bitstream(name, folder / place, **options)
        core = board.decoder(**options)
        design = Accelerator.for_board(board, core, 8)
        row(
            f"`{name}`",
            f"`{' '.join(core.options())}`",
            f"{report['clock_mhz']:g}",
            f"{report['fmax_mhz']:.0f}",
            f"{report['counted_mhz']:.0f}",
            *area(report),
            f"{round(link_rate(design.status, report['baud']), -1):,.0f}",
        )


def link_table(design: str, names: list[str], folder: Path) -> None:
    """The labs or the modems, on those of the boards that can hold one."""
    unit, rate, digits = LINK_RATES[design]
    header("Board", unit, "Clock, MHz", "Routed", "LUT", "FF", "DSP", "RAM")
    for name in names:
        if BOARDS[name].has_lab if design == "lab" else BOARDS[name].header:
            report = build_bitstream(name, folder / f"{name}-{design}", design=design)
            figures = (f"{report[key]:,.{digits}f}" for key in (rate, "clock_mhz", "fmax_mhz"))
            row(f"`{name}`", *figures, *area(report))


def compact_table() -> None:
    header("Device", "N", "MHz", "LUT", "FF", "DSP", "RAM", "Cycles a frame", "Samples/s")
    for name, n in COMPACT_POINTS:
        block = CompactDecoder(Config(n, arch="compact"), DEVICES[name].family)
        usage = synthesize(block, name)
        mhz = counted_mhz(usage, DEVICES[name])
        figures = usage.lut, usage.ff, usage.dsp, usage.ram, block.cycles_per_frame
        rate = round(mhz * 1e6 * n / block.cycles_per_frame, -3)
        row(f"`{name}`", n, f"{mhz:.0f}", *(f"{figure:,}" for figure in figures), f"{rate:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every board")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/boards"))
    parser.add_argument("--compact", action="store_true", help="route the compact core alone")
    parser.add_argument("--design", choices=DESIGNS, default="decoder")
    args = parser.parse_args()
    # A design is also made just to read its status.
    warnings.simplefilter("ignore", UnusedElaboratable)
    if args.compact:
        compact_table()
    elif args.design == "decoder":
        boards_table(args.names or list(BOARDS), args.output)
    else:
        link_table(args.design, args.names or list(BOARDS), args.output)


if __name__ == "__main__":
    main()
