"""Back-off, windows, SFDR, ENOB and the spectrum, against plain NumPy on the engines' outputs."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import Config, EigenracWarning, FixedEngine, FloatEngine, separate
from eigenrac.model.config import ARCHITECTURES, CASES, ROUNDINGS
from eigenrac.study import accuracy_study, predict
from eigenrac.study.accuracy import places
from eigenrac.study.accuracy.exact import exact_outputs
from eigenrac.study.accuracy.report import accuracy_page


def run(**options):
    return accuracy_study(workers=1, **options)


def plots(study):
    return {plot.name: plot.figure for plot in accuracy_page(study).plots}


def legend(figure):
    return " ".join(text.get_text() for text in figure.legends[0].texts)


def power(values):
    return np.square(np.abs(values)).mean(axis=0)


@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize("block", ["decoder", "fft"])
@pytest.mark.parametrize(("kind", "back_off"), [("real", 7), ("complex", -4)])
def test_a_shaped_files_figures_follow_their_definitions(tmp_path, block, kind, back_off):
    time = np.arange(1500 * 16)
    samples = 0.7 * np.exp(0.9j * time) + 0.1 * np.exp(2.2j * time)
    samples = samples.real if kind == "real" else samples
    np.save(tmp_path / "in.npy", samples)
    options = {"n": 16, "bits": 10, "block": block, "back_off": back_off, "window": "Hann"}
    (row,) = run(**options, input=tmp_path / "in.npy").rows

    given = samples.reshape(-1, 16) * np.hanning(17)[:16] * 10 ** (-back_off / 20) * 512
    parts = given.view(float).round().clip(-512, 511)
    fixed, exact = (
        getattr(engine, block.removesuffix("r"))
        for engine in (FixedEngine(Config(16, bits=10)), FloatEngine(16))
    )
    codes = parts.view(given.dtype)
    computed, strongest = fixed(codes, 512), power(exact(codes)).max()
    total = computed - exact(given)
    assert (row["back_off_db"], row["window"], row["clipped"] > 0) == (
        back_off,
        "hann",
        back_off < 0,
    )
    for name, error in (("sfdr_db", computed - exact(codes)), ("total_sfdr_db", total)):
        assert row[name] == pytest.approx(10 * np.log10(strongest / power(error).max()))
    rms = np.sqrt(np.square(total.view(float)).mean())
    assert row["enob"] == pytest.approx(10 - np.log2(np.sqrt(12) * rms))
    tone = 512**2 / (2 if kind == "real" else 1)
    assert row["level_dbfs"] == pytest.approx(10 * np.log10(power(given).mean() / tone))


def test_an_exact_core_has_as_many_effective_bits_as_its_input():
    (row,) = run(n=16, bits=9, block="fft", engine="float", back_off=10).rows
    assert row["enob"] == pytest.approx(9, abs=0.02) and row["sfdr_db"] == math.inf
    assert row["total_sqnr_db"] == pytest.approx(6.02 * 9 - 10, abs=0.15)


@pytest.mark.parametrize("kind", [np.real, np.asarray])
def test_the_spectrum_shows_a_weak_tone_beside_what_the_core_makes_of_it(tmp_path, kind):
    turns = 2j * np.pi * np.arange(256) / 256
    samples = kind(0.9 * np.exp(20 * turns) + 0.9e-4 * np.exp(57 * turns))
    np.save(tmp_path / "in.npy", samples)
    study = run(n=256, bits=12, block="fft", input=tmp_path / "in.npy", full_scale=1)
    strong, weak = (study.tables["spectrum"][k] for k in (20, 57))
    computed = FixedEngine(Config(256, bits=12)).fft(samples, 1)
    error = computed - np.fft.fft(samples, norm="ortho")
    assert (strong["exact_dbfs"], strong["fixed_dbfs"], weak["exact_dbfs"]) == (
        -0.92,
        -0.92,
        -80.92,
    )
    for name, values in (("fixed_dbfs", computed), ("total_error_dbfs", error)):
        share = abs(values[57] / computed[20])
        assert 10 ** (weak[name] / 20) == pytest.approx(0.9 * share, rel=2e-3)
    assert abs(weak["fixed_dbfs"] - weak["exact_dbfs"]) > 1
    assert int(study.summary.split("A tone more than ")[1][:2]) < 80
    assert legend(plots(study)["spectrum"]) == "exact fixed point total error"


def test_the_sqnr_peaks_where_clipping_meets_rounding():
    with pytest.warns(EigenracWarning, match="raise --back-off"):
        study = run(n=32, bits=12, block="fft", back_off="-6:24:6", frames=200)
    totals = [row["total_sqnr_db"] for row in study.rows]
    assert totals[0] < 10 and np.diff(totals[1:]) == pytest.approx(-6, abs=0.3)
    assert [row["clipped"] > 0 for row in study.rows] == [True] + [False] * 5
    assert len(study.tables["spectrum"]) == 4 * 32
    figure = plots(study)["level"]
    (curve,) = (line for line in figure.axes[0].lines if line.get_label().startswith("_curve"))
    assert list(curve.get_ydata()) == totals and "the input clips" in legend(figure)
    # Uniform complex noise has two thirds of a full-scale tone's power.
    assert curve.get_xdata() == pytest.approx(-1.76 - np.arange(-6, 25, 6), abs=0.1)


def test_the_prediction_follows_the_back_off_for_as_long_as_it_holds():
    *rows, faint, _ = run(bits=12, twiddle_bits=10, back_off="0,20,45,60,90", frames=300).rows
    assert rows[0]["expected_rms_lsb"] == pytest.approx(
        predict(Config(64, "1234", 12, 0, 10)).rms_lsb
    )
    assert rows[0]["rms_lsb"] > 3 * rows[1]["rms_lsb"] and faint["expected_rms_lsb"] is None
    for row, name in itertools.product(rows, ("sqnr_db", "total_sqnr_db")):
        assert row[name] == pytest.approx(row[f"expected_{name}"], abs=0.3)


@pytest.mark.parametrize("bits", ["8", "8,9"])
@pytest.mark.parametrize(
    "other", [{}, {"stimulus": "tones"}, {"window": "hann"}, {"engine": "float"}]
)
def test_a_prediction_is_drawn_only_beside_what_it_predicts(bits, other):
    figure = plots(run(n=8, block="fft", bits=bits, frames=4, **other))["error"]
    drawn = [
        line for line in figure.axes[0].lines
        if np.allclose(line.get_ydata(), predict(Config(8, bits=8), "fft").rms_lsb, rtol=1e-3)
    ]  # fmt: skip
    assert ("expected" in legend(figure), len(drawn)) == (not other, not other)


def test_a_weak_signal_shows_its_unused_bits_and_one_that_rounds_to_zero_says_so():
    study = run(n=8, bits=16, block="fft", back_off=[20 * math.log10(2**9), 120], frames=50)
    inputs = [row["unused_bits"] for row in study.tables["stages"] if row["stage"] == "input"]
    assert inputs == [9, 16] and "At 1 of 2 points, the signal is so weak" in study.summary
    assert "nan" not in study.summary and "inf" not in study.summary
    cells = [text.get_text() for text in plots(study)["ranges"].axes[0].texts]
    assert cells[0] == "9.0" and not any("%" in text for text in cells)


@pytest.mark.parametrize("bits", ["10,12", "4:24"])
def test_no_marker_hides_another(bits):
    """The four curves are equal: the users' case means nothing to an FFT of noise."""
    study = run(n=8, block="fft", users="12,123,124,1234", bits=bits, frames=4)
    figure = plots(study)["sqnr"]
    figure.draw_without_rendering()
    axes = figure.axes[0]
    dots = [
        line.get_transform().transform(line.get_xydata())[slice(start, None, step)]
        for line in axes.lines
        if line.get_label().startswith("_curve")
        for start, step in [line.get_markevery() or (0, 1)]
    ]
    assert len(dots) == 4 and all(axes.bbox.contains(*dot) for dot in np.concatenate(dots))
    for one, other in itertools.combinations(np.concatenate(dots), 2):
        assert math.dist(one, other) * 72 / figure.dpi > 5


