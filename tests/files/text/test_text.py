import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from eigenrac.files import limits, open_samples, read_samples
from eigenrac.model.errors import EigenracWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

REAL = [1.5, -2.25, 0.125, 4.0]
IQ = [1.5 + 2j, -2.25 - 0.5j, 0.125 + 0j, 4 - 3j]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "in.csv"

    def run(text, n=8, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_samples(path, n=n, **options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n0.125\n4\n",
        "1.5,-2.25,0.125,4",
        "1.5 -2.25   .125 4.",
        "1,5\n-2,25\n0,125\n4\n",
        "1,5;-2,25;0,125;4",
        "1,5 -2,25 0,125 4",
        "1.5,\n-2.25,\n0.125,\n4,\n",
        "1.5;\n-2.25;\n0.125;\n4;\n",
        "+1.5E+00\n\u22122.25e0\n1.25e\u22121\n\uff14\n",
        '"1,5"\n"-2,25"\n"0,125"\n"4"\n',
        "[1.5, -2.25, 0.125, 4]",
        "y = [1.5; -2.25; 0.125; 4];",
        "[\n  1.5,\n  -2.25,\n  0.125,\n  4\n]\n",
        "[ 1.5   -2.25   0.125  4.   ]",
        "```csv\n1.5\n-2.25\n0.125\n4\n```\n",
        "Capture 3 of the bench\n\nvalue\n1.5\n\n-2.25\n   \n0.125\n4\n\n\n",
        "# made on 2024-01-02\n% by MATLAB\n// 4 samples\n1.5 # first\n-2.25\n# gap\n0.125\n4\n",
        "Time (s),CH1 (V)\n0,1.5\n1e-3,-2.25\n2e-3,0.125\n3e-3,4\n",
        "Time [s] Voltage [V]\n0 1.5\n1 -2.25\n2 0.125\n3 4\n",
        "# t y\n0 1.5\n1 -2.25\n2 0.125\n3 4\n",
        "x,y\n0,1.5\n1,-2.25\n2,0.125\n3,4\n",
        "i,value\n0,1.5\n1,-2.25\n2,0.125\n3,4\n",
        "sample,amplitude\n1,1.5\n2,-2.25\n3,0.125\n4,4\n",
        ",0\n0,1.5\n1,-2.25\n2,0.125\n3,4\n",
        "Zeit;Wert\n0,0;1,5\n0,1;-2,25\n0,2;0,125\n0,3;4\n",
        "x-axis,1\nsecond,Volt\n-1E-3,+1.5E+00\n0,-2.25E+00\n1E-3,125E-03\n2E-3,4\n",
        "X,CH1,Start,Increment,\nSequence,Volt,-6e-3,1e-5\n0,1.5,\n1,-2.25,\n2,0.125,\n3,4,\n",
        "Model,DPO4034\nRecord Length,4\n\nTIME,CH1\n0,1.5\n1,-2.25\n2,0.125\n3,4\n",
        "".join(f"2024-01-02 10:00:0{k}.5,{v}\n" for k, v in enumerate(REAL)),
        "".join(f"2024-01-02T10:00:0{k}Z {v}\n" for k, v in enumerate(REAL)),
        "value,note\n1.5,\n-2.25,checked\n0.125,\n4,\n",
    ],
)
def test_real_samples_as_people_save_them(read, text):
    samples = read(text)
    assert samples.dtype == np.float64
    assert samples.tolist() == REAL


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n-2.25,-0.5\n0.125,0\n4,-3\n",
        "1.5, 2\n-2.25, -0.5\n0.125, 0\n4, -3\n",
        "1.5\t2\n-2.25\t-0.5\n0.125\t0\n4\t-3\n",
        "  1.5    2\n -2.25  -0.5\n  0.125\t0\n  4\xa0 -3\n",
        "sep=;\nI;Q\n1,5;2\n-2,25;-0,5\n0,125;0\n4;-3\n;\n",
        '"I","Q"\n"1,5","2"\n"-2,25","-0,5"\n"0,125","0"\n"4","-3"\n',
        "I,Q\n-,-\n1.5,2\n-2.25,-0.5\n0.125,0\n4,-3\n",
        "Q,I\n2,1.5\n-0.5,-2.25\n0,0.125\n-3,4\n",
        "# imag,real\n2,1.5\n-0.5,-2.25\n0,0.125\n-3,4\n",
        "i,re,im\n0,1.5,2\n1,-2.25,-0.5\n2,0.125,0\n3,4,-3\n",
        "t,In-phase (V),Quadrature (V)\ns,V,V\n0,1.5,2\n1,-2.25,-0.5\n2,0.125,0\n3,4,-3\n",
        "0,1.5,2\n1,-2.25,-0.5\n2,0.125,0\n3,4,-3\n",
        "My capture\n1.5 2\n-2.25 -0.5\n0.125 0\n4 -3\n",
        "1.5+2j\n-2.25-0.5j\n0.125\n4-3j\n",
        "1.5+2i,-2.25-0.5i,0.125+0i,4-3i\n",
        "1.5 + 2i\n-2.25 - 0.5i\n0.125 + 0i\n4 \u2212 3i\n",
        "   1.5000 + 2.0000i  -2.2500 - 0.5000i   0.1250 + 0.0000i   4.0000 - 3.0000i\n",
        " (1.5e+00+2.0e+00j)\n (-2.25e+00+-5.0e-01j)\n (1.25e-01+0j)\n (4-3j)\n",
        "[ 1.5  +2.j  -2.25 -0.5j  0.125+0.j   4.   -3.j ]",
        "1,5+2i\n-2,25-0,5i\n0,125\n4-3i\n",
        "1.5+j2\n-2.25-j0.5\n0.125+0*i\n4 - 3im\n",
        "# name: y\n# type: complex matrix\n (1.5,2)\n (-2.25,-0.5)\n (0.125,0)\n (4,-3)\n",
        "0,1.5+2j\n1,-2.25-0.5j\n2,0.125\n3,4-3j\n",
        "re0,im0,re1,im1\n1.5,2,-2.25,-0.5\n0.125,0,4,-3\n",
        "[[1.5, 2], [-2.25, -0.5], [0.125, 0], [4, -3]]",
    ],
)
def test_complex_samples_as_people_save_them(read, text):
    assert read(text).tolist() == IQ


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, newline):
    text = "Température\nt (µs),I,Q\n" + "".join(f"0,{v.real},{v.imag}\n" for v in IQ)
    assert read(text.replace("\n", newline).encode(encoding)).tolist() == IQ


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3,4\n8,-6,7,5\n",
        "a b c d\n1 2 3 4\n8 -6 7 5\n",
        "x0,x1,x2,x3\n1,2,3,4\n8,-6,7,5\n",
        "0,1,2,3,4\n1,8,-6,7,5\n",
        ",0,1,2,3\n0,1,2,3,4\n1,8,-6,7,5\n",
        "frame;a;b;c;d\n0;1;2;3;4\n1;8;-6;7;5\n",
        "[1 2 3 4; 8 -6 7 5]",
        "[[ 1  2  3  4]\n [ 8 -6  7  5]]",
    ],
)
def test_one_frame_a_row(read, text):
    assert read(text, n=4).tolist() == [1, 2, 3, 4, 8, -6, 7, 5]


