# amaranth: UnusedElaboratable=no
"""``study ber`` on a lab: on the virtual board, and on the lab's model for long chains of runs."""

import csv
import io
import re
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest, norm

from eigenrac.boards import BOARDS, BoardLab
from eigenrac.cli.study_bars import StudyBars
from eigenrac.model import Config
from eigenrac.model.errors import EigenracWarning
from eigenrac.model.lab import Lab, lab_counts
from eigenrac.sim.virtual_board import VirtualBoard, noisy_line
from eigenrac.study import ber_study

pytestmark = pytest.mark.slow

LAB = BOARDS["icebreaker"].lab()
RUN_BITS = 3 * LAB.round_bits


class Killed(Exception):
    pass


class ModelLab(BoardLab):
    """Stands in for a board. ``runs`` lists the seeds that it was asked for."""

    def __init__(self, lab):
        self.lab, self.link, self.runs = lab, lab.link, []

    def run(self, ebn0_db, *, progress, **limits):
        self.runs.append(limits["seed"])
        return lab_counts(self.lab, ebn0_db, **limits)

    def close(self):
        pass


@pytest.fixture
def model(monkeypatch, no_figures):
    board = ModelLab(LAB)
    monkeypatch.setattr("eigenrac.boards.host.lab.open_board", lambda port: board)
    monkeypatch.setattr("eigenrac.study.ber.lab.RUN_BITS", RUN_BITS)
    return board


@pytest.fixture(scope="module")
def board():
    with VirtualBoard.of("icebreaker", design="lab") as virtual:
        yield virtual


def on_lab(folder=None, port="model", **options):
    return ber_study(folder, **{"engine": "board", "port": port, "mode": None} | options)


def table(name):
    with Path("out", f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_command_gives_the_labs_counts_and_its_cycles(eigenrac, board):
    words = ["study", "ber", "--engine", "board", "--port", board.port, "-o", "out"]
    ran = eigenrac(*words, "--ebn0", "2,9", "--max-bits", "3e4", "--seed", "5")
    assert (ran.status, ran.err) == (0, "") and "cycles" in ran.out
    (plain,) = ber_study(max_bits=8, ebn0_db=0, workers=1).rows
    for row, users in zip(table("results"), np.reshape(table("users"), (2, 4)), strict=True):
        wanted = lab_counts(LAB, float(row["ebn0_db"]), seed=5, max_bits=30_000, min_errors=1000)
        assert list(row) == [*plain, "cycles"]
        assert (row["n"], row["bits"], row["mode"]) == ("8", "10", "single")
        assert [int(row[name]) for name in ("errors", "bits_sent", "cycles")] == [
            *(sum(wanted.errors), sum(wanted.bits), wanted.cycles)
        ]
        assert tuple(int(user["errors"]) for user in users) == wanted.errors


def test_a_killed_host_and_a_bad_line_lose_nothing(board, tmp_path, no_figures):
    options, heard = {"port": board.port, "ebn0_db": "3,10,11", "max_bits": 100_000}, []

    def die_in_the_second_point(ebn0_db, bits, errors, share):
        heard.append(ebn0_db)
        if ebn0_db == 10:
            raise Killed

    with pytest.raises(Killed):
        on_lab(tmp_path, **options, watch=die_in_the_second_point)
    live = []
    board.to_board, board.to_host = noisy_line(0.01, 1), noisy_line(0.01, 2)
    try:
        with pytest.warns(EigenracWarning, match="went again"):
            resumed = on_lab(tmp_path, **options, watch=lambda *now: live.append(now))
    finally:
        board.to_board = board.to_host = bytes
    assert resumed.rows == on_lab(**options).rows
    assert (set(heard), {now[0] for now in live}) == ({3, 10}, {10, 11})
    assert live[-1] == (11, resumed.rows[2]["bits_sent"], resumed.rows[2]["errors"], 1)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--mode full", "has --mode single, not --mode full: ask for what it has, or program"),
        ("--n 8,16", "has --n 8 only, so that cannot be swept"),
        ("--n 256", "no lab is made for that: use --engine fixed"),
        ("--symbol-bits 8 --bits 9", "no lab is made for that"),
        ("--signatures generated", "only --signatures orthonormal"),
        ("--skew 1", "has no --skew"),
        ("--ebn0 0,90", "Eb/N0 from {:g} to {:g} dB, not 90".format(*LAB.ebn0_range)),
    ],
)
def test_what_the_lab_does_not_hold_is_refused_at_once(eigenrac, model, tmp_path, flags, reason):
    ran = eigenrac("study", "ber", "--engine", "board", "--port", "p", *flags.split(), "-o", "out")
    assert ran.refused(reason)
    assert not model.runs and not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "flags",
    [
        "--n 16 --symbol-bits 1",
        "--symbol-bits 6",
        "--symbol-bits 8 --mode full",
        "--twiddle-bits 18",
        "--arch lean --users 12 --mode token",
    ],
)
def test_the_build_that_a_refusal_names_serves_the_same_command(eigenrac, model, flags):
    words = f"study ber --engine board --port p {flags} --ebn0 9 --max-bits 8 -o out".split()
    ran = eigenrac(*words)
    assert ran.refused("--design lab")
    advice = re.findall(r"--([a-z-]+) (\w+)", ran.err.split("--design lab")[1])
    options = {
        k.replace("-", "_"): int(v) if v.isdigit() and k != "users" else v for k, v in advice
    }
    model.lab = BOARDS["icebreaker"].lab(**options)
    model.link = model.lab.link
    assert eigenrac(*words).status == 0


