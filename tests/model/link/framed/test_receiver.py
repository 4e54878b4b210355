"""The framed receiver, through the channels of bench/wire.py, which share no code with it."""

import importlib.util
import re
import tracemalloc
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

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
from eigenrac.model.link.framed import header, receive_framed, transmit_framed
from eigenrac.model.link.framed.receiver import receive_stream

spec = importlib.util.spec_from_file_location("wire", Path(__file__).parents[4] / "bench/wire.py")
wires = importlib.util.module_from_spec(spec)
spec.loader.exec_module(wires)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FULL = Link(64, 2, "full")
# At two samples a chip: a segment of FULL, and where the first one starts behind HARSH.
SEGMENT, FIRST = 2 * 64 * 274, 2 * (500 + 64)
HARSH = wires.Wire({1: 0.3, 2: -1, 3: 0.5, 4: 0.25}, 500, 200, 150, 2, 0.2, 1e-3, 0.5, 1 / 3, 7.5)


@cache
def sent(link, sizes):
    rng = np.random.default_rng(0)
    messages = {user: rng.bytes(size) for user, size in zip(link.spaces, sizes, strict=False)}
    signals = {u: np.concatenate([*transmit_framed(link, {u: m})]) for u, m in messages.items()}
    return messages, signals


def receive(capture, link=FULL, engine=None, sample_rate=24_000):
    engine = engine or FloatEngine(link.n, link.users)
    return receive_framed(link, capture, engine, sample_rate=sample_rate)


@cache
def harsh(sizes=(2500, 1300, 2000, 100)):
    messages, signals = sent(FULL, sizes)
    return messages, HARSH(signals)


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


@pytest.mark.parametrize("delay", [11_000, 200_003])
def test_a_user_who_sends_after_the_others_is_not_called_absent(delay):
    messages, signals = sent(FULL, (20, 10, 30))
    capture = HARSH(signals | {2: np.pad(signals[2], (delay, 0))} | {4: np.zeros(1)})
    seconds = (564 + delay / 4 / 1.00015) / 12_000
    with pytest.warns(EigenracWarning, match=f"more from user 2, starting at {seconds:.3f} s"):
        got, report = receive(capture)
    assert got == {1: messages[1], 3: messages[3]}
    assert [one.status for one in report.users] == ["whole", "missing", "whole", "absent"]
    with pytest.raises(EigenracError, match="user 2"):
        report.check()


def mixed(link, *users):
    """The sum of users at 48 kHz, each given as (user, bytes, gain, samples late)."""
    signals = {u: np.pad(sent(link, (size,) * 4)[1][u], (late, 0)) for u, size, _, late in users}
    return wires.add(signals, {user: gain for user, _, gain, _ in users})


