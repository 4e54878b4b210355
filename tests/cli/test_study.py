import base64
import csv
import runpy
import shlex
from html.parser import HTMLParser
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from eigenrac.boards.gateware.accelerator import Accelerator
from eigenrac.model.config import Config
from eigenrac.sim.virtual_board import SimulatedLine, VirtualBoard
from eigenrac.study import accuracy_study, ber_study, wordlength_study

CORE = ["n", "users", "bits", "guard_bits", "twiddle_bits", "rounding", "arch"]


@pytest.fixture(autouse=True)
def only_png(monkeypatch):
    """The other formats take as long again, and tests/study/test_figures.py has them."""
    monkeypatch.setattr("eigenrac.study.report._FORMATS", {"png": {}})


class Report(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(folder, "report.html").read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def study(eigenrac, command, plots):
    """Runs it into ``out``, checks what every study writes, and returns its output and its rows."""
    words = ["study", *shlex.split(command), "--workers", "1", "-o", "out"]
    ran = eigenrac(*words)
    assert ran.status == 0, ran
    report = Report("out")
    assert shlex.join(["eigenrac", *words]) in report.text
    assert f"eigenrac {version('eigenrac')}" in report.text
    assert "script" not in report.tags and "url(" not in report.text
    assert all(link.startswith("data:") for link in report.links)
    images = {base64.b64decode(link.split(",")[1]) for link in report.links} - {b""}
    assert images == {Path("out", f"{name}.png").read_bytes() for name in plots}
    with Path("out/results.csv").open() as file:
        return ran, list(csv.DictReader(file))


def test_accuracy_has_a_row_for_each_point(eigenrac):
    command = "accuracy --n 16,25 --twiddle-bits 10:14:4 --stimulus noise,tones --frames 100"
    ran, rows = study(eigenrac, command, ["error", "sqnr", "stages", "ranges", "crosstalk"])
    assert (len(rows), list(rows[0])[:7], ran.err) == (8, CORE, "")
    for row in rows:
        assert 0 < float(row["rms_lsb"]) < float(row["max_lsb"]) <= float(row["bound_lsb"])
        assert f"{float(row['sqnr_db']):.4g}" in ran.out


def test_a_core_with_no_error_can_be_drawn(eigenrac):
    plots = ["error", "histogram", "stages", "ranges", "crosstalk"]
    ran, (row,) = study(eigenrac, "accuracy --n 4", plots)
    assert (row["sqnr_db"], row["max_lsb"], row["bound_lsb"], ran.err) == ("inf", "0.0", "0.0", "")


def test_a_files_name_stays_text(eigenrac):
    name = "=1+1, <script>alert(1)<.npy"
    np.save(name, np.sin(np.arange(64)))
    command = f"accuracy --n 8 --block fft --stimulus {shlex.quote(name)}"
    _, (row,) = study(eigenrac, command, ["spectrum", "error", "histogram", "stages", "ranges"])
    assert (row["stimulus"], row["frames"]) == ("file", "8")


def test_ber_draws_identities_and_resumes(eigenrac):
    command = "ber --mode token --ebn0 -2:28:15 --max-bits 2e4"
    ran, rows = study(eigenrac, command, ["ber", "identities"])
    assert [float(row["ebn0_db"]) for row in rows] == [-2, 13, 28]
    assert float(rows[0]["ber"]) == pytest.approx(float(rows[0]["theory"]), rel=0.1)
    assert (rows[2]["errors"], rows[2]["bits_sent"]) == ("0", "20000")
    assert "identity_error_rate_generated" in ran.out and "1 had no errors" in ran.out
    again, same = study(eigenrac, command, ["ber", "identities"])
    assert same == rows and "resuming, with 6 of 6 points finished" in again.err


def test_ber_draws_a_skew_and_takes_its_own_advice(eigenrac):
    command = "ber --skew 0,0.05,1 --ebn0 14 --max-bits"
    ran, _ = study(eigenrac, f"{command} 2e3", ["ber", "skew"])
    assert "raise --max-bits" in ran.out and "crosstalk_db" in ran.out
    ran, rows = study(eigenrac, f"{command} 4e3", ["ber", "skew"])
    assert ([row["bits_sent"] for row in rows], ran.err.count("warning")) == (["4000"] * 3, 0)


def test_wordlength_prints_options_that_other_commands_take(eigenrac):
    command = "wordlength --n 16 --users 124 --target-sqnr 50 --max-error 0.3 --bits 8:10"
    ran, rows = study(eigenrac, command, ["tradeoff"])
    options = ran.out.splitlines()[1].split()
    np.save("in.npy", np.random.default_rng(0).uniform(-1, 1, 3200).view(complex))
    for name in ("fixed", "float"):
        more = ["--full-scale", "1", "--engine", name, "-o", f"{name}.npy"]
        assert eigenrac("decode", "in.npy", *options, *more).status == 0
    exact = np.load("float.npy").ravel()
    assert np.linalg.norm(exact) / np.linalg.norm(np.load("fixed.npy").ravel() - exact) > 10**2.5
    assert [row["meets"] for row in rows if row["chosen"] == "1"] == ["1"]


def test_wordlength_says_when_nothing_meets_the_requirement(eigenrac):
    command = "wordlength --n 16 --max-error 0 --twiddle-bits 23:24"
    ran, rows = study(eigenrac, command, ["tradeoff"])
    assert "no core meets" in ran.err and "--guard-bits 6 --twiddle-bits 24" in ran.out
    assert {row["meets"] for row in rows} == {"0"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "options"),
    [
        (accuracy_study, {"n": [8, 9], "block": "fft", "frames": 10, "seed": 3}),
        (
            wordlength_study,
            {
                "n": 8,
                "target_sqnr": 20,
                "back_off": 3,
                "window": "hann",
                "bits": 8,
                "twiddle_bits": 8,
            },
        ),
        (ber_study, {"ebn0_db": [-1.5, 2], "engine": "float", "n": 300, "min_errors": 10}),
        (wordlength_study, {"n": 8, "max_loss": 1, "bits": range(5, 8), "twiddle_bits": 8}),
    ],
)
def test_a_study_from_python_names_the_command_that_repeats_it(eigenrac, function, options):
    found = function("first", **options, workers=1)
    assert eigenrac(*shlex.split(found.command)[1:], "--workers", "1", "-o", "second").status == 0
    assert Path("first/results.csv").read_bytes() == Path("second/results.csv").read_bytes()


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("accuracy --n 2:256 --bits 4:24 --guard-bits 0:6 --twiddle-bits 8:24", "has 637,245"),
        ("accuracy --bits 16:8", "--bits 16:8 steps away"),
        ("accuracy --bits 8:30", "--bits takes a whole number from 4 to 24, not 25"),
        ("accuracy --bits 8.5", "not 8.5"),
        ("accuracy --n 300", "no core takes N = 300"),
        ("accuracy --stimulus nois", "--stimulus takes one of noise, tones"),
        ("accuracy --stimulus gone.npy", "gone.npy"),
        ("accuracy --stimulus a.npy,b.npy", "one file"),
        ("accuracy --stimulus file", "give --input"),
        ("accuracy --full-scale 2", "give --input"),
        ("accuracy --window hanning", "one of SciPy's names, such as hann"),
        ("accuracy --window kaiser,8", "kaiser:8"),
        ("accuracy --window kaiser", "'kaiser' has the wrong parameters"),
        ("accuracy --window hann:1:2:3", "wrong parameters"),
        ("accuracy --window kaiser:beta", "wrong parameters"),
        ("accuracy --window gaussian:0", "zero or undefined at N = 64"),
        ("accuracy --back-off 6dB", "--back-off 6dB is malformed"),
        ("accuracy --back-off 0,999", "--back-off takes -100 to 200"),
        ("wordlength --target-sqnr 60 --window nope", "not 'nope'"),
        ("wordlength --target-sqnr 60 --window hann,hamming", "--window cannot be swept"),
        ("wordlength --target-sqnr 60 --back-off 0,6", "--back-off cannot be swept"),
        ("wordlength --target-sqnr 60 --full-scale 2", "give --input"),
        ("wordlength --target-sfdr 60 --input gone.npy", "gone.npy"),
        ("accuracy --frames 0", "--frames takes"),
        ("accuracy --frames 10,20", "--frames cannot be swept"),
        ("accuracy --workers 0", "--workers takes"),
        ("accuracy --engine board", "give --port"),
        ("ber --ebn0 0:10:0", "step of zero"),
        ("ber --ebn0 0:10:1e-9", "100,000 points"),
        ("ber --n 4", "users 124"),
        ("ber --mode token --senders 99", "too many users"),
        ("ber --senders 8", "add --mode token"),
        ("ber --mode full --signatures generated", "orthogonal signatures"),
        ("ber --max-bits 1", "--max-bits takes"),
        ("ber --skew 17", "up to one frame, 16 chips"),
        ("ber --skew 1/2", "--skew 1/2 is malformed"),
        ("ber --late-user 2", "give --skew"),
        ("ber --skew 1 --late-user 3 --users 124", "not one of the users 124"),
        ("ber --lanes 2", "add --engine rtl"),
        ("ber --engine rtl --lanes 8", "--lanes"),
        ("accuracy --engine rtl --lanes 3", "--lanes"),
        ("ber --seed -1", "--seed takes"),
        ("wordlength", "the requirement is missing"),
        ("wordlength --target-sqnr nan", "--target-sqnr nan is malformed"),
        ("wordlength --max-error -1", "--max-error takes"),
        ("wordlength --max-error 1 --n 16,64", "one --n"),
        ("wordlength --max-error 1 --ebn0 3", "--max-loss"),
        ("wordlength --max-loss 1 --block fft", "leave out --block fft"),
        ("wordlength --max-error 1 --device xc7", "--device takes one of up5k"),
        ("wordlength --max-error 1 --device up5k --target ecp5", "leave out --target"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(eigenrac, tmp_path, command, reason):
    assert eigenrac("study", *command.split(), "-o", "out").refused(reason)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["accuracy", "wordlength --target-sqnr 40"])
