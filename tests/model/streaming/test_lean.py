"""The lean core's tables and adders, against floating point and plain arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import Config, FixedEngine, InputError, fft_format
from eigenrac.model.config import STREAMING_LENGTHS
from eigenrac.model.streaming.adder_graph import adder_graph, by_quarter_turns, odd_factor
from eigenrac.model.streaming.plan import plan


def sqnr_db(config):
    """On full-scale noise, where the constants' misses count for most."""
    top = 2 ** (config.bits - 1)
    codes = np.random.default_rng(0).integers(-top, top, (2**15 // config.n or 1, config.n, 2))
    frames = codes @ [1, 1j]
    exact = np.fft.fft(frames, norm="ortho")
    error = FixedEngine(config).fft(frames, float(top)) - exact
    return 10 * np.log10(np.sum(np.abs(exact) ** 2) / np.sum(np.abs(error) ** 2))


@pytest.mark.parametrize("n", STREAMING_LENGTHS[1:])
@pytest.mark.parametrize(("bits", "guard_bits"), [(8, 1), (12, 0), (16, 0), (12, 3)])
def test_the_lean_core_is_within_a_decibel_of_the_streaming_one(n, bits, guard_bits):
    lean, streaming = (
        Config(n, bits=bits, guard_bits=guard_bits, arch=arch) for arch in ("lean", "streaming")
    )
    assert sqnr_db(lean) > sqnr_db(streaming) - 1
    assert fft_format(lean) == fft_format(streaming)


def test_twelve_bits_take_three_constants_of_nine_bits():
    for stage in plan(Config(256, bits=12, arch="lean")).stages[::2]:
        assert set(np.abs(stage.rotation.twiddles).ravel() / 2**7) == {0, 196, 362, 473, 512}
    assert len(adder_graph([196, 362, 473, 512])) == 5


def test_lean_is_never_the_default_and_takes_the_streaming_lengths():
    assert Config(64).arch == "streaming"
    assert Config(64, arch="lean").options()[-2:] == ["--arch", "lean"]
    with pytest.raises(InputError, match=r"lean core takes powers of two.*use --arch compact"):
        Config(25, arch="lean")


@given(st.lists(st.integers(-(2**24), 2**24), max_size=4))
def test_an_adder_graph_makes_every_constant_from_what_it_has(constants):
    made = {1}
    for multiple, (odd, even) in adder_graph(constants).items():
        assert multiple == odd + even and abs(odd) in made
        assert even % 2 == 0 and odd_factor(even) in made
        made.add(multiple)
    assert {odd_factor(constant) for constant in constants if constant} <= made
    assert len(made) - 1 <= sum(abs(constant).bit_length() // 2 for constant in constants)


@given(st.tuples(st.integers(-3, 3), st.integers(-3, 3)).filter(any))
def test_a_folded_twiddle_is_the_same_number(twiddle):
    ((turns, cos, sin),) = by_quarter_turns(np.array([twiddle]).T)
    assert 1j**turns * complex(cos, -sin) == complex(*twiddle)
    assert abs(sin) <= cos
