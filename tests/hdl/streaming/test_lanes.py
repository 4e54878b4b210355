# amaranth: UnusedElaboratable=no
"""Several samples a clock, and the inverse: the same bits, under the same contract."""

import random

import numpy as np
import pytest

from eigenrac.hdl import FFT, Combiner, Decoder, Splitter, export_core
from eigenrac.model import Config, FixedEngine, InputError
from eigenrac.model.config import CASES, ROUNDINGS
from eigenrac.sim import RtlEngine, verilator
from eigenrac.sim.benches.streaming.blocks import (
    check_combiner,
    check_decoder,
    check_fft,
    check_splitter,
)

full = pytest.mark.full


def name(value):
    if isinstance(value, dict):
        return "-".join(f"{key}={option}" for key, option in value.items())
    return "".join(value.options()[1:]) if isinstance(value, Config) else None


def slow(*values):
    return pytest.param(*values, marks=full)


@pytest.mark.parametrize(
    ("config", "order", "target", "options"),
    [
        (Config(16, bits=6), "natural", "ecp5", {"lanes": 4, "direction_port": True}),
        slow(Config(8, bits=4), "bit-reversed", "ice40", {"lanes": 2, "inverse": True}),
        slow(Config(4, bits=4), "natural", "generic", {"direction_port": True, "chained": True}),
        slow(Config(32, bits=8, rounding="truncate"), "natural", "generic", {"lanes": 8}),
        slow(Config(64, bits=12, arch="lean"), "bit-reversed", "ice40", {"lanes": 4}),
        slow(Config(256, bits=12, arch="lean"), "natural", "ecp5", {"lanes": 2}),
        slow(Config(1024, bits=12), "bit-reversed", "ecp5", {"lanes": 8}),
    ],
    ids=name,
)
def test_fft_keeps_the_contract_and_equals_the_model(config, order, target, options):
    check_fft(config, order, target, **options)


@pytest.mark.parametrize(
    ("config", "target", "lanes"),
    [
        (Config(8, bits=5), "generic", 2),
        slow(Config(32, "134", bits=6), "ice40", 4),
        slow(Config(256, bits=12), "ecp5", 8),
    ],
    ids=name,
)
def test_decoder_keeps_the_contract_and_equals_the_model(config, target, lanes):
    check_decoder(config, target, lanes=lanes)


@full
@pytest.mark.parametrize(("n", "bit_reversed", "lanes"), [(16, False, 4), (32, True, 8)])
def test_splitter_keeps_the_contract_and_equals_the_model(n, bit_reversed, lanes):
    check_splitter(Config(n, bits=5), bit_reversed, lanes=lanes, chained=bit_reversed)


@pytest.mark.slow
def test_combiner_keeps_the_contract_and_equals_the_model():
    check_combiner(Config(16, "123", bits=5), lanes=4, chained=True)


@full
def test_the_rtl_engine_gives_the_same_bits_in_fewer_cycles():
    config = Config(64, bits=10)
    codes = np.random.default_rng(1).integers(-512, 512, (40, 64, 2))
    with RtlEngine(config, lanes=4) as wide:
        assert (wide.decode_codes(codes) == FixedEngine(config).decode_codes(codes)).all()
        assert wide.cycles == 40 * 16 + Decoder(config, lanes=4).latency
        inverse = FixedEngine(config).fft_codes(codes, inverse=True)
        assert (wide.fft_codes(codes, inverse=True) == inverse).all()


@pytest.mark.parametrize("make", [FFT, Splitter, Combiner, Decoder, RtlEngine])
@pytest.mark.parametrize(
    ("lanes", "message"),
    [
        (3, "lanes takes one of 1, 2, 4, 8, 16, not 3"),
        (0, "lanes takes one of 1, 2, 4, 8, 16, not 0"),
        (8, "8 lanes need N of 32 or more, not 16: use --lanes 4"),
    ],
)
def test_bad_lanes_are_refused_in_one_line(make, lanes, message):
    with pytest.raises(InputError, match=message):
        make(Config(16), lanes=lanes)


def test_the_compact_core_refuses_lanes(tmp_path):
    with pytest.raises(InputError, match="one lane, not 2: leave out --lanes"):
        RtlEngine(Config(25), lanes=2)
    with pytest.raises(InputError, match="one lane, not 2: leave out --lanes"):
        export_core("fft", Config(25), tmp_path, lanes=2)


def test_a_direction_is_either_fixed_or_chosen():
    with pytest.raises(InputError, match="leave out --inverse"):
        FFT(Config(16), inverse=True, direction_port=True)


@pytest.mark.filterwarnings("ignore:there is no C")
@pytest.mark.parametrize("seed", [*range(2), *(slow(seed) for seed in range(2, 24))])
def test_any_options_give_the_models_bits(seed, monkeypatch):
    """In Amaranth's simulator, which needs no build."""
    monkeypatch.setattr(verilator, "compiler", lambda: None)
    rng = random.Random(seed)
    lanes = rng.choice([2, 4, 8] if seed > 1 else [2, 4])
    config = Config(
        4 * lanes << rng.randrange(4 if seed > 1 else 2),
        rng.choice(CASES),
        bits=rng.randint(4, 24),
        guard_bits=rng.randint(0, 6),
        twiddle_bits=rng.randint(8, 24),
        rounding=rng.choice(ROUNDINGS),
        arch=rng.choice(["streaming", "lean"]),
    )
    top = 1 << config.bits - 1
    codes = np.random.default_rng(seed).integers(-top, top, (5, config.n, 2))
    model = FixedEngine(config)
    with RtlEngine(config, lanes=lanes) as rtl:
        if seed % 2:
            assert (rtl.decode_codes(codes) == model.decode_codes(codes)).all()
        else:
            assert (
                rtl.fft_codes(codes, inverse=True) == model.fft_codes(codes, inverse=True)
            ).all()
