"""The modem on the virtual board, through its serial port. A packet takes about a second."""

import re
import time

import numpy as np
import pytest

from eigenrac.boards import BoardEngine, BoardLab, BoardModem, open_board
from eigenrac.boards.modem import gateware, host, rings
from eigenrac.boards.modem.protocol import Request, encode_packet
from eigenrac.files import read_samples
from eigenrac.hdl.modem import receiver
from eigenrac.model.errors import EigenracError, EigenracWarning, InputError
from eigenrac.model.modem import Modem, Parts, adc_samples, modem_packets, pin_waveforms
from eigenrac.sim.virtual_board import VirtualBoard, noisy_line

pytestmark = pytest.mark.slow

full, MODEM, INF = pytest.mark.full, Modem(), float("inf")


def written(folder, *sizes):
    paths = {user: folder / f"{user}.txt" for user in range(1, len(sizes) + 1)}
    for (user, path), size in zip(paths.items(), sizes, strict=True):
        path.write_bytes(np.random.default_rng(user).bytes(size))
    return paths


def came_back(paths, folder):
    sent = {f"user-{user}.bin": path.read_bytes() for user, path in paths.items()}
    return {path.name: path.read_bytes() for path in folder.glob("user-*")} == sent


def from_another_board(packets):
    pins = pin_waveforms(MODEM, packets)
    return adc_samples(Parts(noise_mv=0), pins, clock_ppm=-100, phase=0.6) * 3.3 / 4096


def test_four_files_come_back_over_a_line_that_spoils_bytes(virtual, eigenrac, tmp_path):
    virtual.to_board, virtual.to_host = noisy_line(0.002, 1), noisy_line(0.002, 2)
    paths = written(tmp_path, 60, 0, 24, 5)
    ran = eigenrac(
        "modem", *paths.values(), "--port", virtual.port, "-o", "out", "--scope", "s.npy"
    )
    assert ran.status == 0 and "went again" in ran.err and came_back(paths, tmp_path / "out")
    lines = re.findall(r"user \d: (\d+) bytes, SNR ([\d.]+) dB .*, gain \+([\d.]+), whole", ran.out)
    sizes, snrs, gains = np.array(lines, float).T
    assert sizes.tolist() == [60, 0, 24, 5] and snrs.min() >= 32
    assert gains == pytest.approx(0.25, abs=0.005)
    # The sync word opens with five chips at a quarter of the supply, then three at three quarters.
    volts = read_samples(tmp_path / "s.npy").real.ravel()
    assert len(volts) == 4096 and volts[[25, 62]] == pytest.approx([0.825, 2.475], abs=0.03)


def test_a_modem_is_no_decoder_and_no_lab(virtual):
    for client in (BoardEngine, BoardLab):
        with pytest.raises(InputError, match="holds the modem"):
            client(virtual.port)
    with pytest.raises(InputError, match="has --n 16, not 8"):
        open_board(virtual.port, n=8)


def test_a_board_with_no_adc_is_refused_a_reception(virtual, eigenrac, tmp_path):
    virtual.line.fit(Parts(), adc=False)
    ran = eigenrac("modem", written(tmp_path, 1)[1], "--port", virtual.port, "-o", "out")
    assert ran.refused("ADC does not answer", status=1) and not (tmp_path / "out").exists()


@full
def test_the_self_test_passes_each_stage(virtual, eigenrac):
    ran = eigenrac("selftest", "--port", virtual.port)
    stages = [line.split()[0] for line in ran.out.splitlines()]
    assert (ran.status, stages) == (0, ["modem", "digital", "ADC", "pins", "wire", "self-test"])


@full
@pytest.mark.parametrize(
    ("parts", "adc", "phrase"),
    [
        (Parts((1000, INF, 1000, 1000)), True, "user 2's resistor is missing"),
        (Parts(nanofarads=0), True, "the capacitor is missing"),
        (Parts(adc_input=0), True, "wrong header pin, GN14"),
        (Parts(noise_mv=38), True, "too noisy"),
        (Parts(), False, "ADC does not answer"),
    ],
)
def test_the_self_test_names_the_fault(virtual, eigenrac, parts, adc, phrase):
    virtual.line.fit(parts, adc=adc)
    assert eigenrac("selftest", "--port", virtual.port).refused(phrase, status=1)


@full
def test_the_self_test_finds_one_wrong_bit_in_the_chip(eigenrac, monkeypatch):
    monkeypatch.setattr(receiver, "pilot_weights", lambda modem: [60, 48, 37, 48])
    with VirtualBoard.of("ulx3s-25f", design="modem") as broken:
        assert eigenrac("selftest", "--port", broken.port).refused("--target generic", status=1)


@full
def test_a_bad_wire_is_damage_and_a_dead_one_stops_the_sender(virtual, eigenrac, tmp_path):
    virtual.line.fit(Parts((1000, INF, 1000, 1000), noise_mv=100))
    ran = eigenrac("modem", *written(tmp_path, 9, 9).values(), "--port", virtual.port, "-o", "out")
    assert ran.status == 1 and "user 2: missing" in ran.out and "whole" not in ran.out
    virtual.line.fit(Parts(adc_input=3))
    ran = eigenrac("modem", written(tmp_path, 10**6)[1], "--port", virtual.port, "-o", "out")
    assert ran.refused("heard no packet", status=1)
    assert (tmp_path / "out/user-1.bin").exists(), "silence must not remove the last reception"


