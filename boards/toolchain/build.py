# amaranth: UnusedElaboratable=no
"""From a board's name to its bitstream, through Yosys, nextpnr and the packer."""

import json
import math
import shutil
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...files.output import whole_folder
from ...hdl.core import Decoder
from ...hdl.export.verilog import without_blank_contents
from ...hdl.options import Options
from ...model.config import Config, one_of
from ...model.errors import EigenracError, EigenracWarning, InputError
from ...model.lab import Lab
from ...model.modem import Modem
from ..catalog import Board, Design, find_board
from ..devices import DEVICES, Device
from ..gateware.accelerator import Accelerator
from ..gateware.designs import gateware
from ..gateware.pll import Pll, choose_pll
from ..gateware.top import BoardTop
from ..modem.build import modem_clock, modem_report
from ..protocol import BAUD_RATES
from ..rate import DecoderAtRate, rate_of
from .advice import AskedCore, naming_options
from .fit import BELS, Remedies, check_hard_blocks, remedies
from .flow import Flow, Usage, tool_versions
from .program import NAME, REPORT_VERSION
from .synthesis import counted_mhz
from .tools import run_tool

STEPS = ("elaborating", "synthesising", "placing and routing", "packing")

_SEEDS = (1, 2, 3)
_NEAR_MISS = 0.9
"""Placement moves the clock by about a tenth, so a design this near gets another seed."""
_LOGS = ("yosys.log", "nextpnr.log")

# Yosys gets Verilog, as the simulators do. From RTLIL it would wrap each RAM in bypass logic.
_TO_VERILOG = (
    f"read_rtlil {NAME}.il; proc -norom; memory_collect; "
    "write_verilog -norename -noparallelcase design.v"
)


class MissedTiming(EigenracError):
    """The routed design is slower than its clock."""


@dataclass(frozen=True)
class _Job:
    board: Board
    design: Design
    pll: Pll
    baud: int
    target: str

    @property
    def config(self) -> Config:
        return self.design if isinstance(self.design, Config) else self.design.config

    @property
    def device(self) -> Device:
        return DEVICES[self.board.device]

    @property
    def bitstream(self) -> str:
        return NAME + (".bin" if self.board.family == "ice40" else ".bit")


def _decoder(design: DecoderAtRate, target: str) -> Decoder:
    return Decoder(design.config, target=target, cycles_per_sample=design.cycles_per_sample)


def _multiplies_by_adding(board: Board, design: Design) -> bool:
    """On a chip with no DSP blocks, a multiplier made of LUTs would halve the clock."""
    form = _decoder(design, board.family).form if isinstance(design, DecoderAtRate) else None
    return form is not None and form.multipliers == 0


def _job(
    board: Board,
    design: Design,
    clock_mhz: float | None,
    baud: int | None,
    target: str | None,
) -> _Job:
    baud = int(one_of("--baud", board.baud if baud is None else baud, tuple(map(str, BAUD_RATES))))
    generic = one_of("--target", target or board.family, ("generic", board.family)) == "generic"
    arch = (design if isinstance(design, Config) else design.config).arch
    if isinstance(design, Modem):
        clock_mhz = modem_clock(clock_mhz, baud)
    if clock_mhz is None:
        kind = "iterative" if _multiplies_by_adding(board, design) else arch
        clock_mhz = board.default_mhz(kind, generic=generic, lab=isinstance(design, Lab))
    if not 0 < clock_mhz <= board.fastest_mhz:
        raise InputError(
            f"`--clock-mhz` takes a clock of up to {board.fastest_mhz:g} on the {board.name}, "
            f"not {clock_mhz:g}"
        )
    input_mhz = board.make_platform().default_clk_frequency / 1e6
    pll = choose_pll(board.family, input_mhz, clock_mhz, baud)
    # An iCE40's own form instantiates no primitive either, and the generic one is much larger.
    own = DEVICES[board.device].target_for(arch, rate_of(design))
    return _Job(board, design, pll, baud, "generic" if generic and own == "ecp5" else own)


