"""Counters, delays and tables, from which the compact core and the host link are sequenced."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib import data, memory


class Counter:
    """Counts ``step`` from 0 to ``count - 1``, and starts again.

    ``first`` and ``last`` are registers, so that nested loops need no comparison on their way.
    ``wraps`` is the step that ends a round.
    """

    def __init__(self, m: Module, name: str, count: int, step: Any) -> None:
        self.value: Any = Signal(range(max(count, 2)), name=name)
        self.first: Any = Signal(init=1, name=f"{name}_first")
        self.last: Any = Signal(init=count == 1, name=f"{name}_last")
        self.wraps: Any = step & self.last
        if count > 1:
            with m.If(step):
                m.d.sync += [
                    self.value.eq(Mux(self.last, 0, self.value + 1)),
                    self.first.eq(self.last),
                    self.last.eq(self.value == count - 2),
                ]


def delayed(m: Module, name: str, value: Any, cycles: int = 1, *, reset: bool = False) -> Any:
    """``value``, ``cycles`` later. Control signals ask for a ``reset``; data needs none."""
    for stage in range(cycles):
        register = Signal.like(value, name=f"{name}_{stage}", init=None, reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def add_with_carry(a: Any, b: Any, carry: Any, width: int) -> Any:
    """The low ``width`` bits of ``a + b + carry``, in a form that maps to one carry chain."""
    return (((a << 1) | 1) + ((b << 1) | carry))[1 : width + 1]


def folded_index(m: Module, n: int, position: Any) -> tuple[Any, Any, Any]:
    """A cycle later: ``min(position, N - position)``, if it is the second, and if it is alone.

    A sample is alone if it is its own mirror image, as at 0 and N/2.
    """
    index = Signal(range(n // 2 + 1), reset_less=True)
    m.d.sync += index.eq(Mux(position > n // 2, n - position, position))
    mirrored = delayed(m, "mirrored", position > n // 2)
    alone = delayed(m, "alone", (position == 0) | (position == n // 2 if n % 2 == 0 else 0))
    return index, mirrored, alone


def address_layout(n: int) -> data.StructLayout:
    """Names one of four numbers at an index from 0 to N/2: even or odd, real or imaginary."""
    return data.StructLayout({"part": 1, "odd": 1, "index": range(n // 2 + 1)})


def read_latency(target: str) -> int:
    """Cycles from an address to its word, for :func:`table` and :func:`store`."""
    return 1


def table(m: Module, name: str, target: str, shape: Shape, words: Sequence[int], at: Any) -> Any:
    """The word of a ROM ``at`` an address."""
    m.submodules[name] = rom = memory.Memory(shape=shape, depth=len(words), init=words)
    port: Any = rom.read_port()
    m.d.comb += port.addr.eq(at)
    return port.data


def store(
    m: Module, name: str, target: str, depth: int, *, write: Any, to: Any, word: Any, at: Any
) -> Any:
    """The word of a RAM ``at`` an address. What is read from a word as it is written is unknown."""
    m.submodules[name] = ram = memory.Memory(
        shape=Value.cast(word).shape(), depth=depth, init=[], attrs={"no_rw_check": 1}
    )
    writer: Any = ram.write_port()
    reader: Any = ram.read_port()
    m.d.comb += [writer.en.eq(write), writer.addr.eq(to), writer.data.eq(word), reader.addr.eq(at)]
    return reader.data
