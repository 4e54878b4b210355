# amaranth: UnusedElaboratable=no
"""The words of a RAM or a ROM, in the form that suits the target.

Reading some forms adds lag. :mod:`~eigenrac.hdl.lib.memory` takes that lag up again for its
callers.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Mux, Signal, Value
from amaranth.lib.memory import Memory

from . import primitives
from .pipeline import Pipeline
from .timed import Timed

Write = tuple[Value, Value, Value]
"""A RAM's write port: an address, its data and an enable."""

CATCH_UP_CYCLES = 2
"""What a queue of LUTs adds, as it takes up a lag."""

_MOST_WORDS_NEAR = 4096
"""A deeper memory is spread over so many blocks that the way to them and back takes registers."""


def in_luts(p: Pipeline, depth: int, *, small: bool = False) -> bool:
    """Whether a RAM is made of LUTs. A ``small`` one is, wherever the target has such RAMs."""
    return bool(p.target.lut_ram_depth and (small or depth <= p.target.lut_ram_depth))


def _block_cycles(p: Pipeline, depth: int) -> int:
    far = p.target.instantiated and depth > _MOST_WORDS_NEAR
    return p.target.block_ram_latency + far * (2 + (depth > primitives.BLOCK_RAM_DEPTH))


def runs_freely(p: Pipeline, depth: int) -> bool:
    """Whether a block RAM of that depth goes on while ``p`` stands still."""
    return p.target.instantiated and p.stalls and depth > primitives.STALLING_DEPTH


def block_latency(p: Pipeline, depth: int) -> int:
    """The cycles from a block RAM's address to its data, including any queue that takes up lag."""
    return _block_cycles(p, depth) + CATCH_UP_CYCLES * runs_freely(p, depth)


def _far_blocks(
    p: Pipeline, name: str, address: Value, width: int, write: Write | None, words: Sequence[int]
) -> Value:
    """Banks of blocks that never stall, with a register before each bank and after it."""
    size = min(1 << len(address), primitives.BLOCK_RAM_DEPTH)
    bits, banks = size.bit_length() - 1, []
    for bank in range(1 << len(address) - bits):
        q, own = p.part(f"{name}_bank_{bank}"), None
        if write:
            chosen = write[2] & (write[0][bits:] == bank)
            port = zip(("to", "data", "write"), (write[0][:bits], write[1], chosen), strict=True)
            to, data, enable = (q.delay(label, value, apart=True) for label, value in port)
            own = to, data, enable
        at, contents = q.delay("at", address[:bits], apart=True), words[bank * size :][:size]
        word = primitives.ecp5_block_memory(q, "words", at, width, write=own, words=contents)
        banks.append(q.register("word", word))
    if len(banks) == 1:
        return banks[0]
    chosen = p.delay(f"{name}_bank", address[bits:], p.target.block_ram_latency + 2)
    return p.register(f"{name}_word", Value.cast(Array(banks)[chosen]))


def instantiated(
    p: Pipeline,
    name: str,
    address: Value,
    width: int,
    *,
    write: Write | None = None,
    words: Sequence[int] = (),
) -> Timed:
    """The word at ``address`` in the target's own block RAMs. The address is at time 0."""
    depth = 1 << len(address)
    cycles, free = _block_cycles(p, depth), runs_freely(p, depth)
    q = p.on() if free else p
    if depth > _MOST_WORDS_NEAR:
        word = _far_blocks(q, name, address, width, write, words)
    else:
        word = primitives.ecp5_block_memory(q, name, address, width, write=write, words=words)
    return Timed(word, cycles, p.lag + cycles * free)


def inferred(
    p: Pipeline,
    name: str,
    address: Value,
    width: int,
    attrs: dict[str, str],
    *,
    write: Write | None = None,
    words: Sequence[int] = (),
    at_once: bool = False,
) -> Timed:
    """The word at ``address`` in a memory that synthesis maps, a cycle later or ``at_once``."""
    memory: Any = Memory(
        shape=width, depth=len(words) or 1 << len(address), init=words, attrs=attrs
    )
    p.m.submodules[name] = memory
    if write:
        port = memory.write_port()
        # The proofs find a port by these names.
        port.addr.name, port.en.name = f"{name}_write_address", f"{name}_write_enable"
        p.m.d.comb += [port.addr.eq(write[0]), port.data.eq(write[1]), port.en.eq(write[2])]
    port = memory.read_port(domain="comb" if at_once else "sync")
    port.addr.name = f"{name}_read_address"
    p.m.d.comb += port.addr.eq(address)
    if not at_once:
        p.m.d.comb += port.en.eq(p.enable)
    return p.timed(port.data, int(not at_once))


def single_port(p: Pipeline, name: str, address: Value, write: Write) -> Timed:
    """The word at ``address`` in a RAM with one port, in the form of Yosys's ``spram.txt``.

    On a UP5K, Yosys makes it of the large SB_SPRAM256KA blocks.
    """
    place, data, writing = write
    # If each port had its own multiplexer, Yosys would simplify one, and see two addresses.
    shared = Signal(len(address), name=f"{name}_address")
    p.m.d.comb += shared.eq(Mux(writing, place, address))
    reader, port = p.on(p.enable & ~writing), (shared, data, writing)
    return inferred(reader, name, shared, len(data), {"ram_style": "huge"}, write=port)


def ram_latency(p: Pipeline, depth: int, *, small: bool = False) -> int:
    """The cycles from a RAM's read address to its data, at the target's full clock."""
    return 1 if in_luts(p, depth, small=small) else block_latency(p, depth)


def written(
    p: Pipeline, name: str, address: Value, write: Write, *, small: bool, at_once: bool = False
) -> Timed:
    """The word at ``address`` in the kind of RAM that suits its size and the target."""
    # Two words are fewer LUTs as registers and a multiplexer.
    luts = in_luts(p, 1 << len(address), small=small) and (len(address) > 1 or not at_once)
    width = len(write[1])
    if p.target.instantiated and not (luts or at_once):
        return instantiated(p, name, address, width, write=write)
    attrs = {"no_rw_check": "1"}
    if p.target.lut_ram_depth is not None:
        # An iCE40 has no small RAMs, and Yosys would build a shallow one from hundreds of cells.
        attrs["ram_style"] = "distributed" if luts else "logic" if at_once else "block"
    return inferred(p, name, address, width, attrs, write=write, at_once=at_once)
