"""``check`` passes the right words, and places each wrong one."""

import json
from pathlib import Path

import numpy as np
import pytest

from eigenrac.hdl import export_core
from eigenrac.hdl.export import check_capture
from eigenrac.model import Config

from .captures import (
    CORES,
    FRAMES,
    SAMPLES,
    N,
    check,
    cycles_of,
    ila,
    litescope,
    save,
    signaltap,
)


@pytest.mark.parametrize("simulated", [False, pytest.param(True, marks=pytest.mark.icarus)])
@pytest.mark.parametrize("analyser", [ila, signaltap, litescope])
@pytest.mark.parametrize("name", CORES)
def test_each_analysers_capture_passes(eigenrac, cores, name, analyser, simulated):
    core = cores[name]
    capture = analyser(cycles_of(core.manifest.parent) if simulated else core.cycles)
    outcome = check(eigenrac, core, capture, capture)
    transfers = 2 * len(core.words("output"))
    assert (outcome.status, outcome.err) == (0, "")
    assert (
        outcome.out == f"PASS: all {transfers} transfers in {2 * FRAMES} frames equal the model\n"
    )


@pytest.mark.icarus
@pytest.mark.parametrize(
    "options",
    [
        "--block fft --n 16 --lanes 4 --direction-port",
        "--block fft --n 6 --inverse --bits 9",
        "--block decoder --n 8 --lanes 2 --bits 8 --output-bits 6 --output-fraction-bits 0",
        "--block fft --n 8 --real",
        "--block fft --n 64 --real --lanes 16 --bits 8 --output-bits 8 --output-fraction-bits 0",
        "--block decoder --n 16 --real --lanes 2 --users 124",
        "--block receiver --n 8 --real",
        "--block transmitter --n 8 --real",
        "--block receiver --n 8 --mode token --senders 6 --symbol-bits 2",
        "--block receiver --link air.sigmf-meta",
        "--block transmitter --link air.sigmf-meta",
    ],
)
def test_short_frames_directions_and_the_links_blocks_pass(eigenrac, options):
    messages = [save(f"{k}.txt", ["eigen"]) for k in range(3)]
    link = ["--n", "8", "--mode", "full", "-o", "air.sigmf-meta"]
    assert eigenrac("transmit", *messages, *link).status == 0
    assert eigenrac("export", *options.split(), "--name", "core", "-o", "ip").status == 0
    more = options.split()[2:] if "--link" in options else []
    if "receiver" in options:
        tie = Path("ip/core_tb.v").read_text().split(".gain(")[1].split(")")[0]
        more += ["--gain", int(tie.split("'h")[1], 16)]
    capture = ila(cycles_of(Path("ip")))
    outcome = eigenrac("check", "--manifest", "ip", *more, capture, capture)
    assert (outcome.status, outcome.err, outcome.out[:4]) == (0, "", "PASS")


@pytest.mark.icarus
def test_the_saturation_flag_is_where_numpy_passes_the_limits_and_is_checked():
    config = Config(N, bits=12, output_bits=12, output_fraction_bits=0)
    np.save("own.npy", SAMPLES)
    export_core("fft", config, "ip", name="core", vectors="own.npy", full_scale=2048)
    cycles = cycles_of(Path("ip"))
    transfers = [row for row in cycles if row[6:8] == ["1", "1"]][: len(SAMPLES)]
    exact = np.fft.fft(SAMPLES.reshape(-1, N), norm="ortho").ravel()
    beyond = np.maximum(abs(exact.real), abs(exact.imag)) > 2048
    assert [row[9] for row in transfers] == [f"{int(flag)}0" for flag in beyond]
    assert check_capture("ip", capture := ila(cycles), capture).passed

    first = int(np.flatnonzero(beyond)[0])
    transfers[first][9] = "00"
    found = check_capture("ip", capture := ila(cycles), capture)
    assert (found.passed, found.wrong, found.frame, found.index) == (False, 1, *divmod(first, N))


@pytest.mark.parametrize("name", CORES)
def test_any_flipped_bit_is_found_at_its_frame_and_index(cores, name):
    core, rng = cores[name], np.random.default_rng(4)
    entries = json.loads(core.manifest.read_text())
    width, lanes = entries["output_tdata_width"], entries["lanes"]
    for bit in range(0, width, 5):
        words = core.words("output")
        at = int(rng.integers(len(words)))
        words[at] = f"{int(words[at], 16) ^ 1 << bit:0{width // 4}x}"
        found = check_capture(core.manifest, core.input, save("out.hex", words))
        place = divmod(at * lanes + bit // (width // lanes), N)
        assert (found.passed, found.wrong, found.frame, found.index) == (False, 1, *place)


def test_a_difference_exits_1_and_names_the_field_the_line_and_the_bin(eigenrac, fft):
    words = fft.words("output")
    words[2 * N + 1] = words[2 * N + 1][:6] + "000007"
    outcome = check(eigenrac, fft, fft.input, save("out.hex", words))
    assert outcome.refused("frame 2, index 1 (8 in", "line 34 of out.hex", "re is 7,", status=1)
    assert outcome.out.startswith("FAIL at frame 2, index 1: 1 of 96")


@pytest.mark.parametrize(
    ("port", "value", "cause"),
    [(8, "1", "tlast"), (9, "1", "tuser"), pytest.param(5, "x" * 48, "x or z", id="x")],
)
def test_a_wrong_flag_or_an_unknown_word_fails(eigenrac, fft, port, value, cause):
    cycles = [list(row) for row in fft.cycles]
    [row for row in cycles if row[6:8] == ["1", "1"]][N + 3][port] = value
    capture = ila(cycles)
    assert check(eigenrac, fft, capture, capture).refused("frame 1, index 3", cause, status=1)
