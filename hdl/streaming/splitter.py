"""Even and odd parts. Mirrors :mod:`eigenrac.model.streaming.splitter`."""

from ...model.codes import Format
from ...model.config import Config
from ...model.streaming.plan import plan
from ...model.streaming.splitter import split_format
from ..block import Block, chained_flags, complex_fields
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..options import Options
from .block import StreamingBlock
from .placement import Bus, Placement
from .reorder import after_buffer, earliest, reorder_mirrored

SPLIT_STEPS = 2
"""The cycles that :func:`split` takes beyond a plain change of order."""


def split(p: Pipeline, x: Bus, time: int) -> list[tuple[Lane, Lane]]:
    """For each lane, ``x[n] + x[-n]`` and ``x[n] - x[-n]`` in natural order, at ``time``."""
    direct, mirrored = reorder_mirrored(p, x, time - 1)
    parts = []
    for k, (a, b) in enumerate(zip(direct.lanes, mirrored.lanes, strict=True)):
        q = after_buffer(p).branch(f"sums_{k}")
        even = Lane(q.register("even_re", a.re + b.re), q.register("even_im", a.im + b.im), time)
        odd = Lane(q.register("odd_re", a.re - b.re), q.register("odd_im", a.im - b.im), time)
        parts.append((even, odd))
    return parts


class Splitter(StreamingBlock):
    """The ``even`` and ``odd`` parts of each frame, ``lanes`` samples a cycle.

    Both are exact, so they are one bit wider than the input and carry one more fraction bit.
    The input has the format ``sample``, by default the configuration's own, and may come in
    ``bit_reversed`` order. The output is in natural order. To follow an FFT, give that one's
    format as ``sample``, and ``chained=True``.
    """

    def __init__(
        self,
        config: Config,
        *,
        sample: Format | None = None,
        bit_reversed: bool = False,
        target: str = "generic",
        lanes: int = 1,
        chained: Block | bool = False,
    ) -> None:
        own = plan(config).stages[0].input  # This also refuses a compact configuration.
        sample = sample or own
        options = Options(target, lanes=lanes, chained=chained_flags(chained, config))
        options.check(config)

        def halves(p: Pipeline, x: Bus) -> tuple[Pipeline, list[Lane]]:
            x = x.bit_reversed() if bit_reversed else x
            parts = split(p.part("splitter"), x, earliest(p, x) + SPLIT_STEPS)
            return after_buffer(p), [part for lane in parts for part in lane]

        output = complex_fields(split_format(sample), "even", "odd")
        self._stream(Placement.natural(config.n, options.lanes), sample, output, halves, options)