def test_a_long_point_is_a_chain_of_runs_and_goes_on_from_the_last(model, tmp_path):
    def die_in_the_third_run(*now):
        if len(model.runs) == 3:
            raise Killed

    with pytest.raises(Killed):
        on_lab(tmp_path, ebn0_db=8, max_bits=10**9, watch=die_in_the_third_run)
    (row,) = on_lab(tmp_path, ebn0_db=8, max_bits=4 * RUN_BITS).rows
    assert [seed >> 64 for seed in model.runs] == [0, 1, 2, 2, 3]
    runs = [lab_counts(LAB, 8, seed=k << 64, max_bits=RUN_BITS) for k in range(4)]
    assert (row["errors"], row["cycles"]) == (sum(sum(r.errors) for r in runs), 4 * runs[0].cycles)
    assert len({run.errors for run in runs}) == 4


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    bits=st.lists(
        st.sampled_from([2, RUN_BITS, RUN_BITS + 1, 8000, 3 * RUN_BITS]), min_size=3, max_size=3
    ),
    errors=st.lists(st.sampled_from([1, 100, 180, 400, 2000]), min_size=3, max_size=3),
)
def test_any_rising_limits_give_the_counts_of_a_fresh_run(model, bits, errors):
    with tempfile.TemporaryDirectory() as folder:
        for max_bits, min_errors in zip(sorted(bits), sorted(errors), strict=True):
            limits = {"ebn0_db": 4, "max_bits": max_bits, "min_errors": min_errors}
            grown = on_lab(folder, **limits)
        assert grown.rows == on_lab(**limits).rows
        runs = len(model.runs)
        assert on_lab(folder, **limits) == grown and len(model.runs) == runs


def test_a_lab_of_tokens_runs_beside_the_model(model):
    model.lab = Lab(Config(16, bits=12), 2, "token")
    model.link = model.lab.link
    study = on_lab(engine="fixed,board", ebn0_db=5, min_errors=3000, workers=1)
    assert [row["cycles"] is None for row in study.rows] == [True, False]
    for row in study.rows:
        assert row["identity_error_rate"] == pytest.approx(row["identity_theory"], rel=0.05)
    for row in study.tables["users"]:
        assert row["ber"] == pytest.approx(row["theory"], rel=0.12)


def test_the_bar_shows_live_counts(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    with closing(StudyBars()) as bars:
        bars.progress("running the lab", 1, 4)
        time.sleep(0.6)
        bars.watch(14.0, 2 * 10**9, 37, 0.37)
    assert "1.37/4 points" in screen.getvalue()
    assert "14 dB: 37 errors in 2e+09 bits" in screen.getvalue()


@pytest.mark.full
def test_each_user_of_the_virtual_board_follows_theory_down_to_one_in_100_000():
    with VirtualBoard.of("ulx3s-85f", design="lab") as virtual:
        study = on_lab(port=virtual.port, ebn0_db="7,13.5", min_errors=4000, max_bits=2 * 10**7)
    for row in study.tables["users"]:
        tails = norm.sf(np.array([1, 3, 5]) * np.sqrt(0.8 * 10 ** (row["ebn0_db"] / 10)))
        low, high = binomtest(row["errors"], row["bits_sent"]).proportion_ci(0.99)
        assert low < tails @ [3, 2, -1] / 4 < high
    assert row["theory"] < 1e-5
