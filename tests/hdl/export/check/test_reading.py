"""``--manifest`` reads an export's words as samples."""

import numpy as np
import pytest

from eigenrac.files import read_samples
from eigenrac.hdl import export_core
from eigenrac.model import Config, separate
from eigenrac.model.errors import EigenracWarning, InputError

from .captures import CORES, PORTS, SAMPLES, N, ila, save


@pytest.mark.parametrize("name", CORES)
@pytest.mark.filterwarnings("error")
def test_input_words_read_as_the_samples_that_went_in(cores, name):
    core = cores[name]
    for path in (core.input, save("bare.hex", core.words("input"))):
        assert read_samples(path, manifest=core.manifest).tolist() == SAMPLES.tolist()
    captured = read_samples(ila(core.cycles), manifest=core.manifest, side="input")
    assert captured.tolist() == 2 * SAMPLES.tolist()


@pytest.mark.parametrize("name", CORES)
def test_output_words_read_as_numpys_result_in_natural_order(cores, name):
    core, frames = cores[name], SAMPLES.reshape(-1, N)
    exact = separate(frames)[:, 2] if name == "decoder" else np.fft.fft(frames, norm="ortho")
    options = {"manifest": core.manifest, "columns": "x3" if name == "decoder" else None}
    for path in (
        save("bare.hex", core.words("output")),
        ila(core.cycles, PORTS[5:], places=range(5, 10)),
    ):
        assert np.abs(read_samples(path, **options)[: exact.size] - exact.ravel()).max() < 1


def test_fft_takes_its_core_from_the_manifest_and_gives_the_cores_own_output(eigenrac, fft):
    assert eigenrac("fft", fft.input, "--manifest", fft.manifest, "-o", "out.npy").status == 0
    out = read_samples(fft.expected, manifest=fft.manifest)
    assert np.load("out.npy").ravel().tolist() == out.tolist()


def test_no_side_and_no_signal_is_guessed(cores, fft):
    with pytest.raises(InputError, match="--side input"):
        read_samples(ila(fft.cycles), manifest=fft.manifest)
    with pytest.raises(InputError, match="--columns x1"):
        read_samples(cores["decoder"].expected, manifest=cores["decoder"].manifest)
    with pytest.raises(InputError, match="leave out --packing"):
        read_samples(fft.input, manifest=fft.manifest, packing="qi")
    with pytest.raises(InputError, match="the export that it came with"):
        read_samples(fft.input, manifest=cores["wide"].manifest)
    # At N = 4 with 10 bits, both sides have words of 32 bits.
    export_core("fft", Config(4, bits=10), "same")
    words = save("words.hex", ["00020004"] * 4)
    with pytest.raises(InputError, match="--side input"):
        read_samples(words, manifest="same")
    assert read_samples(words, manifest="same", side="input").tolist() == [4 + 2j] * 4
    assert read_samples(words, manifest="same", side="output").tolist() == [2 + 1j] * 4


def test_only_whole_bit_reversed_frames_are_read(fft):
    whole = read_samples(fft.expected, manifest=fft.manifest)
    first = next(t for t, row in enumerate(fft.cycles) if row[6] == "1")
    options = {"manifest": fft.manifest, "side": "output"}
    capture = ila(fft.cycles[first + 5 : first + 3 * N + 2])
    with (
        pytest.warns(EigenracWarning, match="starts inside"),
        pytest.raises(InputError, match="--trim"),
    ):
        read_samples(capture, **options)
    with pytest.warns(EigenracWarning, match="inside a frame"):
        trimmed = read_samples(capture, allow_partial=True, **options)
    assert trimmed.tolist() == whole[N : 3 * N].tolist()


def test_tlast_pads_an_input_frame_as_the_core_does(fft):
    rows = [f"0000000{k},{int(k == 3)}" for k in range(1, 6)]
    with pytest.warns(EigenracWarning, match="zeros fill"):
        samples = read_samples(
            save("in.csv", ["tdata,tlast", *rows]), manifest=fft.manifest, radix=16
        )
    assert samples.tolist() == [1, 2, 3, *[0] * 13, 4, 5]
