"""FLAC, Ogg and AIFF, as libsndfile, SoX and Apple's AIFF 1.3 specification lay them out."""

import io
import struct
import subprocess
import warnings

import numpy as np
import pytest
import soundfile

from eigenrac.files import limits, open_samples, read_samples
from eigenrac.model.errors import EigenracWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(6).integers(-9000, 9000, 40_000).astype(np.int16)


def encoded(values, kind, subtype=None):
    soundfile.write(file := io.BytesIO(), values, 48_000, subtype, format=kind)
    return file.getvalue()


@pytest.mark.parametrize(
    ("kind", "subtype", "bits"),
    [
        *(("FLAC", name, bits) for name, bits in [("PCM_S8", 8), ("PCM_16", 16), ("PCM_24", 24)]),
        *(("AIFF", name, bits) for name, bits in [("PCM_U8", 8), ("PCM_24", 24), ("PCM_32", 32)]),
    ],
)
def test_integers_keep_their_own_scale_and_stereo_is_i_and_q(tmp_path, kind, subtype, bits):
    half = 1 << (bits - 1)
    codes = np.array([[-half, half - 1], [1, -1], [0, 37]], np.int32)
    (tmp_path / "a.dat").write_bytes(encoded(codes << (32 - bits), kind, subtype))
    with open_samples(tmp_path / "a.dat") as source:
        assert source.read().tolist() == (codes @ [1, 1j]).tolist()
        assert (source.integer_bits, source.sample_rate) == (bits, 48_000)


def test_an_aiff_from_its_specification(read_as):
    rate = bytes.fromhex("400ebb80000000000000")
    common = b"COMM" + struct.pack(">IHIH", 18, 1, 3, 16) + rate
    data = b"SSND" + struct.pack(">III3h", 14, 0, 0, 120, -340, 1505)
    form = b"FORM" + struct.pack(">I", 4 + len(common + data)) + b"AIFF"
    assert read_as("a.aif", form + common + data) == [120, -340, 1505]


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_ogg_is_floating_point_and_near_the_signal(read_as, subtype):
    tone = 0.5 * np.sin(np.arange(9600) / 9)
    # Opus does not keep the phase.
    found, sent = (
        np.abs(np.fft.rfft(x)) for x in (read_as("a.ogg", encoded(tone, "OGG", subtype)), tone)
    )
    assert np.abs(found - sent).max() < sent.max() / 10


@pytest.mark.sox
@pytest.mark.parametrize("kind", ["flac", "aiff"])
def test_what_sox_writes_into_a_pipe_is_read_whole(read_as, kind):
    command = f"sox -t raw -r 8000 -b 16 -e signed -c 1 - -t {kind} -".split()
    done = subprocess.run(command, input=NOISE.tobytes(), capture_output=True, check=True)
    with warnings.catch_warnings(action="ignore", category=EigenracWarning):
        assert read_as("a.dat", done.stdout) == NOISE.tolist()


@pytest.mark.parametrize("kind", ["FLAC", "OGG", "AIFF"])
def test_no_samples_are_lost_or_invented_in_silence(read_as, kind):
    whole = encoded(NOISE, kind)
    with pytest.raises((InputError, EigenracWarning), match=r"damaged|a cut"):
        read_as("a.dat", whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match="several recordings"):
        read_as("a.dat", whole + whole)
    with pytest.raises(InputError, match="leave out --format"):
        read_as("a.dat", whole, format="s16")
    with pytest.raises(InputError, match="does not start as"):
        read_as(f"a.{kind}", NOISE.tobytes())
    if kind != "AIFF":
        with pytest.raises(InputError, match="damaged"):
            read_as("a.dat", whole[:8000] + bytes(9) + whole[8009:])


def test_more_channels_need_a_choice(read_as):
    data = encoded(NOISE[:12].reshape(4, 3), "FLAC")
    with pytest.raises(InputError, match="3 channels"):
        read_as("a.flac", data)
    assert read_as("a.flac", data, columns="3") == NOISE[2:12:3].tolist()


def test_a_flac_may_have_a_tag_before_it_or_come_from_standard_input(read_as, monkeypatch):
    data = encoded(NOISE[:9], "FLAC")
    assert read_as("a.flac", b"ID3\3\0\0\0\0\0\x10" + bytes(16) + data) == NOISE[:9].tolist()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_samples("-").tolist() == NOISE[:9].tolist()


def test_expansion_is_limited(read_as, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="would expand"):
        read_as("a.flac", encoded(np.zeros(100_000, np.int16), "FLAC"))
