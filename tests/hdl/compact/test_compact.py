# amaranth: UnusedElaboratable=no
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenrac.hdl.block import user_fields
from eigenrac.hdl.compact.combiner import SerialCombiner
from eigenrac.hdl.compact.core import CompactDecoder, CompactFFT
from eigenrac.hdl.compact.correlator import Correlator, base_four
from eigenrac.hdl.compact.folder import Folder
from eigenrac.hdl.export.vectors import Frame
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.options import Options
from eigenrac.model import FixedEngine, reference
from eigenrac.model.compact import core as compact
from eigenrac.model.config import CASES, ROUNDINGS, Config
from eigenrac.model.errors import InputError
from eigenrac.model.targets import find_target
from eigenrac.sim.bench import BenchFailure, check_contract, run_bench
from eigenrac.sim.pins import Pins
from eigenrac.sim.runner import BlockRunner

BENCH = "eigenrac.sim.benches.compact.core"
NARROW = partial(CompactDecoder, narrow=True)
TARGETS = ("generic", "ice40", "ecp5")


def core(n, **options):
    return Config(n, arch="compact", **options)


def stimulus(config, rows=2):
    """Noise, the most negative code, and the worst input of each user's first few outputs."""
    n, top = config.n, 1 << (config.bits - 1)
    operator = reference.separate(np.eye(n), config.users)[:, :, :rows].reshape(n, -1).T
    signs = np.stack([operator.real, -operator.imag], axis=-1) >= 0
    noise = np.random.default_rng(n).integers(-top, top, (2, n, 2))
    return np.concatenate([noise, np.full((1, n, 2), -top), np.where(signs, -top, top - 1)])


def expected(block, codes):
    """A row for each transfer, by frame."""
    if isinstance(block, CompactFFT):
        return compact.fft(block.config, codes)
    users = compact.decode(block.config, codes)
    return users.transpose(0, 2, 1, 3).reshape(len(codes), -1, len(block.output_fields))


def frames(block):
    codes = stimulus(block.config)
    whole = [Frame(*pair) for pair in zip(codes, expected(block, codes), strict=True)]
    for length in {1, block.config.n - 1}:
        padded = codes[:1].copy()
        padded[:, length:] = 0
        whole.append(Frame(codes[0, :length], expected(block, padded)[0], short=True))
    return whole


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "config", "target"),
    [
        (CompactDecoder, core(5), "generic"),
        (NARROW, core(2, users="134", bits=8, twiddle_bits=8), "ice40"),
        (CompactFFT, core(4, guard_bits=2, rounding="half-up"), "ecp5"),
        *(
            pytest.param(kind, core(n, users=users), target, marks=pytest.mark.full)
            for kind, n, users, target in [
                (CompactDecoder, 9, "12", "ice40"),
                (CompactDecoder, 6, "123", "ecp5"),
                (CompactDecoder, 25, "124", "generic"),
                (CompactDecoder, 3, "234", "generic"),
                (CompactFFT, 7, "1234", "ice40"),
            ]
        ),
    ],
)
def test_the_core_keeps_the_hardware_contract(kind, config, target):
    block = kind(config, target)
    check_contract(block, frames(block))


def test_a_wrong_twiddle_is_caught(monkeypatch):
    config = core(5)
    right, wrong = frames(CompactDecoder(config)), compact.twiddles(config)
    wrong[1, 2] += 8
    monkeypatch.setattr(compact, "twiddles", lambda config: wrong)
    with pytest.raises(BenchFailure, match=r"frame \d+, index \d+: x[34]_"):
        check_contract(CompactDecoder(config), right, tests="back_to_back")


def interpreted(block, codes, **flags):
    """The block's output in Amaranth's simulator, which starts at once."""
    rows = []

    async def source(context):
        for k, (re, im) in enumerate(codes.reshape(-1, 2).tolist()):
            own = {name: values[k] for name, values in flags.items()}
            context.set(block.i.payload, {"re": re, "im": im, "last": 0, **own})
            context.set(block.i.valid, 1)
            await context.tick().until(block.i.ready)

    async def sink(context):
        context.set(block.o.ready, 1)
        for _ in range(len(codes) * block.cycles_per_frame):
            *_, valid, word = await context.tick().sample(block.o.valid, block.o.payload)
            if valid:
                rows.append([word[field.name] for field in block.output_fields])

    simulator = Simulator(block)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source, background=True)
    simulator.add_testbench(sink)
    simulator.run()
    return rows


@pytest.mark.slow
@settings(max_examples=20)
@given(
    kind=st.sampled_from([CompactDecoder, NARROW, CompactFFT]),
    target=st.sampled_from(["generic", "ice40"]),
    n=st.integers(2, 7),
    users=st.sampled_from(CASES),
    bits=st.integers(4, 24),
    guard_bits=st.integers(0, 6),
    twiddle_bits=st.integers(8, 24),
    rounding=st.sampled_from(ROUNDINGS),
)
def test_any_options_equal_the_model(kind, target, n, **options):
    block = kind(core(n, **options), target)
    codes = stimulus(block.config, rows=1)[1:4]
    assert interpreted(block, codes) == np.concatenate(expected(block, codes)).tolist()


