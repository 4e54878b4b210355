# amaranth: UnusedElaboratable=no
"""The noise generator in cocotb, against the model bit for bit."""

import numpy as np
import pytest
from amaranth import Const, Signal
from amaranth.sim import Simulator

from eigenrac.hdl import Field
from eigenrac.hdl.export.verilog import to_verilog
from eigenrac.hdl.lab import NoiseGenerator, noise_vectors
from eigenrac.hdl.lab.noise import _gaussian
from eigenrac.hdl.lab.uniform import _sum
from eigenrac.hdl.lib.pipeline import Pipeline
from eigenrac.model.lab.noise import gaussian
from eigenrac.sim.bench import run_bench
from eigenrac.sim.pins import Pins, pack


def simulate(p, bench):
    simulator = Simulator(p.m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    "target", ["ecp5", *(pytest.param(t, marks=pytest.mark.full) for t in ("ice40", "generic"))]
)
def test_the_generator_gives_the_models_samples(target):
    block, vectors = NoiseGenerator(target, stream=3), noise_vectors(8, 0xC0FFEE42, stream=3)
    job = {"seed": vectors.controls["seed"], "latency": block.latency}
    for name, fields in (("inputs", block.input_fields), ("outputs", block.output_fields)):
        codes = getattr(vectors, name).ravel().tolist()
        job[name] = [
            pack([*fields, Field("last", 1)], [x, k % 7 == 0]) for k, x in enumerate(codes)
        ]
    run_bench(to_verilog(Pins(block)), "eigenrac.sim.benches.lab.noise", job)


@pytest.mark.parametrize("target", ["generic", "ice40"])
def test_every_segment_of_the_tail_gives_the_models_sample(target):
    """No run is long enough to reach the far octaves, so their words are put in by force."""
    rng = np.random.default_rng(0)
    words = [
        int(rng.integers(2)) << 63
        | (1 << 52 | int(rng.integers(1 << 52))) >> zeros << 10
        | segment << 7
        | int(rng.integers(128))
        for zeros in range(54)
        for segment in range(8)
    ]
    p, word, got = Pipeline(2, target, Const(1)), Signal(64), []
    noise = _gaussian(p, p.timed(word))
    unit, time = noise.value, noise.time

    async def feed(context):
        for value in words + [0] * time:
            context.set(word, value)
            got.append(context.get(unit))
            await context.tick()

    simulate(p, feed)
    assert got[time:] == gaussian(np.array(words, np.uint64)).tolist()


def test_a_carry_crosses_every_piece_of_the_generators_adder():
    """A carry passes the middle piece once in two million words, so no bench would meet one."""
    p, a, b = Pipeline(2, "generic", Const(1)), Signal(64), Signal(64)
    total = _sum(p, a, b)

    async def feed(context):
        for ones in range(1, 65):
            for other in (0, 1, 1 << 22, 2**64 - 1):
                context.set(a, 2**ones - 1)
                context.set(b, other)
                await context.tick().repeat(2)
                assert context.get(total) == (2**ones - 1 + other) % 2**64

    simulate(p, feed)
