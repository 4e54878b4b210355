# amaranth: UnusedElaboratable=no
"""A board's pins and its PLL, as the tools are given them, against sources that are not ours."""

import re
from itertools import product

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from eigenrac.boards import BOARDS
from eigenrac.boards.gateware.pll import Pll, choose_pll
from eigenrac.boards.gateware.top import BoardTop
from eigenrac.boards.toolchain.tools import run_tool
from eigenrac.model.config import ARCHITECTURES

# The oscillator, the pins on which the FPGA receives and transmits, and the two LEDs.
PINS = {
    # icebreaker-fpga/icebreaker-verilog-examples, icebreaker/icebreaker.pcf
    "icebreaker": "35 6 9 37 11",
    # wuxx/icesugar, src/common/io.pcf
    "icesugar": "35 4 6 41 40",
    # YosysHQ/icestorm, examples/icestick/rs232demo/icestick.pcf
    "icestick": "21 9 8 95 99",
    # YosysHQ/picorv32, picosoc/hx8kdemo.pcf
    "hx8k": "J3 B10 B12 C3 B3",
    # emard/ulx3s, doc/constraints/ulx3s_v20.lpf. It says "FPGA receives" of L3, ftdi_txden.
    "ulx3s": "G2 M1 L4 B2 C2",
    # litex-hub/litex-boards, platforms/lambdaconcept_ecpix5.py and lattice_versa_ecp5.py
    "ecpix5": "K23 R26 R24 R21 U21",
    "versa": "P3 C11 A11 E16 D17",
}
# From the same files. Every other ECP5 pin is LVCMOS33.
STANDARDS = {"versa": {"P3": "LVDS", "E16": "LVCMOS25", "D17": "LVCMOS25"}}
OSCILLATOR_MHZ = {"ulx3s": 25, "ecpix5": 100, "versa": 100}


class Loop(wiring.Component):
    """Stands in for the accelerator."""

    rx: In(1)
    tx: Out(1)
    passed: Out(1)
    failed: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.tx.eq(self.rx), self.passed.eq(self.rx), self.failed.eq(~self.rx)]
        return m


def prepared(board, pll):
    return board.make_platform().prepare(BoardTop(board, Loop(), pll), "top", emit_src=False).files


def default_plls(board):
    oscillator = OSCILLATOR_MHZ.get(board.name.split("-")[0], 12)
    assert board.make_platform().default_clk_frequency == oscillator * 1e6
    clocks = {
        board.default_mhz(arch, generic=generic, lab=lab)
        for arch, generic, lab in product(
            (*ARCHITECTURES, "iterative"), (False, True), (False, board.has_lab)
        )
    }
    return [choose_pll(board.family, oscillator, mhz, board.baud) for mhz in sorted(clocks)]


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_a_board_uses_five_pins_and_they_are_those_of_its_own_constraints(board):
    maker, files = board.name.split("-")[0], prepared(board, default_plls(board)[0])
    text = files["top.pcf" if board.family == "ice40" else "top.lpf"]
    sites = dict(re.findall(r'(?:set_io|LOCATE COMP) "?(\w+)"? (?:SITE )?"?(\w+)', text))
    # Lattice's tools place a differential input by its positive pin.
    sites = {port: site for port, site in sites.items() if not port.endswith("__n")}
    leds = [re.sub(r" (\d+)", r"_\1", led).replace(" ", "__") for led in board.leds]
    ports = [
        next(port for port in sites if port.startswith(start))
        for start in ("clk", "uart_0__rx", "uart_0__tx", *leds)
    ]
    assert sites == dict(zip(ports, PINS[maker].split(), strict=True))
    if board.family == "ecp5":
        standards = dict(re.findall(r'IOBUF PORT "(\w+)".* IO_TYPE=(\w+)', text))
        for port, site in sites.items():
            assert standards[port] == STANDARDS.get(maker, {}).get(site, "LVCMOS33")


