import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model.errors import EigenracWarning, InputError
from eigenrac.study.sweep import core_axes, grid, numbers, point_rng, whole_numbers, with_core

DEFAULTS = {"users": 1234, "bits": 16, "guard_bits": 0, "twiddle_bits": 18, "rounding": "even"}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:10:2", [0, 2, 4, 6, 8, 10]),
        ("0:9:4", [0, 4, 8]),
        ("-2:1", [-2, -1, 0, 1]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("6:0:-3", [0, 3, 6]),
        ("3:3", [3]),
        ("4:64:x4", [4, 16, 64]),
        (" 8 , 1:2, 8,+1e1", [1, 2, 8, 10]),
        (np.arange(2) / 2, [0, 0.5]),
        (range(3), [0, 1, 2]),
        (np.float32(1.5), [1.5]),
    ],
)
def test_lists_and_ranges_are_inclusive_and_exact(text, values):
    assert numbers("ebn0_db", text, -100, 100) == values


@pytest.mark.parametrize(
    "text",
    [
        *("", "1,,2", "1,", ":", "1:", "1:2:3:4", "a", "1-4", "1..4", "nan", "inf", "1e999", "1/2"),
        *("0:10:0", "10:0", "0:10:-1", "0:2:10", "0:8:x2", "1:8:x1", "1:8:x", "101", []),
    ],
)
def test_a_malformed_range_is_refused_by_its_flag(text):
    with pytest.raises(InputError, match="--ebn0 "):
        numbers("ebn0_db", text, -100, 100)


@given(st.text("0123456789:,.-+xe ", max_size=12))
def test_any_text_gives_numbers_or_a_refusal(text):
    try:
        values = whole_numbers("bits", text, range(100))
    except InputError as error:
        assert "--bits" in str(error)
    else:
        assert values == sorted(set(values)) and set(values) <= set(range(100))


@pytest.mark.parametrize("swept", ["0:1e30", "0:1:1e-5", itertools.count()])
def test_a_huge_range_is_refused_before_it_is_made(swept):
    with pytest.raises(InputError, match="100,000 points"):
        numbers("ebn0_db", swept, -100, 100)


def test_the_limit_is_on_the_whole_grid():
    with pytest.raises(InputError, match="has 100,100"):
        grid({"a": list(range(1001)), "b": list(range(100))}, pytest.fail)


def test_a_combination_with_no_core_is_left_out_unless_a_value_is_never_used():
    with pytest.warns(EigenracWarning, match="1 of the 4 .* not 25"):
        points = grid(core_axes(n="16,25", arch="compact,streaming", **DEFAULTS), with_core)
    found = [(point["n"], point["arch"]) for point in points]
    assert found == [(16, "streaming"), (16, "compact"), (25, "compact")]
    with pytest.raises(InputError, match="not 25"):
        grid(core_axes(n="16,25", arch="streaming", **DEFAULTS), with_core)


def test_a_points_numbers_come_from_the_seed_and_its_own_options():
    def first(seed, **point):
        return point_rng(seed, point, "n", "bits").random()

    assert first(0, n=8, bits=4, rounding="even") == first(0, rounding="truncate", bits=4, n=8)
    assert len({first(0, n=8, bits=4), first(1, n=8, bits=4), first(0, n=4, bits=8)}) == 3
