import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenrac.model.accuracy.adversary import adversarial_codes
from eigenrac.model.accuracy.prediction import predict, round_up, rounding_statistics
from eigenrac.model.accuracy.stages import probes
from eigenrac.model.config import CASES, ROUNDINGS, Config
from eigenrac.model.engine import FixedEngine, FloatEngine
from eigenrac.model.rounding import round_off

CORES = [(8, "streaming"), (16, "streaming"), (32, "streaming"), (256, "streaming")]
CORES += [(3, "compact"), (16, "compact"), (25, "compact")]
CORES += [(32, "lean"), (256, "lean")]
MORE = [(2, "compact"), (64, "streaming"), (12, "compact"), (8, "lean"), (128, "lean")]

REAL_CORES = [(8, "streaming"), (16, "streaming"), (32, "lean"), (64, "streaming"), (256, "lean")]

configs = st.sampled_from(
    [(*core, False) for core in [*CORES, *MORE]] + [(*core, True) for core in REAL_CORES]
).flatmap(
    lambda core: st.builds(
        Config,
        n=st.just(core[0]),
        users=st.sampled_from(CASES),
        bits=st.integers(4, 24),
        guard_bits=st.integers(0, 6),
        twiddle_bits=st.integers(8, 24),
        rounding=st.sampled_from(ROUNDINGS),
        arch=st.just(core[1]),
        real=st.just(core[2]),
    )
)
blocks = st.sampled_from(["decoder", "fft"])


def outputs(config, block, codes):
    """The model's outputs and the exact ones, as real components of shape (frames, ..., N, 2).

    A real core has N components for each user, or in its spectrum.
    """
    frames = codes @ np.array([1, 1j][: config.parts])
    fixed = FixedEngine(config, compiled=False if config.real else None)
    found = [
        (engine.fft if block == "fft" else engine.decode)(frames, 2.0 ** (config.bits - 1))
        for engine in (fixed, FloatEngine(config.n, config.users, real=config.real))
    ]
    if config.real and block == "fft":
        found = [np.hstack([bins.real, bins.imag[:, 1:-1]]) for bins in found]
    return [np.stack([x.real, x.imag][: config.parts], axis=-1).astype(float) for x in found]


def errors(config, block, codes):
    return np.subtract(*outputs(config, block, codes))


