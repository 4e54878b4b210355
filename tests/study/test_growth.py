"""A larger study extends a folder, reuses what it holds, and equals a fresh run."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.model.engine import FixedEngine
from eigenrac.model.errors import EigenracWarning, InputError
from eigenrac.study import accuracy_study, ber_study, load_study, wordlength_study
from eigenrac.study.wordlength import candidates

pytestmark = pytest.mark.usefixtures("no_figures")

STORED = Path(__file__).parent / "stored_v1"


@pytest.fixture
def decoded(monkeypatch):
    """How many frames each call of the integer model has decoded."""
    sizes, decode = [], FixedEngine._decode_codes
    monkeypatch.setattr(
        FixedEngine,
        "_decode_codes",
        lambda self, codes: sizes.append(len(codes)) or decode(self, codes),
    )
    return sizes


def extend(study, folder, decoded=(), **options):
    """Checks the extension against a fresh run. Returns the frames that each of them decoded."""
    start = sum(decoded)
    grown = study(folder, **options, workers=1)
    middle = sum(decoded)
    fresh = study(**options, workers=1)
    assert (grown.rows, grown.tables, grown.summary) == (fresh.rows, fresh.tables, fresh.summary)
    stored = load_study(folder)
    assert (stored.rows, stored.command) == (grown.rows, grown.command)
    return middle - start, sum(decoded) - middle


@settings(max_examples=15)
@given(
    mode=st.sampled_from(["single", "token", "full"]),
    symbol_bits=st.integers(1, 3),
    skew=st.sampled_from([None, 0.3]),
    bits=st.lists(
        st.integers(3, 40_000) | st.sampled_from([2048, 4096, 6144]), min_size=3, max_size=3
    ),
    errors=st.lists(st.integers(1, 600), min_size=3, max_size=3),
)
def test_any_rising_limits_give_the_counts_of_a_fresh_run(mode, symbol_bits, skew, bits, errors):
    link = {"mode": mode, "symbol_bits": symbol_bits, "skew": skew, "ebn0_db": "2,9", "bits": 6}
    with tempfile.TemporaryDirectory() as folder:
        for max_bits, min_errors in zip(sorted(bits), sorted(errors), strict=True):
            options = link | {"max_bits": max_bits, "min_errors": min_errors, "workers": 1}
            grown = ber_study(folder, **options)
    fresh = ber_study(**options)
    assert (grown.rows, grown.tables) == (fresh.rows, fresh.tables)


def test_more_bits_decode_only_what_is_new(tmp_path, decoded):
    ber_study(tmp_path, ebn0_db="0,30", max_bits=300_000, workers=1)
    # The point at 0 dB has its errors. At 30 dB, frames 36,608 to 37,499 were a batch cut short.
    spent, _ = extend(ber_study, tmp_path, decoded, ebn0_db="0,30", max_bits=400_000)
    assert spent == (37_500 - 36_608) + (50_000 - 36_608)
    spent, _ = extend(ber_study, tmp_path, decoded, ebn0_db="-50,0,30", max_bits=400_000)
    assert spent == 256


def test_a_study_gains_skews_senders_and_architectures(tmp_path, decoded):
    options = {"ebn0_db": 3, "max_bits": 800, "mode": "token"}
    ber_study(tmp_path, **options, workers=1)
    assert extend(ber_study, tmp_path, decoded, **options, arch="streaming")[0] == 0
    extend(ber_study, tmp_path, **options, arch="streaming,lean", senders="8,14")
    folder, options = tmp_path / "skew", options | {"mode": "full"}
    for more in ({}, {"skew": "0,1"}, {"skew": "0,1", "late_user": "1,3"}):
        extend(ber_study, folder, **options, **more)


@pytest.mark.parametrize("stimulus", ["noise", "tones,worst,adversarial"])
def test_more_frames_give_the_figures_of_a_fresh_run(tmp_path, stimulus):
    for frames in (3, 512, 700):
        extend(accuracy_study, tmp_path, n=32, bits=8, stimulus=stimulus, frames=frames)


def test_more_frames_go_on_from_the_last_whole_batch(tmp_path, decoded):
    """At N = 64 a batch is 256 frames, and the crosstalk takes one for each user."""
    accuracy_study(tmp_path, frames=1000, workers=1)
    assert extend(accuracy_study, tmp_path, decoded, frames=1200) == (
        1200 - 768 + 1024,
        1200 + 1024,
    )
    spent, fresh = extend(accuracy_study, tmp_path, decoded, frames=1200, guard_bits="0,1")
    assert spent == fresh / 2


@pytest.mark.parametrize("louder", [False, True])
def test_more_of_a_file_is_reused_unless_it_changes_the_scale(tmp_path, decoded, louder):
    samples = np.random.default_rng(0).uniform(-0.9, 0.9, 64 * 700)
    samples[-1] *= 100**louder
    np.save(tmp_path / "in.npy", samples)
    folder, options = tmp_path / "out", {"input": tmp_path / "in.npy", "stimulus": "noise"}
    accuracy_study(folder, frames=300, workers=1)
    extend(accuracy_study, folder, **options, frames=300)
    spent, fresh = extend(accuracy_study, folder, decoded, **options)
    assert fresh - spent == (256 if louder else 512)
    with pytest.raises(InputError, match="leave out --frames"):
        accuracy_study(folder, **options, frames=300)


def test_more_widths_predict_only_the_new_candidates(tmp_path, monkeypatch):
    options = {"n": 8, "target_sqnr": 45, "guard_bits": 0, "twiddle_bits": "8:9", "bits": "7:8"}
    wordlength_study(tmp_path, **options, workers=1)
    predicted, predict = [], candidates.predict
    monkeypatch.setattr(candidates, "predict", lambda *a: predicted.append(a) or predict(*a))
    more = {"guard_bits": "0:1", "twiddle_bits": "8:10", "bits": "6:9", "finalists": 4}
    extend(wordlength_study, tmp_path, **options | more)
    assert len(predicted) == (24 - 4) + 24


@pytest.mark.parametrize(
    ("name", "study", "options"),
    [
        ("ber", ber_study, {"mode": "token", "ebn0_db": "3,5", "max_bits": 5000}),
        ("accuracy", accuracy_study, {"n": "4,8,16", "frames": 10}),
        ("accuracy", accuracy_study, {"n": "4,8", "frames": 20}),
        ("accuracy-file", accuracy_study, {"n": 8, "frames": 3, "input": "out/ramp.csv"}),
        ("accuracy-file", accuracy_study, {"n": 8, "input": "out/ramp.csv"}),
        ("wordlength", wordlength_study, {"n": 8, "max_error": 0.2, "twiddle_bits": "15:18"}),
    ],
)
def test_a_folder_of_version_1_extends(tmp_path, monkeypatch, name, study, options):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / name, "out")
    extend(study, "out", **options)
    journal = Path("out/points.jsonl").read_bytes()
    assert journal.startswith((STORED / name / "points.jsonl").read_bytes())
    assert json.loads(Path("out/study.json").read_text())["format_version"] == 3


TONE = {"n": 8, "block": "fft", "bits": 8, "input": STORED.with_name("stored_v2") / "tone.csv"}
WIDTHS = {"n": 8, "target_sqnr": 45, "guard_bits": "0:1", "twiddle_bits": "8:9", "bits": "7:9"}


@pytest.mark.parametrize(
    ("name", "study", "options"),
    [
        ("ber", ber_study, {"ebn0_db": "3,5,7", "max_bits": 5000}),
        ("accuracy", accuracy_study, {"n": "4,8", "block": "decoder,fft", "back_off": "0,6"}),
        ("accuracy-file", accuracy_study, TONE | {"window": "none,hann"}),
        ("accuracy-long", accuracy_study, {"n": 8, "users": 12, "frames": 2200}),
        ("wordlength", wordlength_study, WIDTHS),
    ],
)
def test_a_folder_of_version_2_extends(tmp_path, name, study, options):
    shutil.copytree(STORED.with_name("stored_v2") / name, tmp_path / "out")
    extend(study, tmp_path / "out", **options)
    assert json.loads((tmp_path / "out" / "study.json").read_text())["format_version"] == 3


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("accuracy-file", TONE | {"frames": 3}),
        ("accuracy-long", {"n": 8, "users": 12, "frames": 2100}),
    ],
)
def test_every_table_that_version_2_stored_comes_out_the_same(name, options):
    stored = load_study(STORED.with_name("stored_v2") / name)
    fresh = accuracy_study(**options, workers=1)
    for table, rows in stored.tables.items():
        for old, new in zip(stored.rows + rows, fresh.rows + fresh.tables[table], strict=True):
            assert old == pytest.approx({column: new[column] for column in old}, abs=1e-9)


def test_an_older_folder_stands_for_no_back_off_and_no_window(tmp_path):
    shutil.copytree(STORED / "accuracy", tmp_path / "out")
    for change, cure in (
        ({"back_off": 6}, "0 to --back-off"),
        ({"window": "hann"}, "none to --window"),
    ):
        with pytest.raises(InputError, match=f"add {cure} to extend it"):
            accuracy_study(tmp_path / "out", n="4,8", **change)


def test_a_shaped_signal_gains_frames_and_back_offs(tmp_path, decoded):
    options = {"n": 32, "window": "hann", "block": "fft,decoder"}
    for frames in (600, 1100):
        extend(accuracy_study, tmp_path, **options, back_off=3, frames=frames)
    spent, fresh = extend(accuracy_study, tmp_path, decoded, **options, back_off="3,9", frames=1100)
    assert spent == fresh / 2


@pytest.mark.parametrize("signal", [{"input": TONE["input"]}, {"back_off": 2}])
def test_a_choice_on_a_signal_gains_frames_and_widths(tmp_path, signal):
    options = WIDTHS | signal | {"target_sqnr": 35}
    extend(wordlength_study, tmp_path, **options, frames=2)
    extend(wordlength_study, tmp_path, **options | {"bits": "6:10"}, frames=5)
    with pytest.raises(InputError, match="its --window is none, not hann"):
        wordlength_study(tmp_path, **options | {"bits": "6:10"}, frames=5, window="hann")


def test_the_counts_of_version_1_go_on(tmp_path, decoded):
    """It stopped at its errors at 4 dB. The others sent 12,500 frames, the last 468 as a batch."""
    shutil.copytree(STORED / "ber-long", tmp_path / "out")
    spent, _ = extend(ber_study, tmp_path / "out", decoded, ebn0_db="4,10,14", max_bits=120_000)
    assert spent == 2 * (468 + 15_000 - 12_032)


def test_an_extension_can_be_given_up(tmp_path):
    def interrupt(step, done, total):
        if done == 2:
            raise KeyboardInterrupt

    first = ber_study(tmp_path, ebn0_db="20:22", max_bits=1000, workers=1)
    with pytest.raises(KeyboardInterrupt):
        ber_study(tmp_path, ebn0_db="20:22", max_bits=9000, workers=1, progress=interrupt)
    assert load_study(tmp_path) == first
    for max_bits in (1000, 5000, 9000):
        extend(ber_study, tmp_path, ebn0_db="20:22", max_bits=max_bits)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ebn0_db": "4,6"}, r"--ebn0 is 2,4, not 4,6\): add 2 to --ebn0 to extend it"),
        ({"max_bits": 50}, "give --max-bits 100 or more"),
        ({"min_errors": 5}, "give --min-errors 1000 or more"),
        ({"skew": 1}, "add 0 to --skew"),
        ({"arch": "lean"}, "add streaming to --arch"),
        ({"seed": 1}, r"--seed is 0, not 1\): choose another folder"),
    ],
)
def test_a_study_that_would_lose_results_is_refused_with_the_cure(tmp_path, change, reason):
    options = {"ebn0_db": "2,4", "max_bits": 100, "workers": 1}
    ber_study(tmp_path, **options)
    with pytest.raises(InputError, match=reason):
        ber_study(tmp_path, **options | change)


def test_tables_that_no_longer_apply_go_and_the_users_files_stay(tmp_path):
    accuracy_study(tmp_path, n=8, frames=5, workers=1)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "outputs.csv").write_text("edited")
    with pytest.warns(EigenracWarning, match="outputs.csv"):
        accuracy_study(tmp_path, n="8,16", frames=5, workers=1)
    names = {path.name for path in tmp_path.iterdir()}
    assert "histogram.csv" not in names and {"notes.txt", "outputs.csv"} <= names
