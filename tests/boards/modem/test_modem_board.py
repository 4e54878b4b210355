# amaranth: UnusedElaboratable=no
"""The modem's pins, its build, its refusals and its diagnoses. None needs a simulation."""

import json
import re

import numpy as np
import pytest
from amaranth import Module

from eigenrac.boards import BOARDS, build_bitstream
from eigenrac.boards.gateware.pll import choose_pll
from eigenrac.boards.gateware.top import BoardTop
from eigenrac.boards.lab import decode_status
from eigenrac.boards.modem.diagnosis import diagnose
from eigenrac.boards.modem.gateware import ModemGateware
from eigenrac.boards.modem.header import ULX3S_HEADER
from eigenrac.boards.modem.protocol import ModemStatus, Request
from eigenrac.model.errors import EigenracError
from eigenrac.model.modem import Modem, Parts, adc_samples

INF = float("inf")
# emard/ulx3s, doc/constraints/ulx3s_v20.lpf. Its ulx3s_v316.lpf has the same sites.
SITES = {
    "clk25_0__io": "G2",
    "uart_0__rx__io": "M1",
    "uart_0__tx__io": "L4",
    "led_0__io": "B2",
    "led_1__io": "C2",
    # adc_csn, adc_mosi, adc_miso and adc_sclk
    "adc_0__cs__io": "R17",
    "adc_0__copi__io": "R16",
    "adc_0__cipo__io": "U16",
    "adc_0__clk__io": "P17",
}
# gp[18], gn[18], gp[19] and gn[19], and then the pins that it marks "ADC AIN0" to "ADC AIN7".
SITES |= {f"users_0__io[{k}]": site for k, site in enumerate(["H18", "H17", "F17", "G18"])}
INPUTS = ["U17", "U18", "P16", "N17", "M17", "N16", "L17", "L16"]
SITES |= {f"adc_inputs_0__io[{k}]": site for k, site in enumerate(INPUTS)}


class Ports(ModemGateware):
    """The modem's ports, with nothing behind them."""

    def elaborate(self, platform):
        return Module()


def test_every_pin_is_that_of_the_boards_own_constraints():
    board, pll = BOARDS["ulx3s-25f"], choose_pll("ecp5", 25, 62.5, 3_000_000)
    top = BoardTop(board, Ports(Modem(), "ecp5", 21), pll)
    files = board.make_platform().prepare(top, "top", emit_src=False).files
    assert pll.mhz == 62.5
    assert dict(re.findall(r'LOCATE COMP "(.*?)" SITE "(\w+)"', files["top.lpf"])) == SITES
    on_header = re.findall(r'IOBUF PORT "(?:users|adc_inputs).*', files["top.lpf"])
    assert len(on_header) == 12
    assert all("IO_TYPE=LVCMOS33" in line and "PULLMODE=NONE" in line for line in on_header)


@pytest.mark.full
@pytest.mark.parametrize("size", [12, 25, 45, 85])
def test_the_default_modem_meets_its_clock(size, tmp_path):
    report = build_bitstream(f"ulx3s-{size}f", tmp_path, design="modem")
    assert report["clock_mhz"] == 62.5 <= report["counted_mhz"]
    assert report["design"] == "modem" and report["payload_kbit_per_second"] >= 150
    ports = json.loads((tmp_path / "netlist.json").read_text())["modules"]["eigenrac"]["ports"]
    assert ports["adc_inputs_0__io"]["direction"] == "input"


@pytest.mark.parametrize(
    ("words", "phrases"),
    [
        ("build --board icebreaker --design modem -o x", ["needs an ADC", "--board ulx3s-25f"]),
        ("virtual-board --board versa-ecp5 --design modem", ["needs an ADC"]),
        ("build MODEM --symbol-bits 8 -o x", ["cannot carry", "--symbol-bits 3"]),
        ("build MODEM --n 256 -o x", ["8, 16, 32, 64"]),
        ("build MODEM --bits 10 -o x", ["leave out --bits"]),
        ("build MODEM --mode single -o x", ["leave out --mode"]),
        ("build MODEM --clock-mhz 100 -o x", ["leave out --clock-mhz"]),
        ("build MODEM --baud 115200 -o x", ["--baud 1000000"]),
        ("virtual-board MODEM --ohms 1k,1k,1k,1k", ["four numbers"]),
        ("virtual-board MODEM --ohms 1000,0,1000,1000", ["four resistances"]),
        ("virtual-board --board ulx3s-25f --noise-mv 3", ["add --design modem"]),
        ("modem --port p", ["nothing to send"]),
        ("modem --port p --scope s.png -o x", ["nothing to send"]),
        ("modem a a a a a --port p", ["up to 4 files"]),
        ("modem b --port p", ["b: No such file"]),
        ("modem . --port p", ["a folder"]),
        ("modem a --listen 1 --port p -o x", ["only receives"]),
        ("modem --listen 1 --port p", ["-o DIR"]),
        ("modem --listen nan --port p -o x", ["above 0"]),
        ("modem a --port p --scope s.what", ["--scope", ".png"]),
        ("modem a --port p --scope s.hex", ["--scope", ".csv"]),
        ("modem a --port p", ["no serial port p"]),
    ],
)
def test_bad_input_gets_one_line(words, phrases, eigenrac, tmp_path):
    (tmp_path / "a").write_text("a")
    words = words.replace("MODEM", "--board ulx3s-25f --design modem")
    assert eigenrac(*words.split()).refused(*phrases)
    assert not (tmp_path / "x").exists()


