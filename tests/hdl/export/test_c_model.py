"""An export's C model and its package. tests/model/compiled has the arithmetic's own sweep."""

import ctypes
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

BENCH_CORE = """CAPI=2:
name: ::scoreboard:0
filesets:
  bench:
    files: [scoreboard.sv: {file_type: systemVerilogSource}]
    depend: [eigenrac:ip:core]
targets:
  default:
    filesets: [bench]
    toplevel: scoreboard
    tools:
      verilator: {mode: binary, verilator_options: [%s, -CFLAGS -std=c++20, --output-split 0]}
"""


def codes_of(ip, side, file):
    """The codes in a file of ``tdata`` words, by the manifest alone: a row for each sample."""
    manifest = ip.manifest
    lanes = manifest["lanes" if side == "input" else "output_lanes"]
    pitch = manifest[f"{side}_tdata_width"] // lanes
    words = [int(line, 16) for line in (ip.path / file).read_text().splitlines()[1:]]

    def code(sample, field):
        half = 1 << field["width"] - 1
        return ((sample >> field["offset"]) + half) % (2 * half) - half

    samples = [word >> lane * pitch for word in words for lane in range(lanes)]
    return np.array([[code(sample, field) for field in manifest[side]] for sample in samples])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "--block fft --n 16 --bits 12 --order bit-reversed --lanes 4 --inverse --arch lean",
        "--block fft --n 6 --bits 9 --direction-port",
        "--block decoder --n 8 --users 234 --lanes 2",
        "--block fft --n 16 --real --lanes 4",
        pytest.param("--block decoder --n 8 --users 123 --real", marks=pytest.mark.full),
    ],
)
def test_the_model_gives_the_words_that_the_export_expects(export, options):
    samples = np.random.default_rng(3).uniform(-1, 1, (48, 2)) @ [1, 1j]
    np.save("own.npy", samples.real if "--real" in options else samples)
    ip = export(f"{options} --name core --vectors own.npy")
    assert ip.run("cc", "-std=c99", "-shared", "-fPIC", "core_model.c", "-o", "m.so") == (0, "")
    library = ctypes.CDLL(str(ip.path / "m.so"))
    given = codes_of(ip, "input", "core_input.hex")
    expected = codes_of(ip, "output", "core_expected.hex")
    out = np.zeros_like(expected)
    library.core_model(given.ctypes, out.ctypes, ctypes.c_size_t(48 // ip.manifest["n"]))
    np.testing.assert_array_equal(out, expected)
    assert hasattr(library, "core_model_inverse") == ("--direction-port" in options)

    header = dict(re.findall(r"#define CORE_(\w+) (\d+)", (ip.path / "core_model.h").read_text()))
    field = ip.manifest["output"][0]
    assert {name: int(value) for name, value in header.items()} == {
        "N": ip.manifest["n"],
        "INPUT_FIELDS": len(ip.manifest["input"]),
        "INPUT_BITS": ip.manifest["bits"],
        "OUTPUT_SAMPLES": len(expected) * ip.manifest["n"] // 48,
        "OUTPUT_FIELDS": len(ip.manifest["output"]),
        "OUTPUT_BITS": field["width"],
        "OUTPUT_FRACTION_BITS": field["fraction_bits"],
    }
    assert ip.lint("core_pkg.sv", *ip.sources, language="1800-2017") == (0, [])


def test_the_noise_generator_has_no_model(export):
    ip = export("--block noise")
    assert not [*ip.path.glob("*.[ch]"), *ip.path.glob("*.sv")]
    assert "c_model" not in (ip.path / "eigenrac_noise.core").read_text()


@pytest.mark.full
@pytest.mark.parametrize(
    "options",
    [
        "--block fft --n 64 --bits 12 --lanes 4 --order bit-reversed --direction-port",
        "--block fft --n 128 --arch lean --inverse --rounding truncate",
        "--block fft --n 7 --bits 5 --direction-port",
        "--block decoder --n 32 --bits 24 --twiddle-bits 24 --guard-bits 6 --lanes 8",
        "--block fft --n 32 --bits 8 --lanes 2 --output-bits 8 --output-fraction-bits 0",
        "--block decoder --n 10 --users 124 --rounding half-up",
        "--block fft --n 16 --real",
        "--block fft --n 64 --bits 8 --real --lanes 16 --output-bits 8 --output-fraction-bits 0",
        "--block decoder --n 32 --real --lanes 2",
    ],
)
def test_the_model_is_a_scoreboard_in_verilator_through_fusesoc(export, options):
    ip = export(f"{options} --name core")
    shutil.copy(Path(__file__).with_name("scoreboard.sv"), ip.path)
    define = "-DDIRECTION_PORT" if ip.manifest["direction_port"] else "-DONE_DIRECTION"
    (ip.path / "scoreboard.core").write_text(BENCH_CORE % define)
    command = ["run", "--tool", "verilator", "--flag", "eigenrac_dpi", "scoreboard"]
    status, output = ip.run("fusesoc", "--cores-root", ".", *command)
    assert (status, "PASS" in output) == (0, True), output
    status, output = ip.run(next(ip.path.rglob("Vscoreboard")), "+spoil")
    assert (status != 0, "FAIL: transfer 1" in output) == (True, True), output
