"""The real decoder. Mirrors :mod:`eigenrac.model.real.decoder`."""

from dataclasses import replace

from amaranth import Value

from ...model.config import Config
from ...model.real.combiner import part_formats
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..streaming.buffer import after_buffer
from ..streaming.placement import Bus
from ..streaming.reorder import real_lanes, reorder
from ..streaming.splitter import split
from .combiner import combine
from .extender import extend
from .fft import transform


def _input_parts(p: Pipeline, config: Config, y: Bus, time: int) -> list[dict[str, Value]]:
    """For each lane, the input at ``time``, split if the case needs that."""
    if "y" in part_formats(config):
        return [{"y": lane.re} for lane in real_lanes(reorder(p, y, time).lanes)]
    return [{"y_even": even.re, "y_odd": odd.re} for even, odd in split(p, y, time, real=True)]


def separate(config: Config, p: Pipeline, y: Bus) -> tuple[Pipeline, list[Lane]]:
    """Build the decoder. Return the view of its output, and the users of each lane in turn."""
    late, half = transform(p, config, y)
    wanted = [name for name in ("re", "im") if f"spectrum_{name}" in part_formats(config)]
    spectrum = extend(late.part("extender"), half, wanted)
    time = spectrum[0][wanted[0]].time

    # The input takes on the spectrum's lag before its buffer, where it is narrowest.
    q, lanes, crossed = late.part("y"), [], y.time + late.lag - p.lag
    for k, lane in enumerate(y.lanes):
        lanes.append(
            lane.holding(q.at(f"lane_{k}", p.timed(lane.pack(), y.time), crossed), crossed)
        )
    inputs = _input_parts(q, config, replace(y, lanes=lanes), time)

    p, users = after_buffer(late), []
    q = p.part("combiner")
    for k, (own, bins) in enumerate(zip(inputs, spectrum, strict=True)):
        parts = own | {f"spectrum_{name}": x.value for name, x in bins.items()}
        users += combine(q.branch(f"lane_{k}"), config, parts)
    return p, [Lane.joining([user], time + 1) for user in users]
