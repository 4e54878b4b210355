"""Where each pass reads and writes. A frame goes in by its index, and ends up bit-reversed."""

from functools import partial

from amaranth import Cat, Const, Mux, Value

from ...model.iterative.schedule import Pass
from ..lib.pipeline import Pipeline
from .sequencer import Sequencer

ADDRESS_CYCLES = 2
"""From a count to the register that holds its address."""


def _source(bit: int, one: Pass) -> str:
    """Name the source of an address bit. The count's two lowest bits go to ``low`` and above."""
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

    Bin 0 and the middle bin are each their own negative. Together they make pair 0, in which
    ``second`` picks the middle bin.
    """
    return Cat(Mux(negative, -pair, pair)[: len(pair)], Mux(pair == 0, second, negative))[::-1]


def _either(p: Pipeline, sequencer: Sequencer, grouped: Value, paired: Value) -> Value:
    unpacks = sequencer.flag(lambda one: one.unpacks)
    return Mux(unpacks, p.register("paired", paired), p.register("grouped", grouped))


def read_address(p: Pipeline, sequencer: Sequencer, count: Value) -> Value:
    """The address of a pass's read number ``count``, a cycle later.

    The unpacker reads the bins k, -k, -k and k. It therefore needs one more bit of ``count`` than
    an address has.
    """
    grouped = _in_groups(sequencer, count[:-1], sequencer.flag(lambda one: one.first))
    return _either(p, sequencer, grouped, _in_pairs(count[2:], count[0] ^ count[1], count[1]))


def write_address(p: Pipeline, sequencer: Sequencer, count: Value) -> Value:
    """The address of write number ``count``, a cycle later, in a pass or while a frame loads."""
    grouped = _in_groups(sequencer, count, sequencer.flag(lambda one: one.first and not one.second))
    return _either(p, sequencer, grouped, _in_pairs(count[1:], count[0], count[0]))
