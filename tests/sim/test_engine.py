"""The ``rtl`` engine equals ``fixed``."""

import re

import numpy as np
import pytest

from eigenrac.model import Config, EigenracWarning, FixedEngine, InputError
from eigenrac.model.config import CASES, ROUNDINGS, STREAMING_LENGTHS
from eigenrac.sim import RtlEngine, verilator


def corners_and_noise(config, frames=6):
    rng, top = np.random.default_rng(config.n), 2 ** (config.bits - 1)
    codes = rng.integers(-top, top, (frames, config.n, config.parts))
    codes[0], codes[1] = -top, rng.choice([-top, top - 1], (config.n, config.parts))
    return codes


def drawn(seed, n):
    rng = np.random.default_rng(seed)
    widths = rng.integers([4, 0, 8], [25, 7, 25]).tolist()
    return Config(n, CASES[seed % 6], *widths, ROUNDINGS[seed % 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        *(drawn(seed, n) for seed, n in enumerate([4, 8, 32, 128])),
        pytest.param(Config(4096, bits=24, guard_bits=6, twiddle_bits=24), marks=pytest.mark.full),
        *(pytest.param(Config(n), marks=pytest.mark.full) for n in STREAMING_LENGTHS),
        *(
            pytest.param(drawn(seed, 4 << seed % 11), marks=pytest.mark.full)
            for seed in range(4, 50)
        ),
        *(pytest.param(Config(32, bits=bits), marks=pytest.mark.full) for bits in range(4, 25)),
    ],
    ids=lambda config: "".join(config.options()[1:]),
)
def test_the_decoder_equals_the_model(config):
    codes = corners_and_noise(config)
    with RtlEngine(config) as engine:
        # In two calls: the simulation carries on from where it stopped.
        got = np.concatenate([engine.decode_codes(part) for part in (codes[:1], codes[1:])])
    assert np.array_equal(got, FixedEngine(config).decode_codes(codes))


def test_the_fft_equals_the_model_at_one_sample_a_cycle():
    config = Config(16)
    frames = corners_and_noise(config, 1000) @ [0.01, 0.01j]
    with RtlEngine(config) as engine:
        got = engine.fft(frames)
        assert 16_000 < engine.cycles < 16_100
        assert engine.fft(frames[:0]).shape == (0, 16)
    assert np.array_equal(got, FixedEngine(config).fft(frames))


@pytest.mark.filterwarnings("ignore::eigenrac.model.errors.EigenracWarning")
@pytest.mark.parametrize(
    ("lanes", "compiler"),
    [
        (1, False),
        (4, False),
        *(pytest.param(lanes, True, marks=pytest.mark.full) for lanes in (1, 2, 16)),
    ],
)
def test_the_real_cores_equal_the_model_and_count_what_saturates(monkeypatch, lanes, compiler):
    if not compiler:
        monkeypatch.setenv("CXX", "no-such-compiler")
    config = Config(max(4 * lanes, 8), "134", 8, output_bits=8, output_fraction_bits=0, real=True)
    codes, model = corners_and_noise(config, 4), FixedEngine(config)
    with RtlEngine(config, lanes=lanes) as engine:
        for method in ("fft_codes", "decode_codes"):
            got = np.concatenate([getattr(engine, method)(x) for x in (codes[:1], codes[1:])])
            assert np.array_equal(got, getattr(model, method)(codes))
            assert engine.saturated >= model.saturated > 0
            # In a flagged transfer of several samples, one that just reaches a limit counts too.
            assert engine.saturated == model.saturated or lanes > 1


def test_a_second_run_compiles_nothing(monkeypatch):
    config = Config(16)
    codes = corners_and_noise(config)
    with RtlEngine(config) as engine:
        first = engine.fft_codes(codes)
    monkeypatch.setattr(verilator, "run_program", lambda *_: pytest.fail("it was built again"))
    with RtlEngine(config) as engine:
        assert np.array_equal(engine.fft_codes(codes), first)


@pytest.mark.slow
@pytest.mark.parametrize("compiler", [True, False])
def test_a_trace_is_written_with_or_without_a_compiler(tmp_path, monkeypatch, recwarn, compiler):
    if not compiler:
        monkeypatch.setenv("CXX", "no-such-compiler")
    config, trace = Config(8, bits=6), tmp_path / "two words" / "waves.vcd"
    codes = corners_and_noise(config, 3)
    with RtlEngine(config, trace=trace) as engine:
        got = np.concatenate([engine.decode_codes(part) for part in (codes[:1], codes[1:])])
        with pytest.raises(InputError, match="one block"):
            engine.fft_codes(codes)
    assert np.array_equal(got, FixedEngine(config).decode_codes(codes))
    text = trace.read_text()
    assert "o_valid" in text
    assert text.count("\n#") > 100
    shown = re.findall(r"(?m)^\w+(?:\.top)?\.(\w+)", trace.with_suffix(".gtkw").read_text())
    assert shown[:6] == ["clk", "i_valid", "i_ready", "in_re", "in_im", "in_last"]
    assert len(shown) == 18 and all(f" {name} " in text for name in shown)
    notices = [str(w.message) for w in recwarn if w.category is EigenracWarning]
    assert [("no C++ compiler" in notice) for notice in notices] == [True] * (not compiler)
