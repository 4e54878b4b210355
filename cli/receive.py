"""``eigenrac receive``: the users' files, from a recording of the adder channel."""

import argparse
import io
import sys
from pathlib import Path

from ..files import SampleSource
from ..files.link import plot_reception, read_link, receive_files, receive_framed_files
from ..files.link.framed import stored_transmission
from ..files.link.plot import check_picture
from ..files.link.receive import transmission
from ..model.engine import Engine
from ..model.errors import EigenracError, InputError
from ..model.link import Link
from ..model.link.framed import FramedDelivery
from ..model.link.link import default_users
from ..model.link.messages import Delivery, ebn0_of
from .link_options import (
    add_link_options,
    check_link_options,
    refuse_options,
    sample_bar,
    signature_files,
    typed_link,
)
from .options import add_core_options, add_engine_options, core_config, open_engine
from .samples import add_full_scale_option, add_input_options, open_input

_VERDICTS = {True: "whole", False: "damaged", None: "unchecked: the recording has no checksum"}
_RUNS_SHOWN = 4


def _gain(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or auto, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="AIR", help="what transmit wrote, or any capture of it")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="gets user-1.bin, ...")
    add("--link", type=Path, metavar="FILE", help="transmit's .sigmf-meta, for a bare capture")
    add(
        "--gain",
        type=_gain,
        metavar="G",
        help="what the channel multiplied the signal by (default 1), or auto to go by its rms",
    )
    add("--offset", type=int, default=0, metavar="SAMPLES", help="the channel's delay (default 0)")
    add_full_scale_option(parser)
    add("--check", action="store_true", help="exit 1 unless every message is whole")
    add_link_options(parser)
    add("--sample-rate", type=float, metavar="HZ", help="with --framed: the capture's own rate")
    add("--plot", type=Path, metavar="IMAGE", help="with --framed: draw the levels and the channel")
    add_core_options(parser)
    add_engine_options(parser)
    add_input_options(parser)


def _receiver_engine(args: argparse.Namespace, link: Link) -> Engine:
    """The engine that the options name. At a sample a cycle, ``rtl`` has the detector too."""
    is_plain = {args.lanes, args.cycles_per_sample} <= {None, 1}
    if args.engine == "rtl" and args.port is None and is_plain:
        from ..sim.link import RtlReceiver

        return RtlReceiver(core_config(args, n=link.n, users=link.users), trace=args.trace)
    return open_engine(args, n=link.n, users=link.users)


def _figures(one: Delivery | FramedDelivery, symbol_bits: int) -> str:
    if one.length is None:
        size = f"length unknown, {one.received} bytes written"
    elif one.length == one.received:
        size = f"{one.received} bytes"
    else:
        size = f"{one.received} of {one.length} bytes"
    if one.snr_db is None:
        return f"user {one.user}: {size}, no SNR to measure"
    ebn0_db = ebn0_of(one.snr_db, symbol_bits)
    return f"user {one.user}: {size}, SNR {one.snr_db:.1f} dB (Eb/N0 {ebn0_db:.1f} dB)"


def delivery_line(one: FramedDelivery, symbol_bits: int) -> str:
    """One user's bytes, SNR, gain and verdict."""
    if one.status in ("absent", "missing"):
        return f"user {one.user}: {one.status}"
    gain = "" if one.gain is None else f", gain {one.gain:+.3g}"
    line = f"{_figures(one, symbol_bits)}{gain}, {one.status}"
    if not one.damaged:
        return line
    runs = [f"{run[0]}-{run[-1]}" for run in one.damaged[:_RUNS_SHOWN]]
    more = ", ..." * (len(one.damaged) > _RUNS_SHOWN)
    blocks = f"{one.damaged_blocks} block{'s' * (one.damaged_blocks > 1)}"
    return f"{line} in {blocks} (bytes {', '.join(runs)}{more})"


def _plain(args: argparse.Namespace, source: SampleSource) -> None:
    link = transmission(source, args.link).link
    why = "is for the framed waveform, and this recording is plain: drop it"
    refuse_options(args, ["chip_rate", "sample_rate", "plot"], why)
    check_link_options(args, link)
    with _receiver_engine(args, link) as engine, sample_bar("receiving") as show:
        reception = receive_files(
            source,
            args.output,
            engine,
            link_file=args.link,
            gain=args.gain,
            offset=args.offset,
            full_scale=args.full_scale,
            progress=show,
        )
    for one in reception.users:
        print(f"{_figures(one, link.symbol_bits)}, {_VERDICTS[one.whole]}")
    if reception.cut:
        error = EigenracError if args.check else InputError
        raise error(f"{reception.cut}: those are in {args.output}")
    if args.check:
        reception.check()


def _framed(args: argparse.Namespace, source: SampleSource, link: Link | None) -> None:
    why = "has no use with --framed, which finds the timing and the level itself: drop it"
    refuse_options(args, ["gain", "offset", "full_scale"], why)
    if link is not None:
        check_link_options(args, link)
    elif args.n is None:
        raise InputError(
            f"{source.name} holds no link parameters: give --n and the other link options that "
            "`eigenrac transmit` had, or --link FILE"
        )
    else:
        link = typed_link(args, default_users(args.n, 4))
    inputs = [*source.paths, *signature_files(args), *filter(None, [args.link])]
    with open_engine(args, n=link.n, users=link.users) as engine, sample_bar("receiving") as show:
        reception = receive_framed_files(
            source,
            args.output,
            engine,
            link=link,
            link_file=args.link,
            sample_rate=args.sample_rate,
            chip_rate=args.chip_rate,
            inputs=inputs,
            progress=show,
        )
    for one in reception.users:
        print(delivery_line(one, link.symbol_bits))
    print(f"start {reception.start:.6g} s, clock offset {reception.clock_ppm:+z.1f} ppm")
    if args.plot is not None:
        plot_reception(reception, args.plot, inputs=inputs)
    reception.check()


def _is_piped_archive(args: argparse.Namespace) -> bool:
    """Whether standard input is the recording, and is a tar file, as ``transmit -o -`` writes."""
    stream = sys.stdin.buffer if str(args.recording) == "-" else None
    return isinstance(stream, io.BufferedReader) and stream.peek()[257:262] == b"ustar"


def run(args: argparse.Namespace) -> None:
    if args.plot is not None:
        check_picture(args.plot)
    # Added noise or a cut leaves the samples' checksum stale. The messages have their own.
    lenient = {"allow_partial": True, "allow_empty": True, "checksum": "ignore"}
    if args.format is None and _is_piped_archive(args):
        args.format = "sigmf"
    n = None if args.link is None else read_link(args.link).n
    with open_input(args, args.recording, n=n, bits=args.bits or 16, **lenient) as source:
        sent = stored_transmission(source, args.link)
        if args.framed or (sent and sent.framed):
            _framed(args, source, sent.link if sent else None)
        else:
            _plain(args, source)