def _elaborate(job: _Job, folder: Path) -> tuple[list[str], list[str]]:
    """Write ``design.v`` and its pins. Returns nextpnr's options, and the packer's command."""
    cycles_per_bit = job.pll.cycles_per_bit(job.baud)
    accelerator = gateware(job.board, job.design, cycles_per_bit, job.target)
    if isinstance(accelerator, Accelerator):
        check_hard_blocks(accelerator, job.device, _remedies(job.design))
    # Unlike `build`, `prepare` does not look for tools, so no programmer need be installed.
    plan = job.board.make_platform().prepare(
        BoardTop(job.board, accelerator, job.pll), NAME, emit_src=False
    )
    plan.extract(folder)
    run_tool("yosys", ["-q", "-p", _TO_VERILOG], folder)
    verilog = folder / "design.v"
    verilog.write_text(without_blank_contents(verilog.read_text()))
    _, (_, *options), packer = json.loads(plan.files[f"build_{NAME}.json"])["commands"]
    options.remove("--quiet")
    for option in ("--log", "--json"):
        place = options.index(option)
        del options[place : place + 2]
    return options, packer


def _route(job: _Job, flow: Flow, options: list[str]) -> Usage:
    best = 0.0
    for seed in _SEEDS:
        usage = flow.route(options, job.pll.mhz, seed, "nextpnr.log")
        if usage.fmax_mhz >= job.pll.mhz:
            return usage
        best = max(best, usage.fmax_mhz)
        if best < _NEAR_MISS * job.pll.mhz:
            break
    advised = min(0.92 * best, job.device.limit_mhz(usage.dsp))
    cure = f"give `--clock-mhz {math.floor(advised)}`, or lower `--bits` or `--twiddle-bits`"
    raise MissedTiming(
        f"the design reaches {best:.1f} MHz and its clock is {job.pll.mhz:g} MHz: "
        + ("lower `--n`, or leave out `--target`" if isinstance(job.design, Modem) else cure)
    )


def _report(job: _Job, usage: Usage) -> dict[str, Any]:
    report = {
        "format_version": REPORT_VERSION,
        "board": job.board.name,
        "device": job.board.device,
        "bitstream": job.bitstream,
        "n": job.config.n,
        "bits": job.config.bits,
        "options": job.config.options(),
        "clock_mhz": round(job.pll.mhz, 3),
        "fmax_mhz": round(usage.fmax_mhz, 3),
        "lut": usage.lut,
        "ff": usage.ff,
        "dsp": usage.dsp,
        "ram": usage.ram,
        "spram": usage.spram,
        "baud": job.baud,
        "target": job.target,
        "counted_mhz": round(counted_mhz(usage, job.device), 3),
        "tools": tool_versions(job.device),
        "eigenrac": version("eigenrac"),
        "design": "decoder",
    }
    if isinstance(job.design, DecoderAtRate):
        report["cycles_per_sample"] = job.design.cycles_per_sample
        report["cycles_per_frame"] = _decoder(job.design, job.target).cycles_per_frame
    if isinstance(lab := job.design, Lab):
        rate = round(lab.round_bits / lab.round_cycles * job.pll.mhz, 3)
        own = {"symbol_bits": lab.symbol_bits, "mode": lab.mode, "copies": lab.copies}
        report |= {"design": "lab", **own, "mbit_per_second": rate}
    if isinstance(job.design, Modem):
        report |= modem_report(job.design)
    return report


def _remedies(design: Design) -> Remedies:
    if isinstance(design, Modem):
        return dict.fromkeys(BELS, "lower `--n`")
    if not isinstance(design, Lab):
        config = design if isinstance(design, Config) else design.config
        return remedies(config, cycles_per_sample=rate_of(design))
    advice = "lower " + "`--copies`, " * (design.copies > 1) + "`--n`, `--bits` or `--symbol-bits`"
    return dict.fromkeys(BELS, advice + ", or use `--mode single`" * (design.mode != "single"))


