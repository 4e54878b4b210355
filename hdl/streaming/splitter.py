"""Even and odd parts. Mirrors :mod:`eigenrac.model.streaming.splitter`."""

from ...model.codes import Format
from ...model.config import Config, check_complex
from ...model.streaming.plan import plan
from ...model.streaming.splitter import split_format
from ..block import Block, chained_flags, complex_fields
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..options import Options
from .block import StreamingBlock
from .buffer import after_buffer, earliest
from .placement import Bus, Placement
from .reorder import reorder_mirrored

SPLIT_STEPS = 2
"""The cycles that :func:`split` takes beyond a plain change of order."""


def even_and_odd(p: Pipeline, direct: Lane, mirrored: Lane) -> tuple[Lane, Lane]:
    """The sum and the difference of a sample and its mirror image."""
    parts = list(zip(("re", "im"), direct.parts, mirrored.parts, strict=False))
    even = [p.register(f"even_{name}", a + b) for name, a, b in parts]
    odd = [p.register(f"odd_{name}", a - b) for name, a, b in parts]
    return Lane.joining(even, direct.time + 1), Lane.joining(odd, direct.time + 1)


def split(p: Pipeline, x: Bus, time: int, *, real: bool = False) -> list[tuple[Lane, Lane]]:
    """For each lane, ``x[n] + x[-n]`` and ``x[n] - x[-n]`` in natural order, at ``time``.

    With ``real``, each part of a lane is a sample of its own, and comes back as a real lane.
    """
    pairs = enumerate(zip(*reorder_mirrored(p, x, time - 1, real=real), strict=True))
    return [even_and_odd(after_buffer(p).branch(f"sums_{k}"), *pair) for k, pair in pairs]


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
        check_complex(config, "the splitter")
        own = plan(config).stages[0].input  # This also refuses a compact configuration.
        sample = sample or own
        options = Options(target, lanes=lanes, chained=chained_flags(chained, config))
        options.check(config)

        def halves(p: Pipeline, x: Bus) -> tuple[Pipeline, list[Lane]]:
            x = x.bit_reversed() if bit_reversed else x
            parts = split(p.part("splitter"), x, earliest(p, x) + SPLIT_STEPS)
            return after_buffer(p), [part for lane in parts for part in lane]

        output = complex_fields(split_format(sample), "even", "odd")
        placement = Placement.natural(config.n, options.lanes)
        self._stream(placement, complex_fields(sample), output, halves, options)
