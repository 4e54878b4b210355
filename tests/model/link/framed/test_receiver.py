"""The framed receiver gives back every byte that the channel has left, and no wrong one."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eigenrac.model import (
    Config,
    EigenracError,
    EigenracWarning,
    FixedEngine,
    FloatEngine,
    InputError,
)
from eigenrac.model.link import Link
from eigenrac.model.link.framed import transmit_framed
from eigenrac.model.link.framed.receiver import receive_stream

from .captures import FIRST, FULL, HARSH, SEGMENT, harsh, receive, sent, wires

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    ("link", "size"),
    [
        (FULL, 1200),
        (Link(16, 1, "full", "134"), 100),
        (Link(5, 2, "full"), 40),
        (Link(255, 2, "full", "234"), 300),
        (Link(2, 2, "single", "12"), 30),
        (Link(25, 2, "single", "123", signatures="generated"), 20),
        (Link(16, 1, "single", signatures="integer"), 10),
        (Link(4, 2, "single", "12", signatures=[[1, 0, 1, 0], [1, -1, -1, -1]]), 30),
        pytest.param(Link(1024, 2, "single"), 8, marks=pytest.mark.full),
        pytest.param(Link(4096, 2, "full"), 3000, marks=pytest.mark.full),
    ],
    ids=lambda value: f"{value.mode}-{value.n}" if isinstance(value, Link) else None,
)
@pytest.mark.filterwarnings("error")
@settings(max_examples=3)
@given(st.integers(0, 1 << 32))
def test_every_byte_comes_back_through_every_impairment(link, size, seed):
    messages, signals = sent(link, (size // 2, size, 0, 1))
    wire = wires.Wire.random(np.random.default_rng([seed, link.n]), link.spaces)
    engine = FixedEngine(Config(link.n, link.users))
    got, report = receive(wire(signals), link, engine, wire.sample_rate)
    assert got == {user: messages[user] for user in wire.gains}
    assert [one.whole for one in report.users] == [user in wire.gains for user in link.spaces]
    report.check()


@pytest.mark.filterwarnings("error")
def test_the_report_is_the_channels():
    messages, capture = harsh()
    got, report = receive(capture)
    assert got == messages
    assert report.clock_ppm == pytest.approx(150, abs=0.1)
    assert report.start * 12_000 == pytest.approx(564, abs=1)
    response = np.abs(HARSH.response(report.frequencies / 12_000))
    rms = np.sqrt(np.mean(response**2))
    assert_allclose(report.response, response / rms, rtol=0.02)
    assert_allclose([o.gain / rms for o in report.users], [*HARSH.gains.values()], rtol=0.02)


def test_twelve_bit_symbols_survive_a_clean_wire():
    link = Link(64, 12, "full")
    messages, signals = sent(link, (3000, 100, 2000, 500))
    assert receive(HARSH(signals), link)[0] == messages


@pytest.mark.filterwarnings("ignore:damage to")
def test_errors_in_noise_are_those_of_pam_theory():
    link, messages = Link(64, 1, "full"), dict.fromkeys((1, 2, 3, 4), bytes(1000))
    noisy = np.concatenate([*transmit_framed(link, messages, ebn0_db=5, seed=1)])
    got, report = receive(-3 * np.pad(noisy, 333), link, sample_rate=48_005)
    # Q(sqrt(2 Eb/N0)) is 5.95e-3, which makes 190 errors with a deviation of 14.
    assert 150 < sum(int.from_bytes(message).bit_count() for message in got.values()) < 235
    assert [len(message) for message in got.values()] == [1000] * 4
    assert_allclose([one.snr_db for one in report.users], 5 + 3.01, atol=0.3)


def test_a_wandering_clock_is_followed():
    messages, signals = sent(FULL, (2500, 1300, 2000, 100))
    total = wires.add(signals, HARSH.gains)
    times = np.arange(0, len(total), 2.0)
    # The clock rises by 5 ppm a second.
    assert receive(wires.sample(total, times + 2.5e-6 * times**2 / 48_000))[0] == messages


def spliced(start, removed, inserted=()):
    return lambda x: np.r_[x[: FIRST + start], inserted, x[FIRST + start + removed :]]


@pytest.mark.parametrize(
    "spoil",
    [
        spliced(15_000, 300, np.zeros(300)),
        spliced(15_000, 3, np.full(3, 1e4)),
        spliced(SEGMENT, 2600, np.zeros(2600)),
        spliced(2 * SEGMENT, 2600, np.zeros(2600)),
        spliced(15_000, 1),
        spliced(SEGMENT - 500, 3000),
        spliced(15_000, 0, np.zeros(50_001)),
        lambda x: x * np.where(np.arange(len(x)) < 15_000, 1, 0.5),
    ],
    ids=["muted", "click", "header", "last header", "slip", "lost sync", "pause", "gain step"],
)
def test_a_dropout_damages_only_its_own_blocks(spoil):
    messages, capture = harsh()
    with pytest.warns(EigenracWarning, match="damage to user.*dropout"):
        got, report = receive(spoil(capture))
    for one in report.users:
        wrong = np.frombuffer(got[one.user], "u1") != np.frombuffer(messages[one.user], "u1")
        blocks = {place // 256 for place in np.flatnonzero(wrong)}
        assert blocks <= {place // 256 for run in one.damaged for place in run}
        assert (one.damaged_blocks <= 2, one.whole) == (True, not one.damaged)
    with pytest.raises(EigenracError, match="no whole message for user"):
        report.check()


def test_a_cut_capture_gives_the_bytes_that_it_holds():
    messages, capture = harsh()
    with pytest.warns(EigenracWarning, match="users 1, 3; the capture is cut short"):
        got, report = receive(capture[: FIRST + SEGMENT + 20_000])
    assert [one.status for one in report.users] == ["damaged", "whole", "damaged", "whole"]
    assert all(messages[user].startswith(data) for user, data in got.items())
    # 256 + 138 frames of 17 two-bit symbols, less the CRCs.
    assert len(got[1]) == pytest.approx(394 * 17 / 4 * 256 / 260, abs=8)


def test_a_late_capture_keeps_places_and_calls_no_user_absent():
    messages, capture = harsh()
    with pytest.warns(EigenracWarning, match="starts 0.375 s into the signal|no sign of user 4"):
        got, report = receive(capture[FIRST + 9000 :])
    assert [one.status for one in report.users] == ["damaged"] * 3 + ["missing"]
    assert all(data[256:] == messages[user][256:] for user, data in got.items())


@pytest.mark.parametrize("chips", [400, 800])
@pytest.mark.filterwarnings("ignore:no sign of")
def test_a_capture_that_ends_before_its_data_is_called_cut_short(chips):
    with pytest.warns(EigenracWarning, match="cut short, before the first header's end"):
        got, report = receive(harsh((300, 200, 100, 50))[1][: FIRST + 2 * chips])
    assert not any(got.values())
    assert {one.status for one in report.users} <= {"damaged", "missing"}


@pytest.mark.parametrize("scale", [1e-60, 1e-44, 1e40, 1e60])
@pytest.mark.filterwarnings("error")
def test_a_capture_beyond_single_precision_is_received(scale):
    messages, capture = harsh((300, 200, 100, 50))
    assert receive(scale * capture, engine=FixedEngine(Config(64)))[0] == messages


def test_a_message_whose_only_header_is_lost_is_written_but_not_called_whole():
    messages, capture = harsh((300, 200, 100, 50))
    with pytest.warns(EigenracWarning, match="no header of users 1, 2, 3, 4"):
        got, report = receive(spliced(1100, 1100, np.zeros(1100))(capture))
    assert {(one.status, one.length) for one in report.users} == {("damaged", None)}
    assert all(got[user].startswith(message) for user, message in messages.items())


def test_good_blocks_of_two_messages_are_not_one_whole_message():
    one, other = (np.concatenate([*transmit_framed(FULL, {2: x * 700})]) for x in (b"a", b"b"))
    # The first block and its CRC take 65 frames.
    cut = 4 * (64 + 64 * (18 + 65))
    with pytest.warns(EigenracWarning, match="damage to user 2"):
        got, report = receive(np.r_[one[:cut], other[cut:]], sample_rate=48_000)
    assert got[2] == b"a" * 256 + b"b" * 444
    assert (report.users[1].status, report.users[1].damaged) == ("damaged", ())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eigenrac.model.EigenracWarning")
@given(st.integers(0, 1 << 32))
@settings(max_examples=20)
def test_a_ruined_capture_is_never_wrong_in_silence(seed):
    messages, capture = harsh((300, 200, 100, 50))
    try:
        got, report = receive(wires.ruin(np.random.default_rng(seed), capture)[0])
    except InputError as error:
        assert "capture" in str(error)
        return
    for one in report.users:
        assert one.status != "absent"
        assert not one.whole or got[one.user] == messages[one.user]


def test_the_bytes_come_from_the_engine():
    with pytest.warns(EigenracWarning, match="too close for the engine's 4-bit input"):
        got, _ = receive(harsh((300, 200, 100, 50))[1], engine=FixedEngine(Config(64, bits=4)))
    assert got[4] != harsh((300, 200, 100, 50))[0][4]


@pytest.mark.full
def test_memory_does_not_grow_with_the_capture(monkeypatch):
    monkeypatch.setattr("eigenrac.model.link.framed.capture._OPENING_SAMPLES", 1000)

    def peak(size):
        chunks = list(transmit_framed(FULL, {3: bytes(size)}))
        tracemalloc.start()
        report = receive_stream(FULL, chunks, FloatEngine(64), lambda *_: None, sample_rate=48_000)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert report.users[2].whole
        return used

    # Keeping each of the 10 further segments would add 280 kB.
    assert peak(4_500) + 1_500_000 > peak(14_000)
