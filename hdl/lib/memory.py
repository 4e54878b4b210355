# amaranth: UnusedElaboratable=no
"""RAMs and ROMs in a pipeline, each in the form that suits the target."""

from collections.abc import Sequence
from typing import Any

from amaranth import Value
from amaranth.lib.memory import Memory

from ...model.targets import Target
from . import primitives
from .pipeline import Pipeline


def least_latency(target: Target) -> int:
    """The least ``latency`` that :func:`ram` and :func:`rom` can be asked for at any depth."""
    return target.block_ram_latency if target.instantiated else 1


def _in_luts(p: Pipeline, depth: int, small: bool) -> bool:
    return bool(p.target.lut_ram_depth and (small or depth <= p.target.lut_ram_depth))


def ram_latency(p: Pipeline, depth: int, *, small: bool = False) -> int:
    """The cycles from a read address to its data."""
    return 1 if _in_luts(p, depth, small) else p.target.block_ram_latency


def rom_latency(p: Pipeline, depth: int) -> int:
    """The cycles from an address to its data."""
    return 1 if depth <= p.target.logic_rom_depth else ram_latency(p, depth)


def _read(p: Pipeline, name: str, memory: Any, address: Value, latency: int) -> Value:
    p.m.submodules[name] = memory
    port = memory.read_port()
    port.addr.name = f"{name}_read_address"
    p.m.d.comb += [port.addr.eq(address), port.en.eq(p.enable)]
    return p.delay(f"{name}_data", port.data, latency - 1)


def _block(p: Pipeline, name: str, word: Value, latency: int) -> Value:
    return p.delay(f"{name}_data", word, latency - p.target.block_ram_latency)


def ram(
    p: Pipeline,
    name: str,
    address: Value,
    write: tuple[Value, Value, Value],
    *,
    latency: int | None = None,
    small: bool = False,
) -> Value:
    """The word at ``address``. ``write`` is an address, its data and an enable.

    The word comes after ``latency`` cycles, by default :func:`ram_latency`. A ``small`` RAM is
    made of LUTs wherever the target has such RAMs, even if that takes several in depth.
    A write repeats while the pipeline stands still, which does no harm: no caller uses a read of
    the address that is being written.
    """
    write_address, data, write_enable = write
    depth = 1 << len(address)
    latency, in_luts = latency or ram_latency(p, depth, small=small), _in_luts(p, depth, small)
    if p.target.instantiated and not in_luts:
        word = primitives.ecp5_block_memory(p, name, address, len(data), write=write)
        return _block(p, name, word, latency)
    attrs = {"no_rw_check": "1"}
    if p.target.lut_ram_depth is not None:
        # An iCE40 has no small RAMs, and Yosys would build a shallow one from hundreds of cells.
        attrs["ram_style"] = "distributed" if in_luts else "block"
    memory: Any = Memory(shape=len(data), depth=depth, init=[], attrs=attrs)
    port = memory.write_port()
    # The proofs find a port by these names.
    port.addr.name, port.en.name = f"{name}_write_address", f"{name}_write_enable"
    p.m.d.comb += [port.addr.eq(write_address), port.data.eq(data), port.en.eq(write_enable)]
    return _read(p, name, memory, address, latency)


def rom(
    p: Pipeline,
    name: str,
    address: Value,
    words: Sequence[int],
    width: int,
    *,
    latency: int | None = None,
) -> Value:
    """``words[address]`` after ``latency`` cycles, by default :func:`rom_latency`."""
    latency = latency or rom_latency(p, len(words))
    in_blocks = p.target.logic_rom_depth < len(words) <= primitives.BLOCK_RAM_DEPTH
    if p.target.instantiated and in_blocks:
        word = primitives.ecp5_block_memory(p, name, address, width, words=words)
        return _block(p, name, word, latency)
    # Left to itself, Yosys may take a block RAM for a small table, and without its output
    # register. A table that is deeper than one block is left to it: it joins blocks end to end.
    in_logic = p.target.instantiated and len(words) <= p.target.logic_rom_depth
    attrs = {"rom_style": "logic"} if in_logic else {}
    memory: Any = Memory(shape=width, depth=len(words), init=words, attrs=attrs)
    return _read(p, name, memory, address, latency)
