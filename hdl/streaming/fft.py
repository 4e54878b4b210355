"""The streaming unitary FFT. Mirrors :mod:`eigenrac.model.streaming.fft`."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Mux

from ...model.config import Config
from ...model.streaming.plan import plan
from ..lib.pipeline import Pipeline
from ..lib.queue import catch_up
from ..lib.timed import Lane
from ..options import Options
from .buffer import after_buffer, earliest
from .placement import Bus
from .reorder import reorder
from .stage import feedback_butterflies, feedforward_butterflies, rotate_lanes


def lagging_transform(p: Pipeline, config: Config, x: Bus) -> tuple[Pipeline, Bus]:
    """The view that the spectrum moves in, and the spectrum in bit-reversed order.

    ``x`` is in the ``opening_placement``.
    """
    butterflies = feedback_butterflies if len(x.lanes) == 1 else feedforward_butterflies
    for stage in plan(config).stages:
        q = p.part(f"stage_{stage.length}")
        x = butterflies(q, x, stage)
        if stage.rotation is not None:
            lag, x = rotate_lanes(q.part("rotator"), x, stage.rotation, config)
            p = p.later(lag)
            p.record.probes.extend(x.lanes)
    return p, x.rewired(sorted(x.placement.lane_bits)).bit_reversed()


def transform(p: Pipeline, config: Config, x: Bus) -> Bus:
    """The spectrum of :func:`lagging_transform`, brought back to the lag of ``p``."""
    late, x = lagging_transform(p, config, x)
    lanes = []
    for k, lane in enumerate(x.lanes):
        word = catch_up(p, f"queue_{k}", late.timed(lane.pack(), lane.time))
        lanes.append(lane.holding(word.value, word.time))
    return replace(x, lanes=lanes)


def _swap_inverses(p: Pipeline, x: Bus) -> list[Lane]:
    """Exchange the real and imaginary parts of each inverse frame, as the intake did."""
    lanes = []
    for k, lane in enumerate(x.lanes):
        q = p.branch(f"direction_{k}")
        word = Mux(q.position(x.time).inverse, lane.swapped().pack(), lane.pack())
        lanes.append(Lane.unpack(q.register("directed", word), x.time + 1))
    return lanes


def spectrum(
    config: Config, options: Options, p: Pipeline, x: Bus
) -> tuple[Pipeline, Sequence[Lane]]:
    """The FFT's output, and the view that it moves in."""
    x = x.swapped() if options.inverse else x
    if options.order == "natural":
        x = transform(p, config, x)
        p, x = after_buffer(p), reorder(p.part("reorder"), x, earliest(p, x))
    else:
        p, x = lagging_transform(p, config, x)
    if options.direction_port:
        return p, _swap_inverses(p, x)
    return p, (x.swapped() if options.inverse else x).lanes
