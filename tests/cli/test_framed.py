"""``transmit --framed`` and ``receive --framed``, as users run them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy import signal
from scipy.io import wavfile

LINK = ["--framed", "--users", "1234", "--n", "64", "--mode", "full"]
SENT = {
    user: np.random.default_rng(user).bytes(size) for user, size in enumerate([300, 1100, 0, 40], 1)
}


def received():
    return {int(path.stem[5:]): path.read_bytes() for path in Path("out").glob("user-*")}


@pytest.fixture
def messages(eigenrac):
    for user, message in SENT.items():
        Path(f"m{user}").write_bytes(message)
    return [f"m{user}" for user in SENT]


@pytest.fixture
def air(eigenrac, messages):
    """Four users transmit alone, and SciPy adds and spoils their signals."""
    total = np.zeros(200_000)
    for user, (name, gain) in enumerate(zip(messages, [0.25, -0.1, 0.2, 0.3], strict=True), 1):
        assert eigenrac("transmit", name, "--as-user", user, *LINK, "-o", f"u{user}.wav").err == ""
        samples = wavfile.read(f"u{user}.wav")[1]
        total[14_400 : 14_400 + len(samples)] += gain * samples
    total = signal.lfilter(*signal.butter(1, 10, "high", fs=48_000), total)
    total = signal.resample(total, 183_750)[:100_000]
    # The header's rate is 91 ppm too high, so the senders seem that much fast.
    wavfile.write("air.wav", 44_104, np.rint(32768 * total).astype(np.int16))
    return "air.wav"


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.full)])
def test_users_who_transmit_alone_are_received_together(eigenrac, air, engine):
    outcome = eigenrac("receive", air, *LINK, "--engine", engine, "-o", "out")
    assert (outcome.status, outcome.err, received()) == (0, "", SENT)
    assert re.findall(r"gain (\S+), whole", outcome.out) == ["+0.25", "-0.1", "+0.2", "+0.3"]
    assert "clock offset +90.7 ppm" in outcome.out


@pytest.mark.sox
@pytest.mark.parametrize("more", ["", "lowpass -1 6000 echo 1 0.7 0.5 0.3 dcshift 0.1 rate 24000"])
def test_sox_can_be_the_channel(eigenrac, air, more):
    words = (
        "sox -m -v 0.25 u1.wav -v -0.1 u2.wav -v 0.2 u3.wav -v 0.3 u4.wav -b 16 sox.wav "
        f"pad 0.3 highpass -1 10 speed 1.0001 rate 44100 {more}"
    )
    subprocess.run(words.split(), check=True)
    outcome = eigenrac("receive", "sox.wav", *LINK, "-o", "out")
    assert (outcome.status, outcome.err, received()) == (0, "", SENT)
    assert "clock offset +100.0 ppm" in outcome.out


def test_an_absent_user_leaves_no_stale_file_and_the_plot_shows_it(eigenrac, air):
    eigenrac("receive", air, *LINK, "-o", "out")
    outcome = eigenrac("receive", "u4.wav", *LINK, "-o", "out", "--plot", "levels.svg")
    assert (outcome.status, outcome.err, received()) == (0, "", {4: SENT[4]})
    assert "user 1: absent\n" in outcome.out
    assert "user 4: whole, gain +1" in Path("levels.svg").read_text()


@pytest.mark.parametrize(
    ("name", "datatype"), [("a.sigmf-meta", "rf32_le"), ("a.sigmf", "cu8"), ("a.wav", "ri16_le")]
)
def test_the_link_comes_from_the_metadata(eigenrac, messages, name, datatype):
    link = ["--framed", "--n", 9, "--users", 134, "--symbol-bits", 3, "--mode", "full"]
    link += ["--chip-rate", 2e6]
    sending = ["m1", "m3", "m4", *link, "--datatype", datatype, "--ebn0", 25]
    assert eigenrac("transmit", *sending, "-o", name).status == 0
    if name.endswith(".wav"):
        assert wavfile.read(name)[0] == 8_000_000
        eigenrac("transmit", os.devnull, "--as-user", 3, *link, "-o", "link.sigmf-meta")
    else:
        sigmf.fromfile(name).validate()
    options = ["--link", "link.sigmf-meta"] if name.endswith(".wav") else []
    outcome = eigenrac("receive", name, *options, "-o", "out")
    assert (outcome.err, received()) == ("", {user: SENT[user] for user in (1, 3, 4)})
    assert float(re.search(r"Eb/N0 (\S+) dB\), gain \+(1|0.99)", outcome.out)[1]) > 23


def test_a_bare_capture_needs_its_rate(eigenrac, air):
    signal.resample_poly(wavfile.read("u1.wav")[1], 125, 24).astype("<f4").tofile("capture.f32")
    assert eigenrac("receive", "capture.f32", *LINK, "-o", "out").refused("--sample-rate")
    assert eigenrac("receive", "capture.f32", *LINK, "--sample-rate", 25e4, "-o", "out").err == ""
    assert received() == {1: SENT[1]}


def test_an_oscilloscopes_time_column_gives_the_rate(eigenrac, messages):
    eigenrac("transmit", "m4", "--as-user", 4, *LINK, "--chip-rate", 1e6, "-o", "u.wav")
    volts = signal.resample_poly(wavfile.read("u.wav")[1], 5, 8)
    rows = np.c_[np.arange(len(volts)) * 4e-7 - 1e-3, volts]
    np.savetxt("scope.csv", rows, "%.6e", ",", header="Time (s),CH1 (V)", comments="")
    outcome = eigenrac("receive", "scope.csv", *LINK, "--chip-rate", 1e6, "-o", "out")
    assert (outcome.err, received()) == ("", {4: SENT[4]})


def test_a_signal_on_the_right_channel_is_pointed_out(eigenrac, air):
    rate, samples = wavfile.read(air)
    wavfile.write("stereo.wav", rate, np.c_[0 * samples, samples])
    assert eigenrac("receive", "stereo.wav", *LINK, "-o", "out").refused("--columns")
    assert eigenrac("receive", "stereo.wav", *LINK, "--columns", 2, "-o", "out").err == ""
    assert received() == SENT


def test_a_cut_capture_says_so_and_gives_what_it_holds(eigenrac, air):
    os.truncate(air, 2 * 44100)
    outcome = eigenrac("receive", air, *LINK, "-o", "out")
    assert outcome.status == 1
    assert "cut short" in outcome.err
    assert re.search(r"user 2: 4\d\d of 1100 bytes.*damaged in 1 block \(bytes 256-4", outcome.out)
    assert SENT[2].startswith(received()[2])


def test_an_unread_header_gives_no_length(eigenrac, air):
    sent = wavfile.read("u4.wav")[1]
    # The header is frames 8 to 17, after a lead-in as long as a frame.
    sent[256 * 9 : 256 * 19] = 0
    wavfile.write("gap.wav", 48_000, sent)
    outcome = eigenrac("receive", "gap.wav", *LINK, "-o", "out")
    assert outcome.status == 1
    assert f"user 4: length unknown, {len(received()[4])} bytes written, " in outcome.out


def test_a_late_user_fails_the_command_and_gets_no_file(eigenrac, air):
    first, late = wavfile.read("u2.wav")[1], np.pad(wavfile.read("u4.wav")[1], (256, 0))
    first[: len(late)] += late
    wavfile.write("late.wav", 48_000, first)
    outcome = eigenrac("receive", "late.wav", *LINK, "-o", "out")
    assert (outcome.status, received()) == (1, {2: SENT[2]})
    assert "user 4: missing\n" in outcome.out
    assert "user 4 started 5.3 ms after user 2" in outcome.err


@pytest.mark.parametrize(
    ("sending", "receiving"), [(LINK, LINK), (["--n", "16"], ["--check"])], ids=["framed", "plain"]
)
def test_a_message_can_be_piped_from_transmit_to_receive(messages, sending, receiving):
    command = [str(Path(sys.executable).with_name("eigenrac"))]
    sent = subprocess.run(
        [*command, "transmit", "m1", "-", "m3", "m4", *sending, "-o", "-"],
        input=SENT[2],
        capture_output=True,
        check=True,
    )
    assert sent.stderr.startswith(b"standard output: ")
    assert sorted(map(str, Path().iterdir())) == messages
    subprocess.run(
        [*command, "receive", "-", *receiving, "-o", "out"], input=sent.stdout, check=True
    )
    assert received() == SENT


def test_samples_are_not_written_to_a_terminal(eigenrac, messages, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert eigenrac("transmit", *messages, *LINK, "-o", "-").refused("pipe them")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("transmit m1 m2 --framed --n 8192 --mode full -o air.wav", "up to 4096"),
        ("transmit m1 m2 --framed --n 8192 -o air.wav", "up to 1024"),
        ("transmit m1 m2 --framed --n 8192 --mode token -o air.wav", "token"),
        ("transmit m1 --framed --n 4096 --mode full -o air.wav", "--as-user"),
        ("transmit m1 m2 --framed --n 4096 --mode full -o air.npy", ".wav"),
        ("transmit m1 m2 --n 8192 --mode full -o air.wav", "--framed"),
        ("transmit m1 m9 --n 8192 --mode full -o air.sigmf", "m9"),
        ("receive m1 --format s16 --framed --n 8192 --mode full -o out", "up to 4096"),
    ],
)
def test_a_refusal_does_not_wait_for_the_signatures(eigenrac, messages, monkeypatch, words, cause):
    monkeypatch.delattr("eigenrac.model.link.link.assign_signatures")
    assert eigenrac(*words.split()).refused(cause)


def test_a_clipped_capture_says_so(eigenrac, air):
    rate, samples = wavfile.read(air)
    wavfile.write("loud.wav", rate, np.clip(30.0 * samples, -32768, 32767).astype(np.int16))
    outcome = eigenrac("receive", "loud.wav", *LINK, "-o", "out")
    assert (outcome.status, len(received()[2])) == (1, 1100)
    assert "the capture is clipped" in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--n 64 --mode full", "--framed"),
        ("--framed", "give --n"),
        ("--framed --n 64 --mode full --chip-rate 40000", "takes 1.6 to"),
        ("--framed --n 64 --mode full --chip-rate nan", "--chip-rate"),
        ("--framed --n 64 --mode full --chip-rate 8000", "--chip-rate and --sample-rate"),
        ("--framed --n 64 --mode full --symbol-bits 4", "give --symbol-bits 2"),
        ("--framed --n 64 --mode full --gain 2", "--gain"),
        ("--framed --n 64 --mode full --plot levels.txt", ".png"),
    ],
)
def test_receive_refuses_and_writes_nothing(eigenrac, messages, words, cause):
    eigenrac("transmit", "m4", "--as-user", 4, *LINK, "-o", "u.wav")
    assert eigenrac("receive", "u.wav", "-o", "out", *words.split()).refused(cause)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("m1 --as-user 1", "add --framed"),
        ("m1 --framed", "--as-user"),
        ("- - --framed", "only one message"),
        ("m1 m2 --framed --as-user 1", "one with --as-user"),
        ("m1 --framed --as-user 3 --users 124", "users are 1, 2, 4, not 3"),
        ("m1 m2 --framed --mode token", "token"),
        ("m1 m2 --framed --energy 2", "--energy"),
        ("m1 m2 --framed --sample-rate 8000", "--chip-rate 2000"),
        ("m1 m2 --framed --chip-rate 0", "--chip-rate"),
        ("m1 m2 --framed --chip-rate 1000.1", "whole sample rates"),
        ("m1 m2 --framed --datatype cu8", "for WAV"),
        ("m1 m2 --framed -o air.npy", ".wav or .sigmf-meta"),
        ("m1 m2 --framed -o m1.sigmf-meta --signatures none", "neither"),
    ],
)
def test_transmit_refuses_and_writes_nothing(eigenrac, messages, words, cause):
    assert eigenrac("transmit", "--n", 16, "-o", "air.wav", *words.split()).refused(cause)
    assert len(list(Path().iterdir())) == len(messages)
