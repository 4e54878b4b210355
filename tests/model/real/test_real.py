"""The real cores' integer model, against NumPy's transforms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.model import Config, FixedEngine, FloatEngine, InputError, fft_format, separate
from eigenrac.model.config import CASES, ROUNDINGS
from eigenrac.model.real.unpacker import unpacking
from eigenrac.model.streaming.fft import transform
from eigenrac.model.streaming.plan import plan
from eigenrac.model.streaming.planes import to_planes
from eigenrac.model.streaming.splitter import split

configs = st.builds(
    Config,
    n=st.sampled_from([8, 16, 32, 64, 128, 256, 512]),
    users=st.sampled_from(CASES),
    bits=st.integers(4, 24),
    guard_bits=st.integers(0, 6),
    twiddle_bits=st.integers(8, 24),
    rounding=st.sampled_from(ROUNDINGS),
    arch=st.sampled_from(["streaming", "lean"]),
    real=st.just(True),
)


def engine(config):
    return FixedEngine(config, compiled=False)


def noise(config, frames):
    top = 1 << config.bits - 1
    return np.random.default_rng(config.n).integers(-top, top, (frames, config.n))


def square_waves(config):
    """Full-scale signs of cosines at the bins of highest gain, in eight phases."""
    n, top = config.n, 1 << config.bits - 1
    bins = np.array([0, n // 2, n // 4, n // 8, 3 * n // 8, 1, n // 2 - 1])[:, None, None]
    waves = np.cos(2 * np.pi * (bins * np.arange(n) / n + np.arange(8)[:, None] / 8))
    return np.where(waves.reshape(-1, n) > 0, top - 1, -top)


def allowed(config):
    """Each stage may miss by its twiddles' step at full gain, and round each sample by a step."""
    miss = 2.0 ** (config.bits - min(config.twiddle_bits, config.bits - 3))
    return np.sqrt(config.n) * (np.log2(config.n) * miss / 4 + 2)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(configs)
def test_no_worst_case_leaves_the_formats_and_all_are_near_numpy(config):
    y = np.concatenate([square_waves(config), noise(config, 4)])
    fixed, last, fmt = engine(config), unpacking(config), fft_format(config)
    codes = fixed.fft_codes(y[..., None])
    assert codes.shape == (len(y), config.n // 2, 2)
    assert fmt.lowest <= codes.min() <= codes.max() <= fmt.highest
    packed = transform(config, to_planes(y.reshape(len(y), -1, 2), 64))
    assert np.abs(packed).max() <= plan(config).output.highest
    even, odd = split(packed)
    assert np.abs(odd[0] - even[1]).max() < 1 << last.rotation.difference_width - 1
    assert np.abs(fixed.fft(y) - np.fft.rfft(y, norm="ortho")).max() < allowed(config)
    assert np.abs(fixed.decode(y) - separate(y, config.users).real).max() < allowed(config)


def test_bin_0_holds_the_last_bin_as_its_imaginary_part():
    y = np.tile([500, 100], 8)
    codes = engine(Config(16, bits=12, real=True)).fft_codes(y[:, None])
    # Four times the mean, and four times half the difference, with three fraction bits.
    assert codes.tolist() == [[1200 * 8, 800 * 8]] + [[0, 0]] * 7


@pytest.mark.parametrize("arch", ["streaming", "lean"])
@pytest.mark.parametrize("bits", [12, 16])
@pytest.mark.parametrize("n", [8, 16, 32, 64, 128, 256, 512, 1024])
def test_the_error_on_noise_is_within_a_decibel_of_the_complex_cores(n, bits, arch):
    real, other = (engine(Config(n, bits=bits, arch=arch, real=x)) for x in (True, False))
    y = noise(real.config, (1 << 14) // n)
    spectrum, users = np.fft.rfft(y, norm="ortho"), separate(y).real
    for exact, ours, theirs in (
        (spectrum, real.fft(y), other.fft(y)[:, : n // 2 + 1]),
        (users, real.decode(y), other.decode(y)),
    ):
        assert 20 * np.log10(np.linalg.norm(ours - exact) / np.linalg.norm(theirs - exact)) < 1


@pytest.mark.parametrize("n", [4096, 32768, 65536])
def test_long_frames_with_the_widest_words_do_not_wrap(n):
    config = Config(n, bits=24, guard_bits=6, twiddle_bits=24, real=True)
    y = square_waves(config)[::5]
    assert np.abs(engine(config).fft(y) - np.fft.rfft(y, norm="ortho")).max() < 4 * np.sqrt(n)


def test_the_float_engine_gives_the_same_bins():
    y = np.random.default_rng(0).normal(size=(3, 12))
    assert np.allclose(FloatEngine(12, real=True).fft(y), np.fft.rfft(y, norm="ortho"))


@pytest.mark.parametrize("real", [FloatEngine(8, real=True), engine(Config(8, real=True))])
def test_complex_samples_and_the_inverse_are_refused(real):
    for call in (real.fft, real.decode):
        with pytest.raises(InputError, match="complex: leave out --real"):
            call(np.ones(8, complex))
    with pytest.raises(InputError, match="no inverse"):
        real.fft(np.ones(8), inverse=True)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"n": 4}, "from 8 to 65536, not 4: leave out --real"),
        ({"n": 25}, "not 25: leave out --real"),
        ({"n": 1000}, "not 1000: use one of those"),
        ({"n": 16, "arch": "compact"}, "no real form"),
    ],
)
def test_a_core_that_does_not_exist_is_refused(options, phrase):
    with pytest.raises(InputError, match=phrase):
        Config(**options, real=True)
