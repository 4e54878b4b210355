# amaranth: UnusedElaboratable=no
import random
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
import serial

from eigenrac.boards import BOARDS, BoardEngine
from eigenrac.boards.gateware.accelerator import Accelerator
from eigenrac.boards.protocol import Kind, Packet, Parser, pack_words
from eigenrac.boards.selftest import expected_checksum, stimulus
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.model import core
from eigenrac.model.config import Config
from eigenrac.model.errors import EigenracWarning
from eigenrac.sim.bench import run_bench
from eigenrac.sim.virtual_board import SimulatedLine, VirtualBoard, noisy_line

SMALL = ("--n", "32", "--bits", "8", "--twiddle-bits", "16")


@pytest.fixture(scope="module")
def powered():
    with VirtualBoard.of("ulx3s-85f", n=32, bits=8, twiddle_bits=16) as board:
        yield board


@pytest.fixture
def board(powered):
    yield powered
    powered.to_board = powered.to_host = bytes


def decodes_rightly(engine, frames):
    codes = stimulus(engine.config, frames)
    codes[0] = -(1 << (engine.config.bits - 1))
    return np.array_equal(engine.decode_codes(codes), core.decode_codes(engine.config, codes))


def request(config, number, frame):
    return Packet(Kind.DECODE, number, pack_words(frame, config.bits)).encode()


def reply(status, number, frame):
    users = core.decode_codes(status.config, frame[np.newaxis])
    words, step = users.swapaxes(1, 2).reshape(-1, status.word_fields), status.part_words
    width = core.decoder_format(status.config).width
    return b"".join(
        Packet(
            Kind.SAMPLES, number, bytes([k]) + pack_words(words[k * step :][:step], width)
        ).encode()
        for k in range(status.parts)
    )


@pytest.mark.parametrize("command", ["decode", "fft"])
def test_the_board_engine_equals_the_fixed_one(eigenrac, board, command):
    np.save("in.npy", np.random.default_rng(0).normal(size=(640, 2)) @ [1, 1j])
    ran = eigenrac(command, "in.npy", "--engine", "board", "--port", board.port, "-o", "board.npy")
    assert (ran.status, ran.err) == (0, "")
    assert eigenrac(command, "in.npy", *SMALL, "-o", "fixed.npy").status == 0
    assert np.array_equal(np.load("board.npy"), np.load("fixed.npy"))


def test_a_clean_line_at_full_rate_needs_no_retry(board):
    with BoardEngine(board.port) as engine:
        assert decodes_rightly(engine, 60)
        assert engine.retries == 0


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_corrupt_lost_and_extra_bytes_cost_only_retries(board, direction):
    setattr(board, direction, noisy_line(0.003, seed=1))
    with pytest.warns(EigenracWarning, match="went again"), BoardEngine(board.port) as engine:
        assert decodes_rightly(engine, 30)


def test_a_host_killed_in_mid_frame_does_not_trouble_the_next(board):
    config = Config(32, bits=8, twiddle_bits=16)
    frames = -1 - stimulus(config, 12)
    backlog = b"".join(request(config, 1 + k, frame) for k, frame in enumerate(frames))
    for cut in (1, 3, 50, 103, len(backlog) - 40):
        with serial.Serial(board.port) as port:
            port.write(backlog[:cut])
        with BoardEngine(board.port) as engine:
            assert decodes_rightly(engine, 3)


