"""``--real`` on the commands that read samples, and wherever it is refused."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from eigenrac.boards.host.client import check_options
from eigenrac.boards.toolchain.fit import remedies
from eigenrac.files import decode_file, fft_file, read_samples
from eigenrac.model import Config, FixedEngine, InputError, separate

FRAMES = np.random.default_rng(7).uniform(-1, 1, (5, 16))
BINS = np.fft.rfft(FRAMES, norm="ortho")
I_AND_Q = np.stack([FRAMES.ravel(), FRAMES.ravel()[::-1]], axis=-1)
LSB = 2.0**-15


@pytest.fixture(autouse=True)
def samples(eigenrac):
    np.save("in.npy", FRAMES.ravel())


@pytest.mark.parametrize(
    ("engine", "n", "error"), [("float", 5, 1e-12), ("float", 10, 1e-12), ("fixed", 16, 3 * LSB)]
)
def test_the_results_are_numpys(eigenrac, engine, n, error):
    frames, options = FRAMES.reshape(-1, n), ("--n", n, "--engine", engine, "--real")
    exact = {"fft": np.fft.rfft(frames, norm="ortho"), "decode": separate(frames).real}
    for command, expected in exact.items():
        assert eigenrac(command, "in.npy", *options, "-o", "out.npy").err == ""
        got = np.load("out.npy")
        assert (got.shape, got.dtype.kind) == (expected.shape, expected.dtype.kind)
        assert np.abs(got - expected).max() < error


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "sigmf-meta", "wav", "cf32", "hex"])
def test_every_format_holds_the_last_bin(eigenrac, suffix):
    assert eigenrac("fft", "in.npy", "--n", 16, "--real", "-o", f"out.{suffix}").err == ""
    assert np.abs(read_samples(f"out.{suffix}", n=9) - BINS.ravel()).max() < 3 * LSB


def test_the_table_holds_the_last_bin(eigenrac):
    rows = [row.split() for row in eigenrac("fft", "in.npy", "--n", 16, "--real").out.splitlines()]
    assert [int(row[1]) for row in rows[1:]] == [*range(9)] * 5
    assert np.abs([complex(row[2]) for row in rows[1:]] - BINS.ravel()).max() < 1e-4


def test_the_python_functions_take_a_real_engine():
    engine = FixedEngine(Config(16, real=True))
    assert fft_file("in.npy", "bins.npy", engine).shape == np.load("bins.npy").shape == (5, 9)
    assert decode_file("in.npy", "users.npy", engine).shape == (5, 4, 16)
    with pytest.raises(InputError, match="no inverse"):
        fft_file("in.npy", "back.npy", engine, inverse=True)
    assert not Path("back.npy").exists()


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("iq.txt", lambda name: np.savetxt(name, I_AND_Q)),
        ("qi.csv", lambda name: np.savetxt(name, I_AND_Q[:, ::-1], header="Q I", comments="")),
        ("iq.wav", lambda name: wavfile.write(name, 8000, I_AND_Q)),
        ("iq.mat", lambda name: savemat(name, dict(zip("IQ", I_AND_Q.T, strict=True)))),
    ],
)
def test_i_and_q_are_refused_with_the_option_that_reads_i_alone(eigenrac, name, save):
    save(name)
    command = ("fft", name, "--n", 16, "--real", "-o", "out.npy")
    outcome = eigenrac(*command)
    assert outcome.refused("complex samples", "leave out --real")
    assert eigenrac(*command, *outcome.err.replace("'", "").split()[-2:]).err == ""
    assert np.abs(np.load("out.npy") - BINS).max() < 3 * LSB


@pytest.mark.parametrize(
    "command",
    [
        "decode iq.cf32 --engine float",
        "fft iq.cf32 --engine rtl",
        "export --block fft --vectors iq.cf32",
    ],
)
def test_a_complex_type_is_refused_and_leaves_nothing(eigenrac, command):
    I_AND_Q.astype("<f4").tofile("iq.cf32")
    outcome = eigenrac(*command.split(), "--n", 16, "--real", "-o", "out.npy")
    assert outcome.refused("complex samples", "leave out --real, or save one part")
    assert not Path("out.npy").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode in.npy --n 4", "powers of two from 8"),
        ("decode in.npy --n 10", "powers of two from 8"),
        ("decode in.npy --n 16 --arch compact", "compact"),
        ("fft gone.npy --n 16 --inverse", "no inverse"),
        ("decode in.npy --engine board", "board's protocol"),
        ("build --board icebreaker -o out", "board's protocol"),
        ("virtual-board --board icebreaker", "board's protocol"),
        ("build --board icebreaker --design lab -o out", "the lab"),
    ],
)
def test_what_has_no_real_form_is_refused(eigenrac, command, cause):
    assert eigenrac(*command.split(), "--real").refused(cause, "leave out --real")
    assert not Path("out").exists()


def test_no_advice_leads_to_a_core_that_does_not_exist():
    with pytest.raises(InputError, match=r"takes complex samples: leave out --real$"):
        check_options(Config(16), {"real": True}, "PORT")
    advice = " ".join(remedies(Config(16, real=True), reorders=True).values())
    assert [word in advice for word in ("lean", "compact", "bit-reversed")] == [True, False, False]


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("sent_as", ["--datatype=cf32_le", "--framed"])
def test_receive_gets_every_byte(eigenrac, engine, sent_as):
    Path("m").write_bytes(b"a real channel")
    assert eigenrac("transmit", *"mmmm", "--n", 16, sent_as, "-o", "air.sigmf").status == 0
    assert eigenrac("receive", "air.sigmf", "--real", "--engine", engine, "-o", "out").err == ""
    assert [path.read_bytes() for path in Path("out").glob("user-*")] == [b"a real channel"] * 4
