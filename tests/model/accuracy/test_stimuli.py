import numpy as np
import pytest

from eigenrac.model.accuracy.stages import probes
from eigenrac.model.accuracy.stimuli import STIMULI, stimulus
from eigenrac.model.codes import quantize
from eigenrac.model.config import Config
from eigenrac.model.engine import FixedEngine
from eigenrac.model.reference import dft, separate


def frames_of(name, config, frames, block="decoder"):
    return np.concatenate(list(stimulus(name, config, block, frames, np.random.default_rng(0))))


@pytest.mark.parametrize("name", STIMULI)
@pytest.mark.parametrize("config", [Config(2, bits=4), Config(9, "234", 24), Config(32, "12", 8)])
def test_a_stimulus_fills_the_input_without_clipping(name, config):
    top = 2 ** (config.bits - 1)
    frames = frames_of(name, config, 50)
    codes, clipped = quantize(frames, config.bits, top)
    assert frames.shape == (4 if name == "adversarial" else 50, config.n)
    assert clipped == 0
    assert np.abs(codes).max() >= 0.85 * top


def test_noise_has_every_code_equally_often():
    codes, _ = quantize(frames_of("noise", Config(16, bits=4), 5000), 4, 8)
    assert np.bincount(codes.ravel() + 8) == pytest.approx([10_000] * 16, rel=0.04)


def test_the_users_signals_lie_in_their_own_spaces():
    powers = np.square(np.abs(separate(frames_of("users", Config(16, "124"), 20)))).sum(axis=(0, 2))
    assert (powers > 1e-9 * powers.max()).tolist() == [True, True, False, True]


@pytest.mark.parametrize("block", ["decoder", "fft"])
@pytest.mark.parametrize("config", [Config(32), Config(7, "123")])
def test_the_worst_cases_drive_every_output_to_its_peak(config, block):
    def operator(frames):
        return dft(frames) if block == "fft" else separate(frames, config.users)

    matrix = operator(np.eye(config.n))
    peaks = 2**15 * (np.abs(matrix.real) + np.abs(matrix.imag)).sum(axis=0)
    frames = frames_of("worst", config, 4 + 5 * config.n, block)
    found = operator(frames)
    assert np.maximum(abs(found.real), abs(found.imag)).max(axis=0) == pytest.approx(
        peaks, rel=1e-4, abs=1e-6
    )
    assert (frames[0] == -(2**15) * (1 + 1j)).all()


@pytest.mark.parametrize("name", STIMULI)
@pytest.mark.parametrize("block", ["decoder", "fft"])
def test_a_real_cores_stimulus_is_real_and_fills_the_input(name, block):
    frames = frames_of(name, Config(16, "134", 8, real=True), 50, block)
    codes, clipped = quantize(frames, 8, 128, real=True)
    assert (frames.dtype, frames.shape[1], clipped) == (float, 16, 0)
    assert min(codes.max(), -codes.min()) >= 0.85 * 128


@pytest.mark.parametrize("users", ["12", "234", "1234", None])
def test_the_real_worst_cases_drive_every_output_and_the_inner_transform_to_a_peak(users):
    def operator(y):
        spectrum, inner = np.fft.rfft(y), np.fft.fft(y[:, ::2] + 1j * y[:, 1::2])
        outputs = [separate(y, users).real] if users else [spectrum.real, spectrum.imag]
        return np.hstack([x.reshape(len(y), -1) for x in (*outputs, inner.real)])

    config = Config(32, users or "12", real=True)
    frames = frames_of("worst", config, 4 + 6 * 32, "decoder" if users else "fft")
    peaks = 2**15 * np.abs(operator(np.eye(32))).sum(axis=0)
    assert np.abs(operator(frames)).max(axis=0) == pytest.approx(peaks, rel=1e-4, abs=1e-6)
    assert frames[:2, :3].tolist() == [[-32768] * 3, [32767, -32768, 32767]]


@pytest.mark.parametrize("n", [4, 8, 16, 32, 256, 2, 9, 12])
def test_the_stages_errors_add_up_to_the_spectrums(n):
    config = Config(n, bits=10, guard_bits=1, twiddle_bits=10, rounding="truncate")
    codes = np.random.default_rng(n).integers(-512, 512, (20, n, 2))
    frames, found = codes @ np.array([1, 1j]), list(probes(config, codes))
    total = sum(probe.twiddle + probe.rounding for probe in found if probe.twiddle is not None)
    assert np.abs(FixedEngine(config).fft(frames, 512) - dft(frames) - total).max() < 1e-9
    assert all(0 < probe.used <= 1 for probe in found)


@pytest.mark.parametrize("arch", ["streaming", "lean"])
@pytest.mark.parametrize("n", [8, 16, 32, 64, 256, 512])
def test_a_real_cores_errors_add_up_to_the_spectrums(n, arch):
    config = Config(n, bits=10, twiddle_bits=10, rounding="truncate", arch=arch, real=True)
    y = np.random.default_rng(n).integers(-512, 512, (20, n))
    found = list(probes(config, y[..., np.newaxis]))
    total = sum(probe.twiddle + probe.rounding for probe in found if probe.twiddle is not None)
    error = FixedEngine(config, compiled=False).fft(y) - np.fft.rfft(y, norm="ortho")
    assert np.abs(np.fft.fft(np.fft.irfft(error)) - total).max() < 1e-9
    assert found[-1].name == "unpacker" and all(0 < probe.used <= 1 for probe in found)
