# amaranth: UnusedElaboratable=no
"""Draws a block from a seed, through its public constructor, and checks it in Icarus."""

import inspect
import math
import random
from collections.abc import Callable
from typing import Any

from ...hdl import FFT, Block, Combiner, CompactDecoder, CompactFFT, Decoder, Splitter
from ...hdl.export.verilog import to_verilog
from ...hdl.lab import NoiseGenerator
from ...hdl.link import Loopback, Receiver, Transmitter
from ...model.config import Config
from ...model.errors import EigenracError, InputError
from ...model.link import Link
from ..bench import run_bench
from ..pins import Pins
from . import jobs
from .jobs import Case
from .options import Options, draw_options

BLOCKS: dict[type[Block], Callable[[Case], jobs.Job]] = {
    FFT: jobs.fft_job,
    Decoder: jobs.decoder_job,
    Splitter: jobs.splitter_job,
    Combiner: jobs.combiner_job,
    CompactFFT: jobs.fft_job,
    CompactDecoder: jobs.decoder_job,
    Transmitter: jobs.transmitter_job,
    Receiver: jobs.receiver_job,
    Loopback: jobs.loopback_job,
    NoiseGenerator: jobs.noise_job,
}

PARTS: dict[str, Callable[..., Any]] = {"config": Config, "link": Link}
"""The constructors' arguments that are themselves built from options."""

_USUAL_WORK, _MOST_WORK = 600, 70_000
_ATTEMPTS = 5000


def keywords(make: Callable[..., Any]) -> list[str]:
    """The names of the arguments that ``make`` takes."""
    return list(inspect.signature(make).parameters)


def _arguments(make: Callable[..., Any], options: Options) -> dict[str, Any]:
    return {
        name: PARTS[name](**_arguments(PARTS[name], options)) if name in PARTS else options[name]
        for name in keywords(make)
    }


def _work(kind: type[Block], options: Options) -> float:
    """Roughly the operations in a frame, to which the time of a simulation is proportional."""
    n, taken = options["n"], keywords(kind)
    work: float = n * math.log2(n)
    if options["arch"] == "compact":
        work = n * n * (options["twiddle_bits"] / 2 if options["target"] == "ice40" else 1)
    elif "link" not in taken and "cycles_per_sample" in taken:
        work *= max(min(options["cycles_per_sample"] or 1, 48) / 6, 1)
    if "link" in taken:
        work += 4 * n * (n if options["mode"] == "full" else options["senders"])
    return work if "config" in taken else 0


def draw_case(kind: type[Block], seed: int, **fixed: Any) -> Case:
    """A block of that ``kind`` with the ``fixed`` options, and the others drawn from ``seed``.

    Options that the block refuses are drawn again. So are most costly ones, unless ``n`` is fixed:
    the chance of keeping them falls as their cost rises.
    """
    for attempt in range(_ATTEMPTS):
        name = f"{kind.__name__} {seed} {attempt}"
        options = draw_options(name, fixed)
        allowed = min(_USUAL_WORK / (1 - random.Random(name).random()), _MOST_WORK)
        if "n" in fixed or _work(kind, options) <= allowed:
            try:
                arguments = _arguments(kind, options)
                return Case(kind(**arguments), arguments, seed)
            except InputError:
                continue
    raise EigenracError(f"{kind.__name__} refused every draw with {fixed}: fix other options")


def describe(case: Case) -> str:
    """The Python that builds the block."""
    arguments = ", ".join(f"{name}={value!r}" for name, value in case.options.items())
    return f"{type(case.block).__name__}({arguments})"


def check_case(case: Case, verilog: str | None = None) -> None:
    """Raise ``BenchFailure`` unless the block, or ``verilog`` in its place, passes in Icarus."""
    job = {"seed": case.seed, "ordered": False} | BLOCKS[type(case.block)](case)
    text = verilog or to_verilog(Pins(case.block))
    run_bench(text, "eigenrac.sim.benches.traffic", job, icarus=True)
