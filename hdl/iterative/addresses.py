"""Where each pass reads and writes. A frame goes in by its index, and ends up bit-reversed."""

from functools import partial

from amaranth import Cat, Const, Mux, Value

from ...model.iterative.schedule import Pass
from ..lib.pipeline import Pipeline
from .sequencer import Sequencer

ADDRESS_CYCLES = 2
"""From a count to the register that holds its address."""


def _source(bit: int, one: Pass) -> str:
    """What drives an address bit. The two lowest bits of the count go to ``low``."""
    if bit < one.low:
        return "shifted"
    return {one.low: "lower", one.low + 1: "higher"}.get(bit, "own")


def _in_groups(sequencer: Sequencer, count: Value, crossed: Value) -> Value:
    """The address of the sample numbered ``count``. A ``crossed`` group goes 0, 2, 1, 3."""
    place = Mux(crossed, count[:2][::-1], count[:2])
    padded = Cat(count, Const(0, 2))
    return Cat(
        sequencer.choose(
            partial(_source, k),
            {"own": count[k], "shifted": padded[k + 2], "lower": place[0], "higher": place[1]},
        )
        for k in range(len(count))
    )


def _in_pairs(pair: Value, negative: Value, second: Value) -> Value:
    """The address of bin ``pair``, or of its ``negative``.

    Bin 0 and the middle bin are each their own negative. They make pair 0, with the middle one
    ``second``.
    """
    return Cat(Mux(negative, -pair, pair)[: len(pair)], Mux(pair == 0, second, negative))[::-1]


def _either(p: Pipeline, sequencer: Sequencer, grouped: Value, paired: Value) -> Value:
    unpacks = sequencer.flag(lambda one: one.unpacks)
    return Mux(unpacks, p.register("paired", paired), p.register("grouped", grouped))


def read_address(p: Pipeline, sequencer: Sequencer, count: Value) -> Value:
    """That of a pass's read number ``count``, a cycle later. The unpacker reads k, -k, -k and k.

    ``count`` has one more bit than an address, which only the unpacker needs.
    """
    grouped = _in_groups(sequencer, count[:-1], sequencer.flag(lambda one: one.first))
    return _either(p, sequencer, grouped, _in_pairs(count[2:], count[0] ^ count[1], count[1]))


def write_address(p: Pipeline, sequencer: Sequencer, count: Value) -> Value:
    """The same for a write, which may also be that of a sample that is being loaded."""
    grouped = _in_groups(sequencer, count, sequencer.flag(lambda one: one.first and not one.second))
    return _either(p, sequencer, grouped, _in_pairs(count[1:], count[0], count[0]))
