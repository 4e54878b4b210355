"""The three studies of the cores for real samples."""

import shlex
import shutil
from operator import itemgetter
from pathlib import Path

import numpy as np
import pytest

from eigenrac.model import Config, EigenracWarning, FixedEngine, InputError, separate
from eigenrac.model.accuracy.stimuli import STIMULI
from eigenrac.study import accuracy_study, ber_study, load_study, wordlength_study
from eigenrac.study.accuracy.report import accuracy_page
from eigenrac.study.wordlength.cost import estimate_cost

pytestmark = pytest.mark.usefixtures("no_figures")

REAL = {"real": True, "workers": 1}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture
def recording(tmp_path):
    y = np.random.default_rng(0).integers(-2000, 2000, (40, 32)).astype(np.int16)
    np.save(tmp_path / "y.npy", y.ravel())
    return y, {"input": tmp_path / "y.npy", "n": 32, "bits": 12, **REAL}


def test_the_ffts_figures_are_those_of_numpys_bins(recording):
    y, options = recording
    study = accuracy_study(block="fft", **options)
    exact = np.fft.rfft(y, norm="ortho")
    error = FixedEngine(Config(32, bits=12, real=True)).fft(y) - exact
    (row,), outputs, spectrum = study.rows, study.tables["outputs"], study.tables["spectrum"]
    assert row["rms_lsb"] == pytest.approx(np.linalg.norm(error) / np.sqrt(y.size))
    assert row["sqnr_db"] == pytest.approx(20 * np.log10(rms(abs(exact)) / rms(abs(error))))
    assert row["level_dbfs"] == pytest.approx(20 * np.log10(rms(1.0 * y) / (2048 / np.sqrt(2))))
    assert [x["rms_lsb"] for x in outputs] == pytest.approx(
        np.sqrt(np.mean(abs(error) ** 2, axis=0) / [1, *[2] * 15, 1])
    )
    assert [x["max_lsb"] for x in outputs] == pytest.approx(
        np.maximum(abs(error.real), abs(error.imag)).max(axis=0)
    )
    assert [x["exact_dbfs"] for x in spectrum] == pytest.approx(
        10 * np.log10(np.mean(abs(exact) ** 2, axis=0) / (1024**2 * 32)), abs=0.01
    )
    assert sum(x["count"] for x in study.tables["histogram"]) == y.size
    page = accuracy_page(study)
    (plot,) = (plot for plot in page.plots if plot.name == "spectrum")
    assert plot.figure.axes[0].lines[0].get_xdata().tolist() == list(range(17))
    assert page.fixed["real"] == "yes"


@pytest.mark.parametrize("users", ["12", "134", "1234"])
def test_the_decoders_figures_are_those_of_the_reference(recording, users):
    y, options = recording
    (row,) = accuracy_study(users=users, **options).rows
    error = FixedEngine(Config(32, users, 12, real=True)).decode(y) - separate(y, users).real
    assert (row["rms_lsb"], row["max_lsb"]) == pytest.approx((rms(error), abs(error).max()))
    assert -85 < row["crosstalk_db"] < -60


def test_every_stimulus_stays_under_the_bound_and_noise_meets_the_prediction():
    options = {"n": "8,64", "block": "fft,decoder", "output_bits": "16,auto", "frames": 600}
    study = accuracy_study(stimulus=list(STIMULI), **options, **REAL)
    assert len(study.rows) == 8 * len(STIMULI)
    for row in study.rows:
        assert row["max_lsb"] <= row["bound_lsb"] and not row["clipped"]
        if row["stimulus"] == "noise":
            for name in ("sqnr_db", "total_sqnr_db"):
                assert row[name] == pytest.approx(row[f"expected_{name}"], abs=0.3)
            point = itemgetter("n", "block", "output_bits", "stimulus")
            places = [x for x in study.tables["stages"] if point(x) == point(row)]
            parts = [x[name] or 0 for x in places for name in ("rounding_lsb", "twiddle_lsb")]
            assert np.linalg.norm(parts) == pytest.approx(row["rms_lsb"], rel=0.15)
            assert [x["stage"] for x in places[-2:]] == ["unpacker", "output"]


def test_saturation_is_counted_in_the_bins_that_leave(tmp_path):
    np.save(file := tmp_path / "steady.npy", np.full(48, 100, np.int16))
    options = {"n": 16, "bits": 8, "block": "fft", "output_bits": 8, "output_fraction_bits": 0}
    with pytest.warns(EigenracWarning, match="^3 of 24 output samples saturated"):
        (row,) = accuracy_study(input=file, **options, **REAL).rows
    assert row["max_lsb"] == 400 - 127


