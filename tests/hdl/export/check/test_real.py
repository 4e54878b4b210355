"""A real FFT's words: half as many bins as samples, in lanes of their own."""

import json
from pathlib import Path

import numpy as np
import pytest

from eigenrac.files import read_samples
from eigenrac.files.export import read_manifest
from eigenrac.hdl import export_core
from eigenrac.hdl.export import check_capture
from eigenrac.model import Config, InputError, separate

from .captures import FRAMES, SAMPLES, N, save

CONFIG = Config(N, bits=12, real=True)
REAL = SAMPLES.real.reshape(FRAMES, N)
BINS = np.fft.rfft(REAL, norm="ortho")


def exported(folder, block, lanes):
    np.save(folder / "own.npy", REAL)
    own = {"vectors": folder / "own.npy", "full_scale": 2048}
    export_core(block, CONFIG, folder / "ip", name="core", lanes=lanes, **own)
    return folder / "ip"


@pytest.fixture(scope="module", params=[1, 4])
def ip(request, tmp_path_factory):
    return exported(tmp_path_factory.mktemp("real"), "fft", request.param)


def output_words(ip):
    return (ip / "core_expected.hex").read_text().splitlines()[1:]


def test_the_manifest_has_the_outputs_own_lanes(ip):
    manifest = read_manifest(ip)
    assert (manifest.config, manifest.entries["format_version"]) == (CONFIG, 3)
    assert (manifest.lanes, manifest.output_lanes) in [(1, 1), (4, 2)]
    assert len(output_words(ip)) * manifest.output_lanes == FRAMES * N // 2
    Path("manifest.json").write_text(json.dumps(manifest.entries | {"output_lanes": 4}))
    with pytest.raises(InputError, match="output_lanes"):
        read_manifest("manifest.json")


def test_a_wrong_bit_or_a_missing_word_is_placed_by_its_bin(ip):
    words, lanes = output_words(ip), read_manifest(ip).output_lanes

    def compared(words):
        return check_capture(ip, ip / "core_input.hex", save("out.hex", words))

    assert (compared(words).passed, compared(words).frames) == (True, FRAMES)
    found = compared(words[: (2 * 8 + 6) // lanes])
    assert (found.passed, found.frame, found.index) == (False, 2, 6)
    at, lane = divmod(3 * 8 + 5, lanes)
    words[at] = f"{int(words[at], 16) ^ 1 << 48 * lane:0{12 * lanes}x}"
    found = compared(words)
    assert (found.wrong, found.frame, found.index) == (1, 3, 5)


def test_the_words_read_as_the_samples_and_as_numpys_bins(eigenrac, ip):
    assert read_samples(ip / "core_input.hex", manifest=ip).tolist() == REAL.ravel().tolist()
    bins = read_samples(ip / "core_expected.hex", manifest=ip)
    assert np.abs(bins.reshape(BINS.shape) - BINS).max() < 1
    assert eigenrac("fft", ip / "core_input.hex", "--manifest", ip, "-o", "out.npy").err == ""
    assert np.load("out.npy").ravel().tolist() == bins.tolist()
    outcome = eigenrac("fft", ip / "core_expected.hex", "--manifest", ip)
    assert outcome.refused("9 bins a frame", "the input's words")


def test_an_unfinished_frame_has_no_last_bin(ip):
    words = output_words(ip)[: (8 + 2) // read_manifest(ip).output_lanes]
    bins = read_samples(save("out.hex", words), manifest=ip, side="output")
    assert np.abs(bins - BINS.ravel()[:11]).max() < 1


def test_a_real_decoders_words_read_as_real_users(tmp_path):
    ip = exported(tmp_path, "decoder", 2)
    assert check_capture(ip, ip / "core_input.hex", ip / "core_expected.hex").passed
    user = read_samples(ip / "core_expected.hex", manifest=ip, columns="x3")
    assert user.dtype.kind == "f"
    assert np.abs(user - separate(REAL)[:, 2].ravel()).max() < 1
