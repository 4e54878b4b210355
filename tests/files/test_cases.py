"""The files in ``cases/``, through the command line."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from eigenrac.files import open_samples, read_samples
from eigenrac.model.errors import EigenracWarning, InputError

FOLDER = Path(__file__).with_name("cases")
CASES = {case["file"]: case for case in json.loads((FOLDER / "cases.json").read_text())}
TEXTS = [name for name in CASES if b"\0" not in (FOLDER / name).read_bytes()]
TEXTS.remove("urh_capture.complex16s")
RE = np.array([120, -340, 1505, -2047, 88, 907, -15, -1260])
IM = np.array([-7, 410, -980, 33, 1999, -640, 275, 12])


@pytest.fixture
def samples(eigenrac):
    """The outcome of ``fft`` on a case, and the samples that NumPy finds behind its spectrum."""

    def run(name, *options):
        words = ("--n", 4, "--engine", "float", "-o", "out.npy", *options)
        outcome = eigenrac("fft", FOLDER / name, *words)
        if outcome.status:
            return outcome, None
        return outcome, np.fft.ifft(np.load("out.npy"), norm="ortho").ravel()

    return run


def keywords(case):
    words = [word for word in case["options"] if word != "--trim"]
    pairs = zip(words[::2], words[1::2], strict=True)
    numbers = ("--skip-lines", "--radix")
    return {k[2:].replace("-", "_"): int(v) if k in numbers else v for k, v in pairs}


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_its_samples_or_says_why_not(samples, name):
    case = CASES[name]
    outcome, found = samples(name, *case["options"])
    if name == "count_line_then_hex.txt":
        assert outcome.refused("give --skip-lines 2 if so")
        outcome, found = samples(name, *case["options"], "--skip-lines", 2)
    if "samples" in case:
        np.testing.assert_allclose(found, np.array(case["samples"]) @ [1, 1j], atol=1e-9)
        assert outcome.err == "" or name.startswith(("wav_size", "ltspice_steps"))
    else:
        assert outcome.status in (0, 2)
        assert case["message"] in outcome.err


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("readmemb_words.txt", RE),
        ("readmemb_words.mem", RE),
        ("xilinx_rom.mif", RE),
        ("readmemh_iq.txt", RE + 1j * IM),
        ("hex_pairs_trailing_comment.txt", RE + 1j * np.array([7, *IM[1:]])),
        ("scope_four_channels.csv", RE / 1000),
        ("dsview_two_channels.csv", RE / 1000),
        ("octave_variable.mat", RE / 1000),
        ("ltspice_steps.txt", RE[:4] / 1000),
        ("rom_sine_unsigned.mem", [0, 0x21F0, 0x59A0, 0x73C4, 0x4010, -0x5E0, -0x4EFB, -0x71BC]),
        ("keysight_numbered_channels.csv", [0.12, -0.34, 1.5, -2, 0.08, 0.9, -0.015, -1.26]),
        ("signaltap_binary.csv", [12, -34, 15, -20, 88, 90, -15, -126]),
    ],
)
def test_the_first_advice_of_a_message_leads_to_the_right_samples(samples, name, expected):
    outcome, found = samples(name)
    if outcome.err:
        advice = re.search(r"--[a-z-]+(?: (?:[\d,]*\d|hex|NAME))?", outcome.err)[0]
        outcome, found = samples(name, *advice.replace("NAME", "x").split())
    assert outcome.status == 0
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("wav_kiwi_many_data_chunks.wav", 48e3),
        ("gqrx_20240101_100000_100000000_1800000_fc.raw", 1.8e6),
        ("rigol_ch_by_name.csv", 2e5),
        ("scope_four_channels.csv", 2e9),
        ("keysight_numbered_channels.csv", 1e6),
        ("dsview_two_channels.csv", 5e7),
        ("tek_side_header.csv", 250),
        ("ltspice_steps.txt", 1e6),
        ("ltspice_transient.txt", None),
        ("ila_hex.csv", None),
    ],
)
@pytest.mark.filterwarnings("ignore::eigenrac.model.errors.EigenracWarning")
def test_the_sample_rate_is_the_files(name, rate):
    columns = "2" if name.startswith(("rigol", "scope", "keysight", "dsview")) else None
    with open_samples(FOLDER / name, columns=columns) as source:
        assert source.sample_rate == rate


def outcome_of(path, case):
    """The samples or the error, and the warnings, less what names the file or a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EigenracWarning)
        try:
            found = read_samples(path, n=4, **keywords(case)).tolist()
        except InputError as error:
            found = str(error).replace(str(path), "")
    return found, len(caught)


@pytest.mark.parametrize("name", TEXTS)
def test_text_reads_the_same_in_any_encoding_and_with_any_line_end(tmp_path, name):
    text = (FOLDER / name).read_text()
    expected = outcome_of(FOLDER / name, CASES[name])
    for encoding, end in [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]:
        (tmp_path / name).write_bytes((text + "\n").replace("\n", end).encode(encoding))
        assert outcome_of(tmp_path / name, CASES[name]) == expected


@pytest.mark.filterwarnings("error", "ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize(
    "name", [name for name in CASES if name in TEXTS or name[-4:] in (".wav", "flac")]
)
def test_a_damaged_file_gives_samples_or_one_line_of_error(tmp_path, damaged, name):
    path = tmp_path / name
    more = [{}, {"radix": 16}, {"radix": 2}, {"unsigned": True}, {"packing": "iq"}]
    for trial, data in enumerate(damaged((FOLDER / name).read_bytes(), 30)):
        path.write_bytes(data)
        options = keywords(CASES[name]) | (more[trial % 5] if name in TEXTS else {})
        try:
            assert np.isfinite(read_samples(path, n=4, **options)).all()
        except InputError as error:
            assert "\n" not in str(error)
            assert name in str(error)