def verdicts(capture, link=FULL):
    """The messages, each user's report, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EigenracWarning)
        got, report = receive(capture, link, sample_rate=48_000)
    return got, report.users, "\n".join(str(one.message) for one in caught)


def statuses(users):
    return " ".join(one.status for one in users)


@pytest.mark.parametrize(
    ("late", "gain", "when"),
    [
        (256, 1, "5.3 ms"),
        (960, 1, "20 ms"),
        (960, 4, "20 ms"),
        (12, 1, "0.25 ms"),
        (4800, 0.01, "100 ms"),
        (67_200, 0.25, "1.400 s"),
        (2 * SEGMENT, 1, "1.461 s"),
    ],
)
def test_a_late_user_is_named_and_the_first_keeps_its_message(late, gain, when):
    got, users, text = verdicts(mixed(FULL, (1, 1500, 1, 0), (2, 14, gain, late)))
    assert f"user 2 started {when} after user 1" in text
    assert (users[1].status, list(got), users[0].damaged_blocks <= 2) == ("missing", [1], True)
    message = sent(FULL, (1500,) * 4)[0][1]
    trusted = set(range(1500)).difference(*users[0].damaged)
    assert all(got[1][place] == message[place] for place in trusted)


def test_one_early_user_does_not_take_the_timing_from_three():
    capture = mixed(FULL, (1, 300, 1, 500), (2, 14, 0.1, 0), (3, 300, 1, 500), (4, 300, 1, 500))
    _, users, text = verdicts(capture)
    assert statuses(users) == "whole missing whole whole"
    assert "user 2 started 10.4 ms before users 1, 3, 4" in text


@pytest.mark.parametrize("link", [FULL, Link(16), Link(5, 2, "full"), Link(64, 6, "full")])
@settings(max_examples=5)
@given(st.integers(0, 1 << 32))
def test_a_user_who_is_anywhere_in_the_capture_is_not_absent(link, seed):
    rng, size = np.random.default_rng([seed, link.n]), 4 * link.bits_per_frame
    stray, *others = (int(user) for user in rng.permutation(link.spaces)[: rng.integers(2, 5)])
    late, gain = int(rng.choice([-1, 1]) * 10 ** rng.uniform(1, 4.3)), 10 ** rng.uniform(-2, 0.5)
    on_time = [(user, size, 1, max(-late, 0)) for user in others]
    _, users, _ = verdicts(mixed(link, *on_time, (stray, 14, gain, max(late, 0))), link)
    assert all(users[user - 1].status != "absent" for user in (stray, *others))


def test_a_user_whose_start_came_before_the_capture_is_not_absent():
    _, users, text = verdicts(mixed(FULL, (1, 14, 1, 20_000), (2, 200, 0.3, 0))[8000:])
    assert statuses(users) == "whole missing missing missing"
    assert "starts in the middle of some other signal" in text


@pytest.mark.parametrize(
    "lead",
    [np.sin(0.3 * np.arange(3000)), np.eye(1, 3000, 400)[0], np.zeros(3000)],
    ids=["tone", "click", "nothing"],
)
def test_a_tone_a_click_or_steady_noise_is_not_taken_for_a_user(lead):
    capture = np.r_[lead, mixed(FULL, (1, 14, 1, 0)), np.zeros(3000)]
    _, users, text = verdicts(capture + np.random.default_rng(0).normal(0, 0.005, len(capture)))
    assert (statuses(users), text) == ("whole absent absent absent", "")


@pytest.mark.parametrize("noise", [2, 4])
def test_a_weak_user_who_is_on_time_is_called_weak(noise):
    capture = mixed(FULL, (1, 300, 1, 0), (2, 300, 0.05, 0))
    capture += np.random.default_rng(0).normal(0, noise * 0.05 * capture.std(), len(capture))
    _, users, text = verdicts(capture)
    assert statuses(users) == "whole damaged absent absent"
    assert int(re.search(r"user 2 is about (\d+) dB weaker than user 1", text)[1]) in range(23, 29)
    assert not re.search("start|late|time", text)


@pytest.mark.parametrize(
    ("link", "size", "lost", "muted"),
    [
        (FULL, 1500, 1920, False),
        (FULL, 1500, 1920, True),
        (FULL, 100, 1680, False),
        (Link(16), 300, 1200, False),
        (Link(512, 2, "full"), 300, 1200, False),
    ],
)
def test_a_capture_that_lacks_its_start_gives_the_true_gain(link, size, lost, muted):
    capture = mixed(link, (1, size, 0.5, 0))[lost:]
    _, (one, *_), _ = verdicts(np.pad(capture, (lost * muted, 0)), link)
    assert (one.status, one.snr_db > 40) == ("whole", True)
    assert one.gain == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("link", "size", "gain", "chips"),
    [
        (FULL, 300, 0.9, 25),
        (FULL, 300, -0.5, 100),
        (FULL, 300, 0.9, 2000),
        (Link(64, 6, "full"), 300, 0.05, 60),
        (Link(16), 30, 0.8, 45),
    ],
)
def test_a_strong_echo_is_named_with_its_delay(link, size, gain, chips):
    signal = mixed(link, *((user, size, 1, 0) for user in link.spaces))
    capture = np.pad(signal, (0, 4 * chips)) + gain * np.pad(signal, (4 * chips, 0))
    assert re.search(rf"damage to .* an echo .* \({chips} chips\)", verdicts(capture, link)[2])


@pytest.mark.parametrize("lost", [16, 44, 4000])
def test_lost_samples_are_not_taken_for_an_echo_or_a_weak_user(lost):
    capture = mixed(FULL, (1, 600, 1, 0), (2, 600, 0.3, 0))
    text = verdicts(np.r_[capture[:15_000], capture[15_000 + lost :]])[2]
    assert "damage to users 1, 2" in text
    assert not re.search("an echo|weaker", text)


def test_noise_is_not_taken_for_an_echo():
    capture = mixed(Link(16), (1, 30, 1, 0), (3, 30, 1, 0))
    capture += np.random.default_rng(0).normal(0, 2 * capture.std(), len(capture))
    text = verdicts(capture, Link(16))[2]
    assert ("damage to users 1, 3" in text, "noise" in text, "an echo" in text) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize("second", [b"a" * 40, b"b" * 40], ids=["repeat", "other"])
def test_a_further_transmission_gives_a_warning(second):
    one, other = (np.concatenate([*transmit_framed(FULL, {2: x})]) for x in (b"a" * 40, second))
    got, users, text = verdicts(np.r_[one, other])
    assert (got, statuses(users)) == ({2: b"a" * 40}, "absent whole absent absent")
    assert f"more from user 2, starting at {(len(one) + 256) / 48_000:.3f} s" in text


def test_a_second_message_during_another_users_first_gives_a_warning():
    capture = mixed(FULL, (1, 600, 1, 0), (2, 14, 1, 0))
    again = mixed(FULL, (2, 14, 1, 80 * 256))
    capture[: len(again)] += again
    assert "more from user 2, starting at 0.432 s" in verdicts(capture)[2]


def test_a_transmission_that_stops_and_starts_again_gives_a_warning():
    signal = mixed(FULL, (1, 1500, 1, 0))
    assert "more from user 1, starting at 1.005 s" in verdicts(np.r_[signal[:48_000], signal])[2]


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


@pytest.mark.parametrize(
    ("capture", "cause"),
    [
        (np.zeros(0), "silent"),
        (np.full(9000, 0.1), "silent"),
        (np.arange(100), "cut short"),
        (np.random.default_rng(0).normal(size=9000), "noise alone"),
        (np.sin(np.arange(9000)), "check --n, --chip-rate and --sample-rate"),
        (1e40 * np.eye(1, 9000, 4000)[0] + np.sin(np.arange(9000)), r"spike of 1e\+40"),
        (np.zeros((2, 64)), "flat array"),
        (np.array([np.nan]), "finite"),
        (np.array([1e200]), "--format"),
    ],
)
def test_a_capture_with_no_signal_is_refused_with_its_cause(capture, cause):
    with pytest.raises(InputError, match=cause):
        receive(capture)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"n": 32}, "give --n 64 --mode full"),
        ({"mode": "single"}, "give --n 64 --mode full"),
        ({"symbol_bits": 3}, "give --symbol-bits 2"),
        ({"mode": "token"}, "cannot share a token"),
        ({"mode": "single", "n": 2048}, "up to 1024"),
    ],
)
def test_wrong_link_options_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        receive(harsh((300, 200, 100, 50))[1], replace(FULL, **change))


def test_users_that_the_link_leaves_out_are_named():
    messages, capture = harsh((300, 200, 100, 50))
    with pytest.warns(EigenracWarning, match="users 3, 4 also sent"):
        got, report = receive(capture, Link(64, 2, "full", "12"))
    assert got == {1: messages[1], 2: messages[2]}
    with pytest.raises(InputError, match="give --users 1234"):
        report.check()


def test_wrong_signatures_are_suspected():
    capture = sent(Link(16, signatures="integer"), (0, 0, 0, 20))[1][4]
    with pytest.warns(EigenracWarning, match="--signatures"):
        _, report = receive(
            capture, Link(16, signatures=np.vstack(Link(16, 2, "full").bases)[::-1]), None, 48_000
        )
    assert not report.users[3].whole


def test_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(header, "VERSION", 2)
        capture = np.concatenate([*transmit_framed(FULL, {1: b"new"})])
    with pytest.raises(InputError, match=r"version 2 .* upgrade"):
        receive(capture, sample_rate=48_000)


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
