"""Following a message's advice never leads to a misread, and a given option wins over a guess."""

import bz2
import gzip
import io
import itertools
import lzma
import pickle
import re
import tarfile
import warnings

import numpy as np
import pytest
import soundfile

from eigenrac.model.errors import EigenracWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

SPELLINGS = {
    "whole": (10, str),
    "point": (10, "{:.1f}".format),
    "hex": (16, lambda value: f"{value % 65536:04x}"),
    "prefixed": (16, lambda value: f"0x{value % 65536:04X}"),
    "binary": (2, lambda value: f"{value % 65536:016b}"),
}
TOPS = [
    [],
    ["My capture"],
    ["{names}"],
    ["{count}"],
    ["{count} {width}"],
    ["H", "{count}"],
    ["{count}", "{names}"],
    ["{names}", "{count}"],
    ["// by my bench", "", "{count} // samples"],
]
COMMENTS = ["", "  //  {k}", "// sample {k}", " # {k}", " % {k}", "\n// {k}.5"]
FORMS = list(itertools.product(SPELLINGS, ["", " ", ",", "\t"], TOPS, COMMENTS, [".txt", ".mem"]))
ADVICE = re.compile(r"give --(radix|skip-lines|format|decimal) (\d+|hex|point)\b")


def written(spelling, delimiter, top, comment, seed):
    """The text of twelve samples, and their values. Names put Q first."""
    values = np.random.default_rng(seed).integers(-3000, 3000, (12, 2 if delimiter else 1))
    values[0] = [(120, 7), (-340, 410), (-1, -2)][seed % 3][: values.shape[1]]
    facts = {"count": 12, "width": values.shape[1], "names": f"Q{delimiter}I" if delimiter else "y"}
    lines = [line.format(**facts).replace(" ", delimiter or " ", "width" in line) for line in top]
    for k, row in enumerate(values.tolist()):
        lines.append(delimiter.join(map(SPELLINGS[spelling][1], row)) + comment.format(k=k))
    weights = [1j, 1] if "{names}" in top else [1, 1j]
    return "\n".join(lines) + "\n", (values @ (weights if delimiter else [1])).tolist()


def follow(read_as, name, text, radix):
    """The samples after each message's first advice is taken, or the message that gives none."""
    options = {}
    while True:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                samples, message = read_as(name, text, **options), ""
            except InputError as error:
                samples, message = None, str(error)
        advice = ADVICE.search(" ".join([*(str(w.message) for w in caught), message]))
        if not advice:
            return message or samples
        option, value = advice[1].replace("-", "_"), advice[2]
        # Where a message offers a choice of radix, the user knows the answer.
        value = radix if option == "radix" else int(value) if value.isdigit() else value
        if options.get(option) == value:
            return message or samples
        options[option] = value


@pytest.mark.parametrize("step", [5, pytest.param(1, marks=pytest.mark.full)])
def test_advice_leads_to_the_right_samples_or_to_a_refusal(read_as, step):
    refused = 0
    for seed, (spelling, *form, suffix) in list(enumerate(FORMS))[::step]:
        radix = SPELLINGS[spelling][0]
        if suffix == ".mem" and (radix == 10 or form[0] == "," or "%" in form[2]):
            continue
        text, expected = written(spelling, *form, seed)
        found = follow(read_as, f"a{suffix}", text, radix)
        refused += isinstance(found, str)
        assert isinstance(found, str) or found == expected, text
    assert refused < len(FORMS) / step / 5


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("4\n1.5\n2.5\n-3.0\n0.5\n", 1),
        ("4\n48000\n1.5\n2.5\n-3.0\n0.5\n", 2),
        ("48000\n4\n1.5\n2.5\n-3.0\n0.5\n", 2),
        ("4\n7\n-2\n9\n1\n", 1),
        ("4\n" + "1.5\n-2.5\n" * 4, 1),
    ],
)
def test_a_count_above_the_samples_is_refused_until_an_option_settles_it(read_as, text, lines):
    values = [float(word) for word in text.split()]
    with pytest.raises(InputError, match=f"--skip-lines {lines} if so.*--skip-lines 0"):
        read_as("a.txt", text)
    assert read_as("a.txt", text, skip_lines=lines) == values[lines:]
    assert read_as("a.txt", text, skip_lines=0) == values


def test_a_first_sample_that_may_be_a_count_by_chance_is_kept(read_as):
    assert read_as("a.txt", "3\n1\n1\n1\n") == [3, 1, 1, 1]
    with pytest.warns(EigenracWarning, match="--skip-lines 1"):
        assert read_as("a.txt", "7\n" + "1\n" * 7) == [7, *[1] * 7]


