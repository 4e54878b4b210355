"""Each chip's default lab, built."""

import json

import pytest

from eigenrac.boards import BOARDS, BoardLab, build_bitstream
from eigenrac.model.lab import lab_counts
from eigenrac.sim.virtual_board import VirtualBoard
from eigenrac.sim.virtual_netlist import netlist_line

pytestmark = pytest.mark.full


def test_the_up5k_lab_meets_timing_and_its_netlist_counts_as_the_model(tmp_path):
    report = build_bitstream("icebreaker", tmp_path, design="lab")
    assert report["clock_mhz"] <= report["counted_mhz"] <= 50 and report["mbit_per_second"] >= 25
    point = {"ebn0_db": 6, "seed": 1, "max_bits": 10_000}
    with VirtualBoard(netlist_line(tmp_path)) as virtual, BoardLab(virtual.port) as board:
        assert board.run(**point) == lab_counts(BOARDS["icebreaker"].lab(), **point)


@pytest.mark.parametrize(("board", "rate"), [("ulx3s-25f", 250), ("ulx3s-85f", 1000)])
def test_an_ecp5_lab_meets_timing_and_never_stalls_a_multiplier(tmp_path, board, rate):
    """The multipliers of a DSP tile share their output registers' enable, so all must agree."""
    report = build_bitstream(board, tmp_path, design="lab")
    assert report["clock_mhz"] <= report["counted_mhz"] and report["mbit_per_second"] >= rate
    cells = json.loads((tmp_path / "netlist.json").read_text())["modules"]["eigenrac"]["cells"]
    enables = [c["connections"]["CE0"] for c in cells.values() if c["type"] == "MULT18X18D"]
    assert enables == [["1"]] * report["dsp"]