@full
def test_a_killed_hosts_pages_do_not_reach_the_next(virtual, tmp_path):
    with BoardModem(virtual.port) as killed:
        killed._clear()
        stale = [
            page for x in modem_packets(MODEM, {1: bytes(200)}) for page in encode_packet(MODEM, x)
        ]
        first = killed._state["written"]
        killed._exchange(
            [Request(page, first + k, free=killed._read) for k, page in enumerate(stale[:-2])]
        )
    paths = written(tmp_path, 30)
    with BoardModem(virtual.port) as board:
        board.send(paths, tmp_path / "out").check()
    assert came_back(paths, tmp_path / "out")


@full
def test_a_listener_hears_another_board_and_a_silent_wire_is_an_error(virtual, eigenrac, tmp_path):
    messages = {2: b"east" * 20, 4: b"west"}
    virtual.line.play(
        np.append(np.full(4000, 1.65), from_another_board(modem_packets(MODEM, messages)))
    )
    ran = eigenrac(
        "modem", "--listen", "600", "--port", virtual.port, "-o", "out", "--scope", "s.png"
    )
    assert ran.status == 0 and "user 1: absent" in ran.out
    assert {k: (tmp_path / f"out/user-{k}.bin").read_bytes() for k in messages} == messages
    assert (tmp_path / "s.png").read_bytes()[1:4] == b"PNG"
    ran = eigenrac(
        "modem", "--listen", "0.2", "--port", virtual.port, "-o", "b", "--scope", "s.csv"
    )
    assert ran.refused("heard no packet", status=1)
    assert read_samples(tmp_path / "s.csv").real.mean() == pytest.approx(1.65, abs=0.01)


def rests(virtual):
    while not virtual.line.at_rest:
        time.sleep(0.05)


@full
def test_a_slow_host_loses_nothing_of_its_own_and_reports_what_it_lost_of_anothers(
    tmp_path, monkeypatch
):
    """The rings are cut to a few packets each, so that they fill and wrap."""
    for module in (rings, host):
        monkeypatch.setattr(module, "SENDING_PAGES", 32)
    for module in (rings, host, gateware):
        monkeypatch.setattr(module, "HEARD_PAGES", 16)
    paths = written(tmp_path, 600, 10)
    with VirtualBoard.of("ulx3s-25f", design="modem") as small, BoardModem(small.port) as board:
        board.send(paths, tmp_path / "out", progress=lambda *_: rests(small)).check()
        assert came_back(paths, tmp_path / "out")

        # The host stalls at the first packet, and is back in time for the eighth and last.
        message, idle = bytes(range(1, 251)) * 2, np.full(9000, 1.65)
        *earlier, last = modem_packets(MODEM, {1: message})
        small.line.play(np.append(idle, from_another_board(earlier)))

        def stall(packets, _):
            if packets == 1:
                rests(small)
                small.line.play(np.append(idle, from_another_board([last])))

        with pytest.warns(EigenracWarning, match="fell behind .* dropped [34] packets"):
            one = board.listen(600, tmp_path / "out", progress=stall).users[0]
    (lost,) = one.damaged
    assert (one.status, lost.stop) == ("damaged", 7 * 72 - 16)
    expected = message[: lost.start] + bytes(len(lost)) + message[lost.stop :]
    assert (tmp_path / "out/user-1.bin").read_bytes() == expected


def test_a_host_that_was_stopped_for_long_goes_on(virtual, monkeypatch):
    """The clock leaps by a minute in each of the first reads, and they bring nothing."""
    with BoardModem(virtual.port) as board:
        port, leaps, now = board._connection.port, [], time.monotonic
        receive = port.receive
        monkeypatch.setattr(time, "monotonic", lambda: now() + sum(leaps))
        monkeypatch.setattr(
            port, "receive", lambda: receive() if leaps[1:] else leaps.append(60) or []
        )
        board._clear()
    assert leaps == [60, 60]


@full
def test_a_board_that_starts_again_is_an_error(virtual, tmp_path):
    with BoardModem(virtual.port) as board:
        board._clear()
        board._state["written"] += 50
        with pytest.raises(EigenracError, match="has started again"):
            board._exchange([Request(free=board._read)])


@full
@pytest.mark.parametrize(("n", "bits"), [(8, 1), (32, 3), (64, 2)])
def test_other_sizes_come_back(n, bits, tmp_path):
    paths = written(tmp_path, 70, 1, 0, 30)
    with (
        VirtualBoard.of("ulx3s-12f", design="modem", n=n, symbol_bits=bits) as other,
        BoardModem(other.port) as board,
    ):
        assert board.modem == Modem(n, bits)
        board.send(paths, tmp_path / "out").check()
    assert came_back(paths, tmp_path / "out")
