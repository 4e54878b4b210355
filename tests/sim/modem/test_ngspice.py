"""Our two models of the network against ngspice, on the pins of a packet that the HDL sent."""

import shutil
import subprocess
import time

import numpy as np
import pytest

from eigenrac.boards import BoardModem
from eigenrac.model.modem import Parts
from eigenrac.model.modem.wire import joint_volts

pytestmark = pytest.mark.ngspice

CYCLE_NS, EDGE_NS = 16, 2
# The resistors differ, so that a pin in the wrong place would show. C2 is the ADC's input.
NETLIST = """the modem's header
apins [d1 d2 d3 d4] pins
.model pins d_source(input_file="pins.txt")
adrivers [d1 d2 d3 d4] [p1 p2 p3 p4] driver
.model driver dac_bridge(out_low=0 out_high=3.3 t_rise={edge}n t_fall={edge}n)
R1 p1 joint 910
R2 p2 joint 1k
R3 p3 joint 1.1k
R4 p4 joint 1.05k
C1 joint 0 4.7n
C2 joint 0 15p
.ic v(joint)=1.65
.save v(joint)
.tran 16n {length}n uic
.end
"""


def ngspice(pins, folder):
    """The times in nanoseconds, and the joint's volts."""
    assert shutil.which("ngspice"), "this test needs ngspice: run `apt install ngspice`"
    states = [" ".join(f"{state >> k & 1}s" for k in range(4)) for state in range(16)]
    changes = np.flatnonzero(np.diff(pins.astype(int), prepend=-1))
    lines = (f"{cycle * CYCLE_NS}e-9 {states[pins[cycle]]}\n" for cycle in changes)
    (folder / "pins.txt").write_text("".join(lines))
    (folder / "header.cir").write_text(NETLIST.format(edge=EDGE_NS, length=len(pins) * CYCLE_NS))
    command = ["ngspice", "-n", "-b", "-r", "joint.raw", "header.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    _, values = (folder / "joint.raw").read_bytes().split(b"Binary:\n", 1)
    seconds, volts = np.frombuffer(values).reshape(-1, 2).T
    return seconds * 1e9, volts


def test_the_models_agree_with_ngspice_and_the_hdl_decodes_its_output(virtual, tmp_path):
    parts, messages = Parts((910, 1000, 1100, 1050)), {}
    virtual.line.fit(parts)
    for user, text in enumerate(("north", "east", "south", "west"), 1):
        messages[user] = tmp_path / text
        messages[user].write_text(text * 4)
    with BoardModem(virtual.port) as board:
        pins, ours = virtual.line.record(4_000_000)
        board.send(messages)
        while not virtual.line.at_rest:
            time.sleep(0.05)
        # Only the packet is kept, from the last idle chip before its sync word.
        start = np.flatnonzero(ours[5000:] < 1.2)[0] + 5000 - 1000
        pins, ours = (x[start : start + 1125 * 630] for x in (pins, ours))
        nanoseconds, theirs = ngspice(pins, tmp_path)

        # ngspice's edges are late by half of their length, and round the ripple's corners. So the
        # voltages are compared in the middle of each cycle.
        cycles = np.arange(700, len(pins) - 1)
        expected = np.interp((cycles + 0.5) * CYCLE_NS + EDGE_NS / 2, nanoseconds, theirs)
        assert np.ptp(expected) > 1.5
        for model in (
            (ours[cycles] + ours[cycles + 1]) / 2,
            joint_volts(parts, pins, cycles + 0.5),
        ):
            assert np.abs(model - expected).max() < 0.0002, "over a quarter of the ADC's step"
        print(f"the largest difference is {1000 * np.abs(model - expected).max():.2f} mV")

        # The ADC now reads ngspice's voltage, on a clock of its own, and the pins reach nothing.
        virtual.line.fit(Parts((float("inf"),) * 4))
        times = np.arange(333, nanoseconds[-1], 1120 * (1 + 60e-6))
        virtual.line.play(np.append(np.full(4000, 1.65), np.interp(times, nanoseconds, theirs)))
        reception = board.listen(120, tmp_path / "out")
    for one in reception.users:
        assert one.whole and one.snr_db >= 32
        assert (tmp_path / f"out/user-{one.user}.bin").read_text() == messages[one.user].read_text()
