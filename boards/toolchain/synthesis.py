"""Area and routed clock of one core, measured in a harness of registers."""

import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ...hdl.export.verilog import to_verilog
from ..devices import Device, find_device
from .fit import Remedies, check_hard_blocks, remedies
from .flow import Flow, Usage


def _ports(verilog: str, top: str) -> list[tuple[str, str, int]]:
    """The direction, name and width of each of the top module's ports."""
    body = re.search(rf"^module {top}\(.*?^endmodule", verilog, re.MULTILINE | re.DOTALL)
    assert body is not None, f"no module {top}"
    found = re.findall(
        r"^  (input|output) (?:signed )?(?:\[(\d+):0\] )?(\w+);", body[0], re.MULTILINE
    )
    return [(direction, name, int(msb or 0) + 1) for direction, msb, name in found]


def _harness(verilog: str, top: str, clock: str) -> tuple[str, Mapping[str, int]]:
    """Three pins around ``top``, with a register on each of its ports, and their counts.

    Inputs come from a shift register. Outputs are registered, then folded into a second shift
    register, so that none can be pruned. All that is a module which Yosys keeps apart, so its
    cells are known: one flip-flop for each bit, and one LUT for each XOR.
    """
    taken = {"input": 0, "output": 0}
    connections = [f".{clock}(clk)"]
    for direction, name, width in _ports(verilog, top):
        if name != clock:
            connections.append(f".{name}({direction}s[{taken[direction]} +: {width}])")
            taken[direction] += width
    inputs, outputs = taken["input"], taken["output"]
    text = f"""
(* keep_hierarchy *)
module registers(input clk, input serial_in, output serial_out,
                 output reg [{inputs - 1}:0] inputs, input [{outputs - 1}:0] outputs);
  reg [{outputs - 1}:0] held, folded;
  always @(posedge clk) begin
    inputs <= {{inputs, serial_in}};
    held <= outputs;
    folded <= (folded << 1) ^ held;
  end
  assign serial_out = folded[{outputs - 1}];
endmodule

module harness(input clk, input serial_in, output serial_out);
  wire [{inputs - 1}:0] inputs;
  wire [{outputs - 1}:0] outputs;
  registers registers(clk, serial_in, serial_out, inputs, outputs);
  {top} core({", ".join(connections)});
endmodule
"""
    return text, taken


def harness_cells(inputs: int, outputs: int, device: Device) -> int:
    """The LUTs of the harness round a core with that many bits of ports."""
    # On iCE40 a bare flip-flop takes a whole cell.
    return inputs + 2 * outputs if device.family == "ice40" else outputs - 1


def route_verilog(
    verilog: str,
    top: str,
    device: Device,
    *,
    clock: str = "clk",
    seeds: tuple[int, ...] = (1,),
    folder: Path | None = None,
    progress: Callable[[int], None] = lambda steps: None,
    advice: Remedies | None = None,
) -> list[Usage]:
    """Synthesise ``top`` once and route it with each seed. The harness's cells are left out.

    ``progress`` hears of ``1 + len(seeds)`` steps. The logs stay in ``folder``, if one is given.
    If the core is too large, the error has the ``advice``.
    """
    harness, bits = _harness(verilog, top, clock)
    harness_lut = harness_cells(bits["input"], bits["output"], device)
    with tempfile.TemporaryDirectory(prefix="eigenrac-") as scratch:
        folder = folder or Path(scratch)
        (folder / "design.v").write_text(verilog + harness)
        flow = Flow(device, "harness", folder, advice or remedies())

        def route(seed: int) -> Usage:
            whole = flow.route(device.nextpnr_options, device.goal_mhz, seed, f"nextpnr-{seed}.log")
            progress(1)
            return replace(whole, lut=whole.lut - harness_lut)

        def route_all() -> list[Usage]:
            progress(1)
            return list(map(route, seeds))

        return flow.run(route_all)


def counted_mhz(usage: Usage, device: Device) -> float:
    """The clock to count on: nextpnr's figure, but no more than :meth:`Device.limit_mhz`."""
    return min(usage.fmax_mhz, device.limit_mhz(usage.dsp))


def synthesize(design: object, device: str, *, seed: int = 1) -> Usage:
    """Area and routed clock of an Amaranth component on the named device."""
    check_hard_blocks(design, find_device(device), remedies())
    return route_verilog(to_verilog(design, "core"), "core", find_device(device), seeds=(seed,))[0]