def test_a_count_in_hex_is_told_too(read_as):
    with pytest.raises(InputError, match="the 16 at the top"):
        read_as("a.mem", "10\n" + "0012\nfffe\n" * 8)


@pytest.mark.parametrize(
    "text",
    [
        "1.5x\n2\n3\n4\n",
        "#N/A\n1.5\n2\n3\n",
        "1.5,abc\n2,1\n-3,1\n4,1\n",
        "1.5\n2.5,1\n-3,1\n4,1\n",
        ",2\n2.5,1\n-3,1\n4,1\n",
        "Q,I\n3\n2.5,1\n-3,1\n4,1\n",
    ],
)
def test_skipping_is_not_advised_where_it_would_drop_a_sample_or_the_names(read_as, text):
    with pytest.raises(InputError, match=r"line \d") as refusal:
        read_as("a.csv", text)
    assert "--skip-lines" not in str(refusal.value)


BARE = np.random.default_rng(2).integers(-9000, 9000, 64).astype("<i2")


def sound(kind):
    soundfile.write(file := io.BytesIO(), BARE, 8000, format=kind)
    return file.getvalue()


def tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("x"))
    return file.getvalue()


HEADED = {
    **{kind: sound(kind) for kind in ("AU", "CAF", "W64", "NIST", "SVX")},
    **{module.__name__: module.compress(BARE.tobytes()) for module in (gzip, bz2, lzma)},
    "pickle": pickle.dumps(BARE),
    "tar": tar(),
    "text": b"Samples: 64\nRate: 8000\n" + BARE.tobytes(),
    "wide text": "Title: my circuit\nBinary:\n".encode("utf-16-le") + BARE.tobytes(),
    "long text": b"Setting: 1\n" * 500 + BARE.tobytes() + bytes(2),
}


@pytest.mark.parametrize("kind", HEADED)
def test_a_binary_header_is_never_read_as_samples_in_silence(read_as, kind):
    for name in ("a.dat", "a.csv"):
        with pytest.raises(InputError) as refusal:
            read_as(name, HEADED[kind])
        assert "--format" not in str(refusal.value)
    with pytest.raises((InputError, EigenracWarning)):
        read_as("a.u8", HEADED[kind])
    with pytest.warns(EigenracWarning, match="header"):
        assert len(read_as("a.dat", HEADED[kind], format="u8")) == len(HEADED[kind])


def test_bare_samples_are_not_taken_for_a_header(read_as):
    with pytest.raises(InputError, match=r"no header.*--format"):
        read_as("a.dat", BARE.tobytes())
    for seed in range(100):
        rng = np.random.default_rng(seed)
        wave = rng.uniform(2, 127) * np.sin(np.arange(64) * rng.uniform(0, 0.3) + rng.uniform(0, 7))
        for values in (wave, rng.integers(-128, 128, 64), rng.integers(45, 110, 64)):
            for bits in (8, 16):
                codes = values.astype(f"<i{bits // 8}")
                assert read_as(f"a.s{bits}", codes.tobytes()) == codes.tolist()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("y\n4\n1000\n20\n", {"format": "text"}, [4, 1000, 20]),
        ("1,05\n2,07\n1,03\n", {"layout": "iq"}, [1 + 5j, 2 + 7j, 1 + 3j]),
        ("1,05\n2,07\n1,03\n", {"columns": "2"}, [5, 7, 3]),
        ("x,y\n0,1.5\n1,2\n2,-1\n", {"layout": "iq"}, [1.5j, 1 + 2j, 2 - 1j]),
        ("0,1,2,3\n1.5,2,2,2\n", {"skip_lines": 0}, [0, 1, 2, 3, 1.5, 2, 2, 2]),
    ],
)
def test_a_given_option_wins_over_a_guess(read_as, text, options, expected):
    assert read_as("a.csv", text, **options) == expected


def test_a_first_word_of_one_letter_is_not_dropped_in_silence(read_as):
    with pytest.warns(EigenracWarning, match="'a' at the top"):
        read_as("a.txt", "a\n1f\n3\n12c\n", radix=16, word_bits=12)


def test_a_time_beside_several_signals_is_not_offered_as_samples(read_as):
    text = "".join(f"{k},{k * k % 7}.5,{k % 3},{k % 2},1,2\n" for k in range(9))
    with pytest.raises(InputError, match=r"counts up.*--columns 2,"):
        read_as("a.csv", text)
