"""The studies with an output that is not at full width."""

import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from eigenrac.model import Config, FixedEngine
from eigenrac.model.errors import EigenracWarning, InputError
from eigenrac.model.link import Link, detect
from eigenrac.study import accuracy_study, ber_study, load_study, wordlength_study
from eigenrac.study.accuracy.report import accuracy_page
from eigenrac.study.terminal import results_text
from eigenrac.study.wordlength.cost import estimate_cost

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = {"n": 32, "guard_bits": "0:1", "twiddle_bits": "10,14", "workers": 1}


@pytest.mark.filterwarnings("ignore:.*saturated")
@pytest.mark.parametrize("block", ["fft", "decoder"])
@pytest.mark.parametrize("real", [False, True])
def test_the_shares_add_up_with_the_outputs_rounding_and_saturation(tmp_path, block, real):
    np.save(file := tmp_path / "real.npy", np.random.default_rng(0).uniform(-1, 1, 1 << 13))
    options = {"n": "12,64", "bits": 10, "block": block, "input": file if real else None}
    study = accuracy_study(
        **options, output_bits="8,12", output_fraction_bits="0,auto", frames=128, workers=1
    )
    assert {bool(row["saturated"]) for row in study.rows} == {False, True}
    for row in study.rows:
        named = ("n", "output_bits", "output_fraction_bits")
        places = [p for p in study.tables["stages"] if all(p[k] == row[k] for k in named)]
        errors = [value or 0 for p in places for k, value in p.items() if k.endswith("_lsb")]
        assert math.hypot(*errors) == pytest.approx(row["rms_lsb"], rel=0.06)
        assert places[-1]["width"] == row["output_bits"]
        assert (places[-1]["unused_bits"] < 0) == bool(row["saturated"])


def test_saturation_is_counted_and_named(tmp_path):
    """Each frame of 16 samples of 100 has a bin of 400, which 8 bits hold only up to 127."""
    np.save(file := tmp_path / "steady.npy", np.full(48, 100, np.int16))
    options = {"n": 16, "bits": 8, "block": "fft", "input": file, "workers": 1}
    with pytest.warns(EigenracWarning, match="^3 of 48 output samples saturated: raise") as caught:
        study = accuracy_study(**options, output_bits=8, output_fraction_bits=0)
    assert len(caught) == 1
    assert study.rows[0]["max_lsb"] == 400 - 127
    assert study.summary.splitlines()[0].endswith("The output saturated in 3 of its samples.")
    assert "of its derived bound" not in study.summary
    assert study.tables["stages"][-1]["unused_bits"] == pytest.approx(math.log2(128 / 400))


@pytest.mark.parametrize("block", ["fft", "decoder"])
def test_the_adversary_comes_near_the_bound_of_a_rounded_output(block):
    options = {"n": 32, "bits": 10, "block": block, "stimulus": "adversarial", "workers": 1}
    for row in accuracy_study(**options, output_fraction_bits="-3,0").rows:
        assert 0.7 * row["bound_lsb"] < row["max_lsb"] <= row["bound_lsb"]


def test_the_default_width_can_be_swept_beside_others(tmp_path):
    options = {"n": 16, "frames": 20, "workers": 1}
    (whole,) = accuracy_study(tmp_path, **options).rows
    with pytest.raises(InputError, match="add auto to --output-bits"):
        accuracy_study(tmp_path, **options, output_bits=12)
    study = accuracy_study(tmp_path, **options, output_bits=[None, 12])
    assert study.rows[1] == whole and study.rows[0]["sqnr_db"] < 70
    assert "--output-bits 12,auto" in study.command
    assert [line.split()[0] for line in results_text(study).splitlines()[1:3]] == ["12", "auto"]
    assert "output_bits" in accuracy_page(study).tables[0].columns


@pytest.mark.parametrize("signal", [{}, {"back_off": 3, "frames": 200}])
def test_wordlength_chooses_the_cheapest_output_too(signal):
    options = SMALL | signal | {"bits": "10,12", "output_bits": "9:15:2"}
    choice = wordlength_study(target_sqnr=50, **options)
    passing = [
        Config(32, **{k: row[k] for k in ("bits", "guard_bits", "twiddle_bits", "output_bits")})
        for row in accuracy_study(**{"frames": 200} | options).rows
        if row["total_sqnr_db"] >= 50
    ]
    assert choice.config == min(passing, key=lambda c: estimate_cost(c, "decoder", "ecp5"))
    assert "--output-bits" in choice.summary.splitlines()[1]


def test_wordlength_sees_saturation():
    options = SMALL | {"bits": 10, "block": "fft", "output_fraction_bits": 0, "frames": 100}
    choice = wordlength_study(target_sqnr=50, output_bits="8:13", **options)
    # Full-scale noise has an rms of 296 codes, which 11 bits hold only to 3.5 deviations.
    assert choice.config.output_bits == 12
    with pytest.raises(InputError, match="of 3200 output samples saturated: raise --output-bits"):
        wordlength_study(target_sqnr=50, output_bits=9, **options)


@pytest.mark.parametrize(
    ("study", "options", "cure"),
    [
        (accuracy_study, {"output_bits": 40}, "lower --output-bits"),
        (accuracy_study, {"output_fraction_bits": 9}, "change --output-fraction-bits"),
        (wordlength_study, {"max_error": 1, "output_bits": 60, **SMALL}, "lower --output-bits"),
        (wordlength_study, {"max_loss": 1, "output_bits": 12}, "leave out --output-bits"),
        (
            wordlength_study,
            {"max_error": 1, "output_bits": 12, "output_fraction_bits": 0},
            "no output may saturate",
        ),
        (ber_study, {"output_fraction_bits": 0}, "leave out --output-fraction-bits"),
    ],
)
def test_an_output_that_cannot_serve_is_refused(tmp_path, study, options, cure):
    with pytest.raises(InputError, match=cure):
        study(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_links_detector_refuses_a_rounded_output():
    with pytest.raises(InputError, match="full width: leave out --output-bits"):
        detect(Link(16), np.zeros((1, 16)), FixedEngine(Config(16, output_bits=12)))


@pytest.mark.parametrize("stored", ["stored_v1", "stored_v2"])
@pytest.mark.parametrize("kind", ["accuracy", "wordlength"])
def test_a_stored_study_gains_output_widths_as_a_fresh_one_has_them(eigenrac, stored, kind):
    shutil.copytree(Path(__file__).parent / stored / kind, kind)
    words = [*shlex.split(load_study(kind).command)[1:], "--output-bits", "10,auto"]
    for folder in (kind, "fresh"):
        assert eigenrac(*words, "--workers", "1", "-o", folder).status == 0
    grown, fresh = load_study(kind), load_study("fresh")
    assert (grown.rows, grown.tables) == (fresh.rows, fresh.tables)
    assert {row["output_bits"] for row in grown.tables.get("candidates", grown.rows)} == {10, None}
