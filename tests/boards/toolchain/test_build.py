import json
import re
from importlib.metadata import version
from unittest import mock

import numpy as np
import pytest

from eigenrac.boards import BOARDS, BoardEngine, build_bitstream
from eigenrac.boards.host import connection
from eigenrac.boards.selftest import stimulus
from eigenrac.boards.toolchain.tools import run_tool
from eigenrac.model import core
from eigenrac.model.errors import EigenracWarning
from eigenrac.sim.virtual_board import VirtualBoard
from eigenrac.sim.virtual_netlist import bitstream_line, bitstream_verilog, netlist_line

VERSION_1_KEYS = {
    *("format_version", "board", "device", "bitstream", "n", "bits", "options", "baud"),
    *("clock_mhz", "fmax_mhz", "lut", "ff", "dsp", "ram"),
}
SYNC_WORDS = {"ice40": b"\x7e\xaa\x99\x7e", "ecp5": b"\xff\xff\xbd\xb3"}


def check_build(folder, name):
    report, board = json.loads((folder / "report.json").read_text()), BOARDS[name]
    assert report.keys() >= VERSION_1_KEYS
    assert (report["board"], report["device"]) == (name, board.device)
    assert SYNC_WORDS[board.family] in (folder / report["bitstream"]).read_bytes()[:200]
    # nextpnr works the clock out for itself, from the oscillator and the PLL's dividers.
    log = (folder / "nextpnr.log").read_text()
    (derived,) = set(re.findall(r"Derived frequency constraint of ([\d.]+) MHz", log))
    assert float(derived) == pytest.approx(report["clock_mhz"], rel=0.002)
    assert report["fmax_mhz"] >= report["clock_mhz"]
    assert "PASS" in re.findall(r"Max frequency.*", log)[-1]
    assert report["lut"] > 0 and report["ff"] > 0
    for tool, package in (("yosys", "yosys"), (f"nextpnr-{board.family}",) * 2):
        assert version(f"yowasp-{package}").startswith(report["tools"][tool] + ".")
        assert f"{tool} {report['tools'][tool]}\n" in log
    assert f"Yosys {report['tools']['yosys']} " in (folder / "yosys.log").read_text()
    return report


def check_line(line):
    # Gates are slow to simulate, at the real baud divisor most of all.
    with (
        mock.patch.object(connection, "PATIENCE_SECONDS", 120),
        VirtualBoard(line) as chip,
        BoardEngine(chip.port) as engine,
    ):
        assert chip.line.verdict is True
        codes = stimulus(engine.config, 2)[::-1]
        codes[1, ::2] = -(1 << (engine.config.bits - 1))
        assert np.array_equal(engine.decode_codes(codes), core.decode_codes(engine.config, codes))


@pytest.mark.slow
def test_an_ice40_bitstream_meets_timing_and_its_netlist_equals_the_model(
    eigenrac, tmp_path, bare_path, monkeypatch
):
    ran = eigenrac("build", "--board", "icestick", "-o", "my boards/first try", "--program")
    assert ran.status == 1
    *steps, error = ran.err.splitlines()
    assert steps[-1] == "[4/4] packing"
    assert "iceprog is missing" in error and "apt install" in error
    folder = tmp_path / "my boards/first try"
    assert check_build(folder, "icestick")["options"] == ["--n", "25", "--bits", "16"]
    monkeypatch.undo()
    check_line(netlist_line(folder))


@pytest.mark.slow
def test_an_ecp5_bitstream_meets_timing_whatever_is_on_path(eigenrac, tmp_path, install):
    for tool in ("yosys", "nextpnr-ecp5", "ecppack"):
        install(tool, f'echo "$0" >> "{tmp_path}/used"; exit 1')
    options = ["--n", "16", "--users", "12", "--bits", "8"]
    ran = eigenrac("build", "--board", "ulx3s-25f", *options, "-o", "a b")
    assert ran.status == 0 and "150 MHz" in ran.out and not (tmp_path / "used").exists()
    report = check_build(tmp_path / "a b", "ulx3s-25f")
    assert (report["options"], report["clock_mhz"]) == (options, 150)
    assert report["dsp"] > 0
    # Multipliers with different enables would share one for their output registers.
    assert "remapped" not in (tmp_path / "a b/nextpnr.log").read_text()


