"""A block with plain ports, so that one harness and one bench can drive them all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module
from amaranth.lib.wiring import In, Out

from ..hdl.block import Block, Component, Field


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
        return m


def input_columns(block: Block) -> tuple[Field, ...]:
    """The numbers of a transfer in, as their bits lie: each lane's fields, then the flags."""
    flags = (Field(name, 1, signed=False) for name in block.input_flags)
    return (*block.input_fields * block.lanes, *flags)


def output_columns(block: Block) -> tuple[Field, ...]:
    """The numbers of a transfer out. With several lanes, each name tells its lane."""
    fields = (
        replace(field, name=f"{field.name} of lane {lane}") if block.lanes > 1 else field
        for lane in range(block.lanes)
        for field in block.output_fields
    )
    return (*fields, *(Field(name, 1, signed=False) for name in block.output_flags))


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