def noise(config, samples=1 << 13):
    top, shape = 1 << config.bits - 1, (samples // config.bins, config.n, config.parts)
    return np.random.default_rng(1).integers(-top, top, shape)


def gap_db(config, block):
    measured = np.square(errors(config, block, noise(config))).mean()
    return 10 * np.log10(measured / predict(config, block).rms_lsb ** 2)


@pytest.mark.parametrize(("n", "arch"), CORES)
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_the_expected_error_is_the_measured_one(n, arch, rounding):
    for users, block in [("1234", "fft"), *((case, "decoder") for case in CASES)]:
        for guard_bits, twiddle_bits in [(0, 18), (2, 24), (0, 10)]:
            config = Config(n, users, 12, guard_bits, twiddle_bits, rounding, arch)
            assert abs(gap_db(config, block)) < 0.4, (config, block)


@pytest.mark.parametrize(("n", "arch"), REAL_CORES)
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_real_cores_expected_error_and_sqnr_are_the_measured_ones(n, arch, rounding):
    for users, block in [("1234", "fft"), *((case, "decoder") for case in CASES)]:
        for widths in [(0, 18, None), (2, 24, None), (0, 10, None), (0, 18, 16), (6, 8, 11)]:
            config = Config(n, users, 12, *widths[:2], rounding, arch, widths[2], real=True)
            (computed, exact), expected = (
                outputs(config, block, noise(config)),
                predict(config, block),
            )
            error = computed - exact
            sqnr_db = 10 * np.log10(np.square(exact).sum() / np.square(error).sum())
            assert np.sqrt(np.square(error).mean()) == pytest.approx(expected.rms_lsb, rel=0.04)
            assert sqnr_db == pytest.approx(expected.sqnr_db, abs=0.4), (config, block)
            assert np.abs(error).max() <= expected.bound_lsb, (config, block)


@given(configs, blocks)
def test_any_core_is_within_a_decibel_and_under_its_bound(config, block):
    assert abs(gap_db(config, block)) < 1
    codes = adversarial_codes(config, block, 1, np.random.default_rng(0))
    assert np.abs(errors(config, block, codes)).max() <= predict(config, block).bound_lsb


@pytest.mark.parametrize("users", CASES)
@pytest.mark.parametrize("n", [5, 6, 16])
def test_the_expected_sqnr_is_the_measured_one(n, users):
    config = Config(n, users)
    computed, exact = outputs(config, "decoder", noise(config, 1 << 15))
    measured = 10 * np.log10(np.square(exact).sum() / np.square(computed - exact).sum())
    assert predict(config).sqnr_db == pytest.approx(measured, abs=0.15)


@pytest.mark.parametrize(
    "core", [{"n": 64}, {"n": 9}, {"n": 128, "arch": "lean"}, {"n": 64, "real": True}], ids=str
)
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_the_expected_bias_is_the_largest_mean_error(core, rounding):
    config = Config(**core, bits=10, rounding=rounding)
    for block in ("decoder", "fft"):
        codes = noise(config, 3000 * config.bins)
        measured = np.abs(errors(config, block, codes).mean(axis=0)).max()
        assert predict(config, block).bias_lsb == pytest.approx(measured, abs=0.025)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("dropped", [0, 1, 2, 5])
def test_a_roundings_statistics_are_those_of_all_its_inputs(rounding, dropped):
    codes = np.arange(-128, 128)
    error = round_off(codes, dropped, rounding) - codes / 2**dropped
    wanted = error.mean(), error.var(), (error.max() + error.min()) / 2, np.ptp(error) / 2
    assert rounding_statistics(np.array(dropped), rounding) == pytest.approx(wanted)


@pytest.mark.parametrize("arch", ["streaming", "compact"])
def test_four_points_are_exact(arch):
    config = Config(4, arch=arch)
    assert not errors(config, "decoder", noise(config)).any()
    expected = predict(config)
    assert (expected.rms_lsb, expected.bound_lsb, expected.sqnr_db) == (0, 0, np.inf)


def every(values, count):
    return np.stack(np.meshgrid(*[values] * count, indexing="ij"), axis=-1).reshape(-1, count)


def extremes(config, block, codes):
    """The lowest and the highest error of each output."""
    found = [errors(config, block, part) for part in np.array_split(codes, len(codes) >> 12 or 1)]
    return np.array([np.min([e.min(0) for e in found], 0), np.max([e.max(0) for e in found], 0)])


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_no_input_of_two_samples_beats_the_bound(rounding):
    codes = every(np.arange(-8, 8), 4).reshape(-1, 2, 2)
    for users, block in [("12", "fft"), ("12", "decoder"), ("234", "decoder"), ("1234", "decoder")]:
        for guard_bits, twiddle_bits in [(0, 18), (3, 8)]:
            config = Config(2, users, 4, guard_bits, twiddle_bits, rounding)
            worst, bound = np.abs(extremes(config, block, codes)).max(), predict(config, block)
            assert 0.65 * bound.bound_lsb < worst <= bound.bound_lsb, (config, block)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("n", [3, pytest.param(5, marks=pytest.mark.full)])
def test_no_input_of_the_compact_core_beats_the_bound(n, rounding):
    """The real and the imaginary part never meet before a rounding, so their errors add."""
    parts = every(np.arange(-8, 8), n)[..., np.newaxis]
    for users, block in [("12", "fft"), ("123", "decoder"), ("1234", "decoder")]:
        config = Config(n, users, 4, 1, 8, rounding)
        worst = np.abs(sum(extremes(config, block, parts * one) for one in np.eye(2, dtype=int)))
        bound = predict(config, block).bound_lsb
        assert 0.7 * bound < worst.max() <= bound


def streaming_worst_case(config, block):
    """The largest error over all 4-bit inputs, for N = 8 or 16, or for the real core of N = 8.

    There is one rotation. The errors of the N/4 butterflies before it add, so each is tried
    alone. Of its inputs a, b, c, d, even bins see only a + c and b + d, and odd bins only a - c
    and b - d, so every value of those is every input.
    """
    codes, quarter = np.arange(-8, 8), config.bins // 4
    worst = 0
    for parity, sign in enumerate((1, -1)):
        pairs = np.array(list({a + sign * c: (a, c) for a in codes for c in codes}.values()))
        inputs = pairs.astype(np.int8)[every(np.arange(len(pairs)), 4)].reshape(-1, 2, 2, 2)
        total = 0
        for first in range(quarter):
            frames = np.zeros((len(inputs), config.bins, 2), np.int8)
            frames[:, first::quarter] = inputs.transpose(0, 3, 1, 2).reshape(-1, 4, 2)
            total = total + extremes(config, block, frames.reshape(-1, config.n, config.parts))
        worst = max(worst, np.abs(total[..., parity::2, :]).max())
    return worst


@pytest.mark.parametrize(
    ("n", "block", "rounding"),
    [
        pytest.param(*case, marks=[] if case == (8, "fft", "even") else pytest.mark.full)
        for case in itertools.product([8, 16], ["fft", "decoder"], ROUNDINGS)
    ],
)
def test_no_input_of_the_streaming_core_beats_the_bound(n, block, rounding):
    config = Config(n, bits=4, twiddle_bits=8, rounding=rounding)
    bound = predict(config, block).bound_lsb
    assert 0.75 * bound < streaming_worst_case(config, block) <= bound


@pytest.mark.full
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("block", ["fft", "decoder"])
def test_no_input_of_the_real_core_beats_the_bound(block, rounding):
    config = Config(8, bits=4, twiddle_bits=8, rounding=rounding, real=True)
    bound = predict(config, block).bound_lsb
    assert 0.75 * bound < streaming_worst_case(config, block) <= bound


@pytest.mark.parametrize("block", ["decoder", "fft"])
@pytest.mark.parametrize(
    "config",
    [
        Config(16),
        Config(32, "124", rounding="truncate"),
        Config(64, guard_bits=2, rounding="half-up"),
        Config(128, twiddle_bits=12),
        Config(25, "134"),
        Config(128, bits=12, arch="lean"),
        Config(8, "12", real=True),
        Config(16, "234", guard_bits=2, rounding="half-up", real=True),
        Config(64, "124", rounding="truncate", real=True),
        Config(128, twiddle_bits=12, real=True),
        Config(256, bits=12, arch="lean", output_bits=14, real=True),
        pytest.param(Config(4096, real=True), marks=pytest.mark.full),
        pytest.param(Config(1024, arch="lean"), marks=pytest.mark.full),
        pytest.param(Config(1024), marks=pytest.mark.full),
        pytest.param(Config(4096), marks=pytest.mark.full),
    ],
    ids=lambda config: " ".join(config.options()),
)
def test_a_search_comes_near_the_bound_and_does_not_pass_it(config, block):
    codes = adversarial_codes(config, block, 4, np.random.default_rng(0))
    bound = predict(config, block).bound_lsb
    assert 0.8 * bound < np.abs(errors(config, block, codes)).max() <= bound


def test_a_sweep_of_input_widths_follows_the_lean_cores_constants():
    for bits in (12, 6, 16, 12):
        assert abs(gap_db(Config(16, bits=bits, arch="lean"), "fft")) < 0.4


@pytest.mark.parametrize("config", [Config(64, bits=12), Config(512, bits=12, arch="lean")])
def test_the_stages_errors_add_up_to_the_spectrums(config):
    codes = noise(config)
    places = [place for place in probes(config, codes) if place.twiddle is not None]
    total = sum(place.twiddle + place.rounding for place in places)
    assert np.allclose(total, errors(config, "fft", codes) @ [1, 1j], atol=1e-8)


def test_a_printed_bound_is_never_rounded_down():
    assert [round_up(value, 3) for value in (1.2301, 1.23, 0.0, 99.91)] == [1.24, 1.23, 0, 100]
