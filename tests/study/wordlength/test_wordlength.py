import itertools
import re

import pytest

from eigenrac.boards.devices import find_device
from eigenrac.boards.toolchain.flow import synth_command
from eigenrac.boards.toolchain.tools import run_tool
from eigenrac.hdl import core
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.options import Options
from eigenrac.model.config import Config
from eigenrac.model.errors import EigenracWarning
from eigenrac.model.link import pam_ber
from eigenrac.study import accuracy_study, ber_study, wordlength_study
from eigenrac.study.wordlength.cost import estimate_cost
from eigenrac.study.wordlength.report import wordlength_page
from eigenrac.study.wordlength.requirements import Requirement

SMALL = {"n": 32, "guard_bits": "0:2", "twiddle_bits": "10:16:2", "workers": 1}


@pytest.mark.parametrize(
    ("bits", "column", "target"), [("9:12", "total_sqnr_db", 59), (10, "sqnr_db", 66)]
)
def test_the_choice_meets_the_target_and_nothing_cheaper_does(bits, column, target):
    choice = wordlength_study(target_sqnr=target, bits=bits, **SMALL)
    passing = [
        Config(32, "1234", row["bits"], row["guard_bits"], row["twiddle_bits"])
        for row in accuracy_study(bits=bits, frames=200, seed=9, **SMALL).rows
        if row[column] >= target
    ]
    assert choice.meets
    assert choice.config == min(
        passing, key=lambda config: estimate_cost(config, "decoder", "ecp5")
    )
    assert choice.summary.splitlines()[1].split() == choice.config.options()


def test_the_finalists_trade_one_width_for_another():
    rows = wordlength_study(target_sqnr=59, bits="9:12", **SMALL).rows
    widths = [(r["bits"], r["guard_bits"], r["twiddle_bits"]) for r in rows if r["finalist"]]
    assert len(widths) > 1
    for one, other in itertools.permutations(widths, 2):
        assert any(a < b for a, b in zip(one, other, strict=True))


def test_a_prediction_alone_does_not_meet_a_requirement():
    """The detector's own table costs a little, which no width of the core can win back."""
    with pytest.warns(EigenracWarning, match="no core meets"):
        choice = wordlength_study(max_loss=1e-5, n=8, bits="20:24", twiddle_bits=24, workers=1)
    assert choice.row["expected_loss_db"] < 1e-5 < choice.row["loss_db"]


def test_the_curve_rises_with_cost():
    rows = wordlength_study(target_sqnr=59, bits="8:18:2", **SMALL).rows
    curve = [row for row in rows if not row["finalist"]]
    costs, gains = ([row[name] for row in curve] for name in ("dsp", "expected_total_sqnr_db"))
    assert len(curve) > 8 and len(set(costs)) > 1
    assert costs == sorted(costs) and gains == sorted(gains)


def test_a_limit_on_the_error_survives_an_attack():
    choice = wordlength_study(max_error=0.8, n=32, block="fft", workers=1)
    config = choice.config
    options = {"guard_bits": config.guard_bits, "twiddle_bits": config.twiddle_bits}
    (row,) = accuracy_study(n=32, block="fft", stimulus="adversarial", **options).rows
    assert config.bits == 16
    assert 0.5 < row["max_lsb"] <= 0.8


def test_a_limit_on_the_loss_shows_in_the_error_rate():
    link = {"symbol_bits": 3, "ebn0_db": 12, "mode": "full"}
    choice = wordlength_study(max_loss=0.5, bits="5:10", **link, **SMALL)
    config, loss_db = choice.config, choice.row["loss_db"]
    options = {name: getattr(config, name) for name in ("n", "bits", "guard_bits", "twiddle_bits")}
    (row,) = ber_study(**link, **options, min_errors=10_000, max_bits=10**7).rows
    assert 0.1 < loss_db <= 0.5
    assert row["ber"] == pytest.approx(float(pam_ber(3, 12 - loss_db)), rel=0.04)
    assert row["ber_low"] > row["theory"]