def test_a_short_last_row_is_a_part_of_a_frame(read):
    assert read("1,2,3,4\n8,6,7,5\n9,0\n", n=4).tolist() == [1, 2, 3, 4, 8, 6, 7, 5, 9, 0]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("1.5\nnan\n2\n", "line 2, column 1 .* NaN"),
        ("1.5\n-Inf\n2\n", "line 2.* infinity"),
        ("1.5\n1e999\n2\n", "line 2.* infinity"),
        ("1.5\n#DIV/0!\n2\n3\n", "line 2.*DIV"),
        ("#N/A\n1.5\n2\n3\n", "line 1.*N/A"),
        ("1.5x\n2\n3\n4\n", "line 1"),
        ("1.5,abc\n2,1\n-3,1\n4,1\n", "line 1"),
        ("I,Q\nabout 1.5,2\n2,1\n-3,-1\n", "line 2"),
        ("about 1.5\n2.5\n-3\n", "line 1"),
        ("about 1.5,2,3\n2.5,1,1\n-3,0,0\n", "line 1"),
        ('y\n1.5\n""\n2\n', "line 3"),
        ("1.5 V\n300 mV\n2 V\n", "line 2.*mV"),
        ("2024-01-02,1.5\n2024-01-03,2\n2024-01-04,1\nTotal,4.5\n", "line 4.*Total"),
        ("t,y\n0,(1.5)\n1,(2)\n2,3\n", r"line 2, column 2.*1\.5"),
        ("I,Q\n,2\n2,1\n-3,1\n", "line 2"),
        ("I,Q\n1,2\n2,\n-3,1\n", "line 3"),
        ("I,Q\n1,2\n-3,1\n2\n", "line 4"),
        ("I,Q\n1,\n-3,\n2,\n", "line 2"),
        ("1.5,2\n-2,1,7\n3,1\n0,0\n", "line 2 .* 3 values"),
        ("t,y\n0,1\n1,5\nTotal,6\n", "line 4.*Total"),
        ("0,1.5 V\n1,2 V\n2,3 V\n", "1.5 V"),
        ("1.5\n(2.5)\n3\n", r"line 2.*\(2.5\)"),
        ("1.5\n2.5-\n3\n", "line 2"),
        ("1.5\n1_0\n3\n", "line 2"),
        ("1.5\n10²\n3\n", "line 2"),
        ("1,5\n2,25\n7,3\n", "--decimal"),
        ("1,234\t5\n7\t2,500\n", "--decimal"),
        ("1.234;5\n7;2.500\n", "--decimal"),
        ("0,1.5\n1,-2\n2,7\n3,1\n", "--columns 2 .*--columns 1,2"),
        ("Time,CH1,CH2\n0,1,2\n1,-3,4\n", "CH1, CH2.*--layout iq"),
        ("mag,phase\n1,2\n-3,4\n", "magnitude"),
        ("time\n0\n1\n2\n", "no samples"),
        ("I,Q\n", "empty"),
        (" \n\n", "empty"),
        ("1\n2\0\n", "not text"),
    ],
)
def test_bad_or_ambiguous_text_names_the_cause(read, text, phrase):
    with pytest.raises(InputError, match=phrase):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,5\n2,25\n1,3\n", {"decimal": "comma"}, [1.5, 2.25, 1.3]),
        ("1,5\n2,25\n1,3\n", {"decimal": "point"}, [1 + 5j, 2 + 25j, 1 + 3j]),
        ("I,Q\n1,5\n2,25\n", {}, [1 + 5j, 2 + 25j]),
        ("1,5\n2,05\n", {}, [1.5, 2.05]),
        ("1,5\n2,-5\n", {}, [1 + 5j, 2 - 5j]),
        ("1,234\t5\n7\t2,500\n", {"decimal": "point"}, [1234 + 5j, 7 + 2500j]),
        ("1.234,5;2\n-1,5;1.000\n", {}, [1234.5 + 2j, -1.5 + 1000j]),
        ("1\xa0234,5\n-0,5\n", {}, [1234.5, -0.5]),
        ('"1,234.5",2\n-1.5,3\n', {}, [1234.5 + 2j, -1.5 + 3j]),
        ("Time,CH1,CH2\n0,1,nan\n1,-3,4\n", {"columns": "ch1"}, [1, -3]),
        ("Time,CH1,CH2\n0,1,2\n1,-3,4\n", {"columns": "3,2"}, [2 + 1j, 4 - 3j]),
        ("Time,CH1,CH2\n0,1,2\n1,-3,4\n", {"layout": "iq"}, [1 + 2j, -3 + 4j]),
        ("Length,3,,0,1.5\nUnits,V,,1,2.5\n,,,2,-1\n", {"columns": "5"}, [1.5, 2.5, -1]),
        ("3 1\n1.5\n2\n", {"skip_lines": 1}, [1.5, 2]),
    ],
)
def test_the_file_or_an_option_settles_it(read, text, options, expected):
    assert read(text, **options).tolist() == expected


