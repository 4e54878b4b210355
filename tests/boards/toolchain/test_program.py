"""Each board's command, against scripts that answer as its programmer's source says it would."""

import json
import warnings
from dataclasses import replace

import pytest

from eigenrac.boards import BOARDS, program_board
from eigenrac.boards.toolchain import program
from eigenrac.model.errors import EigenracError, EigenracWarning, InputError

VERSION_1_REPORT = {
    "format_version": 1,
    "board": "icestick",
    "device": "hx1k",
    "bitstream": "eigenrac.bin",
    "n": 25,
    "bits": 16,
    "options": ["--n", "25", "--bits", "16"],
    "clock_mhz": 126.0,
    "fmax_mhz": 155.8,
    "lut": 1051,
    "ff": 742,
    "dsp": 0,
    "ram": 8,
    "baud": 3000000,
}
LOAD_SVF = "-c transport select jtag; init; svf -quiet eigenrac.svf; exit"

# A board, its programmer, the one command that reaches it, and whether that writes its flash.
COMMANDS = [
    # `iceprog --help`: flash by default, SRAM with -S. An iCEstick can only take the first.
    ("icebreaker", "iceprog", "eigenrac.bin", True),
    ("icestick", "iceprog", "eigenrac.bin", True),
    ("hx8k-breakout", "iceprog", "-S eigenrac.bin", False),
    # tools/src/icesprog.c in the iCESugar's repository: writing the flash is the default.
    ("icesugar", "icesprog", "eigenrac.bin", True),
    # openFPGALoader's board.hpp and cable.hpp. -m is --write-sram. The board ecpix5 has a cable of
    # its own, whose idle pin levels are not ft2232's. The board ecpix5_r03 is the cable ft4232.
    *(
        (f"ulx3s-{k}f", "openFPGALoader", "-b ulx3s -m eigenrac.bit", False)
        for k in (12, 25, 45, 85)
    ),
    *(
        (f"ecpix5-{size}f", "openFPGALoader", f"{choice} -m eigenrac.bit", False)
        for size in (45, 85)
        for choice in ("-b ecpix5", "-b ecpix5_r03", "-c ft4232")
    ),
    # Trellis's misc/openocd/ecp5-versa.cfg has had both USB names. In OpenOCD's ftdi.c, the last
    # device_desc holds.
    ("versa-ecp5", "openocd", f"-f eigenrac-openocd.cfg {LOAD_SVF}", False),
    (
        "versa-ecp5",
        "openocd",
        f'-f eigenrac-openocd.cfg -c ftdi device_desc "Lattice ECP5 Versa Board" {LOAD_SVF}',
        False,
    ),
]


@pytest.fixture(autouse=True)
def no_real_programmer(monkeypatch, bare_path):
    monkeypatch.setattr(program, "beside_interpreter", lambda name: None)


def stored_build(folder, board="icestick", **changes):
    bitstream = "eigenrac.bin" if BOARDS[board].family == "ice40" else "eigenrac.bit"
    (folder := folder / "a build").mkdir(exist_ok=True)
    (folder / bitstream).write_text("the bits\n")
    report = VERSION_1_REPORT | {"board": board, "bitstream": bitstream} | changes
    (folder / "report.json").write_text(json.dumps(report))
    return folder


@pytest.mark.parametrize(("name", "programmer", "command", "flash"), COMMANDS)
def test_each_revision_of_a_board_is_loaded_once(
    name, programmer, command, flash, tmp_path, install
):
    seen = tmp_path / "seen"
    install(programmer, f"""[ "$*" = '{command}' ] && /bin/cat eigenrac.bi? >> '{seen}'""")
    program_board(stored_build(tmp_path, name, eigenrac="0.3.0"))
    assert seen.read_text() == "the bits\n"
    assert BOARDS[name].overwrites_flash == flash


def test_every_board_has_a_checked_command():
    assert {name for name, *_ in COMMANDS} == BOARDS.keys()


def test_a_board_with_no_arguments_is_programmed_by_its_platform(tmp_path, install, monkeypatch):
    monkeypatch.setitem(BOARDS, "icestick", replace(BOARDS["icestick"], programmer_arguments=()))
    install("iceprog", f"""/bin/cat "$1" > '{tmp_path}/seen'""")
    program_board(stored_build(tmp_path))
    assert (tmp_path / "seen").read_text() == "the bits\n"


def test_pips_openfpgaloader_is_found_under_its_own_name(tmp_path, install):
    install("openfpgaloader-cli", f"echo $2 > '{tmp_path}/seen'")
    program_board(stored_build(tmp_path, "ulx3s-25f", eigenrac="0.3.0"))
    assert (tmp_path / "seen").read_text() == "ulx3s\n"


def test_a_variable_names_another_programmer(tmp_path, install, monkeypatch):
    install("icesprog", "exit 1")
    monkeypatch.setenv("ICESPROG", str(install("mine", f"echo $1 > '{tmp_path}/seen'")))
    program_board(stored_build(tmp_path, "icesugar"))
    assert (tmp_path / "seen").read_text() == "eigenrac.bin\n"


@pytest.mark.parametrize(
    ("name", "advice"), [("icestick", "USB cable"), ("versa-ecp5", "J50"), ("hx8k-breakout", "J6")]
)
def test_a_programmer_that_fails_is_a_clear_error(name, advice, tmp_path, install):
    install(BOARDS[name].programmer, "exit 2")
    with pytest.raises(EigenracError, match=f"failed with status 2.*{advice}"):
        program_board(stored_build(tmp_path, name, eigenrac="0.3.0"))


@pytest.mark.parametrize("entries", [{}, {"tools": {}, "target": "ecp5"}], ids=["0.1", "0.2"])
def test_an_old_build_loads_with_a_warning_if_its_hard_blocks_are_faulty(
    entries, tmp_path, install
):
    install("openFPGALoader", "exit 0")
    install("iceprog", "exit 0")
    with pytest.warns(EigenracWarning, match="build it again"):
        program_board(stored_build(tmp_path, "ulx3s-25f", **entries))
    with warnings.catch_warnings(action="error"):
        program_board(stored_build(tmp_path, "ulx3s-25f", tools={}, target="generic"))
        program_board(stored_build(tmp_path, "icestick"))


def test_a_newer_or_incomplete_build_is_refused(tmp_path):
    with pytest.raises(InputError, match="run `eigenrac build`"):
        program_board(tmp_path)
    with pytest.raises(InputError, match=r"version 2.*upgrade"):
        program_board(stored_build(tmp_path, format_version=2))
    with pytest.raises(InputError, match=r"gone\.bin is missing"):
        program_board(stored_build(tmp_path, bitstream="gone.bin"))