def test_a_framed_recordings_link_warns_that_the_export_is_for_plain_frames(eigenrac, tmp_path):
    (tmp_path / "a").write_text("a")
    for block in ("transmitter", "receiver"):
        for framed in (["--framed"], []):
            eigenrac("transmit", "a", "a", "--n", "4", *framed, "-o", "air.sigmf-meta")
            # The name is refused after the link is read, which saves making the Verilog.
            ran = eigenrac(
                "export", "--block", block, "--link", "air.sigmf-meta", "--name", "1", "-o", "ip"
            )
            assert ("warning" in ran.err and "--design modem" in ran.err) == bool(framed)


def test_the_status_and_a_request_are_as_the_manual_has_them():
    body = bytes([3, 1, 16, 2, 11, 1, 0, 0, 0, 0, 0])
    assert decode_status(body) == ModemStatus(Modem(16, 2), 2048, passed=True)
    assert decode_status(body).encode() == body
    for wrong in (body[:-1], bytes([3, 2]) + body[2:], body[:3] + bytes([9]) + body[4:]):
        with pytest.raises(EigenracError, match="upgrade eigenrac"):
            decode_status(wrong)
    request = Request(b"\x05", write=2**14 + 130, read=3, free=1, trigger=2, shot=1)
    assert request.encode() == bytes([5, *[0] * 63, 2, 1, 3, 0, 1, 0, 0b01_10_001])


def probed(**changes):
    """What the ADC gives while each pin is raised alone, for each of its inputs in turn."""
    pins = np.repeat([0, 1, 2, 4, 8, 0, 15, 0], 64 * 70).astype(np.uint8)
    pins = np.append(np.zeros(4, np.uint8), pins[:-4])
    joint = changes.pop("adc_input", 1)
    parts = [Parts(**changes, adc_input=int(k == joint)) for k in range(8)]
    codes = np.concatenate([adc_samples(one, pins, seed=k) for k, one in enumerate(parts)])
    return diagnose(codes, ULX3S_HEADER)[1]


def test_parts_within_their_tolerances_have_no_fault():
    for ohms in ((900,) * 4, (1100,) * 4, (900, 1100, 1100, 1100), (1100, 900, 900, 900)):
        for nanofarads in (3.76, 5.64):
            assert probed(ohms=ohms, nanofarads=nanofarads, noise_mv=3, offset_mv=-100) is None


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({"ohms": (1000, 1000, INF, 1000)}, ["user 3's resistor is missing.* GP19"]),
        ({"ohms": (INF, INF, 1000, INF)}, ["user 1's", "user 2's", "user 4's .* GN19"]),
        ({"ohms": (1000, 10_000, 1000, 1000)}, ["user 2's resistor is too large"]),
        ({"ohms": (100, 1000, 1000, 1000)}, ["user 1's resistor is too small"]),
        ({"nanofarads": 0}, ["capacitor is missing"]),
        ({"nanofarads": 0, "noise_mv": 0}, ["capacitor is missing"]),
        ({"nanofarads": 0.001}, ["capacitor is missing"]),
        ({"nanofarads": 1}, ["capacitor is too small"]),
        ({"nanofarads": 100}, ["capacitor is too large"]),
        ({"nanofarads": 0, "ohms": (1000, INF, 1000, 1000)}, ["user 2's", "capacitor is missing"]),
        ({"adc_input": 0}, ["wrong header pin, GN14: move its wire to GP14"]),
        ({"adc_input": 7}, ["wrong header pin, GP17"]),
        ({"ohms": (INF,) * 4}, ["nothing reaches the ADC"]),
    ],
)
def test_each_fault_is_named_and_no_other(changes, faults):
    named = probed(**changes).split("; ")
    assert len(named) == len(faults), named
    assert all(re.search(fault, text) for fault, text in zip(faults, named, strict=True)), named