def our_pll(board, pll):
    """The attributes, parameters and constant inputs of the PLL's instance."""
    rtlil = prepared(board, pll)["top.il"]
    cell = re.search(r"(?:  attribute .*\n)*  cell \\(?:SB_PLL40|EHXPLLL).*\n(?:    .*\n)*", rtlil)[
        0
    ]
    found = re.findall(r"(?:attribute|parameter|connect) (?:signed )?\\(\w+) (\S+)\n", cell)
    return {name: number(value) for name, value in found if not value.startswith(("\\", "$"))}


def number(text):
    binary = re.fullmatch(r"\d+'b?([01]+)", text)
    return int(binary[1], 2) if binary else int(text) if text.isdigit() else text


def their_pll(tool, input_mhz, mhz, folder):
    """The same, of the module that ``icepll`` or ``ecppll`` writes."""
    options = ["-i", f"{input_mhz:g}", "-o", f"{mhz:g}", "-f", "pll.v"]
    run_tool(tool, options + ["-m"] * (tool == "icepll"), folder)
    text = (folder / "pll.v").read_text()
    found = re.findall(r'\.(\w+)\((\d[^)]*|"\w+")\)', text) + re.findall(r"\(\* (\w+)=(\S+) ", text)
    return {name: number(value) for name, value in found}


@pytest.mark.parametrize("name", ["icebreaker", "icesugar", "icestick"])
def test_every_setting_of_an_ice40s_pll_is_that_of_icepll(name, tmp_path):
    for pll in default_plls(BOARDS[name]):
        assert our_pll(BOARDS[name], pll) == their_pll("icepll", 12, pll.mhz, tmp_path)


@pytest.mark.parametrize("mhz", [16, 17, 25, 26, 43, 44, 65, 66, 100, 101])
def test_the_ice40s_loop_filter_suits_any_oscillator(mhz, tmp_path):
    theirs = their_pll("icepll", mhz, 2 * mhz, tmp_path)
    assert theirs["DIVR"] == 0
    pll = Pll(2 * mhz, mhz, 1, theirs["DIVF"] + 1, 2 ** theirs["DIVQ"])
    assert our_pll(BOARDS["icestick"], pll) == theirs


# What ecppll spells out, and nextpnr's ecp5/bitstream.cc gives a PLL that leaves it out.
NEXTPNR_DEFAULTS = {
    **dict.fromkeys(["PLLRST_ENA", "INTFB_WAKE", "STDBY_ENABLE", "DPHASE_SOURCE"], '"DISABLED"'),
    **{f"OUTDIVIDER_MUX{output}": f'"DIV{output}"' for output in "ABCD"},
    "CLKOP_FPHASE": 0,
}


@pytest.mark.parametrize("name", ["ulx3s-25f", "ecpix5-85f", "versa-ecp5"])
def test_every_setting_of_an_ecp5s_pll_is_that_of_ecppll(name, tmp_path):
    for pll in default_plls(BOARDS[name]):
        ours = NEXTPNR_DEFAULTS | our_pll(BOARDS[name], pll)
        theirs = their_pll("ecppll", pll.input_mhz, pll.mhz, tmp_path)
        # ecppll.cpp truncates half of the divider in floating point, where 5 can come out as 4.
        assert ours.pop("CLKOP_CPHASE") - theirs.pop("CLKOP_CPHASE") in (0, 1 - pll.output % 2)
        assert ours == theirs


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_every_default_clock_gives_the_baud_rate_within_one_percent(board):
    for pll in default_plls(board):
        assert pll.mhz * 1e6 / pll.cycles_per_bit(board.baud) == pytest.approx(board.baud, rel=0.01)


@pytest.mark.parametrize(("family", "oscillator"), [("ice40", 12), ("ecp5", 25), ("ecp5", 100)])
@pytest.mark.parametrize("baud", [3_000_000, 1_000_000, 115_200])
def test_every_clock_gives_the_baud_rate_within_tolerance(family, oscillator, baud):
    for mhz in range(51, 200, 7):
        pll = choose_pll(family, oscillator, mhz, baud)
        assert 0.7 * mhz < pll.mhz <= mhz
        assert pll.mhz * 1e6 / pll.cycles_per_bit(baud) == pytest.approx(baud, rel=0.02)
