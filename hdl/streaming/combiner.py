"""Table III's additions. Mirrors :mod:`eigenrac.model.streaming.combiner`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.config import Config, check_complex, check_full_width
from ...model.errors import InputError
from ...model.streaming.combiner import (
    FORMULAS,
    Sum,
    combined_format,
    part_formats,
    sums_in_order,
    turned_parts,
)
from ..block import Block, Component, chained_flags, complex_fields, payload, user_fields
from ..lib.bits import resized
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from ..options import Options
from ..pipelined import PipelinedBlock


def _scaled(lane: Lane, shift: int) -> Lane:
    return Lane(lane.re.shift_left(shift), lane.im.shift_left(shift), lane.time)


def combine(p: Pipeline, config: Config, parts: Mapping[str, Lane]) -> list[Lane]:
    """Each user's lane in ``combined_format``, all at one time. Only the case's sums are built."""
    fmt = combined_format(config)
    known: dict[Sum | str, Lane] = {
        name: _scaled(parts[name], fmt.fraction_bits - 1 - part.fraction_bits)
        for name, part in part_formats(config).items()
    }
    for number, term in enumerate(sums_in_order(config.users)):
        time = max(known[term.left].time, known[term.right].time)
        # A delayed operand takes its source's place, so that a later sum shares the delay.
        left = known[term.left] = known[term.left].at(p, f"left_{number}", time)
        right = known[term.right] = known[term.right].at(p, f"right_{number}", time)
        parts_of_sum = []
        for own, (sign, source) in zip(left.parts, turned_parts(term.turn), strict=True):
            total = own + right.parts[source] if sign > 0 else own - right.parts[source]
            parts_of_sum.append(p.register(f"sum_{number}", total, signed(fmt.width)))
        known[term] = Lane(parts_of_sum[0], parts_of_sum[1], time + 1)

    users = [_scaled(known[term], isinstance(term, str)) for term in FORMULAS[config.users]]
    time = max(lane.time for lane in users)
    lanes = [lane.at(p, f"user_{k}", time) for k, lane in enumerate(users)]
    return [Lane.unpack(Cat(resized(part, fmt.width) for part in x.parts), time) for x in lanes]


class Combiner(PipelinedBlock):
    """The users' sequences from the parts that their case needs, ``lanes`` samples a cycle.

    It works sample by sample and knows no frames: ``last`` passes through, and nothing is padded.
    The output holds whatever a decoder's parts can add up to, not any mix of codes. With
    ``chained=True`` it can follow a :class:`Join`.
    """

    def __init__(
        self, config: Config, *, target: str = "generic", lanes: int = 1, chained: bool = False
    ) -> None:
        check_complex(config, "the combiner")
        formats = part_formats(config)
        options = Options(target, lanes=lanes, chained=chained_flags(chained))
        check_full_width(config, "the combiner")
        options.check(config)

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            p.m.d.comb += self.i.ready.eq(p.enable)
            users = []
            for k, given in enumerate(self.samples(self.i)):
                parts = {x: Lane(given[f"{x}_re"], given[f"{x}_im"], 0) for x in formats}
                users += combine(p.branch(f"lane_{k}"), config, parts)
            flags = Cat(self.i.payload.last, self.i.payload.padded if chained else Const(0))
            time = users[0].time
            word = Cat(*(user.pack() for user in users), p.delay("flags", flags, time))
            return p, p.timed(word, time), p.timed(self.i.valid)

        self._assemble(
            [field for name, fmt in formats.items() for field in complex_fields(fmt, name)],
            user_fields(combined_format(config), config.user_ids),
            options,
            datapath,
            cycles_per_frame=config.n // options.lanes,
            wide=options.lanes > 1,
        )


class Join(Component):
    """Pairs the output streams of two blocks, ``y`` and ``spectrum``, for a chained combiner.

    It holds nothing: a transfer happens on all three streams at once, so each input's ``ready``
    follows the other's ``valid`` within the cycle. ``last`` is the spectrum's.
    """

    y: Any
    spectrum: Any
    o: Any

    def __init__(self, y: Block, spectrum: Block) -> None:
        if y.output_lanes != spectrum.output_lanes:
            raise InputError(
                f"y has {y.output_lanes} lanes, the spectrum {spectrum.output_lanes}: "
                "give both the same `--lanes`"
            )
        self._blocks = {"y": y, "spectrum": spectrum}
        fields = [
            replace(field, name=f"{name}_{field.name}")
            for name, block in self._blocks.items()
            for field in block.output_fields
        ]
        output = stream.Signature(payload(fields, "last", "padded", lanes=y.output_lanes))
        inputs = {name: In(block.o.signature) for name, block in self._blocks.items()}
        super().__init__(inputs | {"o": Out(output)})

    def elaborate(self, platform: Any) -> Module:
        m, y, spectrum = Module(), self.y, self.spectrum
        sides = (
            [Cat(lane[field.name] for field in block.output_fields) for lane in block.samples(port)]
            for block, port in zip(self._blocks.values(), (y, spectrum), strict=True)
        )
        flags = (spectrum.payload.last, y.payload.padded | spectrum.payload.padded)
        m.d.comb += [
            self.o.payload.eq(Cat(*zip(*sides, strict=True), flags)),
            self.o.valid.eq(y.valid & spectrum.valid),
            y.ready.eq(self.o.ready & spectrum.valid),
            spectrum.ready.eq(self.o.ready & y.valid),
        ]
        return m
