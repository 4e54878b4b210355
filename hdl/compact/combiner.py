"""The compact core's output: one adder, which works through the terms of every field."""

from itertools import accumulate
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.codes import Field
from ...model.compact import core as compact
from ...model.config import Config
from ..block import Component, payload
from ..lib.bits import add_with_carry
from ..lib.counter import Counter
from ..lib.pipeline import Pipeline
from .folding import address_layout, folded_index

_STEP = data.StructLayout({"part": 1, "odd": 1, "summed": 1, "negative": 1, "opens_field": 1})


class SerialCombiner(Component):
    """After ``start``, gives out a frame by ``recipe``, a term a cycle, and then pulses ``done``.

    ``folded`` and ``summed`` must answer ``address`` after ``lookup`` cycles. A transfer holds
    ``fields``: all that the recipe has, or just one. The first comes ``latency`` cycles after
    ``start``, and a sample takes ``cycles_per_sample`` if the sink never stalls.
    ``inverse`` negates the odd terms, which turns the spectrum into the inverse transform.
    Mirrors :func:`unfold` and :func:`combine`.
    """

    def __init__(
        self, config: Config, recipe: compact.Recipe, fields: tuple[Field, ...], lookup: int
    ) -> None:
        self._config, self._fields, self._lookup = config, fields, lookup
        self._steps = [
            Cat(Const(flag, 1) for flag in (t.part, t.odd, t.summed, t.sign < 0, place == 0))
            for terms in recipe
            for place, t in enumerate(terms)
        ]
        ends = list(accumulate(map(len, recipe)))[len(fields) - 1 :: len(fields)]
        self._closing_steps = [end - 1 for end in ends]
        self.latency = ends[0] + lookup + 3
        self.cycles_per_sample = len(self._steps) + len(ends) * (lookup + 3)
        super().__init__(
            {
                "start": In(1),
                "padded": In(1),
                "inverse": In(1),
                "done": Out(1),
                "address": Out(address_layout(config.n)),
                "folded": In(signed(config.bits + 1)),
                "summed": In(signed(compact.sum_format(config).width)),
                "o": Out(stream.Signature(payload(fields, "last", "padded"))),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m)
        config, width = self._config, self._fields[0].width

        sent = self.o.valid & self.o.ready
        issuing = Signal()
        issued = Counter(m, "issued", len(self._steps), issuing)
        position = Counter(m, "position", config.n, sent & issued.first)
        last = position.last & issued.first
        *inner, _ = self._closing_steps
        closes = issued.last | Cat(issued.value == step for step in inner).any()
        m.d.sync += [
            issuing.eq(self.start | (sent & ~last) | (issuing & ~closes)),
            self.done.eq(position.wraps),
        ]
        step: Any = _STEP(p.delay("step", Array(self._steps)[issued.value].as_value()))
        index, mirrored, _ = folded_index(p, config.n, position.value)
        m.d.comb += self.address.eq(Cat(step.part, step.odd, index))

        negated = step.negative ^ (step.odd & (mirrored ^ self.inverse))
        summed, negative = p.delay("choice", Cat(step.summed, negated), self._lookup)
        operand = Signal(width, reset_less=True)
        term = Mux(summed, self.summed, self.folded << config.guard_bits)
        m.d.sync += operand.eq(Mux(negative, ~term, term))
        carry = p.delay("carry", negative)
        adding = p.delay("adding", issuing, self._lookup + 2, reset=True)
        opening = p.delay("opening", step.opens_field, self._lookup + 1)

        # The accumulator is the last field. Each new field pushes the others down by one.
        total = Signal(width, reset_less=True)
        earlier = Signal(width * (len(self._fields) - 1), reset_less=True)
        with m.If(adding):
            m.d.sync += total.eq(add_with_carry(Mux(opening, 0, total), operand, carry))
            with m.If(opening):
                m.d.sync += earlier.eq(Cat(earlier[width:], total))
        complete = p.delay("complete", issuing & closes, self._lookup + 2, reset=True)
        m.d.sync += self.o.valid.eq(complete | (self.o.valid & ~self.o.ready))
        m.d.comb += self.o.payload.eq(Cat(earlier, total, last, self.padded))
        return m