@pytest.mark.full
@pytest.mark.parametrize("name", BOARDS)
def test_every_board_builds_its_default_core(name, tmp_path):
    build_bitstream(name, tmp_path)
    report = check_build(tmp_path, name)
    assert report["clock_mhz"] == pytest.approx(BOARDS[name].clock_mhz[BOARDS[name].config().arch])
    assert report["counted_mhz"] >= report["clock_mhz"]
    if name == "icebreaker":
        check_line(netlist_line(tmp_path))


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "options"), [("icestick", {}), ("hx8k-breakout", {"n": 9}), ("icebreaker", {"n": 9})]
)
def test_an_ice40_bitstream_read_back_passes_its_self_test_and_decodes(name, options, tmp_path):
    report = build_bitstream(name, tmp_path, **options)
    icepll = run_tool("icepll", ["-i", "12", "-o", str(report["clock_mhz"])], tmp_path)
    settings = re.findall(r"(DIV[RFQ]|FILTER_RANGE): +\d+ \((\S+)\)", icepll)
    chip = bitstream_verilog(tmp_path)
    assert len(settings) == 4 and all(f".{key}({bits})" in chip for key, bits in settings)
    check_line(bitstream_line(tmp_path))


@pytest.mark.full
def test_a_generic_build_meets_its_clock_with_blocks_that_yosys_inferred(eigenrac, tmp_path):
    assert eigenrac("build", "--board", "ulx3s-25f", "--target", "generic", "-o", ".").status == 0
    report = check_build(tmp_path, "ulx3s-25f")
    assert report["target"] == "generic" and report["clock_mhz"] < 150 and report["dsp"] > 0
    # Yosys uses no block's own registers, and each of our instances does.
    cells = json.loads((tmp_path / "netlist.json").read_text())["modules"]["eigenrac"]["cells"]
    for cell in cells.values():
        assert not {"OUTREG", "CLK0"} & set(cell["parameters"].values())


@pytest.mark.full
def test_a_clock_above_the_up5ks_dsp_blocks_builds_with_a_warning(tmp_path):
    options = {"n": 16, "users": "12", "bits": 6}
    with pytest.warns(EigenracWarning, match=r"54 MHz.*up to 50: lower --clock-mhz"):
        report = build_bitstream("icebreaker", tmp_path, clock_mhz=54, **options)
    assert (report["clock_mhz"], report["counted_mhz"]) == (54, 50)


@pytest.mark.full
def test_the_lean_core_builds_with_fewer_dsp_blocks(tmp_path):
    build_bitstream("icebreaker", tmp_path, arch="lean")
    assert check_build(tmp_path, "icebreaker")["dsp"] == 3


@pytest.mark.full
@pytest.mark.parametrize("name", ["icebreaker", "ulx3s-12f", "versa-ecp5"])
def test_the_compact_core_meets_its_default_clock(name, tmp_path):
    build_bitstream(name, tmp_path, n=255)
    check_build(tmp_path, name)


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "n", "cycles", "mhz", "spram"),
    [
        ("icebreaker", 1024, 32, 48, 0),
        ("icebreaker", 4096, 48, 48, 3),
        ("hx8k-breakout", 256, 64, 108, 0),
        ("hx8k-breakout", 256, 20, 63, 0),
    ],
)
def test_an_iterative_decoder_meets_its_default_clock(name, n, cycles, mhz, spram, tmp_path):
    build_bitstream(name, tmp_path, n=n, bits=12, twiddle_bits=16, cycles_per_sample=cycles)
    report = check_build(tmp_path, name)
    assert [report[key] for key in ("clock_mhz", "cycles_per_sample", "spram")] == [
        mhz,
        cycles,
        spram,
    ]
    assert n < report["cycles_per_frame"] <= cycles * n
    if name == "icebreaker":
        # The power-up test runs through Yosys's own models of the ROMs and the large RAMs.
        with VirtualBoard(netlist_line(tmp_path)) as chip:
            assert chip.line.verdict is True


