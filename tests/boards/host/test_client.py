"""The client against a board written in Python, which can misbehave at will."""

import os
import select
import subprocess
import sys
import termios
import threading
import tty
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from eigenrac.boards import BoardEngine
from eigenrac.boards.host import connection
from eigenrac.boards.protocol import Kind, Packet, Parser, Status, pack_words, unpack_words
from eigenrac.boards.selftest import expected_checksum, stimulus
from eigenrac.model import core
from eigenrac.model.config import CASES, Config
from eigenrac.model.errors import EigenracError, EigenracWarning, InputError


class PythonBoard:
    """Answers one request each time the host falls silent, and notes how much was waiting."""

    def __init__(self, config):
        self.load(config)
        self.ours, self.theirs = os.openpty()
        tty.setraw(self.theirs)
        self.port = os.ttyname(self.theirs)
        self.speed, self.most_waiting, self.decoded, self.running = None, 0, 0, True
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def load(self, config):
        status = Status(config, False, 512, 256)
        self.status = replace(status, passed=True, checksum=expected_checksum(status))

    def answer(self, request):
        if request.kind != Kind.DECODE:
            return [Packet(Kind.STATUS, request.number, self.status.encode())]
        self.decoded += 1
        config, step = self.status.config, self.status.part_words
        users = core.decode_codes(config, unpack_words(request.body, 2, config.bits)[np.newaxis])
        words, width = (
            users[0].swapaxes(0, 1).reshape(config.n, -1),
            core.decoder_format(config).width,
        )
        return [
            Packet(
                Kind.SAMPLES,
                request.number,
                bytes([k // step]) + pack_words(words[k : k + step], width),
            )
            for k in range(0, config.n, step)
        ]

    def line(self, replies):
        return b"".join(reply.encode() for reply in replies)

    def serve(self):
        parser, waiting = Parser(), []
        while self.running:
            if select.select([self.ours], [], [], 0.002)[0]:
                received = os.read(self.ours, 4096)
                if self.speed in (None, termios.tcgetattr(self.theirs)[4]):
                    waiting += parser.feed(received)
                self.most_waiting = max(
                    self.most_waiting, sum(len(p.encode()) for p in waiting[1:])
                )
            elif waiting:
                os.write(self.ours, self.line(self.answer(waiting.pop(0))))

    def unplug(self):
        if self.running:
            self.running = False
            self.thread.join()
            os.close(self.ours)
            os.close(self.theirs)


@pytest.fixture
def plug():
    boards = []

    def plug_in(n=16, **options):
        boards.append(PythonBoard(Config(n, **options)))
        return boards[-1]

    yield plug_in
    for board in boards:
        board.unplug()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 1.0)


def decodes_rightly(engine, frames):
    codes = stimulus(engine.config, frames)
    return np.array_equal(engine.decode_codes(codes), core.decode_codes(engine.config, codes))


@pytest.mark.parametrize(("n", "pipelined"), [(4, True), (32, True), (256, False)])
def test_the_host_keeps_the_buffer_busy_and_never_overruns_it(plug, n, pipelined):
    board = plug(n)
    with BoardEngine(board.port) as engine:
        assert decodes_rightly(engine, 1024 // n)
        assert board.decoded == 1024 // n
    assert board.most_waiting <= 512
    assert (board.most_waiting > 160) == pipelined


@pytest.mark.parametrize("users", CASES)
@pytest.mark.parametrize(("n", "rounding"), [(8, "even"), (16, "truncate"), (9, "half-up")])
def test_the_spectrum_from_a_decoder_is_the_fft_bit_for_bit(plug, n, users, rounding):
    with BoardEngine(plug(n, users=users, guard_bits=n % 3, rounding=rounding).port) as engine:
        codes = stimulus(engine.config, 3)
        assert np.array_equal(engine.fft_codes(codes), core.fft_codes(engine.config, codes))


@pytest.mark.parametrize("baud", [3_000_000, 1_000_000, 115_200])
def test_the_host_finds_the_baud_rate(plug, baud):
    board = plug()
    board.speed = getattr(termios, f"B{baud}")
    with BoardEngine(board.port) as engine:
        assert engine.baud == baud
        assert decodes_rightly(engine, 2)


def test_parts_from_different_attempts_make_one_frame(plug):
    board = plug(64)
    board.line = lambda replies: replies[board.decoded % len(replies)].encode()
    with pytest.warns(EigenracWarning, match="3 requests went again"):
        with BoardEngine(board.port) as engine:
            assert decodes_rightly(engine, 1)


def test_replies_to_an_earlier_host_are_not_taken_for_ours(plug):
    board = plug()
    stale = board.answer(Packet(Kind.DECODE, 0, bytes(16 * 5)))[0]
    everything = b"".join(replace(stale, number=k).encode() for k in range(0, 16384, 97))
    answer = board.line

    def backlog_first(replies):
        board.line = answer
        return everything + answer(replies)

    board.line = backlog_first
    with BoardEngine(board.port) as engine:
        assert decodes_rightly(engine, 100)


def test_a_line_that_spoils_every_frame_is_a_clear_error(plug, monkeypatch):
    monkeypatch.setattr(connection, "ATTEMPTS", 3)
    board = plug()
    board.line = lambda replies: b"".join(r.encode() for r in replies if r.kind == Kind.STATUS)
    with pytest.warns(EigenracWarning), BoardEngine(board.port) as engine:
        with pytest.raises(EigenracError, match=r"3 times running.*--baud"):
            decodes_rightly(engine, 10)
        del board.line
        assert decodes_rightly(engine, 10)


def test_a_board_that_falls_silent_is_a_clear_error(plug, impatient):
    board = plug()
    with BoardEngine(board.port) as engine:
        board.line = lambda replies: b""
        with pytest.raises(EigenracError, match="stopped answering"):
            decodes_rightly(engine, 1)


def test_a_board_that_is_unplugged_is_a_clear_error(plug):
    board = plug()
    with BoardEngine(board.port) as engine:
        board.unplug()
        with pytest.raises(EigenracError, match="has gone"):
            decodes_rightly(engine, 1)


def test_a_board_that_is_reprogrammed_meanwhile_gives_no_wrong_sample(plug):
    board = plug()
    with BoardEngine(board.port) as engine:
        board.load(Config(16, rounding="truncate"))
        os.write(board.ours, Packet(Kind.STATUS, 0, board.status.encode()).encode())
        with pytest.raises(EigenracError, match="another core"):
            decodes_rightly(engine, 1)


@pytest.mark.parametrize("change", [{"passed": False}, {"checksum": 1}])
def test_a_board_that_fails_its_own_test_or_ours_gets_no_work(plug, change):
    board = plug()
    board.status = replace(board.status, **change)
    with BoardEngine(board.port) as engine:
        assert not engine.self_test().passed
        with pytest.raises(EigenracError, match="failed its self-test"):
            decodes_rightly(engine, 1)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"n": 64}, "--n 16, not 64"),
        ({"users": "12"}, "--users 1234, not 12"),
        ({"bits": 12}, "--bits 16, not 12"),
        ({"guard_bits": 1}, "--guard-bits 0, not 1"),
        ({"twiddle_bits": 16}, "--twiddle-bits 18, not 16"),
        ({"rounding": "truncate"}, "--rounding even, not truncate"),
        ({"arch": "compact"}, "--arch streaming, not compact"),
    ],
)
def test_an_option_that_contradicts_the_board_is_refused(plug, option, message):
    board = plug()
    with pytest.raises(InputError, match=message):
        BoardEngine(board.port, **option)
    with BoardEngine(board.port, n=16, users=1234, arch="auto") as engine:
        assert engine.config == Config(16)


