"""Files and symbols through the simulated hardware."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from eigenrac.boards.host.client import BoardEngine
from eigenrac.model.config import Config
from eigenrac.model.engine import FixedEngine
from eigenrac.model.link import Link, add_noise, detect, modulate, random_symbols
from eigenrac.sim.link import RtlReceiver, run_loopback
from eigenrac.sim.virtual_board import VirtualBoard

LONG = pytest.mark.full


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "mode", "users"),
    [
        (16, "token", 12),
        pytest.param(16, "single", 4, marks=LONG),
        pytest.param(16, "full", 4, marks=LONG),
        pytest.param(25, "token", 12, marks=LONG),
        pytest.param(5, "single", 4, marks=LONG),
        pytest.param(64, "full", 4, marks=LONG),
        pytest.param(256, "full", 4, marks=LONG),
        pytest.param(1024, "single", 4, marks=LONG),
    ],
)
def test_rtl_gets_every_byte_and_equals_fixed_under_noise(eigenrac, n, mode, users):
    sent = [np.random.default_rng(k).bytes(k * 211 % 500) for k in range(users)]
    names = [f"user-{k + 1}.bin" for k in range(users)]
    for name, message in zip(names, sent, strict=True):
        Path(name).write_bytes(message)

    def receive(engine):
        outcome = eigenrac("receive", "air.sigmf", "--engine", engine, "-o", engine)
        assert outcome.status == 0, outcome
        return outcome, [Path(engine, name).read_bytes() for name in names]

    link = ("--n", n, "--symbol-bits", 3, "--mode", mode, "-o", "air.sigmf")
    eigenrac("transmit", *names, *link)
    assert receive("rtl")[1] == sent
    eigenrac("transmit", *names, *link, "--ebn0", 4)
    assert receive("rtl") == receive("fixed")
    assert receive("fixed")[1] != sent


@pytest.mark.slow
def test_even_the_soft_levels_equal_the_models_as_the_gain_changes():
    link, config = Link(16, 3, "full"), Config(16)
    frames = add_noise(link, modulate(link, random_symbols(link, 200)), 5)
    with RtlReceiver(config) as rtl:
        for gain in (1, 1, -0.37):
            got, wanted = (
                detect(link, gain * frames, engine, gain=gain)
                for engine in (rtl, FixedEngine(config))
            )
            for name in ("labels", "senders", "levels"):
                assert_array_equal(getattr(got, name), getattr(wanted, name))
        assert 3 * 200 * 16 * 5 < rtl.cycles < 3 * 205 * 16 * 5


@pytest.mark.parametrize(
    "options",
    [
        {"n": 4, "users": "12", "signatures": [[1, 0, 1, 0], [1, -1, -1, -1]]},
        pytest.param({"n": 16, "mode": "token", "senders": 12}, marks=LONG),
        pytest.param({"n": 64, "mode": "full"}, marks=LONG),
    ],
)
def test_figure_1_gives_back_what_went_in(options):
    link = Link(symbol_bits=4, **options)
    sent = random_symbols(link, 500)
    got = run_loopback(link, Config(link.n, link.users, bits=12), sent)
    assert_array_equal(got.labels, sent.labels)
    assert_array_equal(got.senders, sent.senders)


@pytest.mark.filterwarnings("ignore:.*compiler")
@pytest.mark.parametrize("compiler", [False, pytest.param(True, marks=LONG)])
def test_a_real_receiver_equals_the_model_and_closes_figure_1(monkeypatch, compiler):
    if not compiler:
        monkeypatch.setenv("CXX", "no-such-compiler")
    link, config = Link(8, 2, "full"), Config(8, bits=10, real=True)
    sent = random_symbols(link, 300 if compiler else 6)
    assert_array_equal(run_loopback(link, config, sent).labels, sent.labels)
    frames = add_noise(link, modulate(link, sent), 5)
    with RtlReceiver(config) as rtl:
        got, wanted = (detect(link, frames, engine) for engine in (rtl, FixedEngine(config)))
    assert_array_equal(got.levels, wanted.levels)


@LONG
@pytest.mark.parametrize(("mode", "users"), [("single", 4), ("full", 4), ("token", 12)])
def test_a_board_gets_every_byte_and_the_same_snr_as_fixed(eigenrac, mode, users):
    Path("m").write_bytes(b"serial")
    with VirtualBoard.of("icestick") as board:
        with BoardEngine(board.port) as engine:
            core = engine.config
        eigenrac("transmit", *"m" * users, "--n", core.n, "--mode", mode, "-o", "a.sigmf")
        got = eigenrac("receive", "a.sigmf", "--engine", "board", "--port", board.port, "-o", "out")
    assert got == eigenrac("receive", "a.sigmf", *core.options(), "-o", "fixed")
    assert [path.read_bytes() for path in Path("out").glob("user-*")] == [b"serial"] * users