@pytest.mark.slow
def test_missed_timing_names_a_clock_and_leaves_only_logs(eigenrac, tmp_path):
    options = ["--n", "2", "--users", "12", "--bits", "4", "--arch", "compact"]
    ran = eigenrac("build", "--board", "icebreaker", *options, "--clock-mhz", "150", "-o", "out")
    assert ran.status == 1
    reached, advised = re.search(r"reaches ([\d.]+) MHz.*--clock-mhz (\d+)", ran.err).groups()
    assert int(advised) < float(reached) < 150
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "failed-nextpnr.log",
        "failed-yosys.log",
    ]


@pytest.mark.full
def test_a_design_too_large_names_an_option_and_spares_the_last_build(eigenrac, tmp_path):
    (tmp_path / "eigenrac.bin").write_text("earlier")
    options = ["--bits", "24", "--guard-bits", "6", "--n", "99"]
    ran = eigenrac("build", "--board", "icestick", *options, "-o", ".")
    assert ran.status == 2
    assert re.search(r"needs \d+ logic cells and the hx1k has 1280: .*--bits", ran.err)
    assert "--arch compact" not in ran.err
    assert "placer" not in (tmp_path / "failed-nextpnr.log").read_text().lower()
    assert "eigenrac.bin is from an earlier build" in ran.err
    assert (tmp_path / "eigenrac.bin").read_text() == "earlier"
    assert not (tmp_path / "report.json").exists()


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (["--board", "de10"], ["de10", "icebreaker", "ulx3s-85f"]),
        (["--board", "icestick", "--n", "512"], ["512", "--arch streaming"]),
        (["--board", "ulx3s-85f", "--clock-mhz", "175"], ["up to 150"]),
        (["--board", "icestick", "--clock-mhz", "5"], ["18 or more"]),
        (["--board", "icestick", "--clock-mhz", "nan"], ["--clock-mhz"]),
        (["--board", "icestick", "--target", "ecp5"], ["generic, ice40"]),
        (["--board", "icestick", "--baud", "9600"], ["115200"]),
    ],
)
def test_bad_options_are_refused_at_once(eigenrac, tmp_path, options, phrases):
    assert eigenrac("build", *options, "-o", "out").refused(*phrases)
    assert not (tmp_path / "out").exists()


def test_an_output_that_is_a_file_is_refused_at_once(eigenrac, tmp_path):
    (tmp_path / "out").write_text("kept")
    assert eigenrac("build", "--board", "icestick", "-o", "out").refused("it is a file")


def test_boards_lists_every_board_with_its_core(eigenrac):
    rows, labs, modems = (
        {line.split()[0]: line for line in table.splitlines()[1:]}
        for table in eigenrac("boards").out.split("\n\n")
    )
    assert list(rows) == list(BOARDS) and rows.keys() - labs.keys() == {"icestick", "hx8k-breakout"}
    assert list(modems) == [f"ulx3s-{size}f" for size in (12, 25, 45, 85)]
    assert "compact" in rows["icestick"] and rows["icestick"].endswith("--n 25 --bits 16")


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_names_its_platforms_chip_and_pins(name):
    board = BOARDS[name]
    platform = board.make_platform()
    assert platform.device.lower().endswith(board.device.removeprefix("ecp5"))
    for resource in ("uart 0 tx", *board.leds, *board.held_high):
        assert board.request(platform, resource).direction.value == "o"
    if board.family == "ecp5":
        assert board.fastest_mhz == {"6": 150, "8": 200}[platform.speed]
    assert max(board.clock_mhz.values()) <= (50 if board.device == "up5k" else board.fastest_mhz)