@given(n=st.integers(2, 40), users=st.sampled_from(CASES), seed=st.integers(0, 99))
def test_the_exact_outputs_are_the_references(n, users, seed):
    frames = np.random.default_rng(seed).normal(size=(3, n, 2)) @ [1, 1j]
    found = exact_outputs(Config(n, users), "decoder", frames).swapaxes(0, 1)
    assert np.abs(found - separate(frames, users)).max() < 1e-14


@given(
    n=st.sampled_from([4, 8, 16, 32, 64, 128, 256]),
    users=st.sampled_from(CASES),
    rounding=st.sampled_from(ROUNDINGS),
    arch=st.sampled_from(ARCHITECTURES),
    guard_bits=st.integers(0, 3),
    block=st.sampled_from(["decoder", "fft"]),
)
def test_an_errors_energy_where_it_is_made_is_its_energy_at_the_outputs(block, **core):
    config = Config(bits=10, twiddle_bits=9, **core)
    codes = np.random.default_rng(0).integers(-512, 512, (3, config.n, 2))
    found, traced = (f(config, block, codes, False) for f in (places.places, places._traced))
    for one, other in zip(found, traced, strict=True):
        assert one[:3] == other[:3] and one[3:] == pytest.approx(other[3:])


def test_a_window_costs_what_the_manual_says(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "studies.md").read_text(encoding="utf-8")
    table = re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \|$", page)
    phases = np.random.default_rng(0).random((200, 1))
    np.save(
        tmp_path / "in.npy", 0.9 * np.exp(2j * np.pi * (phases + np.arange(64) * 9 / 64)).ravel()
    )
    assert len(table) == 4
    for window, *figures in table:
        study = run(block="fft", input=tmp_path / "in.npy", window=["none", window])
        power_db = -np.diff([row["level_dbfs"] for row in study.rows])[0]
        tone_db = -np.diff([row["fixed_dbfs"] for row in study.tables["spectrum"][9::64]])[0]
        measured = [power_db, power_db / 6.02, tone_db, tone_db / 6.02]
        assert measured == pytest.approx([*map(float, figures)], abs=0.06)
