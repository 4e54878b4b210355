"""``eigenrac demo``: a first result."""

import argparse
from pathlib import Path

import numpy as np

from ..model.codes import Samples
from ..model.config import whole_number
from ..model.engine import CodeEngine
from ..model.errors import EigenracError, InputError
from ..model.signatures import LENGTHS
from ..study import demo
from .options import add_core_options, add_engine_options, open_engine

_PICTURES = (".png", ".svg", ".pdf")
_SOURCES = {
    "rtl": "the simulated hardware",
    "fixed": "the integer model",
    "float": "floating point",
    "board": "the board",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o", "--output", type=Path, default=Path("demo.png"), help="the picture (default demo.png)"
    )
    add("--seed", type=int, default=1, help="of the users' data (default 1)")
    add_core_options(parser)
    add_engine_options(parser, default="rtl")


def _frames(values: Samples) -> str:
    return "  |".join(
        "".join(f"{round(x, 3) + 0:8.3f}" for x in frame) for frame in values.tolist()
    )


def _show_example(args: argparse.Namespace) -> demo.Crossing:
    # The example has its own length and users, so a board cannot run it.
    engine = "fixed" if args.engine == "board" else args.engine
    plain = argparse.Namespace(
        engine=engine, port=None, trace=None, lanes=None, cycles_per_sample=None
    )
    with open_engine(plain, n=4, users="12") as decoder:
        crossing = demo.cross(demo.example_data(), decoder, 16)
    print(f"The paper's example: N = 4, two users, separated by {_SOURCES[engine]}")
    print(f"  channel{_frames(crossing.channel)}")
    received = demo.example_bits(crossing.recovered)
    for user, (sent, got) in enumerate(zip(demo.EXAMPLE_BITS, received, strict=True)):
        print(f"  user {user + 1} {_frames(crossing.recovered[:, user])}   sent {sent}, got {got}")
    if received != list(demo.EXAMPLE_BITS):
        raise EigenracError("the paper's example came out wrong")
    return crossing


def run(args: argparse.Namespace) -> None:
    if args.output.suffix.lower() not in _PICTURES:
        raise InputError(
            f"-o names the picture, so end it in {', '.join(_PICTURES)}: {args.output}"
        )
    seed = whole_number("--seed", args.seed, range(1 << 63))
    default_n = {"n": 32} if args.n is None and args.engine != "board" else {}
    with open_engine(args, **default_n) as engine:
        sent = demo.users_data(whole_number("--n", engine.n, LENGTHS), engine.users, seed)
        example = _show_example(args)
        bits = engine.config.bits if isinstance(engine, CodeEngine) else 16
        source = _SOURCES[args.engine]
        signal = f"{len(sent)} frames of N = {engine.n}, {bits}-bit samples"
        print(f"\nUsers {engine.users}: {signal}, separated by {source}", flush=True)
        crossing = demo.cross(sent, engine, bits)
    for user, errors in zip(engine.users, crossing.error_lsb.swapaxes(0, 1), strict=True):
        rms, peak = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
        print(f"  user {user}: error {rms:.2f} LSB rms, {peak:.2f} at most")
    demo.draw(crossing, engine.users, source, args.output)
    print(f"  picture: {args.output}")
    if args.engine in ("rtl", "board"):
        if differing := crossing.differing_codes or example.differing_codes:
            raise EigenracError(f"not bit-exact: {differing} output codes differ from the model")
        count = sent.size * (1 if engine.real else 2)
        print(f"\nPASS, bit-exact: all {count:,} output codes equal the integer model's")
