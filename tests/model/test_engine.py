"""The engines, as a Python user meets them."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model import Config, EigenracWarning, FixedEngine, FloatEngine, InputError, dft

ENGINES = [FloatEngine(8), *(FixedEngine(Config(8, arch=a)) for a in ("streaming", "compact"))]


def noise(shape, seed=1):
    return np.random.default_rng(seed).uniform(-0.9, 0.9, (*shape, 2)) @ [1, 1j]


def inverse_matrix(n):
    k = np.arange(n)
    return np.exp(2j * np.pi * np.outer(k, k) / n) / np.sqrt(n)


@pytest.mark.parametrize("engine", ENGINES)
def test_one_frame_needs_no_axis_of_frames(engine):
    (frame,) = frames = noise((1, 8))
    for run, shape in ((engine.fft, (8,)), (engine.decode, (4, 8))):
        assert run(frame).shape == shape
        assert np.array_equal(run(frame.tolist()), run(frames)[0])
    with pytest.raises(InputError, match=r"\(frames, 8\), not \(16,\): reshape"):
        engine.fft(np.ones(16))


def test_one_frame_of_codes_needs_none_either():
    engine, impulse = FixedEngine(Config(4)), [[8, -4], [0, 0], [0, 0], [0, 0]]
    assert np.array_equal(engine.fft_codes(impulse), engine.fft_codes([impulse])[0])
    assert engine.decode_codes(impulse).shape == (4, 4, 2)


@pytest.mark.python_messages
def test_clipping_warns_unless_the_caller_reports_it():
    engine, loud = FixedEngine(Config(4)), [3.0, 0.5, -2.0, 0.0]
    told = "2 of 4 samples clipped at full_scale=1: raise it"
    with pytest.warns(EigenracWarning, match=told) as caught:
        engine.decode(loud, 1.0)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        engine.fft(loud)
        with engine.clipping_quietly():
            engine.fft(loud, 1.0)
    with pytest.warns(EigenracWarning):
        engine.fft(loud, 1.0)
    assert engine.clipped == 6


@pytest.mark.parametrize("n", [2, 5, 16])
def test_the_reference_inverse_is_the_conjugate_matrix(n):
    x = noise((3, n))
    assert np.allclose(dft(x, inverse=True), x @ inverse_matrix(n))
    assert np.allclose(FloatEngine(n).fft(x, inverse=True), x @ inverse_matrix(n))


CORES = st.one_of(
    st.tuples(st.sampled_from([4, 8, 32, 64, 256, 1024]), st.sampled_from(["streaming", "lean"])),
    st.tuples(st.integers(2, 40), st.just("compact")),
)


@given(CORES, st.integers(8, 16), st.integers(0, 2**32))
def test_an_inverse_is_as_accurate_as_a_forward_transform_and_undoes_it(core, bits, seed):
    n, arch = core
    engine, lsb = FixedEngine(Config(n, bits=bits, arch=arch)), 2.0 ** (1 - bits)
    x = noise((max(4, 1024 // n), n), seed) / 8
    x = np.round(x / lsb) * lsb

    def rms(error):
        return np.sqrt(np.mean(np.abs(error) ** 2) / 2) / lsb

    spectrum = engine.fft(x, 1.0)
    forward = rms(spectrum - x @ inverse_matrix(n).conj())
    assert rms(engine.fft(x, 1.0, inverse=True) - x @ inverse_matrix(n)) <= 1.25 * forward + 1e-6
    # Both transforms add their error, and the spectrum is rounded to input codes between them.
    limit = 1.25 * np.sqrt(2 * forward**2 + 1 / 8)
    assert rms(engine.fft(spectrum, 1.0, inverse=True) - x) <= limit
