"""Runs a cocotb bench on Verilator from a random power-up state, or on Icarus from an unknown one.

``EIGENRAC_SEED`` picks the seed, and ``EIGENRAC_WAVES`` names a file to write: VCD from Verilator,
and FST from Icarus.
"""

import json
import logging
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from cocotb_tools import config as cocotb_config
from cocotb_tools.runner import get_runner

from ..boards.toolchain.tools import run_program
from ..hdl.block import Block
from ..hdl.export.vectors import Frame, split_outputs
from ..hdl.export.verilog import primitive_models, to_verilog, without_initial_values
from ..model.errors import EigenracError
from . import verilator
from .pins import Pins, output_columns, pack


class BenchFailure(EigenracError):
    """The hardware broke its contract, or differs from the model."""


def bench_seed() -> int:
    """The seed of the stimulus, the pauses and the power-up state."""
    return int(os.environ.get("EIGENRAC_SEED", "1"))


def read_job() -> Any:
    """In a bench: the ``job`` that :func:`run_bench` was given."""
    return json.loads(Path(os.environ["EIGENRAC_JOB"]).read_text())


def _build_verilator(text: str, top: str, trace: bool) -> Path:
    libraries = cocotb_config.libs_dir
    return verilator.build(
        text,
        (cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text(),
        top=top,
        vpi=True,
        trace=trace,
        optimize=False,
        verilator_options=["--x-initial", "unique", "--x-assign", "unique"],
        link_options=[f"-Wl,-rpath,{libraries}", f"-L{libraries}", "-lcocotbvpi_verilator"],
    ).parent


def _build_icarus(text: str, top: str, trace: bool, folder: Path) -> Path:
    if not shutil.which("iverilog"):
        raise EigenracError("this simulation needs Icarus Verilog: run `apt install iverilog`")
    dump = f'initial begin $dumpfile("dump.fst"); $dumpvars(0, {top}); end' * trace
    (folder / "design.v").write_text(f"{text}{primitive_models(text)}module dump; {dump} endmodule")
    command = ["iverilog", "-o", "sim.vvp", "-s", top, "-s", "dump", "design.v"]
    run_program("Icarus Verilog", command, folder)
    return folder


def run_bench(
    verilog: str,
    module: str,
    job: Any = None,
    *,
    top: str = "top",
    tests: str | None = None,
    icarus: bool = False,
) -> None:
    """Run the cocotb tests in ``module``, or those that match the pattern ``tests``.

    ``job`` is anything that JSON holds. Registers and RAMs start at random, or in ``icarus`` as X.
    """
    waves, seed = os.environ.get("EIGENRAC_WAVES"), bench_seed()
    text, suffix = without_initial_values(verilog), "fst" if icarus else "vcd"
    with tempfile.TemporaryDirectory(prefix="eigenrac-") as scratch:
        folder = Path(scratch)
        (folder / "job.json").write_text(json.dumps(job))
        if icarus:
            built, plusargs = _build_icarus(text, top, bool(waves), folder), []
        else:
            built = _build_verilator(text, top, bool(waves))
            plusargs = ["+verilator+rand+reset+2", f"+verilator+seed+{seed % 2**30 + 1}"]
        runner = get_runner("icarus" if icarus else "verilator")
        runner.log.setLevel(logging.CRITICAL)
        # The runner reports failure by exiting. The results file says what failed.
        with suppress(SystemExit, RuntimeError):
            runner.test(
                module,
                top,
                hdl_toplevel_lang="verilog",
                build_dir=built,
                test_dir=folder,
                test_filter=tests,
                seed=seed,
                waves=bool(waves),
                plusargs=plusargs,
                extra_env={
                    "EIGENRAC_JOB": str(folder / "job.json"),
                    "COCOTB_REWRITE_ASSERTION_FILES": "",
                },
                results_xml=str(folder / "results.xml"),
                log_file=folder / "log",
            )
        if waves and (folder / f"dump.{suffix}").exists():
            shutil.move(folder / f"dump.{suffix}", waves)
        failures = _failures(folder)
    if failures:
        raise BenchFailure(
            "\n".join(failures)
            + f"\nTo see it, run this test again with EIGENRAC_SEED={seed} "
            + f"EIGENRAC_WAVES=bench.{suffix}"
        )


def _failures(folder: Path) -> list[str]:
    results = folder / "results.xml"
    cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if not cases:
        return ["no test ran:\n" + (folder / "log").read_text()[-3000:]]
    return [
        f"{case.get('name')}: {problem.get('message') or problem.text}"
        for case in cases
        for problem in case
        if problem.tag in ("failure", "error")
    ]


def _transfers(block: Block, frame: Frame, number: int, marks_short: bool) -> dict[str, Any]:
    """``frame`` as the bench sends it. Every third comes to a chained block marked as padded."""
    marked = "padded" in block.input_flags and number % 3 == 2
    fields, saturated = split_outputs(frame.outputs, len(block.output_fields), block.output_lanes)
    inputs, outputs = (
        rows.reshape(len(rows) // lanes, -1).tolist()
        for rows, lanes in ((frame.inputs, block.lanes), (fields, block.output_lanes))
    )
    padded, flags = int((frame.short and marks_short) or marked), len(block.output_flags)
    return {
        "short": frame.short,
        "padded": marked,
        "inverse": frame.inverse,
        "inputs": [pack(block.input_fields * block.lanes, row) for row in inputs],
        "outputs": [
            [*row, *(int(index == len(outputs) - 1), padded, saturated[index])[:flags]]
            for index, row in enumerate(outputs)
        ],
    }


def contract_job(
    block: Block,
    frames: Sequence[Frame],
    *,
    controls: Mapping[str, int] | None = None,
    framed: bool = True,
    marks_short: bool = True,
) -> dict[str, Any]:
    """What :class:`eigenrac.sim.benches.contract.Bench` needs to know of ``block``.

    A block that is not ``framed`` works sample by sample, and only passes ``last`` on. One that
    ``marks_short`` frames raises ``padded`` on their output.
    """
    return {
        "framed": framed,
        "latency": block.latency,
        "cycles_per_frame": block.cycles_per_frame,
        "input_width": sum(field.width for field in block.input_fields) * block.lanes,
        "input_flags": block.input_flags,
        "output_fields": [asdict(field) for field in output_columns(block)],
        "controls": pack(block.controls, [(controls or {})[c.name] for c in block.controls]),
        "frames": [_transfers(block, frame, k, marks_short) for k, frame in enumerate(frames)],
    }


def check_contract(
    block: Block,
    frames: Sequence[Frame],
    *,
    controls: Mapping[str, int] | None = None,
    tests: str | None = None,
    verilog: str | None = None,
    framed: bool = True,
) -> None:
    """Hold ``block`` to the hardware contract and to ``frames``, which may come in any order.

    :mod:`eigenrac.sim.benches.contract` lists the tests. ``verilog`` replaces the text of
    ``Pins(block)``, to show that a fault is caught. :func:`contract_job` explains ``framed``.
    """
    job = contract_job(block, frames, controls=controls, framed=framed)
    text = verilog or to_verilog(Pins(block))
    run_bench(text, f"{__package__}.benches.contract", job, tests=tests)
