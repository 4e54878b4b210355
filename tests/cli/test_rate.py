"""``--cycles-per-sample`` on each command that takes it."""

from pathlib import Path

import numpy as np
import pytest

from eigenrac.boards import BOARDS
from eigenrac.model import Config, InputError
from eigenrac.sim import RtlEngine

RATE = "--cycles-per-sample"
COMMANDS = {
    "export": "export --n 64 -o out",
    "synth": "synth --block fft --n 64 -o out",
    "decode": "decode in.npy --n 64 --engine rtl -o out.npy",
    "fft": "fft in.npy --n 64 --engine rtl -o out.npy",
    "build": "build --board icebreaker -o out",
    "virtual-board": "virtual-board --board hx8k-breakout",
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_rate_that_cannot_be_built_is_refused_before_any_work(eigenrac, tmp_path, command):
    np.save("in.npy", np.zeros(64))
    cases = {
        f"{RATE} 8 --arch lean": "leave out --arch lean",
        f"{RATE} 8 --arch compact": f"leave out {RATE}, or --arch compact",
        f"{RATE} 0": f"{RATE} takes a whole number from 1",
    }
    if "--board" not in COMMANDS[command]:
        cases[f"{RATE} 8 --lanes 2"] = "leave out --lanes"
    for options, advice in cases.items():
        assert eigenrac(*COMMANDS[command].split(), *options.split()).refused(advice)
    assert [path.name for path in tmp_path.iterdir()] == ["in.npy"]


@pytest.mark.parametrize("command", ["build -o out", "virtual-board"])
def test_a_lab_refuses_a_rate(eigenrac, command):
    words = f"{command} --board icebreaker --design lab {RATE} 8"
    assert eigenrac(*words.split()).refused(f"leave out {RATE}")


def test_a_rate_replaces_a_boards_own_compact_core_where_n_allows():
    assert BOARDS["hx8k-breakout"].design(cycles_per_sample=64).config == Config(64)
    assert BOARDS["hx8k-breakout"].design(cycles_per_sample=None) == Config(64, arch="compact")
    with pytest.raises(InputError, match="power of two"):
        BOARDS["icestick"].design(cycles_per_sample=64)


@pytest.mark.parametrize("engine", ["float", "fixed", "board"])
def test_an_engine_with_no_schedule_refuses_a_rate(eigenrac, engine):
    np.save("in.npy", np.zeros(8))
    assert eigenrac("fft", "in.npy", "--n", 8, "--engine", engine, RATE, 9).refused("--engine rtl")


@pytest.mark.parametrize(
    ("command", "compiler"),
    [
        ("decode", False),
        pytest.param("fft --real", False, marks=pytest.mark.full),
        pytest.param("fft --inverse", True, marks=pytest.mark.full),
        pytest.param("decode --real --output-bits 8", True, marks=pytest.mark.full),
    ],
)
def test_the_rtl_engine_gives_the_fixed_engines_bits(eigenrac, monkeypatch, command, compiler):
    if not compiler:
        monkeypatch.setenv("CXX", "no-such-compiler")
    np.save("in.npy", np.random.default_rng(0).normal(size=24))
    words = [*command.split(), "in.npy", "--n", 8, "--bits", 8, "--twiddle-bits", 8]
    assert eigenrac(*words, "-o", "fixed.npy").status == 0
    traced = ["--engine", "rtl", RATE, 40, "--trace", "waves.vcd"]
    assert eigenrac(*words, *traced, "-o", "rtl.npy").status == 0
    assert np.array_equal(np.load("rtl.npy"), np.load("fixed.npy"))
    assert "sequencer" in Path("waves.vcd").read_text()


@pytest.mark.full
def test_the_rtl_engine_takes_at_most_the_cycles_that_it_is_given():
    with RtlEngine(Config(1024, bits=12, twiddle_bits=16), cycles_per_sample=32) as engine:
        engine.fft(np.ones((5, 1024)))
        assert 16 * 5 * 1024 < engine.cycles <= 32 * 5 * 1024


@pytest.mark.full
def test_receive_gets_every_byte_through_an_iterative_decoder(eigenrac):
    Path("m").write_bytes(b"slow and sure")
    assert eigenrac("transmit", *"mmmm", "--n", 16, "-o", "air.sigmf").status == 0
    traced = ["--engine", "rtl", RATE, 40, "--trace", "waves.vcd"]
    assert eigenrac("receive", "air.sigmf", *traced, "-o", "out").err == ""
    assert [path.read_bytes() for path in Path("out").glob("user-*")] == [b"slow and sure"] * 4
    assert "sequencer" in Path("waves.vcd").read_text()