@pytest.mark.parametrize(
    ("samples", "more", "reason"),
    [
        ([0] * 64, "", "in.npy is silent: all 64 samples are zero"),
        ([0] * 32 + [1] * 32, "--frames 2", "silent in the 32 samples that are measured"),
        ([0] * 16 + [1], "", "silent in the 16 samples that are measured at N = 16: lower --n"),
        ([1] * 15, "", "15 samples, fewer than one frame of 16"),
    ],
)
def test_a_file_with_nothing_to_measure_is_refused(eigenrac, command, samples, more, reason):
    np.save("in.npy", samples)
    words = f"study {command} --n 16 --input in.npy {more} -o out".split()
    assert eigenrac(*words).refused(reason) and not Path("out").exists()


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--back-off -24", "samples clip, so raise --back-off"),
        ("--full-scale 64", "samples clip, so raise --full-scale"),
        ("--back-off 120", "rounds to zero"),
        ("--window hann", "--full-scale 128 would fill the input"),
        ("--window hann --full-scale 128 --guard-bits 6", "the input's own rounding is the limit"),
        ("--full-scale 128 --twiddle-bits 8", "ease the requirement"),
    ],
)
def test_a_target_that_no_core_meets_on_a_signal_is_refused_with_the_cause(eigenrac, more, cause):
    np.save("in.npy", np.round(100 * np.sin(np.arange(64))).astype(np.int16))
    command = "study wordlength --n 16 --input in.npy --target-sqnr 80 --bits 10:11 --guard-bits 0"
    ran = eigenrac(*f"{command} --twiddle-bits 18 {more} --workers 1 -o out".split())
    assert ran.refused("no core meets", "total SQNR of at least 80 dB", "on your file", cause)
    assert not Path("out").exists()


