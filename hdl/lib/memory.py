"""RAMs and ROMs that stall with their pipeline."""

from collections.abc import Sequence

from amaranth import Value

from ...model.targets import Target
from . import storage
from .pipeline import Pipeline
from .queue import settled
from .storage import Write
from .storage import ram_latency as ram_latency


def least_latency(target: Target) -> int:
    """The least ``latency`` that :func:`ram` and :func:`rom` take, if the pipeline never stalls."""
    return target.block_ram_latency if target.instantiated else 1


def rom_latency(p: Pipeline, depth: int) -> int:
    """The cycles from an address to its data."""
    return 1 if depth <= p.target.logic_rom_depth else ram_latency(p, depth)


def ram(
    p: Pipeline,
    name: str,
    address: Value,
    write: Write,
    *,
    latency: int | None = None,
    one_port: bool = False,
) -> Value:
    """The word at ``address``, after ``latency`` cycles: by default :func:`ram_latency`.

    A write repeats while the pipeline stands still, which does no harm: no caller uses a read of
    the address that is being written. With ``one_port``, no caller uses any read during a write.
    """
    if one_port:
        word = storage.single_port(p, name, address, write)
    else:
        word = storage.written(p, name, address, write, small=False)
    return settled(p, name, word, latency or ram_latency(p, 1 << len(address)))


def rom(
    p: Pipeline,
    name: str,
    address: Value,
    words: Sequence[int],
    width: int,
    *,
    latency: int | None = None,
) -> Value:
    """``words[address]``, after ``latency`` cycles: by default :func:`rom_latency`."""
    if p.target.instantiated and len(words) > p.target.logic_rom_depth:
        word = storage.instantiated(p, name, address, width, words=words)
    else:
        # Left to itself, Yosys may take a block RAM here, and without its output register.
        attrs = {"rom_style": "logic"} if p.target.instantiated else {}
        word = storage.inferred(p, name, address, width, attrs, words=words)
    return settled(p, name, word, latency or rom_latency(p, len(words)))
