# amaranth: UnusedElaboratable=no
"""The Gaussian noise generator. Mirrors :mod:`eigenrac.model.lab.noise`."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Mux, Value

from ...model.codes import Field
from ...model.lab import noise
from ...model.lab.noise import BASE_BITS, BASE_SHIFT, POSITION_BITS, SEGMENT_BITS, SLOPE_BITS
from ...model.lab.uniform import SEED_BITS, Uniform
from ..lib.adder_tree import adder_tree
from ..lib.memory import rom, rom_latency
from ..lib.multiplier import multiply_add
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.timed import Timed
from ..link.vectors import Vectors
from ..options import Options
from ..pipelined import PipelinedBlock
from .uniform import uniform_word

_COUNTING_CYCLES = 3


def _leading_zeros(p: Pipeline, bits: Value) -> Value:
    """The zeros above the highest one of fewer than 64 ``bits``, ``_COUNTING_CYCLES`` later."""
    padded = Cat(Const(-1, 64 - len(bits)), bits)
    # From the top: whether a group holds a one, and the zeros above it. Each cycle joins four.
    groups: list[tuple[Value, Value]] = [(padded[place], Cat()) for place in reversed(range(64))]
    for level in range(_COUNTING_CYCLES):
        joined: list[tuple[Value, Value]] = []
        for start in range(0, len(groups), 4):
            four = groups[start : start + 4]
            zeros: Value = Cat(four[3][1], Const(3, 2))
            for place in (2, 1, 0):
                zeros = Mux(four[place][0], Cat(four[place][1], Const(place, 2)), zeros)
            found = p.register(f"found_{level}_{start}", Cat(one for one, _ in four).any())
            joined.append((found, p.register(f"zeros_{level}_{start}", zeros)))
        groups = joined
    return groups[0][1]


def _interpolate(p: Pipeline, base: Timed, slope: Value, position: Value) -> Timed:
    """``base + slope * position``, all of which are here together."""
    if p.target.scarce_multipliers:
        rows = [Mux(position[k], slope, 0).shift_left(k) for k in range(len(position))]
        return adder_tree(p, "line", [*map(base.beside, rows), base])
    a, b = (base.beside(Cat(factor, 0).as_signed()) for factor in (slope, position))
    return multiply_add(p, "line", a, b, base, len(base.value) + 1)


def _gaussian(p: Pipeline, word: Timed) -> Timed:
    """The sample of variance 1 for a uniform ``word``."""
    rest = word.value[POSITION_BITS:]
    segment = p.delay("segment", rest[:SEGMENT_BITS], _COUNTING_CYCLES)
    octave = _leading_zeros(p, rest[SEGMENT_BITS:-1])
    bases, slopes = noise.table()
    lines = (bases << SLOPE_BITS | slopes).tolist()
    entry = rom(p, "lines", Cat(segment, octave), lines, SLOPE_BITS + BASE_BITS)
    looked_up = word.beside(entry, _COUNTING_CYCLES + rom_latency(p, len(lines)))
    line = p.step("entry", lambda x: x, looked_up)
    base = line.map(lambda x: x[SLOPE_BITS:].shift_left(BASE_SHIFT))
    position = p.at("position", word.map(lambda x: x[:POSITION_BITS]), line.time)
    total = _interpolate(p, base, line.value[:SLOPE_BITS], position)
    magnitude = total.map(lambda x: x[POSITION_BITS : len(base.value)])
    negative = word.map(lambda x: x[-1])
    unit = p.step(
        "unit", lambda x, sign: Cat(x ^ sign.replicate(len(x)), sign), magnitude, negative
    )
    return unit.map(lambda x: Cat(1, x).as_signed())


class NoiseGenerator(PipelinedBlock):
    """White Gaussian noise, a sample a cycle. Each transfer in asks for one, and gives its ``rms``.

    ``noise`` is the exact product of ``rms`` and a sample of variance 1. The samples depend only on
    the control ``seed`` and on ``stream``: give each generator of a design a stream of its own.
    The seed is read after reset, and ``i.ready`` is low for 34 cycles meanwhile. The generator
    knows no frames: ``last`` passes through, and nothing is padded.
    """

    seed: Any

    def __init__(self, target: str = "generic", *, stream: int = 0) -> None:
        self._build(Options(target), stream)

    def _build(self, options: Options, stream: int) -> None:
        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            asked = p.timed(p.delay("asked", self.i.valid & self.i.ready, reset=True), 1)
            word, ready = uniform_word(p.part("uniform"), stream, self.seed, asked.value & p.enable)
            p.m.d.comb += self.i.ready.eq(p.enable & ready)
            unit = _gaussian(p.part("gaussian"), asked.beside(word))
            q = p.following(unit)
            early = unit.time - unit.lag
            rms = p.timed(
                Cat(delay_line(p, "rms", self.i.payload.rms, early), 0).as_signed(), early
            )
            product = multiply_add(q, "noise", unit, rms, Const(0), noise.NOISE.width)
            q = p.following(product)
            last = q.at("last", p.timed(self.i.payload.last), product.time)
            return q, product.map(lambda x: Cat(x, last)), asked

        self._assemble(
            [Field("rms", noise.RMS_BITS, noise.RMS_FRACTION_BITS, signed=False)],
            [noise.NOISE.named("noise")],
            options,
            datapath,
            cycles_per_frame=1,
            controls=[Field("seed", SEED_BITS, signed=False)],
        )


def noise_vectors(frames: int = 8, seed: int = 0, *, stream: int = 0) -> Vectors:
    """A generator's first samples after reset, 64 to a frame, which must be sent in this order.

    The first frame has an rms of 1, and the others a random one for each sample.
    """
    rms = np.random.default_rng(seed).integers(1 << noise.RMS_BITS, size=(frames, 64, 1))
    rms[0] = 1 << noise.RMS_FRACTION_BITS
    units = noise.gaussian(Uniform(seed, stream).take(rms.size)).reshape(rms.shape)
    return Vectors(rms, units * rms, {"seed": seed})
