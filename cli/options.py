"""The core options that commands share, and the engine that they name."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..model.config import ARCHITECTURES, CASES, ROUNDINGS, Config, flag
from ..model.engine import Engine, FixedEngine, FloatEngine
from ..model.errors import InputError

ENGINES = ("float", "fixed", "rtl", "board")

_CORE_OPTIONS: dict[str, dict[str, Any]] = {
    "n": {"type": int, "help": "samples in a frame"},
    "users": {"choices": CASES, "help": "the users on the channel (default 1234)"},
    "bits": {"type": int, "metavar": "B", "help": "input width, 4 to 24 (default 16)"},
    "guard_bits": {"type": int, "metavar": "G", "help": "extra fraction bits, 0 to 6 (default 0)"},
    "twiddle_bits": {"type": int, "metavar": "T", "help": "twiddle width, 8 to 24 (default 18)"},
    "rounding": {"choices": ROUNDINGS, "help": "how low bits are dropped (default even)"},
    "arch": {
        "choices": ARCHITECTURES,
        "help": "default: streaming where N allows, else compact; lean is streaming with half "
        "of the DSP blocks or fewer",
    },
    "output_bits": {
        "type": int,
        "metavar": "W",
        "help": "round each output field to this width (default: the core's own)",
    },
    "output_fraction_bits": {
        "type": int,
        "metavar": "F",
        "help": "an output's value is its code / 2^F input codes (default: the most with which "
        "nothing can saturate)",
    },
    "real": {
        "action": "store_true",
        "default": None,
        "help": "the input is real: a core with about half of the arithmetic, and bits of its own",
    },
}


def add_core_options(parser: argparse.ArgumentParser, *, without: tuple[str, ...] = ()) -> None:
    """Add ``--n``, ``--bits`` and the rest. One that is not given is ``None``."""
    group = parser.add_argument_group("core options")
    for name, settings in _CORE_OPTIONS.items():
        if name not in without:
            group.add_argument(flag(name), **settings)


def add_rate_option(group: "argparse._ActionsContainer", meaning: str) -> None:
    """Add ``--cycles-per-sample``."""
    group.add_argument("--cycles-per-sample", type=int, metavar="C", help=meaning)


def add_engine_options(parser: argparse.ArgumentParser, default: str = "fixed") -> None:
    """Add ``--engine``, ``--port``, ``--trace``, ``--lanes`` and ``--cycles-per-sample``."""
    group = parser.add_argument_group("engine")
    group.add_argument("--engine", choices=ENGINES, default=default, help=f"default {default}")
    group.add_argument("--port", help="the serial port of --engine board")
    group.add_argument("--trace", type=Path, metavar="VCD", help="a waveform of --engine rtl")
    group.add_argument(
        "--lanes",
        type=int,
        metavar="1|2|4|8|16",
        help="samples a clock in --engine rtl; 16 needs --real (default 1)",
    )
    add_rate_option(group, "in --engine rtl, simulate the smallest core that keeps this rate")


def given_core_options(args: argparse.Namespace) -> dict[str, Any]:
    """The core options that the user typed, as arguments of :class:`Config`."""
    given = {field.name: getattr(args, field.name, None) for field in fields(Config)}
    return {name: value for name, value in given.items() if value is not None}


def _with_n(options: dict[str, Any]) -> dict[str, Any]:
    if "n" not in options:
        raise InputError("the frame length is missing: give --n N")
    return options


def core_config(args: argparse.Namespace, **settled: Any) -> Config:
    """The configuration that the options name, with the ``settled`` fields put over them."""
    return Config(**_with_n(given_core_options(args) | settled))


def open_engine(args: argparse.Namespace, **settled: Any) -> Engine:
    """The engine that the options name, with the ``settled`` fields put over them."""
    if args.port is not None and args.engine != "board":
        raise InputError("--port is for a board: add --engine board")
    if args.trace is not None and args.engine != "rtl":
        raise InputError("--trace records the simulated hardware: add --engine rtl")
    if args.lanes not in (None, 1) and args.engine != "rtl":
        raise InputError(
            "--lanes widens the simulated hardware, and changes no bit: add --engine rtl"
        )
    if args.cycles_per_sample not in (None, 1) and args.engine != "rtl":
        raise InputError(
            "--cycles-per-sample sets the simulated hardware's rate, and changes no bit: "
            "leave it out, or use --engine rtl"
        )
    options = given_core_options(args) | settled
    if args.engine == "board":
        from ..boards.host.client import BoardEngine

        if options.get("real"):
            raise InputError(
                "a decoder board's protocol takes complex samples: leave out --real, or use "
                "--engine fixed"
            )
        if args.port is None:
            raise InputError("--engine board needs the board's serial port: give --port PORT")
        return BoardEngine(args.port, **options)
    if args.engine == "float":
        # The word lengths play no part here, but a wrong one is still a mistake.
        core = core_config(args, **settled | {"n": 8, "arch": "auto"})
        return FloatEngine(_with_n(options)["n"], core.users, real=core.real)
    config = core_config(args, **settled)
    if args.engine == "rtl":
        from ..sim.engine import RtlEngine

        lanes, cycles = 1 if args.lanes is None else args.lanes, args.cycles_per_sample
        return RtlEngine(config, trace=args.trace, lanes=lanes, cycles_per_sample=cycles)
    return FixedEngine(config)