def test_an_overdriven_fft_is_reported_by_its_total_and_without_users_or_predictions(eigenrac):
    samples = np.sin(0.3 * np.arange(16_000))
    np.save("in.npy", samples)
    command = "accuracy --n 16 --block fft --bits 12 --input in.npy --full-scale 1 --back-off -3"
    ran, (row,) = study(eigenrac, command, ["spectrum", "error", "histogram", "stages", "ranges"])
    clipped = np.count_nonzero(np.abs(samples * 10 ** (3 / 20) * 2048 + 0.5) > 2048)
    total, own = float(row["total_sqnr_db"]), float(row["sqnr_db"])
    (headline,) = (line for line in ran.out.splitlines() if line.startswith("1 point"))
    assert headline.startswith(f"1 point: total SQNR {total:.1f} dB") and total < own - 40
    assert f"clipped in {clipped:,} of its samples" in headline and "raise --back-off" in ran.err
    text = Report("out").text + ran.out
    assert headline in text and not any(word in text for word in ("users", "crosstalk", "expected"))


def test_wordlength_prints_options_that_hold_on_a_text_file(eigenrac):
    samples = 0.2 * np.sin(0.3 * np.arange(640))
    np.savetxt("in.csv", np.c_[np.arange(640) % 3, samples], delimiter=",")
    signal = "--block fft --input in.csv --columns 2 --full-scale 1 --window kaiser:8"
    widths = "--bits 10:14 --guard-bits 0:1 --twiddle-bits 10:12"
    ran, _ = study(eigenrac, f"wordlength --n 16 --target-sfdr 60 {signal} {widths}", ["tradeoff"])
    core = ran.out.splitlines()[1].split()
    assert ran.err == "" and "users" not in Report("out").text
    np.save("windowed.npy", (samples.reshape(-1, 16) * np.kaiser(17, 8)[:16]).ravel())
    assert eigenrac("fft", "windowed.npy", *core, "--full-scale", "1", "-o", "y.npy").status == 0
    exact = np.fft.fft(np.load("windowed.npy").reshape(-1, 16), norm="ortho")
    error = np.load("y.npy").reshape(-1, 16) - exact
    strongest, spur = (np.square(np.abs(x)).mean(axis=0).max() for x in (exact, error))
    assert 60 <= 10 * np.log10(strongest / spur) < 66


def test_an_output_that_is_a_file_is_refused(eigenrac):
    Path("out").write_text("mine")
    assert eigenrac("study", "ber", "-o", "out").refused("it is a file")


def test_a_board_gives_its_own_core_and_the_models_figures(eigenrac):
    config = Config(3, "124", 5, twiddle_bits=8)
    with VirtualBoard(SimulatedLine.of(Accelerator(config, "generic", 6))) as board:
        both = {"engine": "fixed,board", "port": board.port}
        for found in accuracy_study(frames=5, **both), ber_study(ebn0_db=3, max_bits=200, **both):
            fixed, wired = found.rows
            assert fixed | {"engine": "board"} == wired
            assert (wired["n"], wired["users"], wired["bits"]) == (3, "124", 5)
        words = ["study", "ber", "--engine", "board", "--port", board.port, "-o", "out"]
        assert eigenrac(*words, "--bits", "5,6").refused("a board holds one core")
        assert eigenrac(*words, "--bits", "6").refused("has --bits 5, not 6")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["accuracy", "ber", "wordlength"])
def test_the_example_runs(eigenrac, capsys, name):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"study_{name}.py"))
    assert f"out/{name}/report.html" in capsys.readouterr().out
    assert Path("out", name, "report.html").exists()
