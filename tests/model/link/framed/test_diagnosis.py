"""The framed receiver's verdict on each user, and the cause that it names."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.model import (
    EigenracError,
    EigenracWarning,
    InputError,
)
from eigenrac.model.link import Link
from eigenrac.model.link.framed import header, transmit_framed

from .captures import FULL, HARSH, SEGMENT, harsh, receive, sent, wires

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
