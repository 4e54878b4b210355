"""The streaming unitary FFT. Mirrors :mod:`eigenrac.model.streaming.fft`."""

from collections.abc import Sequence

from amaranth import Mux

from ...model.config import Config
from ...model.output import output_of
from ...model.streaming.plan import plan
from ..block import Block, chained_flags, complex_fields
from ..lib.pipeline import Pipeline
from ..lib.queue import catch_up
from ..lib.timed import Lane
from ..options import Options
from .block import StreamingBlock
from .placement import Bus
from .reorder import after_buffer, earliest, reorder
from .stage import feedback_butterflies, feedforward_butterflies, opening_placement, rotate_lanes


def lagging_transform(p: Pipeline, config: Config, x: Bus) -> tuple[Pipeline, Bus]:
    """The view that the spectrum moves in, and the spectrum in bit-reversed order.

    ``x`` is in the ``opening_placement``.
    """
    butterflies = feedback_butterflies if p.n == config.n else feedforward_butterflies
    for stage in plan(config).stages:
        q = p.part(f"stage_{stage.length}")
        x = butterflies(q, x, stage)
        if stage.rotation is not None:
            lag, x = rotate_lanes(q.part("rotator"), x, stage.rotation, config)
            p = p.later(lag)
            p.record.probes.extend(x.lanes)
    return p, x.rewired(sorted(x.placement.lane_bits)).bit_reversed()


def transform(p: Pipeline, config: Config, x: Bus) -> Bus:
    """The same spectrum, with the lag of ``p``."""
    late, x = lagging_transform(p, config, x)
    words = (
        catch_up(p, f"queue_{k}", late.timed(lane.pack(), lane.time))
        for k, lane in enumerate(x.lanes)
    )
    return Bus([Lane.unpack(word.value, word.time) for word in words], x.placement)


def _swap_inverses(p: Pipeline, x: Bus) -> list[Lane]:
    """Exchange the parts again in each frame that the framer exchanged them in."""
    lanes = []
    for k, lane in enumerate(x.lanes):
        q = p.branch(f"direction_{k}")
        word = Mux(q.position(x.time).inverse, lane.swapped().pack(), lane.pack())
        lanes.append(Lane.unpack(q.register("directed", word), x.time + 1))
    return lanes


class FFT(StreamingBlock):
    """The unitary DFT of each frame, ``lanes`` samples a cycle, at the input's scale.

    Radix-2 butterflies with radix-2-squared twiddle placement: a rotation after each pair of
    butterflies but the last. ``order="natural"`` adds a buffer of two frames, and a frame's delay.

    The ``inverse`` is the same circuit with the real and imaginary parts exchanged going in and
    coming out. With a ``direction_port``, each frame chooses, at full rate.
    """

    def __init__(
        self,
        config: Config,
        *,
        order: str = "natural",
        target: str = "generic",
        lanes: int = 1,
        inverse: bool = False,
        direction_port: bool = False,
        chained: Block | bool = False,
    ) -> None:
        flags = chained_flags(chained, config)
        self._build(config, Options(target, order, lanes, inverse, direction_port, flags))

    def _build(self, config: Config, options: Options) -> None:
        sample, output = plan(config).stages[0].input, output_of(config, "fft")
        options.check(config)

        def spectrum(p: Pipeline, x: Bus) -> tuple[Pipeline, Sequence[Lane]]:
            x = x.swapped() if options.inverse else x
            if options.order == "natural":
                x = transform(p, config, x)
                p, x = after_buffer(p), reorder(p.part("reorder"), x, earliest(p, x))
            else:
                p, x = lagging_transform(p, config, x)
            if options.direction_port:
                return p, _swap_inverses(p, x)
            return p, (x.swapped() if options.inverse else x).lanes

        placement = opening_placement(config.n, options.lanes)
        self._stream(placement, sample, complex_fields(output.format), spectrum, options, output)
