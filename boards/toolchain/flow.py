"""The Yosys scripts and the nextpnr runs that ``synth``, ``build`` and the benchmarks share."""

import json
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..devices import Device
from .fit import BELS, Crowded, Remedies, block_limits, check_nextpnr_line, check_yosys_line
from .tools import Stalled, run_tool, tool_version

Routed = TypeVar("Routed")

# The eight cells of an iCE40 tile share an enable and a reset, and nextpnr runs out of tiles long
# before cells if there are many such pairs. So rare ones become logic, or failing that, all do.
_RARE_CONTROLS_AS_LOGIC = "dfflegalize -mince 13 -minsrst 13" + "".join(
    f" -cell $_{kind}_ 0"
    for kind in ("DFF_?", "DFFE_?P", "DFF_?P?", "DFFE_?P?P", "SDFF_?P?", "SDFFCE_?P?P")
)
_ALL_CONTROLS_AS_LOGIC = "dffunmap"

# Yosys 0.71's ice40/brams_map.v reorders a block RAM's contents by XOR, so the undefined bits of a
# ROM that does not fill its block spoil bits that are in use. This makes them zeros before that.
_DEFINED_RAM_CONTENTS = (
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge; "
    "setundef -zero -params t:$__ICE40_RAM4K_"
)

_ROUTER_PROGRESS = re.compile(r"Info: +\d+ \|.*\| +[\d.]+ +([\d.]+)\|")
_LEAST_PATIENCE_SECONDS = 120


def router_patience(line: str) -> float | None:
    """How long the router's next 1000 steps may take, if ``line`` reports on the last 1000.

    With some placements the last few wires take hours. Otherwise no 1000 steps take as long as
    all those before them.
    """
    found = _ROUTER_PROGRESS.match(line)
    return max(float(found[1]), _LEAST_PATIENCE_SECONDS) if found else None


@dataclass(frozen=True)
class Usage:
    """A routed design. ``lut`` counts LUT4 sites, for carry and RAM too: logic cells on iCE40."""

    fmax_mhz: float
    lut: int
    ff: int
    dsp: int
    ram: int
    spram: int = 0
    """A UP5K's large RAMs, which have a single port."""


def synth_command(device: Device, top: str) -> str:
    """The Yosys command that maps ``top`` to the device's cells."""
    if device.family == "ecp5":
        return f"synth_ecp5 -top {top}"
    return f"synth_ice40 -top {top}" + (" -device u -dsp" if device.dsp else "")


def yosys_scripts(device: Device, top: str) -> list[str]:
    """The scripts that make ``design.json``. Each is tried only if the last could not be placed.

    They stop before the slow mapping of logic if the DSP blocks or the RAMs are too many.
    """
    synth = synth_command(device, top)
    limits, last = block_limits(device), f"{synth} -run map_ffs:"
    if device.family == "ecp5":
        return [f"{synth} -run :map_ffs; {limits}; {last} -json design.json"]
    rams = f"{_DEFINED_RAM_CONTENTS}; {synth} -run map_ram:map_ffs"
    first = f"{synth} -run :map_ram; {rams}; {limits}"
    packings = _RARE_CONTROLS_AS_LOGIC, _ALL_CONTROLS_AS_LOGIC
    return [f"{first}; {packing}; {last} -json design.json" for packing in packings]


def tool_versions(device: Device) -> dict[str, str]:
    """The version of Yosys, and that of the device's nextpnr."""
    return {name: tool_version(name) for name in ("yosys", f"nextpnr-{device.family}")}


@dataclass
class Flow:
    """Takes the module ``top`` of ``design.v`` in ``folder`` to a routed ``device``.

    The netlist is ``design.json``. A design that is too large raises ``DoesNotFit`` with the
    ``advice``, before it is placed.
    """

    device: Device
    top: str
    folder: Path
    advice: Remedies
    _flip_flops: int = field(default=0, init=False)

    def run(
        self, route: Callable[[], Routed], starting: Callable[[], None] = lambda: None
    ) -> Routed:
        """Call ``starting``, synthesise, and call ``route``. Repeat while the design is crowded."""
        *earlier, last = yosys_scripts(self.device, self.top)

        def attempt(script: str) -> Routed:
            starting()
            run_tool(
                "yosys",
                ["-q", "-l", "yosys.log", "-p", f"read_verilog design.v; {script}"],
                self.folder,
                watch=lambda line: check_yosys_line(line, self.device, self.advice),
            )
            self._flip_flops = self._count_flip_flops()
            return route()

        for script in earlier:
            try:
                return attempt(script)
            except Crowded:
                continue
        return attempt(last)

    def route(self, options: Sequence[str], mhz: float, seed: int, log_name: str) -> Usage:
        """Place and route the netlist, aiming at ``mhz``.

        If the router is stuck, the design is placed again with a seed that is 100 higher.
        """
        for own in (seed, seed + 100):
            try:
                return self._attempt(options, mhz, own, log_name, patient=False)
            except Stalled:
                logging.getLogger(__name__).warning(
                    "the router is stuck with seed %d: trying seed %d", own, own + 100
                )
        return self._attempt(options, mhz, seed + 200, log_name, patient=True)

    def _attempt(
        self, options: Sequence[str], mhz: float, seed: int, log_name: str, *, patient: bool
    ) -> Usage:
        arguments = [*options, "--json", "design.json", "--report", "timing.json"]
        arguments += ["--seed", str(seed % (1 << 31)), "--freq", str(mhz), "--timing-allow-fail"]
        with (self.folder / log_name).open("w", encoding="utf-8", buffering=1) as log:

            def watch(line: str) -> float | None:
                log.write(line)
                check_nextpnr_line(line, self.device, self.advice)
                return None if patient else router_patience(line)

            log.writelines(f"{name} {v}\n" for name, v in tool_versions(self.device).items())
            tool = f"nextpnr-{self.device.family}"
            run_tool(tool, arguments, self.folder, watch=watch)
        return self._usage()

    def _count_flip_flops(self) -> int:
        netlist = json.loads((self.folder / "design.json").read_text())
        cells = netlist["modules"][self.top]["cells"].values()
        return sum(cell["type"].startswith(("TRELLIS_FF", "SB_DFF")) for cell in cells)

    def _usage(self) -> Usage:
        routed = json.loads((self.folder / "timing.json").read_text())
        used = {
            kind: sum(routed["utilization"].get(bel, {"used": 0})["used"] for bel in bels)
            for kind, bels in BELS.items()
        }
        return Usage(
            fmax_mhz=min((clock["achieved"] for clock in routed["fmax"].values()), default=0.0),
            ff=self._flip_flops,
            **used,
        )
