"""Frames above 4096: the model, the quick prediction, and the eighth of a table."""

import numpy as np
import pytest

from eigenrac.model import Config, FixedEngine, fft_format
from eigenrac.model.accuracy import prediction
from eigenrac.model.accuracy.prediction import predict
from eigenrac.model.config import TWIDDLE_BITS
from eigenrac.model.streaming.plan import bit_reversal, first_octant, plan


def clear():
    prediction._from_twiddles.cache_clear()
    prediction._from_roundings.cache_clear()


@pytest.mark.parametrize("block", ["fft", "decoder"])
@pytest.mark.parametrize(
    "config",
    [
        Config(256),
        Config(128, "134", twiddle_bits=24, rounding="truncate"),
        Config(512, "12", 12, guard_bits=2, rounding="half-up", arch="lean"),
        Config(8, real=True),
        Config(1024, twiddle_bits=10, real=True),
        Config(128, "134", twiddle_bits=24, rounding="truncate", real=True),
        Config(512, "12", 12, guard_bits=2, rounding="half-up", arch="lean", real=True),
    ],
)
def test_the_quick_prediction_is_exact_but_for_a_looser_bound(config, block, monkeypatch):
    tight = predict(config, block)
    monkeypatch.setattr(prediction, "LONGEST_EXACT_BOUND", 4)
    clear()
    quick = predict(config, block)
    clear()
    assert (quick.rms_lsb, quick.bias_lsb) == pytest.approx((tight.rms_lsb, tight.bias_lsb))
    assert tight.bound_lsb <= quick.bound_lsb <= 1.5 * tight.bound_lsb


@pytest.mark.parametrize(
    ("n", "arch"), [(8192, "streaming"), (32768, "lean"), (65536, "streaming")]
)
def test_a_long_fft_has_the_predicted_error_and_does_not_wrap(n, arch):
    config, top = Config(n, arch=arch), 1 << 15
    turning = np.exp(2j * np.pi * 12345 * np.arange(n) / n)
    signs = np.where(np.stack([turning.real, turning.imag], axis=-1) < 0, -top, top - 1)
    codes = np.stack([*np.random.default_rng(n).integers(-top, top, (2, n, 2)), signs])
    fmt, got = fft_format(config), FixedEngine(config, compiled=False).fft_codes(codes)
    error = got @ [1, 1j] / 2**fmt.fraction_bits - np.fft.fft(codes @ [1, 1j], norm="ortho")
    parts, expected = np.stack([error.real, error.imag], axis=-1), predict(config, "fft")
    assert np.sqrt(np.mean(parts[:2] ** 2)) == pytest.approx(expected.rms_lsb, rel=0.03)
    assert np.abs(parts).max() <= expected.bound_lsb
    assert fmt.highest // 2 < got.max() <= fmt.highest


@pytest.mark.parametrize(("n", "arch"), [(8192, "lean"), (65536, "streaming")])
def test_a_long_real_fft_has_the_predicted_error(n, arch):
    config, top = Config(n, arch=arch, real=True), 1 << 15
    signs = np.where(np.cos(2 * np.pi * 1235 * np.arange(n) / n) < 0, -top, top - 1)
    y = np.stack([*np.random.default_rng(n).integers(-top, top, (4, n)), signs])
    error = FixedEngine(config, compiled=False).fft(y) - np.fft.rfft(y, norm="ortho")
    expected = predict(config, "fft")
    assert np.linalg.norm(error[:4]) / np.sqrt(4 * n) == pytest.approx(expected.rms_lsb, rel=0.03)
    assert np.abs([error.real, error.imag]).max() <= expected.bound_lsb


@pytest.mark.parametrize("arch", ["streaming", "lean"])
@pytest.mark.parametrize("n", [32768, 65536])
def test_every_long_table_is_made_of_its_first_octant(n, arch):
    for bits in TWIDDLE_BITS:
        rotations = [
            stage.rotation for stage in plan(Config(n, twiddle_bits=bits, arch=arch)).stages
        ]
        for rotation in (x for x in rotations if x and not x.constant and len(x.exact) > 1024):
            octant = [1, 1j] @ first_octant(rotation)
            quarter = np.concatenate([octant, 1j * octant[-2:0:-1].conj()])
            circle = np.concatenate([quarter * turn for turn in (1, 1j, -1, -1j)]).conj()
            angles = np.outer(bit_reversal(rotation.radix), range(len(circle) // rotation.radix))
            assert (circle[angles.ravel()] == [1, 1j] @ rotation.twiddles).all()
