"""The last rounding of an output: its format, its bits, and what is refused."""

from dataclasses import replace
from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import (
    Config,
    EigenracWarning,
    FixedEngine,
    Format,
    InputError,
    decoder_format,
    fft_format,
)
from eigenrac.model.accuracy.prediction import predict
from eigenrac.model.accuracy.stimuli import stimulus
from eigenrac.model.config import CASES, ROUNDINGS
from eigenrac.model.output import output_of
from eigenrac.model.reference import dft, separate

FORMATS = {"fft": fft_format, "decoder": decoder_format}
ROUND = {"even": round, "half-up": lambda x: floor(x + Fraction(1, 2)), "truncate": floor}

cores = st.builds(
    Config,
    n=st.sampled_from([4, 8, 32]),
    users=st.sampled_from(CASES),
    bits=st.integers(4, 24),
    guard_bits=st.integers(0, 6),
    rounding=st.sampled_from(ROUNDINGS),
    arch=st.sampled_from(["streaming", "lean", "compact"]),
)
blocks = st.sampled_from(list(FORMATS))


def hard_codes(config, block):
    rng, top = np.random.default_rng(1), 2.0 ** (config.bits - 1)
    frames = [x for name in ("noise", "worst") for x in stimulus(name, config, block, 12, rng)]
    with (engine := FixedEngine(config)).clipping_quietly():
        return engine.quantize(np.concatenate(frames), top)[0]


def run(engine, block, codes):
    with engine.clipping_quietly():
        return engine.fft_codes(codes) if block == "fft" else engine.decode_codes(codes)


def rounded(config, block, codes, fraction_bits):
    """The full-width output, rounded in exact fractions with no limit."""
    full = run(FixedEngine(config), block, codes)
    step = Fraction(2) ** (FORMATS[block](config).fraction_bits - fraction_bits)
    exact = [ROUND[config.rounding](code / step) for code in full.ravel().tolist()]
    return np.reshape(exact, full.shape)


@given(cores, blocks, st.data())
def test_a_width_alone_never_saturates(config, block, data):
    width = data.draw(st.integers(2, FORMATS[block](config).width))
    narrow, codes = replace(config, output_bits=width), hard_codes(config, block)
    fmt = FORMATS[block](narrow)
    wanted = rounded(config, block, codes, fmt.fraction_bits)
    assert fmt.width == width and not output_of(narrow, block).saturates
    assert fmt.lowest <= wanted.min() and wanted.max() <= fmt.highest
    assert (run(FixedEngine(narrow), block, codes) == wanted).all()


@given(cores, blocks, st.integers(0, 3), st.integers(2, 5))
def test_more_fraction_bits_saturate_and_are_counted(config, block, drop, width):
    fraction_bits = FORMATS[block](config).fraction_bits - drop
    narrow = replace(config, output_bits=width, output_fraction_bits=fraction_bits)
    codes, engine, fmt = hard_codes(config, block), FixedEngine(narrow), Format(width)
    unlimited = rounded(config, block, codes, fraction_bits)
    limited = unlimited.clip(fmt.lowest, fmt.highest)
    assert (run(engine, block, codes) == limited).all()
    parts = (1, 3) if block == "decoder" else 2
    assert engine.saturated == (limited != unlimited).any(axis=parts).sum()


@pytest.mark.parametrize(
    ("options", "fmt"),
    [
        # At N = 1024, a part of the spectrum can reach 41.8 times full scale: 6 more bits.
        ({}, Format(20, 2)),
        ({"output_bits": 20}, Format(20, 2)),
        ({"output_bits": 16}, Format(16, -2)),
        ({"output_fraction_bits": 0}, Format(18, 0)),
        ({"output_bits": 12, "output_fraction_bits": 0}, Format(12, 0)),
    ],
)
def test_the_option_left_out_is_the_best_that_is_safe(options, fmt):
    assert fft_format(Config(1024, bits=12, **options)) == fmt


def test_saturation_is_warned_of_and_values_keep_their_scale():
    engine = FixedEngine(Config(16, bits=8, output_bits=8, output_fraction_bits=0))
    with pytest.warns(EigenracWarning, match="1 of 16 output samples saturated.*--output-bits"):
        spectrum = engine.fft(np.full(16, 0.5), full_scale=1.0)
    assert spectrum.tolist() == [127 / 128] + [0] * 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output_bits": 21}, "FFT's output has 20 bits, not 21: lower --output-bits"),
        ({"output_bits": 1}, "--output-bits takes a whole number from 2"),
        ({"output_fraction_bits": 3}, "-17 to 2 fraction bits, not 3.*raise --guard-bits"),
        ({"output_fraction_bits": -18}, "not -18: change --output-fraction-bits$"),
    ],
)
def test_a_format_that_the_output_does_not_have_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fft_format(Config(1024, bits=12, **options))


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    ("block", "users"), [("fft", "12"), ("decoder", "1234"), ("decoder", "134")]
)
@pytest.mark.parametrize("fraction_bits", [1, 0, -3])
def test_the_prediction_and_the_bound_include_the_rounding(block, users, rounding, fraction_bits):
    config = Config(64, users, 12, rounding=rounding, output_fraction_bits=fraction_bits)
    codes = np.random.default_rng(2).integers(-2048, 2048, (300, 64, 2))
    exact = dft(codes @ [1, 1j]) if block == "fft" else separate(codes @ [1, 1j], users)
    error = (run(FixedEngine(config), block, codes) @ [1, 1j]) * 2.0**-fraction_bits - exact
    parts, expected = np.stack([error.real, error.imag]), predict(config, block)
    assert np.sqrt(np.mean(parts**2)) == pytest.approx(expected.rms_lsb, rel=0.1)
    assert np.abs(parts).max() <= expected.bound_lsb


@pytest.mark.parametrize(
    "words",
    [
        "build --board ulx3s-25f --output-bits 16 -o out",
        "build --board ulx3s-25f --design lab --output-fraction-bits 0 -o out",
        "virtual-board --board icebreaker --output-bits 16",
        "export --block receiver --n 16 --output-bits 12 -o out",
    ],
)
def test_boards_and_the_links_blocks_refuse_a_rounded_output(eigenrac, words):
    assert eigenrac(*words.split()).refused("full width: leave out --output-")


def test_a_board_refuses_a_frame_that_its_protocol_cannot_name(eigenrac):
    outcome = eigenrac("build", "--board", "ulx3s-85f", "--n", "8192", "-o", "out")
    assert outcome.refused("stops at N = 4096", "lower --n")
