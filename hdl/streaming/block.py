"""What the streaming blocks share: an intake, one pipeline, and an output queue."""

from collections.abc import Callable, Sequence

from amaranth import Cat

from ...model.codes import Format
from ..block import Field, complex_fields
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from .framer import launch
from .intake import admit
from .layout import Bus, Layout

Transform = Callable[[Pipeline, Bus], tuple[Pipeline, Sequence[Lane]]]
"""From frames to a block's output: each complex field of lane 0, then of lane 1, and so on.

It also returns the view of the pipeline that those move in.
"""


class StreamingBlock(PipelinedBlock):
    """A block of one transfer a cycle, which works on whole frames."""

    def _stream(
        self,
        layout: Layout,
        sample: Format,
        outputs: Sequence[Field],
        transform: Transform,
        options: Options,
    ) -> None:
        """Build the block. ``transform`` gets frames in ``layout``, from a buffer if that needs one."""

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            if layout == Layout.natural(layout.n, options.lanes):
                p, lanes = transform(p, admit(p.part("intake"), self))
            else:
                launched = launch(p.part("framer"), self, layout)
                p, lanes = transform(p.reset_by_tree(), launched)
            (time,) = {lane.time for lane in lanes}
            # A wide block's output lies too far from any one counter.
            position = p.position(time - p.wide)
            flags = p.at("flags", position.timed(Cat(position.last, position.padded)), time)
            word = Cat(*(lane.pack() for lane in lanes), flags)
            return p, p.timed(word, time), position.timed(position.valid)

        self._layout, transfers = layout, layout.n // options.lanes
        self._assemble(
            complex_fields(sample),
            outputs,
            options,
            datapath,
            cycles_per_frame=transfers,
            wide=options.lanes > 1,
        )
