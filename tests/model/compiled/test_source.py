"""Both kinds of generated C give the NumPy model's bits, with no undefined behaviour."""

import os
import platform
import resource
import shlex
import subprocess
from dataclasses import replace
from itertools import cycle, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.hdl.export.vectors import decoder_outputs, fft_outputs
from eigenrac.model import Config, FixedEngine, core
from eigenrac.model.accuracy.stimuli import stimulus
from eigenrac.model.codes import quantize
from eigenrac.model.compiled.source import portable_source, vector_source
from eigenrac.model.config import CASES, ROUNDINGS

CC = shlex.split(os.environ.get("CC", "cc"))
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# Each array is an allocation of its own exact size, so that the sanitizer sees a step beyond it.
MAIN = """
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    int64_t *in = malloc(IN_BYTES), *out = malloc(OUT_BYTES);
    int is_whole = fread(in, 1, IN_BYTES, stdin) == IN_BYTES;

    CALL;
    fwrite(out, 1, OUT_BYTES, stdout);
    free(in);
    free(out);
    return !is_whole;
}
"""
WIDEST = {"bits": 24, "guard_bits": 6, "twiddle_bits": 24}
QUICK = [
    (Config(4, "12", bits=4), "decoder"),
    (Config(8, guard_bits=6, twiddle_bits=8), "fft"),  # Its rotation shifts to the left.
    (Config(64, rounding="half-up"), "fft"),
    (Config(512, "123", arch="lean", **WIDEST), "decoder"),
    (Config(32, bits=7, guard_bits=2, twiddle_bits=8, rounding="truncate"), "decoder"),
    (Config(3, "134", bits=8, guard_bits=6, twiddle_bits=8, rounding="half-up"), "decoder"),
    (Config(4, bits=6, output_fraction_bits=-2), "fft"),
    (Config(9, "124", rounding="half-up", output_bits=14, output_fraction_bits=0), "decoder"),
    (Config(250, rounding="truncate", **WIDEST), "fft"),
    (Config(8, "134", rounding="half-up", real=True), "decoder"),  # Its only stage rotates.
    (Config(64, arch="lean", output_bits=14, output_fraction_bits=0, real=True), "fft"),
    (Config(32, "12", **WIDEST, output_bits=25, output_fraction_bits=1, real=True), "decoder"),
]


def sweep():
    """Every size of the streaming cores, and many compact ones, with the other options in turn."""
    cores = [
        *product((1 << k for k in range(2, 17)), ("streaming", "lean")),
        *product((2, 3, 4, 5, 6, 7, 8, 9, 12, 17, 64, 255, 256), ["compact"]),
    ]
    lengths = cycle(
        [(16, 0, 18), (4, 0, 8), (24, 6, 24), (4, 6, 8), (24, 0, 8), (20, 3, 24), (17, 1, 9)]
    )
    cases = cycle(np.random.default_rng(0).permutation(np.tile(CASES, 5)).tolist())
    for (n, arch), rounding, block in product(cores, ROUNDINGS, ("fft", "decoder")):
        config = Config(n, next(cases), *next(lengths), rounding, arch)
        yield pytest.param(config, block, marks=pytest.mark.full)
        if n >= 8 and arch != "compact":
            yield pytest.param(replace(config, real=True), block, marks=pytest.mark.full)


each_core = pytest.mark.parametrize(
    ("config", "block"),
    [*QUICK, *sweep()],
    ids=lambda value: value if isinstance(value, str) else " ".join(value.options()),
)


def hard_codes(config, block):
    """Worst cases, loud noise, and noise so weak that roundings often tie: 29 frames."""
    rng, top = np.random.default_rng(config.n), 1 << config.bits - 1
    worst = quantize(np.concatenate([*stimulus("worst", config, block, 16, rng)]), config.bits, top)
    noise = [rng.integers(-peak, peak, (count, config.n, 2)) for peak, count in [(top, 9), (3, 4)]]
    return np.concatenate([worst[0], *noise])[..., : config.parts].astype(np.int64)


def on_ports(config, block, codes):
    """The NumPy model's output, as shape (frames, N, fields)."""
    rows = (
        fft_outputs(config, "natural", codes) if block == "fft" else decoder_outputs(config, codes)
    )
    return rows.astype(np.int64)


def check_program(folder, source, call, flags, codes, expected):
    """Run ``call`` on ``codes`` under the sanitizers, with a small stack."""
    (folder / "main.c").write_text(source + MAIN)
    sizes = [f"-DIN_BYTES={codes.nbytes}", f"-DOUT_BYTES={expected.nbytes}", f"-DCALL={call}"]
    subprocess.run(
        [*CC, *flags, *SANITIZERS, *sizes, "main.c", "-o", "main"], cwd=folder, check=True
    )
    done = subprocess.run(
        [folder / "main"],
        input=codes.tobytes(),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_STACK, (1 << 18, 1 << 18)),
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    out = np.frombuffer(done.stdout, expected.dtype).reshape(expected.shape)
    np.testing.assert_array_equal(out, expected)


def check_portable(folder, config, block, codes, expected, function="core_model", **options):
    files = portable_source(config, block, "core", origin="A test made it.", **options)
    (folder / "core_model.h").write_text(files["core_model.h"])
    call = f"{function}(in, out, {len(codes)})"
    check_program(folder, files["core_model.c"], call, STRICT, codes, expected)