def _core(job: _Job) -> AskedCore | None:
    """The decoder that was asked for, for the advice if it does not fit."""
    if not isinstance(job.design, Config | DecoderAtRate):
        return None

    def design(config: Config, options: Options) -> Accelerator:
        cycles = options.cycles_per_sample
        held = config if cycles is None else DecoderAtRate(config, cycles)
        return Accelerator.for_board(
            job.board, held, job.pll.cycles_per_bit(job.baud), options.target
        )

    options = Options(job.target, cycles_per_sample=rate_of(job.design))
    return AskedCore("decoder", job.config, options, job.device, design, job.board.family == "ecp5")


def _make(job: _Job, work: Path, staging: Path, progress: Callable[[str], None]) -> dict[str, Any]:
    elaborating, synthesising, routing, packing = STEPS
    progress(elaborating)
    options, packer = _elaborate(job, work)
    flow = Flow(job.device, NAME, work, _remedies(job.design))

    def route() -> Usage:
        progress(routing)
        return _route(job, flow, options)

    usage = flow.run(route, starting=lambda: progress(synthesising))
    progress(packing)
    run_tool(packer[0], packer[1:], work)

    kept = [job.bitstream, *_LOGS]
    if job.board.programmer == "openocd":
        kept += [f"{NAME}.svf", f"{NAME}-openocd.cfg"]
    for name in kept:
        shutil.copyfile(work / name, staging / name)
    shutil.copyfile(work / "design.json", staging / "netlist.json")
    report = _report(job, usage)
    (staging / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    return report


def build_bitstream(
    board: Board | str,
    folder: Path | str,
    *,
    design: str = "decoder",
    clock_mhz: float | None = None,
    baud: int | None = None,
    target: str | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **core_options: Any,
) -> dict[str, Any]:
    """Write the bitstream, its netlist, the logs and ``report.json`` into ``folder``.

    Returns the report. ``core_options`` go over the board's default core, and may include
    ``cycles_per_sample``. The PLL comes as near under ``clock_mhz`` as it can. With
    ``target="generic"``, Yosys infers every RAM and multiplier, and the default clock is lower.
    ``progress`` hears of each of ``STEPS`` as it starts. A build that fails leaves only its logs,
    as ``failed-*.log``, and any earlier build stays whole.

    With ``design="lab"`` the options go over the board's default lab, and may also be
    ``symbol_bits``, ``mode`` and ``copies``. With ``design="modem"`` they are ``n`` and
    ``symbol_bits``.
    """
    board, folder = find_board(board) if isinstance(board, str) else board, Path(folder)
    job = _job(board, board.design(design, **core_options), clock_mhz, baud, target)
    with tempfile.TemporaryDirectory(prefix="eigenrac-") as scratch:
        work = Path(scratch)
        try:
            with naming_options(_core(job)), whole_folder(folder) as staging:
                report = _make(job, work, staging, progress)
        except EigenracError:
            logs = [name for name in _LOGS if (work / name).exists()]
            if logs:
                with whole_folder(folder) as staging:
                    for name in logs:
                        shutil.copyfile(work / name, staging / f"failed-{name}")
            if (folder / job.bitstream).exists():
                warnings.warn(
                    f"{folder / job.bitstream} is from an earlier build: this one has failed",
                    EigenracWarning,
                    stacklevel=2,
                )
            raise
    for name in _LOGS:
        (folder / f"failed-{name}").unlink(missing_ok=True)
    if report["clock_mhz"] > (limit := report["counted_mhz"]):
        warnings.warn(
            f"the clock is {job.pll.mhz:g} MHz, and the {job.device.name}'s DSP blocks or RAMs are "
            f"only known to work up to {limit:g}: lower `--clock-mhz` if the self-test fails",
            EigenracWarning,
            stacklevel=2,
        )
    return report
