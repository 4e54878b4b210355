# amaranth: UnusedElaboratable=no
"""The lab on the virtual board, through its serial port, against the integer model."""

import time
from dataclasses import replace

import pytest

from eigenrac.boards import BOARDS, BoardEngine, BoardLab, open_board
from eigenrac.boards.gateware.lab import LabAccelerator
from eigenrac.boards.lab import LabStatus, decode_status, self_test_checksum
from eigenrac.hdl.lab import copy, experiment
from eigenrac.model import Config
from eigenrac.model.errors import EigenracError, EigenracWarning, InputError
from eigenrac.model.lab import Lab, lab_counts
from eigenrac.sim.virtual_board import SimulatedLine, VirtualBoard, noisy_line

pytestmark = pytest.mark.slow

LAB = BOARDS["icebreaker"].lab()


class Killed(Exception):
    pass


@pytest.fixture(scope="module")
def board():
    with VirtualBoard.of("icebreaker", design="lab") as virtual:
        yield virtual


def agrees(port, lab):
    with open_board(port) as client:
        assert client.lab == lab and client.self_test().passed
        low, high = lab.ebn0_range
        for ebn0_db, limits in (
            (low, {"max_bits": 1}),
            (0, {"max_bits": 10**9, "min_errors": 1}),
            (3, {"max_bits": 10**9, "min_errors": lab.round_bits // 2}),
            (max(high - 22, 9), {"max_bits": 20 * lab.round_bits + 1, "min_errors": 10**6}),
            (high, {"max_bits": 2 * lab.round_bits}),
        ):
            got = client.run(ebn0_db, seed=2**64 - 1, **limits)
            assert got == lab_counts(lab, ebn0_db, seed=2**64 - 1, **limits)


def test_the_board_counts_what_the_model_counts(board):
    assert board.line.verdict
    agrees(board.port, LAB)


def test_an_ecp5_lab_counts_what_the_model_counts():
    """Its two links are the decoder's real and imaginary parts, where an iCE40's take turns."""
    options = {"n": 4, "users": "12", "mode": "single"}
    with VirtualBoard.of("ulx3s-25f", design="lab", **options) as virtual:
        agrees(virtual.port, BOARDS["ulx3s-25f"].lab(**options))


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ulx3s-85f", {}),
        ("icebreaker", {"mode": "token", "arch": "lean"}),
        ("icebreaker", {"n": 4, "users": "124", "mode": "full"}),
        ("ulx3s-25f", {"n": 16, "symbol_bits": 3, "bits": 18}),
        (
            "ulx3s-25f",
            {"n": 64, "users": "12", "symbol_bits": 1, "mode": "token", "copies": 3},
        ),
    ],
)
def test_other_labs_count_what_the_model_counts(name, options):
    with VirtualBoard.of(name, design="lab", **options) as virtual:
        agrees(virtual.port, BOARDS[name].lab(**options))


def test_counts_read_on_the_way_are_those_of_whole_rounds(board):
    seen = []
    with BoardLab(board.port) as client:
        last = client.run(4, seed=1, max_bits=400_000, progress=seen.append)
    assert seen[-1] == last and 0 < sum(seen[0].bits) < sum(last.bits)
    for counts in seen[:3]:
        assert counts.errors == lab_counts(LAB, 4, seed=1, max_bits=sum(counts.bits)).errors


def test_a_point_outlives_its_host(board):
    def kill(counts):
        raise Killed

    with BoardLab(board.port) as client, pytest.raises(Killed):
        client.run(5, seed=2, max_bits=300_000, progress=kill)
    while not board.line.at_rest:
        time.sleep(0.01)
    seen = []
    with BoardLab(board.port) as client:
        client.run(5, seed=2, max_bits=300_000, progress=seen.append)
    assert seen == [lab_counts(LAB, 5, seed=2, max_bits=300_000)]


def test_spoilt_bytes_neither_change_nor_restart_a_point(board, monkeypatch):
    monkeypatch.setattr(board, "to_board", noisy_line(0.02, 1))
    monkeypatch.setattr(board, "to_host", noisy_line(0.01, 2))
    seen = []
    with pytest.warns(EigenracWarning, match="went again"), BoardLab(board.port) as client:
        for _ in range(4):
            client.run(6, seed=3, max_bits=200_000, progress=seen.append)
    assert seen[-1] == lab_counts(LAB, 6, seed=3, max_bits=200_000)
    assert [c.cycles for c in seen] == sorted(c.cycles for c in seen)


def test_the_commands_know_a_lab(board, eigenrac):
    ran = eigenrac("selftest", "--port", board.port)
    assert ran.status == 0 and "--mode single" in ran.out and "self-test passed" in ran.out
    with pytest.raises(InputError, match=r"holds the lab.*--design decoder"):
        BoardEngine(board.port)
    with pytest.raises(InputError, match="has --n 8, not 16"):
        open_board(board.port, n=16)


@pytest.mark.parametrize("command", [["build", "-o", "out"], ["virtual-board"]])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--board icestick --design lab", "needs DSP blocks"),
        ("--board icebreaker --mode full", "add --design lab"),
        ("--board icebreaker --design lab --n 128", "N = 4, 8, 16, 32 or 64"),
        ("--board icebreaker --design lab --symbol-bits 8 --mode full", "use --bits"),
    ],
)
def test_a_lab_that_cannot_be_built_is_one_line(eigenrac, command, words, cause):
    assert eigenrac(*command, *words.split()).refused(cause)


def test_what_programmed_labs_hold_stays_the_same():
    """A change here would fail every programmed lab's self-test, or misread its status."""
    assert self_test_checksum(LAB) == 2791414063
    assert self_test_checksum(Lab(Config(8, bits=12), copies=2)) == 1313299965
    body = bytes([2, 8, 0, 5, 10, 0, 16, 0, 0, 0, 9, 11, 2, 0, 1, 1, 1, 5, 0, 0, 0, 0])
    assert decode_status(body) == LabStatus(LAB, 512, passed=True, checksum=5)
    assert decode_status(body).encode() == body
    for spoilt in (body[:-1], body[:13] + b"\x07" + body[14:], body[:1]):
        with pytest.raises(EigenracError, match="cannot have built"):
            decode_status(spoilt)


@pytest.mark.full
@pytest.mark.parametrize("fault", ["noise", "counts"])
def test_a_faulty_lab_fails_its_self_test_and_is_refused(monkeypatch, fault):
    channel, build = copy._channel, experiment.build_copy

    def stuck_bit(*given):
        sample, clips = channel(*given)
        return sample | 1, clips

    def lost_errors(*given):
        events = build(*given)
        return replace(events, errors=[count[:1] for count in events.errors])

    if fault == "noise":
        monkeypatch.setattr(copy, "_channel", stuck_bit)
    else:
        monkeypatch.setattr(experiment, "build_copy", lost_errors)
    with VirtualBoard(SimulatedLine.of(LabAccelerator(LAB, "ice40", 6))) as virtual:
        assert virtual.line.verdict is False
        with BoardLab(virtual.port) as client, pytest.raises(EigenracError, match="self-test"):
            client.run(5, seed=0, max_bits=1)
