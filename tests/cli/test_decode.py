import io
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.io import wavfile

from eigenrac.files import read_samples

CODES = np.random.default_rng(5).integers(-2000, 2000, (48, 2))
SAMPLES = CODES @ [1, 1j]


def projections(frames):
    """Each user's projector is a sum of the powers of the DFT matrix."""
    dft = np.fft.fft(np.eye(frames.shape[-1]), norm="ortho")
    powers = [frames @ np.linalg.matrix_power(dft, k) for k in range(4)]
    users = [sum(p / value**k for k, p in enumerate(powers)) / 4 for value in (1, -1, 1j, -1j)]
    return np.stack(users, axis=1)


@pytest.fixture
def decode(eigenrac):
    def run(source, *options):
        outcome = eigenrac("decode", source, "--n", 16, "-o", "out.npy", *options)
        assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
        return np.load("out.npy")

    return run


@pytest.mark.parametrize(("engine", "error"), [("float", 1e-9), ("fixed", 0.15)])
@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES.real], ids=["complex", "real"])
def test_the_users_are_the_projections_in_the_files_units(decode, engine, error, samples):
    np.save("in.npy", samples)
    users = decode("in.npy", "--engine", engine)
    assert users.shape == (3, 4, 16)
    assert users.dtype.kind == samples.dtype.kind
    assert np.abs(users - projections(samples.reshape(3, 16))).max() < error


def test_the_papers_example_as_a_table(eigenrac):
    Path("y.csv").write_text("0,-1,-2,-1\n")
    outcome = eigenrac("decode", "y.csv", "--n", 4, "--users", 12)
    header, *rows = (line.split() for line in outcome.out.splitlines())
    assert header == ["frame", "index", "x1", "x2"]
    expected = [[0, 0, -1, 1], [0, 1, 0, -1], [0, 2, -1, -1], [0, 3, 0, -1]]
    assert np.array(rows, float).tolist() == expected


def test_a_user_with_no_room_gets_zeros(decode):
    np.save("in.npy", SAMPLES)
    assert np.abs(decode("in.npy", "--n", 4)[:, 2]).max() < 0.1


def test_every_format_gives_the_result_of_the_clean_array(decode):
    np.save("floats.npy", SAMPLES)
    np.savetxt("a.csv", CODES, "%d", ",")
    np.savetxt("a.txt", SAMPLES)
    scipy.io.savemat("a.mat", {"y": SAMPLES})
    SAMPLES.astype(np.complex64).tofile("a.cfile")
    for name in ("a.csv", "a.txt", "a.mat", "a.cfile"):
        np.testing.assert_array_equal(decode(name), decode("floats.npy"), strict=True)
    CODES.astype("<i2").tofile("a.cs16")
    wavfile.write("a.wav", 8000, CODES.astype(np.int16))
    Path("a.hex").write_text("".join(f"{i & 0xFFFF:04x} {q & 0xFFFF:04x}\n" for i, q in CODES))
    unscaled = decode("floats.npy", "--full-scale", 32768)
    assert unscaled.dtype == np.complex64
    for name in ("a.cs16", "a.wav", "a.hex"):
        np.testing.assert_array_equal(decode(name), unscaled, strict=True)


def test_one_scale_serves_every_chunk_of_a_long_file(decode):
    samples = np.random.default_rng(6).uniform(-1, 1, 1 << 17)
    samples[-1] = 7
    np.save("in.npy", samples)
    users = decode("in.npy")
    assert np.array_equal(users, decode("in.npy", "--full-scale", 8))
    assert np.abs(users - projections(samples.reshape(-1, 16))).max() < 2 * 8 / 32768


def test_clipping_is_counted_in_one_warning(eigenrac):
    samples = np.zeros(1 << 16)
    samples[[0, 1, -1]] = 5
    np.save("in.npy", samples)
    outcome = eigenrac("decode", "in.npy", "--n", 16, "--full-scale", 1, "-o", "out.npy")
    assert outcome.refused("warning", "3 of 65536 samples clipped", status=0)


def test_pad_and_trim(eigenrac, decode):
    np.save("in.npy", SAMPLES[:40])
    assert eigenrac("decode", "in.npy", "--n", 16).refused("40", "16", "8 left", "--pad", "--trim")
    expected = projections(np.pad(SAMPLES[:40], (0, 8)).reshape(3, 16))
    assert np.allclose(decode("in.npy", "--pad", "--engine", "float"), expected)
    assert np.allclose(decode("in.npy", "--trim", "--engine", "float"), expected[:2])


def test_hex_output_holds_the_cores_codes_exactly(eigenrac, decode):
    np.save("in.npy", SAMPLES / 4096)
    assert eigenrac("decode", "in.npy", "--n", 16, "-o", "out.hex").err == ""
    assert np.array_equal(read_samples("out.hex"), decode("in.npy").ravel())


def test_standard_input(decode, monkeypatch):
    CODES.astype("<i2").tofile("a.cs16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("a.cs16").read_bytes())))
    assert np.array_equal(decode("-", "--format", "cs16"), decode("a.cs16"))


@pytest.mark.parametrize(
    ("words", "phrases"),
    [
        ("in.npy", ["--n"]),
        ("in.npy --n 1", ["--n", "not 1"]),
        ("in.npy --n 131072", ["131072", "--engine float"]),
        ("in.npy --n 24 --arch streaming", ["24", "--arch compact"]),
        ("in.npy --n 16 --full-scale 0", ["--full-scale"]),
        ("in.npy --n 16 --full-scale nan", ["--full-scale"]),
        ("in.npy --n 16 --pad --trim", ["--pad"]),
        ("in.npy --n 16 --format mp3", ["mp3", "cs16"]),
        ("in.npy --n 16 --format cf32", ["leave out --format"]),
        ("in.npy --n 16 -o -", ["pipe"]),
        ("in.npy --n 16 --decimal comma", ["--decimal", "text"]),
        ("in.npy --n 16 -o in.npy", ["also an input"]),
        ("in.npy --n 16 -o out.png", ["--output-format"]),
        ("in.npy --n 16 -o out.cs8", ["-128 to 127"]),
        ("in.npy --n 16 --engine rtl --trace in.npy", ["--trace", "input"]),
        ("missing.npy --n 16", ["missing.npy", "does not exist"]),
        ("empty.csv --n 16", ["empty"]),
        ("none.npy --n 16", ["empty"]),
        (". --n 16", ["folder"]),
        ("nan.npy --n 16", ["sample 65536", "NaN"]),
        ("nan.npy --n 16 --engine float", ["sample 65536", "NaN"]),
        ("nan.npy --n 16 --full-scale 1 -o new/out.npy", ["sample 65536", "NaN"]),
        ("huge.npy --n 16 -o out.npy", ["rescale"]),
        ("huge.npy --n 16 --engine float -o out.npy", ["rescale"]),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(eigenrac, words, phrases):
    np.save("in.npy", SAMPLES)
    np.save("none.npy", [])
    np.save("nan.npy", np.append(np.zeros(65535), np.nan))
    np.save("huge.npy", np.full(16, 1e308))
    Path("empty.csv").touch()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = eigenrac("decode", *words.split())
    assert outcome.refused(*phrases)
    assert outcome.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_neither_half_of_a_sigmf_input_is_overwritten(eigenrac):
    np.save("in.npy", SAMPLES)
    assert eigenrac("fft", "in.npy", "--n", 16, "-o", "a.sigmf-meta").status == 0
    outcome = eigenrac("decode", "a.sigmf-meta", "--n", 16, "-o", "a.sigmf-data")
    assert outcome.refused("also an input")
