"""A block behind AXI4-Stream ports."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib.wiring import In, Out

from ...files.export.layout import Tdata, TdataField
from ...model.codes import Field
from ..block import Block, Component
from ..lib.bits import resized


def _tdata(side: str, fields: Sequence[Field], lanes: int) -> Tdata:
    """The fields side by side from bit 0, each starting on a byte, and lane after lane."""
    placed, offset = [], 0
    for field in fields:
        placed.append(TdataField(**asdict(field), offset=offset))
        offset = 8 * placed[-1].bytes.stop
    return Tdata(side, tuple(placed), offset * lanes, lanes)


class AxiStream(Component):
    """``block`` with its own clock ``aclk`` and reset ``aresetn``. It adds no latency.

    An output field is extended to whole bytes, by its sign if it has one. An input field's spare
    bits are ignored. Bit 0 of ``m_axis_tuser`` marks the output of a short frame, and bit 1, if
    the block can saturate, a transfer that did. If the block has a direction port,
    ``s_axis_tuser`` drives it. ``input`` and ``output`` lay out the two ``tdata``.
    """

    def __init__(self, block: Block) -> None:
        self.block = block
        self.input = _tdata("input", block.input_fields, block.lanes)
        self.output = _tdata("output", block.output_fields, block.output_lanes)
        super().__init__(
            {
                "aclk": In(1),
                "aresetn": In(1),
                "s_axis_tdata": In(self.input.width),
                "s_axis_tvalid": In(1),
                "s_axis_tready": Out(1),
                "s_axis_tlast": In(1),
                "m_axis_tdata": Out(self.output.width),
                "m_axis_tvalid": Out(1),
                "m_axis_tready": In(1),
                "m_axis_tlast": Out(1),
                "m_axis_tuser": Out(len(block.output_flags) - 1),
            }
            | ({"s_axis_tuser": In(1)} if block.direction_port else {})
            | {control.name: In(control.shape) for control in block.controls}
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        block = self.block
        m.submodules.core = DomainRenamer("axi")(block)
        m.domains.axi = ClockDomain("axi", local=True)
        m.domains.release = ClockDomain("release", async_reset=True, local=True)

        # AXI lets reset fall at any moment, and wants TVALID low from then on. One flip-flop takes
        # it asynchronously. That one gates the handshake, and resets the rest on the clock.
        resetting = Signal(init=1)
        m.d.release += resetting.eq(0)
        m.d.comb += [
            ClockSignal("release").eq(self.aclk),
            ResetSignal("release").eq(~self.aresetn),
            ClockSignal("axi").eq(self.aclk),
            ResetSignal("axi").eq(resetting),
            block.i.valid.eq(self.s_axis_tvalid),
            block.i.payload.last.eq(self.s_axis_tlast),
            self.s_axis_tready.eq(block.i.ready & ~resetting),
            self.m_axis_tvalid.eq(block.o.valid & ~resetting),
            block.o.ready.eq(self.m_axis_tready),
            self.m_axis_tlast.eq(block.o.payload.last),
            self.m_axis_tuser.eq(Cat(block.o.payload[flag] for flag in block.output_flags[1:])),
            self.m_axis_tdata.eq(
                Cat(
                    resized(sample[field.name], 8 * field.bytes.stop - field.offset)
                    for sample in block.samples(block.o)
                    for field in self.output.fields
                )
            ),
        ]
        for lane, sample in enumerate(block.samples(block.i)):
            word = self.s_axis_tdata.word_select(lane, self.input.width // block.lanes)
            m.d.comb += [sample[f.name].eq(word[f.offset :][: f.width]) for f in self.input.fields]
        if block.direction_port:
            m.d.comb += block.i.payload.inverse.eq(self.s_axis_tuser)
        for control in block.controls:
            m.d.comb += getattr(block, control.name).eq(getattr(self, control.name))
        return m
