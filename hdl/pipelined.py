# amaranth: UnusedElaboratable=no
"""A block that is one pipeline. The constructor builds the logic, and so learns the latency."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Module, Signal

from ..model.codes import Field
from .block import Block
from .lib.pipeline import Pipeline
from .lib.queue import offer
from .lib.timed import Timed
from .options import Options

Datapath = Callable[[Pipeline], tuple[Pipeline, Timed, Timed]]
"""Builds a block's logic. Returns the view that it ends in, the payload of ``o``, and its valid.

Time 0 is that of a frame's first transfer in.
"""


class PipelinedBlock(Block):
    """A :class:`Block` that offers what its datapath makes, and stalls when its sink does."""

    def _assemble(
        self,
        inputs: Sequence[Field],
        outputs: Sequence[Field],
        options: Options,
        datapath: Datapath,
        *,
        cycles_per_frame: int,
        controls: Sequence[Field] = (),
        wide: bool = False,
        saturates: bool = False,
        output_lanes: int | None = None,
    ) -> None:
        self._declare(inputs, outputs, options, controls, saturates, output_lanes)
        self.cycles_per_frame = cycles_per_frame
        enable = None if options.always_ready else Signal(name="enable", init=1)
        self._pipeline = Pipeline(cycles_per_frame, options.target, enable, wide=wide)
        last, word, valid = datapath(self._pipeline)
        self.latency = offer(last, self.o, word, valid, slices=self.output_lanes)

    def elaborate(self, platform: Any) -> Module:
        return self._pipeline.m
