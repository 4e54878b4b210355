# amaranth: UnusedElaboratable=no
"""The only vendor primitives: the ECP5's, whose registers Yosys does not infer.

The instances use only the ports and parameters of Lattice's synthesis header, ``ecp5u.v``, which
Yosys and nextpnr take too. ``primitives.v`` simulates exactly the modes that are used here. The
iCE40's SB_MAC16 is left to inference, because ``synth_ice40 -dsp`` overwrites the settings of one
that is instantiated.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, ClockSignal, Const, Fragment, Instance, Module, Signal, Value, signed
from amaranth.lib.memory import Memory

from .bits import resized
from .pipeline import Pipeline

BLOCK_RAM_DEPTH = 1 << 14
STALLING_DEPTH = 512
"""A block RAM's output register was measured to hold only in 36-bit mode, which has this depth.

That is r-a-y-z-e-r/ecp5_emu's hb01_pdp36. In narrower modes it was measured with both enables
high (hb09_ebr_collision), so a deeper RAM must not stall.
"""


def _pins(prefix: str, value: Value, first: int = 0) -> dict[str, Any]:
    return {f"{prefix}{first + k}": value[k] for k in range(len(value))}


def _instance(kind: str, ports: dict[str, Any], behaviour: Module) -> Instance:
    """An instance that Amaranth's simulator can run. A plain instance would silently give zeros.

    The simulator runs whatever lies inside an instance, and the Verilog leaves that out. Amaranth
    documents neither behaviour, so the tests check both.
    """
    instance: Any = Instance(kind, **ports)
    instance.add_subfragment(Fragment.get(behaviour, None), "behaviour")  # type: ignore[no-untyped-call]
    return instance  # type: ignore[no-any-return]


def ecp5_multiply(p: Pipeline, name: str, a: Value, b: Value) -> Value:
    """``a * b`` in a MULT18X18D, after its three registers, which never stall.

    On a board, the output register follows CE0, and at two sites of four RST0, whatever its
    parameters say (r-a-y-z-e-r/ecp5_emu, hd01_mult_output and hd07_dsp_gsr). Four multipliers share
    those lines. With both tied, it does not matter which multipliers those are.
    """
    product = Signal(signed(36), name=name, reset_less=True)
    ports: dict[str, Any] = {"i_CLK0": ClockSignal(), "i_CE0": Const(1), "i_RST0": Const(0)}
    ports["p_GSR"] = "DISABLED"
    for register in ("INPUTA", "INPUTB", "PIPELINE", "OUTPUT"):
        # nextpnr renames only the parameters that are given, when it moves a signal to another pin.
        ports |= {f"p_REG_{register}_{pin[:-1]}": pin for pin in ("CLK0", "CE0", "RST0")}
    ports |= _pins("i_A", resized(a, 18)) | _pins("i_B", resized(b, 18))
    ports |= _pins("i_C", Const(0, 18)) | _pins("o_P", product)
    ports |= dict.fromkeys(("i_SIGNEDA", "i_SIGNEDB"), Const(1))
    ports |= dict.fromkeys(("i_SOURCEA", "i_SOURCEB"), Const(0))
    inside = Pipeline(1, "generic")
    inside.update(product, inside.delay("product", a * b, 2))
    p.m.submodules[f"{name}_dsp"] = _instance("MULT18X18D", ports, inside.m)
    return product


def _init_rows(words: Sequence[int], width: int) -> dict[str, Any]:
    """The INITVAL parameters. A block is 9-bit bytes, and a narrow word skips each ninth bit."""
    bits = 0
    for address, word in enumerate(words):
        offset = address * width
        bits |= word << (offset if width >= 9 else offset + offset // 8)
    rows = {}
    for row in range(64):
        slots = ((bits >> 18 * (16 * row + slot)) % 2**18 << 20 * slot for slot in range(16))
        rows[f"p_INITVAL_{row:02X}"] = sum(slots)
    return {name: f"0x{row:080X}" for name, row in rows.items() if row}


def _memory_behaviour(
    enable: Value,
    address: Value,
    write: tuple[Value, Value, Value],
    words: Sequence[int],
    read: Signal,
) -> Module:
    inside = Pipeline(1, "generic", enable)
    memory: Any = Memory(shape=len(read), depth=1 << len(address), init=words)
    inside.m.submodules.words = memory
    reader, writer = memory.read_port(), memory.write_port()
    inside.m.d.comb += [reader.addr.eq(address), reader.en.eq(enable)]
    inside.m.d.comb += [writer.addr.eq(write[0]), writer.data.eq(write[1]), writer.en.eq(write[2])]
    inside.update(read, reader.data)
    return inside.m


def ecp5_block_memory(
    p: Pipeline,
    name: str,
    address: Value,
    width: int,
    *,
    write: tuple[Value, Value, Value] | None = None,
    words: Sequence[int] = (),
) -> Value:
    """DP16KDs with their output registers. Port A takes ``write`` (address, data, enable).

    A 36-bit block is a DP16KD too, as in Yosys's ``brams_map_16kd.v``. nextpnr would connect a
    PDPW16KD's one output enable to port B alone, while half of the word leaves by port A.
    """
    assert not p.stalls or 1 << len(address) <= STALLING_DEPTH
    spare = min(14 - len(address), 5)
    lane = (1, 2, 4, 9, 18, 36)[spare]
    write_address, data, write_enable = write or (Const(0, 1), Const(0, width), Const(0))
    # In the widest modes the lowest address pins are the enables of 9-bit bytes.
    bytes_enabled = write_enable.replicate(lane // 9) if lane >= 18 else Const(0, 0)
    # The bit that selects 36 bits also inverts a routed WEA (Project Trellis, MIB_EBR0, F8B0).
    # So that pin is tied, as Yosys ties it, and the bytes' enables alone start a write.
    wea = Const(1) if lane == 36 else write_enable
    outputs = []
    for low in range(0, width, lane):
        read = Signal(lane, name=f"{name}_{low}", reset_less=True)
        word = resized(data[low : low + lane], 36)
        ports: dict[str, Any] = {"p_DATA_WIDTH_A": lane, "p_DATA_WIDTH_B": lane}
        for port in "AB":
            ports[f"p_REGMODE_{port}"] = "OUTREG"
            ports |= {f"i_CLK{port}": ClockSignal(), f"i_OCE{port}": p.enable}
            ports |= {f"i_RST{port}": Const(0)} | _pins(f"i_CS{port}", Const(0, 3))
        ports |= {"i_CEA": Const(1), "i_WEA": wea, "i_CEB": p.enable, "i_WEB": Const(0)}
        ports |= _pins("i_ADA", resized(bytes_enabled, spare))
        ports |= _pins("i_ADA", resized(write_address, 14 - spare), spare)
        ports |= _pins("i_ADB", resized(Cat(Const(0, spare), address), 14))
        ports |= _pins("i_DIA", word[:18]) | _pins("i_DIB", word[18:])
        if lane == 36:
            ports |= _pins("o_DOA", read[:18]) | _pins("o_DOB", read[18:])
        else:
            ports |= _pins("o_DOB", read)
        contents = [(word >> low) % 2**lane for word in words]
        ports |= _init_rows(contents, lane)
        inside = _memory_behaviour(
            p.enable, address, (write_address, word, write_enable), contents, read
        )
        p.m.submodules[f"{name}_block_{low}"] = _instance("DP16KD", ports, inside)
        outputs.append(read)
    return Cat(outputs)[:width]