def test_a_study_grows_as_a_fresh_one_runs_and_names_its_command(eigenrac):
    options = {"n": 256, "block": "fft", **REAL}
    accuracy_study("out", frames=100, **options)
    grown = accuracy_study("out", frames=200, **options)
    assert eigenrac(*shlex.split(grown.command)[1:], "--workers", "1", "-o", "fresh").status == 0
    assert (grown.rows, grown.tables) == (load_study("fresh").rows, load_study("fresh").tables)
    assert grown.rows[0]["real"] == 1
    with pytest.raises(InputError, match=r"different study \(it was run with --real\)"):
        accuracy_study("out", frames=200, **options | {"real": False})


@pytest.mark.parametrize("stored", ["stored_v1", "stored_v2"])
@pytest.mark.parametrize("kind", ["accuracy", "ber", "wordlength"])
def test_a_stored_study_is_not_taken_for_a_real_one(eigenrac, stored, kind):
    shutil.copytree(Path(__file__).parent / stored / kind, kind)
    before = load_study(kind)
    ran = eigenrac(*shlex.split(before.command)[1:], "--real", "-o", kind)
    assert (ran.status, load_study(kind)) == (2, before) and "--real" in ran.err


def test_the_error_rate_is_that_of_theory():
    study = ber_study(ebn0_db=6, mode="single,full", engine="float,fixed", min_errors=2000, **REAL)
    assert [row["real"] for row in study.rows] == [None, None, 1, 1]
    for row in study.rows:
        assert row["ber"] == pytest.approx(row["theory"], rel=0.07)


@pytest.mark.full
def test_the_simulated_hardware_gives_the_models_figures():
    options = {"n": 64, "engine": "fixed,rtl", "lanes": 16, **REAL}
    for study in (ber_study(ebn0_db=6, **options), accuracy_study(frames=50, **options)):
        assert study.rows[0] | {"engine": "rtl"} == study.rows[1]


def test_the_choice_meets_the_target_and_nothing_cheaper_does():
    options = {"n": 32, "bits": "9:12", "guard_bits": "0:2", "twiddle_bits": "10:16:2", **REAL}
    choice = wordlength_study(target_sqnr=58.5, **options)
    passing = [
        Config(32, "1234", row["bits"], row["guard_bits"], row["twiddle_bits"], real=True)
        for row in accuracy_study(frames=200, seed=9, **options).rows
        if row["total_sqnr_db"] >= 58.5
    ]
    assert choice.config == min(passing, key=lambda core: estimate_cost(core, "decoder", "ecp5"))
    assert choice.summary.splitlines()[1].endswith("--real")


@pytest.mark.parametrize("users", ["12", "123", "1234"])
def test_the_expected_loss_is_the_measured_one(users):
    widths = {"bits": 8, "guard_bits": 0, "twiddle_bits": 12}
    row = wordlength_study(max_loss=3, n=256, users=users, **widths, **REAL).row
    assert row["loss_db"] == pytest.approx(row["expected_loss_db"], rel=0.1)


@pytest.mark.parametrize(
    ("n", "arch", "rotators"),
    [
        *((n, "streaming", count) for n, count in [(8, 1), (16, 1), (64, 2), (1024, 4), (2048, 5)]),
        *((n, "lean", count) for n, count in [(32, 1), (1024, 3)]),
    ],
)
def test_the_cost_has_the_inner_rotators_and_the_unpackers(n, arch, rotators):
    config = Config(n, bits=8, arch=arch, real=True)
    assert estimate_cost(config, "decoder", "ecp5").dsp == 3 * rotators


def test_a_long_cores_cost_is_mostly_its_buffers():
    """Per sample, in real words of about 25 bits or of the input's 16."""
    fft, decoder = (
        estimate_cost(Config(65536, real=True), block, "ecp5").logic_bits / 65536
        for block in ("fft", "decoder")
    )
    queues, tables = 18.5, 2 * 17 * (1 + 1 / 2 + 1 / 8 + 1 / 32) / 8
    assert fft == pytest.approx(queues + tables + 2 * 26, rel=0.03)
    assert decoder - fft == pytest.approx(2 * 27 + 4 * 16, rel=0.02)


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("accuracy --input iq.npy", "leave out --real"),
        ("wordlength --input iq.npy --target-sqnr 40", "leave out --real"),
        ("accuracy --engine board", "leave out --real"),
        ("ber --engine board --port no-such-port", "leave out --real"),
        ("accuracy --arch compact", "leave out --real, or --arch compact"),
        ("ber --n 25", "leave out --real"),
        ("wordlength --n 4 --target-sqnr 40", "leave out --real"),
    ],
)
def test_what_has_no_real_form_is_refused_in_one_line(eigenrac, command, cure):
    np.save("iq.npy", np.exp(1j * np.arange(256)))
    ran = eigenrac("study", *command.split(), "--real", "-o", "out")
    assert (ran.status, ran.err.count("\n")) == (2, 1) and cure in ran.err
    assert not Path("out").exists()


def test_real_cannot_be_swept():
    with pytest.raises(InputError, match="on or off"):
        accuracy_study(real=[False, True])
