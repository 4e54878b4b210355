"""A choice holds on the user's own signal, and no cheaper core does."""

import numpy as np
import pytest

from eigenrac.model import Config, EigenracWarning, FixedEngine
from eigenrac.study import accuracy_study, wordlength_study
from eigenrac.study.sweep import config_of
from eigenrac.study.wordlength.cost import estimate_cost

GRID = {"n": 32, "block": "fft", "guard_bits": "0:2", "twiddle_bits": "9:15:2", "workers": 1}
TIME = np.arange(32 * 24)
SIGNALS = {
    "tones": 0.8 * np.exp(2j * np.pi * 5 * TIME / 32) + 1e-3 * np.exp(1.9j * TIME),
    "burst": np.random.default_rng(1).normal(0, 0.2, TIME.size) * (TIME > 700),
    "codes": np.round(100 * np.sin(0.7 * TIME)).astype(np.int16),
}


def test_a_choice_for_60_db_gives_60_db_on_ofdm_15_db_below_full_scale(tmp_path):
    carriers = np.random.default_rng(0).choice([-3, -1, 1, 3], (100, 64, 2)) @ [1, 1j]
    carriers[:, 27:38] = 0
    frames = np.fft.ifft(carriers)
    frames *= 10 ** (-15 / 20) / np.sqrt(np.square(np.abs(frames)).mean())
    np.save(tmp_path / "ofdm.npy", frames.ravel())
    options = GRID | {"n": 64, "target_sqnr": 60, "bits": "9:14"}

    def sqnr_db(config):
        exact = np.fft.fft(frames, norm="ortho")
        error = FixedEngine(config).fft(frames, 1) - exact
        return 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(error))

    choice = wordlength_study(**options, input=tmp_path / "ofdm.npy", full_scale=1)
    assert sqnr_db(wordlength_study(**options).config) < 55 < 60 <= sqnr_db(choice.config)
    assert choice.row["total_sqnr_db"] == pytest.approx(sqnr_db(choice.config), abs=0.01)
    assert "on your file, at -15.0 dBFS of --full-scale 1: total SQNR" in choice.summary


@pytest.mark.parametrize(
    ("name", "shaping", "bits"),
    [
        ("tones", {}, "9:12"),
        ("tones", {"window": "hann", "back_off": 9}, 11),
        ("burst", {"window": "kaiser:6"}, "9:12"),
        ("codes", {}, "7:9"),
        (None, {"back_off": 12, "frames": 40}, "9:12"),
    ],
)
def test_the_choice_is_the_cheapest_of_all_that_are_measured_to_meet_the_target(
    tmp_path, name, shaping, bits
):
    options = GRID | shaping | {"bits": bits}
    if name:
        np.save(tmp_path / "in.npy", SIGNALS[name])
        options["input"] = tmp_path / "in.npy"
    rows = accuracy_study(**options).rows
    for figure, share in (("sqnr", 0.5), ("sfdr", 0.3), ("sfdr", 0.9)):
        column = f"{'total_' * isinstance(bits, str)}{figure}_db"
        target = round(float(np.quantile([row[column] for row in rows], share)), 2) - 0.01
        choice = wordlength_study(**options, **{f"target_{figure}": target})
        passing = [config_of(row) for row in rows if row[column] >= target]
        costs = {config: estimate_cost(config, "fft", "ecp5") for config in passing}
        assert choice.meets and costs[choice.config] == min(costs.values())


def test_a_core_that_is_good_alone_still_names_the_inputs_clipping(tmp_path):
    np.save(tmp_path / "in.npy", SIGNALS["tones"])
    with pytest.warns(EigenracWarning, match="clipped: raise --back-off"):
        choice = wordlength_study(
            **GRID, input=tmp_path / "in.npy", back_off=-6, bits=10, target_sqnr=50
        )
    assert choice.row["total_sqnr_db"] < 20 < 50 <= choice.row["sqnr_db"]
    assert f"clipped in {choice.row['clipped']} of its samples" in choice.summary


def test_a_limit_on_the_error_needs_no_signal_but_reports_on_it(tmp_path):
    np.save(tmp_path / "in.npy", SIGNALS["codes"])
    options = GRID | {"max_error": 1, "bits": 10}
    choice = wordlength_study(**options, input=tmp_path / "in.npy")
    assert choice.config == wordlength_study(**options).config != Config(32, bits=10)
    assert "--full-scale 128 would fill the input" in choice.summary
