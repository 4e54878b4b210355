"""A block with plain ports, so that one harness and one bench can drive them all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ..hdl.block import Block, Component
from ..model.codes import Field


class Pins(Component):
    """``block`` with each payload as one bit string, and all its controls as another."""

    def __init__(self, block: Block) -> None:
        self._block = block
        super().__init__(
            {
                "i_data": In(len(block.i.payload.as_value())),
                "i_valid": In(1),
                "i_ready": Out(1),
                "o_data": Out(len(block.o.payload.as_value())),
                "o_valid": Out(1),
                "o_ready": In(1),
                "controls": In(sum(control.width for control in block.controls) or 1),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        m.submodules.block = block = self._block
        m.d.comb += [
            block.i.payload.eq(self.i_data),
            block.i.valid.eq(self.i_valid),
            self.i_ready.eq(block.i.ready),
            self.o_data.eq(block.o.payload),
            self.o_valid.eq(block.o.valid),
            block.o.ready.eq(self.o_ready),
            Cat(getattr(block, control.name) for control in block.controls).eq(self.controls),
        ]
        # These drive nothing. They give each number a name in a waveform.
        sides = (
            ("in", input_columns(block), self.i_data),
            ("out", output_columns(block), self.o_data),
        )
        for side, columns, word in sides:
            m.d.comb += Cat(Signal(x.shape, name=wave_name(side, x)) for x in columns).eq(word)
        return m


def wave_name(side: str, column: Field) -> str:
    """The name of one of a transfer's numbers in a waveform, such as ``out_re_of_lane_1``."""
    return f"{side}_{column.name.replace(' ', '_')}"


def _columns(fields: Sequence[Field], lanes: int, flags: Sequence[str]) -> tuple[Field, ...]:
    named = (
        replace(field, name=f"{field.name} of lane {lane}") if lanes > 1 else field
        for lane in range(lanes)
        for field in fields
    )
    return (*named, *(Field(name, 1, signed=False) for name in flags))


def input_columns(block: Block) -> tuple[Field, ...]:
    """The numbers of a transfer in, as their bits lie: each lane's fields, then the flags."""
    return _columns(block.input_fields, block.lanes, block.input_flags)


def output_columns(block: Block) -> tuple[Field, ...]:
    """The numbers of a transfer out. With several lanes, each name tells its lane."""
    return _columns(block.output_fields, block.output_lanes, block.output_flags)


def pack(fields: Sequence[Field], values: Iterable[int]) -> int:
    """The bit string that holds ``values``, the first in its lowest bits."""
    word = offset = 0
    for field, value in zip(fields, values, strict=True):
        word |= (int(value) & ((1 << field.width) - 1)) << offset
        offset += field.width
    return word


def unpack(fields: Sequence[Field], word: int) -> list[int]:
    """The values in a bit string."""
    values = []
    for field in fields:
        word, value = divmod(word, 1 << field.width)
        negative = field.signed and value >> (field.width - 1)
        values.append(value - (negative << field.width))
    return values
