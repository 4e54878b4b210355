"""The output, from the finished frame in RAM. This is the only part of the core that can stall."""

from collections.abc import Callable, Sequence

from amaranth import Mux, Value

from ...model.config import Config
from ...model.real import combiner as real_sums
from ...model.streaming import combiner as complex_sums
from ..lib.pipeline import Pipeline
from ..lib.positions import Position
from ..lib.timed import Lane, Timed
from ..real import combiner as real
from ..real.extender import conjugated, real_bins
from ..streaming import combiner as streaming
from ..streaming.splitter import even_and_odd

Memory = Callable[[Timed], Lane]
"""Reads the sample of an index."""


def cycles_per_output(config: Config, block: str) -> int:
    """Each RAM has one port for reading, so a sample and its mirror image take two cycles."""
    return 2 if block == "decoder" and config.users != "12" else 1


def _index(p: Pipeline, name: str, position: Position, stride: int, negative: Value | int) -> Timed:
    """The index of the output, or its ``negative``."""
    n = position.index[stride - 1 :]
    return p.timed(p.register(name, Mux(negative, -n, n), len(n)), position.time + 1)


def _halves(p: Pipeline, name: str, position: Position, read: Memory) -> tuple[Lane, Lane]:
    """The even and the odd part. Each output takes two cycles, and both are valid in the second."""
    x = read(_index(p, f"{name}_index", position, 2, position.index[0]))
    return even_and_odd(p.part(name), x.holding(p.register(f"{name}_direct", x.pack()), x.time), x)


def _complex_users(
    p: Pipeline, config: Config, position: Position, memories: dict[str, Memory]
) -> Sequence[Lane]:
    needed, stride = complex_sums.part_formats(config), cycles_per_output(config, "decoder")
    parts = {}
    for name, read in memories.items():
        if name in needed:
            parts[name] = read(_index(p, f"{name}_index", position, stride, 0))
        else:
            parts[f"{name}_even"], parts[f"{name}_odd"] = _halves(p, name, position, read)
    return streaming.combine(p.part("combiner"), config, parts)


def _real_users(
    p: Pipeline, config: Config, position: Position, memories: dict[str, Memory]
) -> Sequence[Lane]:
    needed, stride = real_sums.part_formats(config), cycles_per_output(config, "decoder")
    index = _index(p, "spectrum_index", position, stride, position.index[-1])
    x = memories["spectrum"](index.map(lambda n: n[:-1]))
    is_back = p.control("is_back", x.time, lambda cycle: cycle[-1])
    is_real = p.control("is_real", x.time, lambda cycle: cycle[stride - 1 : -1] == 0)
    wanted = [name for name in ("re", "im") if f"spectrum_{name}" in needed]
    bins = conjugated(p, *real_bins(x, is_back, is_real), wanted)
    parts = {f"spectrum_{name}": part for name, part in bins.items()}
    if "y" in needed:
        lanes = {"y": memories["y"](_index(p, "y_index", position, stride, 0))}
    else:
        lanes = dict(
            zip(("y_even", "y_odd"), _halves(p, "y", position, memories["y"]), strict=True)
        )
    parts |= {name: p.timed(lane.re, lane.time) for name, lane in lanes.items()}
    time = max(part.time for part in parts.values())
    aligned = {name: p.at(name, part, time) for name, part in parts.items()}
    return [Lane.joining([x], time + 1) for x in real.combine(p.part("combiner"), config, aligned)]


def users(
    p: Pipeline, config: Config, position: Position, *, y: Memory, spectrum: Memory
) -> Sequence[Lane]:
    """Each user's sample, for the outputs that ``position`` counts."""
    separate = _real_users if config.real else _complex_users
    return separate(p, config, position, {"y": y, "spectrum": spectrum})
