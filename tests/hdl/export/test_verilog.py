"""An export's Verilog, as linters and synthesis tools read it."""

import re
from itertools import cycle, product

import pytest

from eigenrac.boards.toolchain.tools import run_tool
from eigenrac.model.config import ARCHITECTURES
from eigenrac.model.targets import TARGETS

LINK = "--link air.sigmf-meta"


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.slow
def test_an_export_is_clean_self_contained_and_has_no_path_through(export, tmp_path, each_block):
    ip = export(each_block)
    top, (core, *models) = ip.manifest["top"], ip.sources
    text = core.read_text()
    assert top == f"eigenrac_{each_block.split()[1]}"
    assert "`timescale" in text
    assert not re.search(r"readmem|`include|\.py\b|\.cc\b|" + re.escape(str(tmp_path)), text)
    assert bool(models) == bool(re.search("MULT18X18D|DP16KD|SB_", text)) == ("ecp5" in each_block)

    assert ip.lint(*ip.sources) == (0, [])

    # The outputs' cone of logic, up to any register, holds no input.
    stops = "$dff,$adff,$memwr_v2,DP16KD,MULT18X18D"
    script = f"read_verilog {core.name}; proc; flatten; hierarchy -top {top}; "
    run_tool(
        "yosys", ["-q", "-p", script + f"select -assert-none o:* %ci*:-{stops} i:* %i"], ip.path
    )


def sweep():
    """Small cores on every target, and large ones on each in turn, with varied word lengths."""
    small = [f"--n {n} --arch compact" for n in (2, 3, 4, 5, 8, 9, 12)]
    small += [f"--n {n}" for n in (4, 8, 16, 32, 64)]
    small += [f"--n {n} --arch lean" for n in (4, 16, 32)]
    small += ["--n 8 --lanes 2", "--n 16 --lanes 4"]
    large = [f"--n {n} --arch compact" for n in (17, 31, 64, 100, 255, 256)]
    large += [f"--n {2**k}" for k in range(7, 13)]
    large += [f"--n {n} --arch lean" for n in (64, 256, 2048)]
    large += ["--n 32 --lanes 8", "--n 128 --lanes 2", "--n 64 --lanes 4 --arch lean"]
    blocks = cycle(
        ["fft", "decoder", "fft --inverse", "decoder --users 12", "fft --direction-port"]
    )
    lengths = cycle(
        [
            "",
            "--bits 4 --twiddle-bits 8",
            "--bits 24 --twiddle-bits 24 --guard-bits 6",
            "--bits 12 --twiddle-bits 16 --rounding truncate",
            "--bits 7 --twiddle-bits 9 --guard-bits 6 --rounding half-up",
            "--bits 18 --guard-bits 1",
            "--bits 9",
        ]
    )
    for core, target in [*product(small, TARGETS), *zip(large, cycle(TARGETS))]:
        yield f"--block {next(blocks)} {core} --target {target} {next(lengths)}".strip()
    for block, arch, target in product(("receiver", "transmitter"), ARCHITECTURES, TARGETS):
        yield f"--block {block} {LINK} --arch {arch} --target {target}"
    for target in TARGETS:
        yield f"--block receiver {LINK} --cycles-per-sample 1 --target {target}"
        yield f"--block transmitter {LINK} --cycles-per-sample 1 --target {target}"
        yield f"--block noise --target {target}"


@pytest.mark.parametrize(
    "options",
    [
        "--block decoder --n 9 --target ice40",
        "--block fft --n 2 --target ice40",
        "--block fft --n 4 --bits 4 --twiddle-bits 8 --target ecp5 --direction-port",
        *map(full, sweep()),
    ],
)
def test_every_size_passes_lint(export, options):
    ip = export(options)
    assert "[-1:0]" not in ip.sources[0].read_text()
    assert ip.lint(*ip.sources) == (0, [])


@pytest.mark.full
@pytest.mark.parametrize(
    ("synthesis", "dsp", "ram"),
    [
        ("synth_xilinx", "DSP48E1", "RAMB*"),
        ("synth_intel_alm", "MISTRAL_MUL*", "MISTRAL_M10K"),
        ("synth_gowin", "MULT*X*", "*DP*B"),
    ],
)
def test_other_vendors_flows_infer_dsp_blocks_and_block_ram(export, synthesis, dsp, ram):
    ip = export("--block fft --n 256 --bits 12")
    script = f"read_verilog eigenrac_fft.v; {synthesis} -top eigenrac_fft; flatten; "
    # Three rotators of three multipliers, and at least the input and the output buffer.
    script += f"select -assert-count 9 eigenrac_fft/t:{dsp}; "
    run_tool("yosys", ["-q", "-p", f"{script} select -assert-min 2 eigenrac_fft/t:{ram}"], ip.path)


def test_name_renames_every_module(export):
    text = (export("--block decoder --n 16 --name left").path / "left.v").read_text()
    modules = re.findall(r"(?m)^module (\S+?) ?\(", text)
    assert len(modules) > 10
    assert all(re.fullmatch(r"left(__\w+)?", module) for module in modules)
