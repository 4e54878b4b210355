import subprocess
import sys

import pytest

from eigenrac.cli.main import COMMANDS
from eigenrac.sim import RtlEngine


def test_help_lists_every_command_and_loads_no_library():
    script = "import sys; from eigenrac.cli.main import main; main(['--help']); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    words = set(done.stdout.split())
    assert set(COMMANDS) <= words
    assert not words & {"numpy", "amaranth", "matplotlib"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(eigenrac, command):
    outcome = eigenrac(command, "--help")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith(f"usage: eigenrac {command}")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["decoder"], "invalid choice"),
        (["demo", "--n", "many"], "--n"),
        (["demo", "--bit", "8"], "unrecognized"),
        (["demo", "--n", "1000"], "no core takes N = 1000"),
        (["demo", "--port", "x"], "--engine board"),
        (["demo", "--engine", "board"], "--port"),
        (["demo", "--engine", "fixed", "--trace", "x.vcd"], "--engine rtl"),
        (["demo", "--seed", "-1"], "--seed"),
        (["demo", "-o", "picture.docx"], ".png"),
        (["synth", "--block", "receiver"], "--n"),
        (["synth", "--block", "fft"], "--n"),
        (["synth", "--n", "16", "--device", "up5k", "--target", "ecp5"], "--target"),
    ],
)
def test_bad_usage_gets_one_line(eigenrac, tmp_path, words, cause):
    assert eigenrac(*words).refused(cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("_fblas.so: failed to map segment from shared object")]
)
def test_running_out_of_memory_gets_one_line(eigenrac, monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr("eigenrac.cli.signatures.run", run)
    assert eigenrac("signatures", "--n", 4, "--user", 1).refused("out of memory", status=1)


def test_demo_shows_the_papers_example_a_verdict_and_a_picture(eigenrac, tmp_path):
    outcome = eigenrac("demo")
    assert (outcome.status, outcome.err) == (0, "")
    text = " ".join(outcome.out.split())
    assert "0.000 -1.000 -2.000 -1.000 | -0.667 -0.333 -1.333 -0.333" in text
    assert "sent 0101, got 0101" in text
    assert "sent 1110, got 1110" in text
    assert "PASS, bit-exact" in text
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_demo_fails_if_the_hardware_is_one_bit_off(eigenrac, monkeypatch):
    right = RtlEngine._decode_codes

    def wrong(self, codes):
        users = right(self, codes)
        users[0, 0, 0, 0] ^= self.n == 32
        return users

    monkeypatch.setattr(RtlEngine, "_decode_codes", wrong)
    outcome = eigenrac("demo")
    assert outcome.refused("not bit-exact: 1 output codes", status=1)
    assert "PASS" not in outcome.out


@pytest.mark.slow
def test_synth_reports_a_routed_core(eigenrac, tmp_path):
    core = ["--block", "fft", "--n", "4", "--bits", "4", "--device", "up5k"]
    outcome = eigenrac("synth", *core, "-o", "two words")
    assert outcome.status == 0, outcome
    figures = {line[:14].strip(): line[14:].split()[0] for line in outcome.out.splitlines()[1:]}
    assert 20 < float(figures["clock"]) < 200
    assert int(figures["logic cells"]) >= int(figures["flip-flops"]) > 50
    assert figures["DSP blocks"] == "0"
    assert (tmp_path / "two words" / "yosys.log").exists()


@pytest.mark.full
def test_synth_says_what_does_not_fit(eigenrac):
    outcome = eigenrac("synth", "--block", "fft", "--n", "64", "--device", "up5k")
    assert outcome.refused("DSP blocks", "--twiddle-bits")
