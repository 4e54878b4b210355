from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import Config, FixedEngine, Format, InputError
from eigenrac.model.codes import default_full_scale, dequantize, quantize
from eigenrac.model.rounding import round_off, worst_error

RULES = {"even": round, "half-up": lambda x: floor(x + Fraction(1, 2)), "truncate": floor}


@pytest.mark.parametrize("rounding", RULES)
@pytest.mark.parametrize("drop", [-2, 0, 1, 2, 5])
def test_rounding_is_pythons_own_and_its_worst_error_is_reached(rounding, drop):
    codes = np.arange(-200, 200)
    exact = [Fraction(int(code)) / Fraction(2) ** drop for code in codes]
    wanted = [RULES[rounding](value) for value in exact]
    assert round_off(codes, drop, rounding).tolist() == wanted
    assert worst_error(drop, rounding) == max(
        abs(a - b) for a, b in zip(wanted, exact, strict=True)
    )


@pytest.mark.parametrize(
    ("lowest", "highest", "integer", "wanted"),
    [
        (-1, 0.99, False, 1),
        (-0.5, 1, False, 2),
        (0, 0.9999, False, 2),
        (-3e-5, 0, False, 2.0**-15),
        (0, 0, False, 1),
        (-3, 3, True, 128),
        (-128, 127, True, 128),
        (-128, 128, True, 256),
    ],
)
def test_default_full_scale_is_the_least_power_of_two_that_holds(lowest, highest, integer, wanted):
    assert default_full_scale(lowest, highest, 8, integer=integer) == wanted


@given(st.floats(-1e30, 1e30).filter(lambda x: abs(x) > 1e-30), st.integers(4, 24))
def test_default_full_scale_never_clips(value, bits):
    full_scale = default_full_scale(min(value, 0), max(value, 0), bits, integer=False)
    codes, clipped = quantize(np.array([value]), bits, full_scale)
    assert clipped == 0
    assert abs(codes[0, 0]) >= 2 ** (bits - 2)


def test_clipping_saturates_and_counts_samples():
    codes, clipped = quantize(np.array([1e300 - 5j, 0.5 + 0.26j, -1, 1]), 4, 1.0)
    assert (codes.tolist(), clipped) == ([[7, -8], [4, 2], [-8, 0], [7, 0]], 2)


@pytest.mark.parametrize(
    ("width", "lsb", "dtype"), [(25, 1, "complex64"), (26, 1, "complex128"), (8, 0.3, "complex128")]
)
def test_single_precision_only_where_it_is_exact(width, lsb, dtype):
    fmt = Format(width, 2)
    values = dequantize(np.array([[fmt.highest, fmt.lowest]]), fmt, lsb)
    assert values.dtype == dtype
    assert complex(values[0]) == complex(fmt.highest, fmt.lowest) * (lsb / 4)


@pytest.mark.parametrize("full_scale", [0, -1, float("nan"), float("inf")])
def test_full_scale_must_be_positive_and_finite(full_scale):
    with pytest.raises(InputError, match="--full-scale"):
        FixedEngine(Config(4)).fft(np.ones((1, 4)), full_scale)


@pytest.mark.parametrize(
    ("codes", "cause"),
    [(np.full((1, 4, 2), 8), "-8 to 7"), (np.zeros((1, 4, 2)), "signed integers")],
)
def test_codes_must_fit_the_core(codes, cause):
    with pytest.raises(InputError, match=cause):
        FixedEngine(Config(4, bits=4)).decode_codes(codes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 25, "arch": "streaming"}, "from 4 to 65536, not 25: use --arch compact"),
        ({"n": 512, "arch": "compact"}, "from 2 to 256, not 512: use --arch streaming"),
        ({"n": 1000}, "no core takes N = 1000"),
        ({"n": 1}, "--n takes a whole number"),
        ({"n": 16.5}, "--n takes a whole number"),
        ({"n": 16, "bits": 25}, "--bits takes a whole number from 4 to 24"),
        ({"n": 16, "guard_bits": -1}, "--guard-bits"),
        ({"n": 16, "twiddle_bits": 7}, "--twiddle-bits"),
        ({"n": 16, "users": "13"}, "12, 123, 124, 134, 234, 1234"),
        ({"n": 16, "rounding": "up"}, "even, half-up, truncate"),
    ],
)
def test_a_configuration_names_what_is_wrong_with_it(options, message):
    with pytest.raises(InputError, match=message):
        Config(**options)


def test_a_configuration_lists_its_own_options():
    options = Config(64, bits=12, twiddle_bits=16).options()
    assert options == ["--n", "64", "--bits", "12", "--twiddle-bits", "16"]
    assert Config(64, arch="compact").options()[-2:] == ["--arch", "compact"]
    assert (Config(64).arch, Config(25).arch, Config(2).arch) == ("streaming", "compact", "compact")