def test_a_doubtful_first_line_is_never_skipped_or_kept_in_silence(read):
    with pytest.warns(EigenracWarning, match="line 1 .* header"):
        assert read("rate,1000\n1.5,2\n-3,4\n").tolist() == [1.5 + 2j, -3 + 4j]
    with pytest.warns(EigenracWarning, match="--skip-lines 1"):
        assert len(read("0,1,2,3\n1.5,2.5,3.5,4.5\n", n=4)) == 8


def test_what_first_appears_far_down_a_file_still_counts(read):
    assert read("0\n" * 70_000 + "0,5\n")[-1] == 0.5
    assert read("0\n" * 2000 + "2j\n")[-2:].tolist() == [0, 2j]
    with pytest.raises(InputError, match="line 70002"):
        read("0.5\n" + "0\n" * 70_000 + "1,500\n")


def test_whole_numbers_in_text_are_floating_point_as_numpy_loads_them(tmp_path):
    (tmp_path / "y.txt").write_text("0\n-1\n-2\n-1\n")
    with open_samples(tmp_path / "y.txt") as source:
        assert not source.is_integer
        assert source.full_scale(16) == 2


@pytest.mark.slow
def test_limits_on_a_line(read):
    with pytest.raises(InputError, match=f"line 2 .* {limits.LINE_CHARACTERS}"):
        read(b"1\n" + b"1" * (limits.LINE_CHARACTERS + 1))
    for delimiter in ", ":
        with pytest.raises(InputError, match=f"line 1 .* {limits.LINE_VALUES}"):
            read(f"1{delimiter}" * (limits.LINE_VALUES + 2))


@given(
    values=st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=1),
    delimiter=st.sampled_from([",", ";", "\t", " ", ", "]),
    comma=st.booleans(),
)
def test_any_finite_numbers_read_back_exactly(read, values, delimiter, comma):
    rows = [("I", "Q"), *((f"{v.real:.17e}", f"{v.imag:.17e}") for v in values)]
    text = "\n".join(delimiter.join(row) for row in rows)
    assert (
        read(text.replace(".", ",") if comma and "," not in delimiter else text).tolist() == values
    )


PIECES = [
    *"0123456789,,;;\t  \n\n\n\r..+--eij()[]\"'#%|/:\xa0\u2212\ufeff\x0c\u0663",
    *("1.5", "1,5", "nan", "I", "Q", "time", "sep=", "1e999", "1,234", "2024-01-02", "```"),
]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.binary(max_size=40),
    st.sampled_from([2, 3, 4]),
)
@example("1" * 100_000 + "x", 4)
@example("1 " * 10_000 + "+ i", 4)
@example("[" * 10_000 + "1" + "]" + " " * 10_000 + "x", 4)
def test_any_input_gives_finite_samples_or_one_line_of_error(read, text, n):
    with warnings.catch_warnings(action="ignore", category=EigenracWarning):
        with contextlib.suppress(InputError):
            assert np.isfinite(read(text, n=n)).all()