@pytest.mark.parametrize(
    ("n", "target", "rounding"), [(5, "generic", "truncate"), (6, "ice40", "even")]
)
def test_the_inverse_is_fixed_or_chosen_by_each_frames_first_transfer(n, target, rounding):
    config = core(n, bits=6, twiddle_bits=8, rounding=rounding)
    codes, engine = stimulus(config, rows=1)[:4], FixedEngine(config)
    forward, inverse = engine.fft_codes(codes), engine.fft_codes(codes, inverse=True)
    fixed = CompactFFT(config, target, inverse=True)
    assert interpreted(fixed, codes) == np.concatenate(inverse).tolist()
    chosen = np.array([True, False, True, True])
    flags = (chosen[:, None] ^ (np.arange(n) > 0)).ravel().tolist()
    rows = interpreted(CompactFFT(config, target, direction_port=True), codes, inverse=flags)
    assert rows == np.concatenate(np.where(chosen[:, None, None], inverse, forward)).tolist()


@pytest.mark.parametrize("target", ["generic", "ice40"])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_ties_round_as_in_the_model(rounding, target):
    # At N = 16 the first sum is the samples' total over 4, so odd totals are ties.
    block = CompactFFT(core(16, bits=4, twiddle_bits=8, rounding=rounding), target)
    codes = np.zeros((2, 16, 2), int)
    codes[:, 0] = [[1, 3], [-1, -3]]
    wanted = {"even": [0, 2, 0, -2], "half-up": [1, 2, 0, -1], "truncate": [0, 1, -1, -2]}
    rows = interpreted(block, codes)
    assert rows[0] + rows[16] == wanted[rounding]


WIDEST = {"bits": 24, "twiddle_bits": 24, "guard_bits": 6}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "target"),
    [
        pytest.param(core(256, users="123", **WIDEST), "ice40", marks=pytest.mark.full),
        (core(255, **WIDEST), "ecp5"),
        *(
            pytest.param(core(n, users=CASES[n % 6]), TARGETS[n // 6 % 3], marks=pytest.mark.full)
            for n in (*range(2, 34), 49, 63, 64, 65, 100, 127, 128, 129, 254, 256)
        ),
    ],
)
def test_the_verilog_equals_the_model(config, target):
    block, codes = CompactDecoder(config, target), stimulus(config, rows=1)
    with BlockRunner(block) as runner:
        rows = runner.run(codes, len(codes) * config.n)
    assert np.array_equal(rows[:, :-2], np.concatenate(expected(block, codes)))


def block_job(config, **timing):
    """What the model says of each block's ports, as the bench reads it."""
    codes = stimulus(config, rows=1)[:5]
    codes[0, 2:] = 0
    parts = np.moveaxis(codes, 2, 0)
    folded, sums = compact.fold(parts)[..., : config.n // 2 + 1], compact.correlate(config, parts)
    words = ((codes % (1 << config.bits)) << [0, config.bits]).sum(axis=-1).tolist()
    words[0] = [words[0][0], words[0][1] | 1 << 2 * config.bits]
    outputs = compact.decode(config, codes).transpose(0, 2, 1, 3)
    return {
        "n": config.n,
        "frames": [
            {
                "inputs": words[k],
                "folded": folded[:, :, k].transpose(2, 0, 1).ravel().tolist(),
                "sums": sums[:, :, k].transpose(2, 0, 1).ravel().tolist(),
                "outputs": outputs[k].reshape(config.n, -1).tolist(),
            }
            for k in range(len(codes))
        ],
        **timing,
    }


def test_the_folder_equals_the_model():
    folder = Folder(core(6), Options())
    run_bench(to_verilog(folder), BENCH, block_job(core(6), latency=folder.latency), tests="folder")


def test_the_correlator_equals_the_model():
    correlator = Correlator(core(6), find_target("ice40"), fold_latency=4)
    job = block_job(core(6), latency=4, cycles=correlator.cycles)
    run_bench(to_verilog(correlator), BENCH, job, tests="correlator")


@pytest.mark.slow
@pytest.mark.parametrize(
    "users", [u if u == "234" else pytest.param(u, marks=pytest.mark.full) for u in CASES]
)
def test_the_combiner_equals_the_model(users):
    config = core(6, users=users, guard_bits=1)
    fields = user_fields(compact.decoder_format(config), config.user_ids)
    combiner = SerialCombiner(config, compact.decoder_recipe(users), fields, lookup=4)
    job = block_job(
        config, latency=4, cycles=combiner.cycles_per_sample, fields=[asdict(f) for f in fields]
    )
    run_bench(to_verilog(combiner), BENCH, job, tests="combiner")


@given(st.integers(-(2**23), 2**23))
def test_base_four_digits_add_up(code):
    digits = base_four(code)
    assert set(digits) <= {-1, 0, 1, 2}
    assert sum(digit * 4**place for place, digit in enumerate(digits)) == code


def test_the_ice40_core_has_no_multiplier():
    assert " * " in to_verilog(Pins(CompactDecoder(core(5), "generic")))
    assert " * " not in to_verilog(Pins(CompactDecoder(core(5), "ice40")))


def test_a_wrong_target_or_architecture_is_refused():
    with pytest.raises(InputError, match="generic, ice40, ecp5"):
        CompactDecoder(core(5), "xilinx")
    with pytest.raises(InputError, match="arch='compact'"):
        CompactFFT(Config(16))
    with pytest.raises(InputError, match=r"use Decoder$"):
        CompactDecoder(Config(512))