def test_selftest_prints_the_core_and_passes(eigenrac, board):
    ran = eigenrac("selftest", "--port", board.port)
    assert ran.status == 0
    assert " ".join(SMALL) in ran.out and ran.out.endswith("self-test passed\n")
    assert eigenrac("selftest", "--port", board.port, "--n", "64").refused("--n 32, not 64")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "narrow", "count"),
    [
        pytest.param(Config(3, "124", bits=7, twiddle_bits=8), False, 100, id="whole samples"),
        pytest.param(Config(2, "12", bits=4), True, 400, id="one digit", marks=pytest.mark.full),
    ],
)
def test_the_parser_in_hardware_answers_intact_requests_and_nothing_else(config, narrow, count):
    design, dice = Accelerator(config, "generic", 6, narrow=narrow), random.Random(4)
    line = SimulatedLine.of(design)
    status = Parser().feed(line.power_up())[0]
    for number, frame in enumerate(stimulus(config, count)):
        good = [request(config, number, frame), Packet(Kind.IDENTIFY, number).encode()]
        answers = [reply(design.status, number, frame), replace(status, number=number).encode()]
        choice = dice.randrange(2)
        # The board acts on the last digit of the check, so the damage comes before that.
        spoilt, place = bytearray(good[choice][:-1]), dice.randrange(1, len(good[choice]) - 1)
        spoilt[place:] = dice.choice(
            [
                b"",
                spoilt[place + 1 :],
                bytes([spoilt[place] ^ dice.randrange(1, 256)]) + spoilt[place + 1 :],
                bytes([spoilt[place] ^ dice.randrange(1, 128)]) + spoilt[place:],
                dice.randbytes(dice.randrange(40)),
            ]
        )
        unknown = Packet(dice.choice([0x80, 0x84, 0x87, 0xC1, 0xC3]), number).encode()
        line.unsent += spoilt + b"\xff" + unknown + good[choice]
        received = b""
        while (piece := line.run()) or line.unsent or not (received or line.at_rest):
            received += piece
        assert received == answers[choice], spoilt.hex(" ")
    line.close()


@pytest.mark.full
def test_the_pins_speak_to_an_independent_uart_from_a_random_power_up_state():
    config = Config(4, users="12", bits=6)
    design, frame = Accelerator(config, "generic", 16), stimulus(config, 1)[0]
    status = replace(design.status, passed=True, checksum=expected_checksum(design.status))
    job = {
        "cycles_per_bit": 16,
        "patience": design.patience + 20_000,
        "greeting": list(Packet(Kind.STATUS, 0, status.encode()).encode()),
        "request": list(request(config, 5000, frame)),
        "reply": list(reply(status, 5000, frame)),
    }
    run_bench(to_verilog(design), "eigenrac.sim.benches.gateware.accelerator", job)


@pytest.mark.slow
def test_the_command_prints_its_port_first_and_stops_cleanly(eigenrac):
    launch = "import sys; from eigenrac.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", launch, "virtual-board", "--board", "icestick"]
    with subprocess.Popen([*command, "--line-errors", "0.001"], stdout=subprocess.PIPE) as process:
        try:
            port = process.stdout.readline().decode().strip()
            with pytest.warns(EigenracWarning), BoardEngine(port, n=25) as engine:
                assert engine.self_test().passed
                assert decodes_rightly(engine, 20)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


def test_bad_options_are_refused_before_anything_is_compiled(eigenrac):
    assert eigenrac("virtual-board", "--board", "arty").refused("arty", "icebreaker")
    assert eigenrac("virtual-board", "--board", "icestick", "--n", "300").refused("N = 300")
    assert eigenrac("virtual-board", "--board", "icestick", "--line-errors", "2").refused("0 to 1")


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in BOARDS),
        ("icestick", {"n": 2, "bits": 4, "users": "12"}),
        ("icestick", {"n": 256, "users": "134"}),
        ("icebreaker", {"n": 17, "bits": 21, "guard_bits": 3}),
        ("ulx3s-85f", {"n": 25, "bits": 24, "twiddle_bits": 24, "guard_bits": 6}),
        ("ulx3s-85f", {"n": 4096, "bits": 14, "users": "12"}),
        ("icebreaker", {"n": 1024, "bits": 12, "twiddle_bits": 16, "cycles_per_sample": 32}),
        ("icebreaker", {"n": 4096, "cycles_per_sample": 200}),
        ("hx8k-breakout", {"cycles_per_sample": 64}),
        ("ulx3s-25f", {"n": 4, "users": "12", "cycles_per_sample": 99}),
    ],
)
def test_every_virtual_board_tests_itself_and_decodes(name, options):
    with VirtualBoard.of(name, **options) as virtual, BoardEngine(virtual.port) as engine:
        assert engine.self_test().passed
        assert decodes_rightly(engine, 3)
        assert engine.retries == 0


def test_an_interrupt_while_the_board_is_busy_does_not_free_it_under_its_thread(monkeypatch):
    board = VirtualBoard.of("icestick")
    run, close, running, seen = board.line.run, board.line.close, threading.Event(), []

    def slow_run():
        board.line.run = run
        running.set()
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.3)
        running.clear()
        return run()

    monkeypatch.setattr(board.line, "close", lambda: (seen.append(running.is_set()), close()))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), board:
            board.line.run = slow_run
            board.line.unsent += b"\x00"
            board.wait()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert seen == [False]
