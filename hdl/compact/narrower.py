"""The compact core's last rounding, where its output is to be narrower than its own."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat

from ...model.codes import Field
from ...model.output import Output
from ..lib.output import narrowed
from ..lib.pipeline import Pipeline
from ..lib.timed import Timed
from ..options import Options
from ..pipelined import PipelinedBlock


class Narrower(PipelinedBlock):
    """Rounds each of ``fields`` to the ``output``'s format, and passes the flags on."""

    def __init__(self, fields: Sequence[Field], output: Output, target: str) -> None:
        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            given = self.i.payload
            p.m.d.comb += self.i.ready.eq(p.enable)
            word, saturated = narrowed(p, output, [[p.timed(given[x.name]) for x in fields]])
            flags = p.at("flags", p.timed(Cat(given.last, given.padded)), word.time)
            return p, word.beside(Cat(word.value, flags, saturated)), p.timed(self.i.valid)

        width, fraction_bits = output.format.width, output.format.fraction_bits
        self._assemble(
            fields,
            [replace(field, width=width, fraction_bits=fraction_bits) for field in fields],
            Options(target, chained=("padded",)),
            datapath,
            cycles_per_frame=1,
            saturates=output.saturates,
        )
