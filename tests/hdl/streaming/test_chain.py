# amaranth: UnusedElaboratable=no
"""Blocks join with ``wiring.connect``, and the chain is a decoder."""

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from eigenrac.hdl import FFT, Combiner, Splitter
from eigenrac.hdl.streaming.combiner import Join
from eigenrac.model import Config, FixedEngine, InputError
from eigenrac.model.core import fft_format


@pytest.mark.parametrize("lanes", [1, 2])
def test_an_fft_two_splitters_and_a_combiner_make_a_decoder(lanes):
    config, m = Config(8, bits=6), Module()
    fft = FFT(config, order="bit-reversed", lanes=lanes)
    sample = fft_format(config)
    spectrum = Splitter(config, sample=sample, bit_reversed=True, lanes=lanes, chained=True)
    y = Splitter(config, lanes=lanes)
    join, combiner = Join(y, spectrum), Combiner(config, lanes=lanes, chained=True)
    m.submodules += [fft, spectrum, y, join, combiner]
    wiring.connect(m, fft.o, spectrum.i)
    wiring.connect(m, y.o, join.y)
    wiring.connect(m, spectrum.o, join.spectrum)
    wiring.connect(m, join.o, combiner.i)

    rng = np.random.default_rng(lanes)
    codes = rng.integers(-32, 32, (5, 8, 2))
    codes[2, 4:] = 0
    lengths = [8, 8, 4, 8, 8]
    got, flags = [], []

    def source(block, lengths):
        async def send(ctx):
            for frame, length in zip(codes, lengths, strict=True):
                for start in range(0, length, lanes):
                    for lane, (re, im) in zip(block.samples(block.i), frame[start:], strict=False):
                        ctx.set(lane.re, int(re))
                        ctx.set(lane.im, int(im))
                    ctx.set(block.i.payload.last, start + lanes == length)
                    ctx.set(block.i.valid, 1)
                    await ctx.tick().until(block.i.ready)
            ctx.set(block.i.valid, 0)

        return send

    async def sink(ctx):
        o = combiner.o
        for _ in range(300):
            ctx.set(o.ready, ready := bool(rng.integers(2)))
            if ready and ctx.get(o.valid):
                for lane in combiner.samples(o):
                    got.append([ctx.get(lane[field.name]) for field in combiner.output_fields])
                    flags.append((ctx.get(o.payload.last), ctx.get(o.payload.padded)))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    # Only the FFT sees the frame end early, so `padded` has to come down the whole chain.
    simulator.add_testbench(source(fft, lengths), background=True)
    simulator.add_testbench(source(y, [8] * 5), background=True)
    simulator.add_testbench(sink)
    simulator.run()

    wanted = np.moveaxis(FixedEngine(config).decode_codes(codes), 1, 2).reshape(40, 8)
    assert got == wanted.tolist()
    assert flags == [(k >= 8 - lanes, length < 8) for length in lengths for k in range(8)]


def test_a_block_that_is_not_chained_keeps_its_input():
    assert list(Splitter(Config(8)).i.payload.shape().members) == ["re", "im", "last"]


def test_a_join_refuses_unequal_lanes():
    with pytest.raises(InputError, match="y has 2 lanes, the spectrum 1"):
        Join(Splitter(Config(8), lanes=2), Splitter(Config(8)))


@pytest.mark.parametrize("same", [True, False], ids=["one-configuration", "two"])
def test_a_forward_fft_of_whole_codes_feeds_an_inverse_of_the_same_width(same):
    config, m = Config(64, bits=12, output_bits=12, output_fraction_bits=0), Module()
    m.submodules.forward = forward = FFT(config)
    back = config if same else Config(64, bits=12)
    m.submodules.inverse = inverse = FFT(back, inverse=True, chained=same or forward)
    wiring.connect(m, forward.o, inverse.i)
    codes, got = np.random.default_rng(1).integers(-512, 512, (128, 2)), []

    async def source(ctx):
        ctx.set(forward.i.valid, 1)
        for re, im in codes.tolist():
            ctx.set(forward.i.payload, {"re": re, "im": im})
            await ctx.tick().until(forward.i.ready)
        ctx.set(forward.i.valid, 0)

    async def sink(ctx):
        ctx.set(inverse.o.ready, 1)
        while len(got) < len(codes):
            assert not ctx.get(forward.o.valid & forward.o.payload.saturated)
            if ctx.get(inverse.o.valid):
                got.append([ctx.get(inverse.o.payload.re), ctx.get(inverse.o.payload.im)])
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.add_testbench(sink)
    simulator.run()
    error = np.array(got) / 2 ** inverse.output_fields[0].fraction_bits - codes
    assert np.abs(error).max() <= 3 and np.sqrt(np.mean(error**2)) < 0.8
