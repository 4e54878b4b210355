"""What the streaming blocks share: an intake, one pipeline, and an output queue."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Value

from ...model.codes import Format
from ...model.output import Output
from ..block import Field, complex_fields
from ..lib.output import narrowed
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from .framer import launch
from .intake import admit
from .placement import Bus, Placement

Transform = Callable[[Pipeline, Bus], tuple[Pipeline, Sequence[Lane]]]
"""From frames to a block's output: each complex field of lane 0, then of lane 1, and so on.

It also returns the view of the pipeline that those move in.
"""


class StreamingBlock(PipelinedBlock):
    """A block of one transfer a cycle, which works on whole frames."""

    def _stream(
        self,
        placement: Placement,
        sample: Format,
        outputs: Sequence[Field],
        transform: Transform,
        options: Options,
        output: Output | None = None,
    ) -> None:
        """``transform`` gets frames in ``placement``, from a buffer if that needs one.

        With an ``output``, the result is rounded once more.
        """

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            if placement == Placement.natural(placement.n, options.lanes):
                p, lanes = transform(p, admit(p.part("intake"), self))
            else:
                late = p.reset_by_tree()
                p, lanes = transform(
                    late, launch(p.part("framer"), late.part("banks"), self, placement)
                )
            fields = [p.timed(part, lane.time) for lane in lanes for part in lane.parts]
            word = fields[0].beside(Cat(x.value for x in fields))
            saturated: Value = Cat()
            if output is not None and not output.is_exact:
                count = len(outputs)
                by_lane = [fields[k : k + count] for k in range(0, len(fields), count)]
                word, saturated = narrowed(p, output, by_lane)
            # A wide block's output lies too far from any one counter.
            position = p.position(word.time - p.wide)
            flags = p.at("flags", position.timed(Cat(position.last, position.padded)), word.time)
            return p, word.beside(Cat(word.value, flags, saturated)), position.timed(position.valid)

        self._placement, transfers = placement, placement.n // options.lanes
        self._assemble(
            complex_fields(sample),
            outputs,
            options,
            datapath,
            cycles_per_frame=transfers,
            wide=options.lanes > 1,
            saturates=output is not None and output.saturates,
        )