def test_a_missing_port_is_named(eigenrac):
    assert eigenrac("selftest", "--port", "ttyUSB9").refused("no serial port ttyUSB9", "plug")


def test_a_file_is_not_a_port(eigenrac, tmp_path):
    (tmp_path / "notes").write_text("kept")
    assert eigenrac("selftest", "--port", "notes").refused("not a serial port")
    assert eigenrac("selftest", "--port", ".").refused("not a serial port")
    assert (tmp_path / "notes").read_text() == "kept"


@contextmanager
def another_program(**streams):
    with subprocess.Popen(
        [sys.executable, "-Sc", "import time; time.sleep(60)"], **streams
    ) as program:
        try:
            yield program
        finally:
            program.kill()


@pytest.mark.parametrize("midway", [False, True])
def test_another_program_that_reads_the_port_is_named(plug, impatient, midway):
    board = plug()
    engine = BoardEngine(board.port) if midway else None
    # Which reader gets a reply is a race, so here the host never does.
    board.line = lambda replies: b""
    with another_program(stdin=board.theirs) as reader:
        with pytest.raises(EigenracError, match=f"is reading .* process {reader.pid}") as caught:
            decodes_rightly(engine or BoardEngine(board.port), 1)
    assert "bitstream" not in str(caught.value)
    if engine:
        engine.close()


def test_the_program_behind_a_virtual_port_is_not_blamed(plug, impatient):
    board = plug()
    board.line = lambda replies: b""
    with another_program(pass_fds=(board.ours, board.theirs)):
        with pytest.raises(EigenracError, match="does not answer"):
            BoardEngine(board.port)


def test_a_busy_port_is_named(eigenrac, plug):
    board = plug()
    with BoardEngine(board.port) as engine:
        assert eigenrac("selftest", "--port", board.port).refused(board.port, "busy", status=1)
        assert decodes_rightly(engine, 1)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda request: b"", "does not answer"),
        (lambda request: b"login: ", "no valid reply"),
        (Packet.encode, "no valid reply"),
    ],
    ids=["silent", "console", "loopback"],
)
def test_another_device_is_a_clear_error(eigenrac, plug, impatient, answer, message):
    board = plug()
    board.answer, board.line = answer, bytes
    assert eigenrac("selftest", "--port", board.port).refused(message, "--program", status=1)
