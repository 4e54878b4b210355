"""What a design will take of a chip, worked out from its description with no tool."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from amaranth import Fragment, Instance
from amaranth.back import rtlil

from ...model.targets import find_target
from ..devices import Device

CELLS = {
    "ecp5": {"dsp": "MULT18X18D", "ram": "DP16KD"},
    "ice40": {"dsp": "SB_MAC16", "ram": "SB_RAM40_4K", "spram": "SB_SPRAM256KA"},
}
"""Each hard block's name in Yosys."""

_SPRAM_DEPTH, _SPRAM_WIDTH = 16384, 16
_MOST_WORDS_IN_LOGIC = 256

# Every block is pipelined so finely that its logic goes with its registers. These are the most
# that any routed core or board of the manual takes.
_CELLS_PER_REGISTER_BIT = {"ice40": 1.4, "ecp5": 1.1}
_CELLS_PER_PARTIAL_PRODUCT = 3

_REGISTER = re.compile(r"cell \$a?dff .*\n +parameter \\WIDTH (\d+)")
_MULTIPLIER = re.compile(r"cell \$mul (?s:.*?)\\A_WIDTH (\d+)(?s:.*?)\\B_WIDTH (\d+)")


def _parts(fragment: Any) -> Iterator[Any]:
    yield fragment
    if not isinstance(fragment, Instance):
        for part, *_ in fragment.subfragments:
            yield from _parts(part)


def _memory(memory: Any, device: Device, at_least: bool) -> Counter[str]:
    """The RAMs that one of Amaranth's memories takes."""
    target, style = find_target(device.family), memory._attrs.get("ram_style")
    depth, width = memory._data.depth, memory._data.shape
    blocks = Counter(ram=target.block_rams(depth, width))
    if style == "huge":
        large = Counter(spram=-(-depth // _SPRAM_DEPTH) * -(-width // _SPRAM_WIDTH))
        # On a chip that has none, it is block RAMs that a user is short of.
        return large if device.spram else large + blocks
    if at_least:
        in_logic = not memory._write_ports or depth <= _MOST_WORDS_IN_LOGIC
    elif memory._write_ports:
        in_logic = style in ("logic", "distributed") or depth <= (target.lut_ram_depth or 0)
    else:
        in_logic = depth <= target.logic_rom_depth
    return Counter() if in_logic else blocks


def hard_blocks(design: Any, device: Device, *, at_least: bool = False) -> Counter[str]:
    """The ``dsp``, ``ram`` and ``spram`` blocks of ``design``'s instances and memories.

    With ``at_least``, this leaves out each memory that synthesis might make of logic.
    """
    kinds, needed = {cell: kind for kind, cell in CELLS[device.family].items()}, Counter[str]()
    for part in _parts(Fragment.get(design, None)):  # type: ignore[no-untyped-call]
        if kind := kinds.get(getattr(part, "type", "")):
            needed[kind] += 1
        elif hasattr(part, "_write_ports"):
            needed += _memory(part, device, at_least)
    return needed


def logic(design: Any, device: Device) -> Counter[str]:
    """A high estimate of the ``lut`` cells, and of the ``dsp`` blocks that Yosys infers."""
    text, needed = rtlil.convert(design, emit_src=False), Counter[str]()
    bits = sum(map(int, _REGISTER.findall(text)))
    for found in _MULTIPLIER.finditer(text):
        a, b = map(int, found.groups())
        tiles = find_target(device.family).tiles(a, b) if device.dsp else [(a * b, False)]
        for products, in_dsp in tiles:
            needed += (
                Counter(dsp=1) if in_dsp else Counter(lut=_CELLS_PER_PARTIAL_PRODUCT * products)
            )
        if device.dsp and device.family == "ice40":
            # The DSP blocks take in the registers of both factors and of the product.
            bits -= 2 * (a + b)
    return needed + Counter(lut=round(_CELLS_PER_REGISTER_BIT[device.family] * bits))
