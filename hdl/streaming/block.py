"""What the streaming blocks share: an intake, one pipeline, and an output queue."""

from collections.abc import Callable, Sequence

from amaranth import Cat

from ...model.codes import Field
from ...model.output import Output
from ..lib.output import output_word
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from .framer import launch
from .intake import PAIRING_CYCLES, admit
from .placement import Bus, Placement

Transform = Callable[[Pipeline, Bus], tuple[Pipeline, Sequence[Lane]]]
"""From frames to a block's output: each sample of lane 0, then of lane 1, and so on.

It also returns the view of the pipeline that those move in.
"""


class StreamingBlock(PipelinedBlock):
    """A block of one transfer a cycle, which works on whole frames."""

    def _stream(
        self,
        placement: Placement,
        inputs: Sequence[Field],
        outputs: Sequence[Field],
        transform: Transform,
        options: Options,
        output: Output | None = None,
        *,
        halved: bool = False,
    ) -> None:
        """Build the block round ``transform``, which gets its frames in ``placement``.

        A buffer rearranges the frames if that placement is not the natural one. With an ``output``,
        the result is rounded once more. A ``halved`` block gives one sample for every two that it
        takes. It has half as many lanes out or, with one lane, gives a sample in every second
        cycle.
        """
        sparse = halved and options.lanes == 1

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            if placement == Placement.natural(placement.n, placement.lanes):
                p, lanes = transform(p, admit(p.part("intake"), self))
            else:
                late = p.reset_by_tree()
                p, lanes = transform(
                    late, launch(p.part("framer"), late.part("banks"), self, placement)
                )
            word, saturated = output_word(p, lanes, len(outputs), output)
            # A wide block's output lies too far from any one counter.
            position = p.position(word.time - p.wide)
            flags = p.at("flags", position.timed(Cat(position.last, position.padded)), word.time)
            valid = position.timed(position.index[0] if sparse else position.valid)
            return p, word.beside(Cat(word.value, flags, saturated)), valid

        self._placement = placement
        self._assemble(
            inputs,
            outputs,
            options,
            datapath,
            cycles_per_frame=placement.n // placement.lanes,
            wide=placement.lanes > 1,
            saturates=output is not None and output.saturates,
            output_lanes=-(-options.lanes // (1 + halved)),
        )
        self.latency += sparse + PAIRING_CYCLES * (len(inputs) * options.lanes == 1)