def test_the_choice_follows_the_multipliers_width():
    """A wider twiddle is free up to 18 bits on the ECP5, and doubles the iCE40's DSP blocks."""
    options = {"target_sqnr": 95.6, "n": 16, "bits": 12, "twiddle_bits": "16:18", "workers": 1}
    ecp5, ice40 = (wordlength_study(target=name, **options) for name in ("ecp5", "ice40"))
    assert ecp5.config.twiddle_bits > 16 and ecp5.row["dsp_ice40"] == 6
    assert ice40.config.twiddle_bits == 16 and ice40.row["dsp"] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "config"),
    [
        ("up5k", Config(8, bits=15, twiddle_bits=18)),
        ("ecp5-25f", Config(8, bits=16, twiddle_bits=19)),
        *(
            pytest.param(name, config, marks=pytest.mark.full)
            for name in ("up5k", "ecp5-25f")
            for config in (Config(32), Config(5), Config(5, bits=18), Config(8, "12", 24, 0, 24))
        ),
    ],
)
def test_the_estimate_counts_the_dsp_blocks_that_yosys_does(tmp_path, name, config):
    device = find_device(name)
    (tmp_path / "core.v").write_text(to_verilog(core.fft(config, Options(device.target)), "core"))
    script = f"read_verilog core.v; {synth_command(device, 'core')} -run :map_ram; tee -o log stat"
    run_tool("yosys", ["-q", "-p", script], tmp_path)
    counts = re.findall(r"(\d+) +(?:SB_MAC16|MULT18X18D)", (tmp_path / "log").read_text())
    assert estimate_cost(config, "fft", device.target).dsp == int(counts[-1] if counts else 0)


def test_a_requirement_that_nothing_meets_gets_the_best_and_says_so():
    with pytest.warns(EigenracWarning, match="no core meets"):
        choice = wordlength_study(target_sqnr=200, bits="14:16", **SMALL)
    assert not choice.meets
    assert choice.config == Config(32, bits=16, guard_bits=2, twiddle_bits=16)
    assert choice.summary.startswith("No decoder meets")


def test_every_requirement_must_hold():
    choice = wordlength_study(target_sqnr=50, max_error=0.3, bits="8:12", **SMALL)
    assert choice.row["total_sqnr_db"] >= 50 and choice.row["bound_lsb"] <= 0.3
    assert wordlength_study(target_sqnr=50, bits="8:12", **SMALL).row["bound_lsb"] > 0.3


@pytest.mark.full
def test_the_finalists_are_routed():
    options = {"n": 3, "block": "fft", "bits": 4, "twiddle_bits": 8, "workers": 1}
    choice = wordlength_study(max_error=1, device="up5k", finalists=1, **options)
    assert choice.row["fits"] and choice.row["routed_dsp"] == choice.row["dsp"] == 0
    assert 50 < choice.row["lut"] < 1000 and 20 < choice.row["fmax_mhz"] < 200
    assert "Routed on the up5k" in choice.summary


@pytest.mark.full
def test_routing_chooses_among_the_finalists_and_confirms_their_dsp_blocks():
    options = {"n": 8, "block": "fft", "target_sqnr": 35.5, "finalists": 2, "workers": 1}
    choice = wordlength_study(device="ecp5-12f", **options)
    routed = [row for row in choice.rows if row["finalist"]]
    assert [row["routed_dsp"] for row in routed] == [row["dsp"] for row in routed] == [3, 3]
    assert choice.row["lut"] == min(row["lut"] for row in routed)


@pytest.mark.full
def test_finalists_that_do_not_fit_are_reported():
    options = {"n": 8, "block": "fft", "bits": 16, "twiddle_bits": 18, "finalists": 1}
    with pytest.warns(EigenracWarning, match="needs 9 DSP blocks and the up5k has 8"):
        choice = wordlength_study(max_error=1, device="up5k", workers=1, **options)
    assert choice.meets and not choice.row["fits"]


def test_the_lean_core_competes_only_when_asked():
    options = {"n": 64, "target_sqnr": 60, "bits": 12, "guard_bits": 0, "twiddle_bits": "12:14"}
    plain, both = (
        wordlength_study(**options, arch=a, workers=1) for a in ("auto", "streaming,lean")
    )
    assert (plain.config.arch, plain.row["dsp"]) == ("streaming", 6)
    assert (both.config.arch, both.row["dsp"], both.meets) == ("lean", 3, True)
    assert "lean core takes 3 DSP blocks, not 6: --arch streaming,lean" in plain.summary
    assert "compete" not in both.summary
    assert "lean" not in wordlength_study(**options, target="generic", workers=1).summary


def test_the_plot_names_each_architecture_and_no_line_falls():
    options = {"bits": "13:15", "guard_bits": "0:1", "twiddle_bits": "14:16", "workers": 1}
    choice = wordlength_study(target_sqnr=80, arch="streaming,lean", **options)
    figure = wordlength_page(choice, [Requirement("total_sqnr_db", 80)], "ecp5").plots[0].figure
    assert {"3 DSP, lean", "6 DSP, streaming"} <= {t.get_text() for t in figure.legends[0].texts}
    lines = [line for line in figure.axes[0].lines if line.get_drawstyle() == "steps-post"]
    joined = [sqnr_db for line in lines for sqnr_db in line.get_ydata()]
    assert 3 < len(joined) < len(choice.rows) and joined == sorted(joined)
