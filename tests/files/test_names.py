"""What a header says outranks the shape, and what its times say of the sample rate."""

from itertools import permutations

import numpy as np
import pytest

from eigenrac.files import open_samples, write_samples
from eigenrac.model.errors import EigenracWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

ROWS = np.random.default_rng(10).integers(-99, 100, (6, 4))


def table(header, delimiter=",", *, timed=False):
    rows = [[f"{k / 8}"] * timed + [str(v) for v in row] for k, row in enumerate(ROWS)]
    return header + "\n" + "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (table("CH1,CH2,CH3,CH4"), 1),
        (table("# ch0 ch1 ch2 ch3", " "), 1),
        (table("left,right,centre,sub"), 1),
        (table("time V(a) V(b) V(c) V(d)", " ", timed=True), 2),
        (table("Time,A,B,C,D", timed=True), 2),
        (table("x-axis,1,2,3,4", timed=True), 2),
        (
            table(
                "Time,Channel A,Channel B,Channel C,Channel D\n(ms),(V),(V),(V),(mV)", timed=True
            ),
            2,
        ),
    ],
    ids=range(7),
)
def test_four_signals_are_not_frames_of_four(read_as, text, first):
    with pytest.raises(InputError, match=f"several signals.* one with --columns {first},"):
        read_as("a.csv", text)
    assert read_as("a.csv", text, columns=f"{first}-{first}") == ROWS[:, 0].tolist()


@pytest.mark.parametrize("header", ["I1,Q1,I2,Q2", "i0,q0,i1,q1", "rx1_re,rx1_im,rx2_re,rx2_im"])
@pytest.mark.parametrize("n", [2, 4])
def test_two_pairs_are_not_interleaved(read_as, header, n):
    with pytest.raises(InputError, match="--columns 1,2"):
        read_as("a.csv", table(header), n=n)
    assert read_as("a.csv", table(header), columns="1,2") == (ROWS[:, :2] @ [1, 1j]).tolist()


@pytest.mark.parametrize("names", [*permutations(["frame", "index", "value"])], ids=",".join)
def test_a_frame_and_an_index_are_left_out_wherever_they_stand(read_as, names):
    values = ROWS.ravel().tolist()
    rows = [{"frame": k // 4, "index": k % 4, "value": value} for k, value in enumerate(values)]
    lines = [names, *([str(row[name]) for name in names] for row in rows)]
    assert read_as("a.csv", "\n".join(map(",".join, lines)), n=4) == values


@pytest.mark.parametrize("gain", [1, 1j])
def test_the_users_that_decode_wrote_are_signals(tmp_path, gain):
    write_samples(tmp_path / "a.csv", np.arange(32.0).reshape(2, 4, 4) * gain)
    with pytest.raises(InputError, match=r"several signals \(x1"):
        open_samples(tmp_path / "a.csv", n=4)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Index,Trigger,Time,adc\n0,1,0,5\n1,0,1,-6\n", {}, [5, -6]),
        ("Point,Ichan,Qchan\n0,1,2\n1,-3,4\n", {}, [1 + 2j, -3 + 4j]),
        ("Source,CH1,CH2\nSecond,Volt,Volt\n0,1,2\n1,-3,4\n", {"columns": "CH2"}, [2, 4]),
        ("Model,SDS1102\nSecond,Volt\n0,1.5\n1,-3\n", {}, [1.5, -3]),
        ("X,CH1\nSecond,Volt\n0,1.5\n1,-3\n", {"columns": "Volt"}, [1.5, -3]),
        ("Time (s),CH1 (V),CH2 (V)\n0,1,2\n1,-3,4\n", {"columns": "CH1"}, [1, -3]),
        ("Segment,TrigTime,TimeSinceSegment1\n#1,x,0\nTime,Ch\n0,1.5\n1,-3\n", {}, [1.5, -3]),
        ("CH1V,CH2V,t0 =-5.0e-03, tInc = 1.0e-06,\n1,2,,\n-3,4,,\n", {"columns": "CH2V"}, [2, 4]),
        ("I samples,Q values\n1,2\n-3,4\n", {}, [1 + 2j, -3 + 4j]),
        ("sin (Q),cos (I)\n1,2\n-3,4\n", {}, [2 + 1j, 4 - 3j]),
        ("Quadrature (Q),I\n1,2\n-3,4\n", {}, [2 + 1j, 4 - 3j]),
        ("-0340,0410\n1505,0033\n", {}, [-340 + 410j, 1505 + 33j]),
        ("1260,0167\n2047,0901\n", {"decimal": "point"}, [1260 + 167j, 2047 + 901j]),
        ("0,0167\n20,0901\n", {}, [0.0167, 20.0901]),
    ],
)
def test_names_and_units_settle_the_columns(read_as, text, options, expected):
    assert read_as("a.csv", text, **options) == expected


