"""A core that does not fit its chip gets options with which it does."""

import json
import re

import pytest

from eigenrac.boards.devices import DEVICES
from eigenrac.boards.toolchain.advice import AskedCore, fitting_options
from eigenrac.boards.toolchain.fit import DoesNotFit, check_hard_blocks, remedies
from eigenrac.boards.toolchain.needs import hard_blocks, logic
from eigenrac.boards.toolchain.synthesis import synthesize
from eigenrac.hdl import FFT, Decoder, core
from eigenrac.hdl.options import Options
from eigenrac.model import Config
from eigenrac.model.errors import with_flags

full = pytest.mark.full


def advised(outcome):
    assert outcome.status == 2, outcome
    return re.search(r"should fit with (.*?)( \(the same bits\))?\. Otherwise", outcome.err)[1]


@pytest.mark.parametrize(
    ("block", "config", "options", "device", "expected"),
    [
        # Three multipliers of four DSP blocks each are too many for 8, and one is not.
        ("fft", Config(64, bits=24, twiddle_bits=24), {}, "up5k", r"--cycles-per-sample 1\d SAME"),
        # Each lane has 12 multipliers, and the chip has 28.
        pytest.param(
            *("fft", Config(1024, bits=12), {"lanes": 8}, "ecp5-25f", "--lanes 2 SAME"), marks=full
        ),
        # Four large RAMs hold 16,384 words of 64 bits, but only 32 bits of twice as many words.
        pytest.param(
            *("fft", Config(32768, bits=12), {}, "up5k", r"--n 16384 --cycles-per-sample \d+"),
            marks=full,
        ),
        pytest.param(
            *("decoder", Config(64), {"cycles_per_sample": 99}, "hx1k"),
            "--arch compact and no --cycles-per-sample",
            marks=full,
        ),
        pytest.param(
            *("fft", Config(4096, bits=12, arch="lean"), {}, "up5k"),
            r"--arch streaming --cycles-per-sample \d+",
            marks=full,
        ),
    ],
)
def test_the_advice_is_the_fastest_core_that_fits(block, config, options, device, expected):
    device = DEVICES[device]
    asked = AskedCore(
        block, config, Options(device.family, **options), device, getattr(core, block)
    )
    advice = with_flags(fitting_options(asked))
    assert re.fullmatch(expected.replace("SAME", r"\(the same bits\)"), advice)


@pytest.mark.parametrize(
    ("n", "device", "shortage"),
    [
        (32768, "up5k", "at least 6 single-port RAMs and the up5k has 4"),
        (4096, "hx8k", "at least 2 single-port RAMs and the hx8k has 0"),
        (8192, "hx8k", "at least 68 block RAMs and the hx8k has 32"),
    ],
)
def test_a_frame_too_long_for_the_large_rams_is_refused_with_no_tool(n, device, shortage):
    # A word has two parts, each of 7 + 3 bits and one more for each factor of 4 in N.
    block = FFT(Config(n, bits=7), target="ice40", cycles_per_sample=200)
    with pytest.raises(DoesNotFit, match=shortage):
        check_hard_blocks(block, DEVICES[device], remedies())


@full
@pytest.mark.parametrize(
    "asked",
    [
        "--block fft --n 1024 --bits 12 --device up5k",
        "--block fft --n 4096 --bits 12 --twiddle-bits 16 --device up5k",
        "--block fft --n 1024 --bits 10 --twiddle-bits 12 --device hx1k",
    ],
)
def test_the_advice_of_synth_routes(eigenrac, asked):
    advice = advised(eigenrac("synth", *asked.split()))
    routed = eigenrac("synth", *asked.split(), *advice.split())
    assert routed.status == 0 and "--cycles-per-sample" in routed.out
    assert ("large RAMs  3 of the 4" in routed.out) == ("4096" in asked)


@full
def test_the_advice_of_build_meets_its_clock(eigenrac, tmp_path):
    asked = ["build", "--board", "icebreaker", "--n", "1024", "-o", "out"]
    assert eigenrac(*asked, *advised(eigenrac(*asked)).split()).status == 0
    assert json.loads((tmp_path / "out/report.json").read_text())["clock_mhz"] == 48


@full
@pytest.mark.parametrize(("device", "cycles"), [("up5k", 9), ("hx8k", 20), ("hx8k", 64)])
def test_the_estimate_is_a_little_above_what_is_routed(device, cycles):
    block = Decoder(Config(256, bits=12, twiddle_bits=16), target="ice40", cycles_per_sample=cycles)
    needed = hard_blocks(block, DEVICES[device]) + logic(block, DEVICES[device])
    usage = synthesize(block, device)
    assert (usage.dsp, usage.ram) == (needed["dsp"], needed["ram"])
    assert usage.lut <= needed["lut"] <= 1.3 * usage.lut
