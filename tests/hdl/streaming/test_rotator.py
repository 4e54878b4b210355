# amaranth: UnusedElaboratable=no
"""The rotators on their own: every kind of table, at ties and next to them."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Cat, Const
from amaranth.back import rtlil
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.hdl import FFT
from eigenrac.hdl.lib.rounding import round_off, sticky
from eigenrac.hdl.streaming import constant_rotator, rotator
from eigenrac.model import Config
from eigenrac.model.config import ROUNDINGS
from eigenrac.model.streaming.plan import plan
from eigenrac.model.targets import TARGETS
from eigenrac.sim.bench import BenchFailure
from eigenrac.sim.benches.lib.datapath import check_circuits
from eigenrac.sim.benches.streaming.blocks import check_decoder, check_fft
from eigenrac.sim.benches.streaming.rotator import rotator_circuit, rotator_inputs


def circuit(config, target="generic", stage=0, entries=slice(None)):
    """One of the core's rotators, with the given ``entries`` of its table."""
    stage = plan(config).stages[stage]
    rotation = replace(stage.rotation, twiddles=stage.rotation.twiddles[:, entries])
    return rotator_circuit(config, rotation, stage.sums, target)


def lean(n, **options):
    return Config(n, arch="lean", **options)


@pytest.mark.slow
def test_each_targets_rotators_equal_the_model():
    check_circuits(
        [
            circuit(Config(32, bits=12), "ecp5"),
            circuit(Config(16, bits=20, twiddle_bits=20, rounding="half-up"), "ecp5"),
            circuit(Config(1024, bits=24, guard_bits=6, twiddle_bits=24), "ecp5", 3),
            circuit(Config(16, bits=12, twiddle_bits=16), "ice40"),
            circuit(Config(16, bits=12), "ecp5", entries=[9]),
            circuit(Config(16, bits=12), "ecp5", entries=slice(4, 8)),
            circuit(lean(64, bits=12), "ecp5", stage=1),
            circuit(lean(8, rounding="truncate"), "ice40"),
        ]
    )


@settings(max_examples=25)
@given(
    st.builds(
        Config,
        n=st.sampled_from([8, 16]),
        bits=st.integers(4, 24),
        guard_bits=st.integers(0, 6),
        twiddle_bits=st.integers(8, 24),
        rounding=st.sampled_from(ROUNDINGS),
        arch=st.sampled_from(["lean", "streaming"]),
    ),
    st.sampled_from([1, 2, 4, 8]),
    st.sampled_from(TARGETS),
    st.randoms(use_true_random=True),
)
def test_any_choice_of_twiddles_equals_the_model(config, period, target, rng):
    entries = rng.choices(range(config.n), k=period)
    check_circuits([circuit(config, target, entries=entries)], compiled=False)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("guard_bits", [0, 3])
def test_quarter_turns_round_after_they_negate(rounding, guard_bits):
    config = Config(64, bits=8, guard_bits=guard_bits, rounding=rounding)
    stage = plan(config).stages[0]
    turns = np.array([[1, 0, -1, 0], [0, -1, 0, 1]]) << config.twiddle_bits - 2
    tables = [replace(stage.rotation, twiddles=turns[:, k]) for k in ([0], [2], [0, 1, 2, 3])]
    circuits = [rotator_circuit(config, table, stage.sums, "generic") for table in tables]
    check_circuits(circuits, compiled=False)


def test_the_bench_meets_each_twiddles_ties_from_both_parities():
    stage = plan(Config(16)).stages[0]
    frames = rotator_inputs(stage.rotation, stage.sums, 16) @ [1, 1j]
    products = frames * ([1, 1j] @ stage.rotation.twiddles) / 2**stage.rotation.drop
    for part in (products.real, products.imag):
        assert (part % 2 == 0.5).any() and (part % 2 == 1.5).any()
        # A twiddle of 1 or -j is exact here.
        assert (part % 1 == 0.5).any(axis=0).sum() == 8


def blind(value):
    return Cat(Const(0, 1), value[1:]).as_signed()


def test_a_tie_test_that_ignores_its_lowest_bit_is_caught(monkeypatch):
    monkeypatch.setattr(
        rotator, "round_off", lambda p, name, x, *rest: round_off(p, name, x.map(blind), *rest)
    )
    monkeypatch.setattr(constant_rotator, "sticky", lambda x, drop: sticky(blind(x), drop))
    for config in (Config(16, bits=12), lean(16, bits=12)):
        with pytest.raises(BenchFailure, match=r"16 twiddles .* sample \d+"):
            check_circuits([circuit(config)], compiled=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "multipliers"), [(8, 0), (16, 0), (32, 3), (64, 3), (256, 3), (512, 6), (1024, 6)]
)
def test_the_lean_core_multiplies_in_every_other_rotator(n, multipliers):
    text = rtlil.convert(FFT(lean(n, bits=12), order="bit-reversed", target="ecp5"))
    assert (text.count("cell \\MULT18X18D"), text.count("cell $mul")) == (multipliers, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "order", "target"),
    [
        (lean(128, bits=12), "bit-reversed", "ecp5"),
        pytest.param(
            lean(256, bits=12, twiddle_bits=16), "natural", "ice40", marks=pytest.mark.full
        ),
        pytest.param(lean(4096, rounding="half-up"), "natural", "ecp5", marks=pytest.mark.full),
    ],
    ids=["128", "256", "4096"],
)
def test_the_lean_fft_keeps_the_contract_and_equals_the_model(config, order, target):
    check_fft(config, order, target)


@pytest.mark.full
def test_the_lean_decoder_keeps_the_contract_and_equals_the_model():
    check_decoder(lean(64, guard_bits=2))