@pytest.mark.parametrize("names", ["V(q)\tI(R1)", "I(R1)\tIc(Q1)", "i_data\tcount_q"])
def test_a_stray_i_and_q_in_two_names_are_no_pair(read_as, names):
    with pytest.raises(InputError, match="several signals"):
        read_as("a.txt", f"time\t{names}\n0\t1\t2\n1\t-3\t4\n")


def test_an_unnamed_time_that_would_start_each_frame_is_told(read_as):
    text = "".join(f"{k / 10} {k % 3} {k / 10} -1\n" for k in range(8))
    with pytest.warns(EigenracWarning, match="counts up.* --columns 2"):
        read_as("a.txt", text)
    assert read_as("a.txt", text, columns="2") == [k % 3 for k in range(8)]


def test_pairs_that_are_padded_only_on_the_right_get_a_question(read_as):
    with pytest.raises(InputError, match="--decimal"):
        read_as("a.csv", "1260,0167\n2047,0901\n")


@pytest.mark.parametrize("name", ["Time (s)", "X", "index"])
def test_choosing_a_time_is_told(read_as, name):
    with pytest.warns(EigenracWarning, match="is a time or an index"):
        read_as("a.csv", f"{name},CH1\n0,1.5\n1,-3\n2,0\n", columns="1")


TIMES = np.arange(-1000, 1000) / 44100


@pytest.mark.parametrize(
    ("header", "times", "form", "rate", "error"),
    [
        ("Time (s)", TIMES, ".9e", 44100, 1e-9),
        ("time", TIMES, ".5f", 44100, 3e-4),
        ("x-axis,1\nsecond", TIMES, ".2E", 44100, 3e-3),
        ("t_ms", TIMES * 1e3, ".6f", 44100, 1e-7),
        ("Time [µs]", TIMES * 1e6, ".3f", 44100, 1e-7),
        ("Time,A\n(ns)", np.arange(9) * 4, "d", 25e7, 0),
        ("Time", TIMES.astype(np.float32), ".17g", 44100, 1e-6),
        ("Sample Rate: 1.5 MSa/s\nindex", np.arange(9), "d", 15e5, 0),
        ("# fs = 8000\nn", np.arange(9), "d", 8000, 0),
        ("Sample Interval,CH1:0.000000002\nindex", np.arange(9), "d", 5e8, 0),
        ("Sample Rate,1e9\nTIME", np.arange(9) / 1e6, "g", 1e6, 1e-9),
        ("time", np.arange(9), "d", None, 0),
        ("Time (min)", np.arange(9) / 2, "g", None, 0),
    ],
    ids=range(13),
)
def test_even_times_give_the_sample_rate(tmp_path, header, times, form, rate, error):
    rows = "".join(f"{time:{form}},{k % 3 - 0.5}\n" for k, time in enumerate(times.tolist()))
    (tmp_path / "a.csv").write_text(f"{header},Volt\n{rows}", encoding="utf-8")
    with open_samples(tmp_path / "a.csv") as source:
        assert source.sample_rate == (rate and pytest.approx(rate, rel=error, abs=0))


@pytest.mark.parametrize(
    "times",
    [np.delete(np.arange(70_000), 65_536) / 1000, np.arange(9) ** 1.1 / 1000, [0, 2, 1, 3]],
    ids=["one lost", "drifting", "backwards"],
)
def test_uneven_times_are_told_and_give_no_rate(tmp_path, times):
    (tmp_path / "a.csv").write_text("time,y\n" + "".join(f"{time},-1.5\n" for time in times))
    with pytest.warns(EigenracWarning, match="uneven"), open_samples(tmp_path / "a.csv") as source:
        assert source.sample_rate is None


def test_a_number_that_is_also_a_name_is_told(read_as):
    with pytest.warns(EigenracWarning, match="headed '2' is --columns 3"):
        assert read_as("a.csv", "x-axis,1,2\n0,1.5,7\n1,-3,8\n", columns="2") == [1.5, -3]