def check_engine(config, block, codes):
    engine = FixedEngine(config, compiled=True)
    with engine.clipping_quietly():
        out = engine.fft_codes(codes) if block == "fft" else engine.decode_codes(codes)
    np.testing.assert_array_equal(out, core.block_codes(config, block, codes), strict=True)


@each_core
def test_the_portable_model_is_clean_c99_with_the_same_bits(tmp_path, config, block):
    codes = hard_codes(config, block)
    check_portable(tmp_path, config, block, codes, on_ports(config, block, codes))


@each_core
def test_the_vectorised_model_has_the_same_bits(config, block):
    check_engine(config, block, hard_codes(config, block))


@pytest.mark.parametrize(
    ("order", "inverse", "direction_port", "function"),
    [
        ("bit-reversed", True, False, "core_model"),
        ("bit-reversed", False, True, "core_model"),
        ("natural", False, True, "core_model_inverse"),
    ],
)
def test_each_order_and_direction(tmp_path, order, inverse, direction_port, function):
    config = Config(16, bits=10)
    codes = hard_codes(config, "fft")
    is_inverse = inverse or function.endswith("inverse")
    expected = FixedEngine(config, compiled=False).fft_codes(codes, inverse=is_inverse)
    if order == "bit-reversed":
        expected = expected[:, [int(f"{k:04b}"[::-1], 2) for k in range(16)]]
    options = {"order": order, "inverse": inverse, "direction_port": direction_port}
    check_portable(tmp_path, config, "fft", codes, expected.astype(np.int64), function, **options)


def test_like_the_port_the_portable_model_ignores_an_inputs_high_bits(tmp_path):
    config = Config(8)
    codes = np.random.default_rng(1).integers(-(1 << 63), 1 << 63, (4, 8, 2))
    codes[0, 0] = -(1 << 63), (1 << 63) - 1
    expected = on_ports(config, "decoder", codes.astype(np.int16))
    check_portable(tmp_path, config, "decoder", codes, expected)


@pytest.mark.full
@pytest.mark.parametrize(("config", "block"), QUICK)
@pytest.mark.parametrize("size", [4, 8])
def test_the_vectorised_model_stays_within_its_arrays(tmp_path, config, block, size):
    codes = hard_codes(config, block).astype(f"i{size}")
    expected = core.full_width_codes(config, block, codes)
    call = "word *work = aligned_alloc(64, work_bytes); "
    call += f"run((char *)in, {size}, (char *)out, {len(codes)}, 0, work); free(work)"
    source = vector_source(config, block, expected.dtype)
    check_program(tmp_path, source, call, ["-O1", "-march=native", "-w"], codes, expected)


@pytest.mark.full
@pytest.mark.parametrize(("config", "block"), QUICK)
@pytest.mark.parametrize("without", ["-mno-avx512f", "-mno-avx"])
def test_narrower_vectors_have_the_same_bits(monkeypatch, config, block, without):
    """Other processors have one width of vector, and test it again."""
    monkeypatch.setenv("CC", shlex.join(CC + [without] * (platform.machine() == "x86_64")))
    check_engine(config, block, hard_codes(config, block))


@pytest.mark.full
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("arch", ["streaming", "compact"])
def test_doubles_are_exact_at_the_greatest_width_that_gets_them(arch, rounding):
    configs = [Config(256, "1234", bits, 6, 24, rounding, arch) for bits in range(24, 3, -1)]
    config = next(c for c in configs if "double word" in vector_source(c, "fft", np.dtype("i8")))
    assert config.bits < 24
    check_engine(config, "fft", hard_codes(config, "fft"))


@pytest.mark.full
@pytest.mark.parametrize("lengths", [{}, WIDEST])
def test_a_frame_far_longer_than_the_stack_runs(tmp_path, monkeypatch, lengths):
    for module in ("config", "streaming.plan"):
        monkeypatch.setattr(f"eigenrac.model.{module}.STREAMING_LENGTHS", (1 << 16,))
    config = Config(1 << 16, **lengths)
    top = 1 << config.bits - 1
    codes = np.random.default_rng(2).integers(-top, top, (2, config.n, 2))
    codes[0] = -top
    check_portable(tmp_path, config, "decoder", codes, on_ports(config, "decoder", codes))
    check_engine(config, "decoder", codes)


def test_any_count_type_and_layout_of_codes_gives_the_same_bits():
    @given(
        st.sampled_from([Config(5, bits=8), Config(32, bits=8)]),
        st.integers(0, 20),
        st.sampled_from(["i1", "<i2", ">i2", "<i4", ">i4", "<i8"]),
        st.sampled_from("CF"),
        st.booleans(),
        st.integers(0, 2**32),
    )
    def check(config, frames, dtype, order, inverse, seed):
        codes = np.random.default_rng(seed).integers(-128, 128, (frames, config.n, 2))
        codes = codes.astype(dtype, order=order)
        codes.flags.writeable = False
        ours, numpys = (FixedEngine(config, compiled=compiled) for compiled in (True, False))
        out = ours.fft_codes(codes, inverse=inverse)
        np.testing.assert_array_equal(out, numpys.fft_codes(codes, inverse=inverse), strict=True)

    check()
