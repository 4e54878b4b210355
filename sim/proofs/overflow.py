"""No stage of the streaming core overflows, for any frame at all. Nothing is abstracted here.

Both proofs work out the core's arithmetic in Amaranth expressions, which grow to hold any result.
One shows that those values fit the plan's widths, and the other that the RTL computes them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Module, Signal, Value, signed
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib.data import ArrayLayout

from ...hdl.streaming.block import StreamingBlock
from ...model.codes import Format
from ...model.config import Config
from ...model.streaming.combiner import FORMULAS, Sum, combined_format, part_formats, sums_in_order
from ...model.streaming.plan import Rotation, bit_reversal, plan
from .ports import Harness
from .sby import run_sby

Pair = tuple[Any, Any]


def _plus(a: Pair, turn: complex, b: Pair) -> Pair:
    """``a + turn * b``."""
    re, im = {1: b, -1: (-b[0], -b[1]), 1j: (-b[1], b[0]), -1j: (b[1], -b[0])}[turn]
    return a[0] + re, a[1] + im


class _Unbounded:
    """The model's arithmetic, on signals that are as wide as their expressions."""

    def __init__(self, m: Module, config: Config) -> None:
        self.m, self.config = m, config
        self.bounded: list[tuple[Value, int]] = []
        """Each value that the hardware keeps, and the width that it has there."""

    def kept(self, x: Sequence[Pair], fmt: Format) -> Sequence[Pair]:
        self.bounded += [(part, fmt.width) for z in x for part in z]
        return x

    def named(self, value: Value) -> Signal:
        signal = Signal(value.shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def butterfly(self, x: Sequence[Pair], length: int) -> list[Pair]:
        half = length // 2
        sums = (_plus(x[k & ~half], -1 if k & half else 1, x[k | half]) for k in range(len(x)))
        return [(self.named(re), self.named(im)) for re, im in sums]

    def rounded(self, value: Value, drop: int) -> Value:
        value = self.named(value)
        if drop > 0 and self.config.rounding != "truncate":
            odd = value.shift_right(drop)[0] if self.config.rounding == "even" else 1
            value = value + ((1 << drop - 1) - 1) + odd
        return self.named(value.shift_right(drop))

    def rotate(self, x: Sequence[Pair], rotation: Rotation) -> list[Pair]:
        twiddles, result = rotation.twiddles.T.tolist(), []
        for k, (re, im) in enumerate(x):
            cos, sin = twiddles[k % len(twiddles)]
            exact = (re * cos - im * sin, re * sin + im * cos)
            result.append(
                (self.rounded(exact[0], rotation.drop), self.rounded(exact[1], rotation.drop))
            )
        return result

    def stages(self, x: Sequence[Pair]) -> Iterator[Sequence[Pair]]:
        """What each of the hardware's probes must see. The last is the bit-reversed spectrum."""
        for stage in plan(self.config).stages:
            length = stage.length
            if stage.radix == 4:
                x = self.butterfly(x, length)
                x = [
                    (z[1], -z[0]) if 4 * (k % length) >= 3 * length else z for k, z in enumerate(x)
                ]
                x, length = self.kept(x, stage.middle), length // 2
            # A second butterfly takes the complement of each block's second half.
            yield [(~z[0], ~z[1]) if k & length // 2 else z for k, z in enumerate(x)]
            yield (x := self.kept(self.butterfly(x, length), stage.sums))
            if stage.rotation is not None:
                self.bounded += [(re - im, stage.rotation.difference_width) for re, im in x]
                yield (x := self.kept(self.rotate(x, stage.rotation), stage.rotation.output))

    def users(self, y: Sequence[Pair], spectrum: Sequence[Pair], k: int) -> list[Value]:
        config, parts = self.config, {}
        for name, x in (("y", y), ("spectrum", spectrum)):
            parts[name] = x[k]
            parts[f"{name}_even"], parts[f"{name}_odd"] = (_plus(x[k], s, x[-k]) for s in (1, -1))
        known: dict[Sum | str, Pair] = {}
        for name, fmt in part_formats(config).items():
            shift = combined_format(config).fraction_bits - 1 - fmt.fraction_bits
            known[name] = (parts[name][0].shift_left(shift), parts[name][1].shift_left(shift))
        for term in sums_in_order(config.users):
            known[term] = _plus(known[term.left], term.turn, known[term.right])
        terms = FORMULAS[config.users]
        return [part.shift_left(isinstance(term, str)) for term in terms for part in known[term]]


def check_widths(config: Config, mode: str = "bmc") -> None:
    """Prove that every value fits its width, or ``cover`` one that needs all of it."""
    m, n = Module(), config.n
    free = Signal(ArrayLayout(signed(config.bits), 2 * n))
    frame = [(free[2 * k], free[2 * k + 1]) for k in range(n)]
    exact = _Unbounded(m, config)
    *_, last = exact.stages(frame)
    spectrum = [last[k] for k in bit_reversal(n)]
    width = combined_format(config).width
    users = [(value, width) for k in range(n) for value in exact.users(frame, spectrum, k)]
    for value, bits in exact.bounded + users:
        m.d.comb += Assert(value[:bits].as_signed() == value, None)
    m.d.comb += Cover(last[0][0] < -(1 << plan(config).output.width - 2), None)
    run_sby(m, mode, 1, abstract=False, ports=[Value.cast(free)])


def check_datapath(block: StreamingBlock, config: Config, mode: str = "bmc") -> None:
    """Prove that an ``FFT`` in natural order or a ``Decoder`` computes the unbounded values.

    The solver picks a frame, the frames after it, and all that the registers and RAMs held before.
    The datapath keeps nothing from one frame to the next, so one frame stands for all.
    """
    h, n = Harness(block), config.n
    axi, m = h.axi, h.m
    m.d.comb += Assume(~h.begun | axi.aresetn, None)
    m.d.comb += Assume(axi.s_axis_tvalid & ~axi.s_axis_tlast & axi.m_axis_tready, None)
    cycle = h.ghost("cycle", (block.latency + n).bit_length())
    h.follow(cycle, cycle + 1)

    frame = []
    for k in range(n):
        re, im = (Signal(signed(config.bits), name=f"{x}_{k}", reset_less=True) for x in "ri")
        with m.If(h.running & (cycle == k)):
            m.d.sync += [re.eq(block.i.payload.re), im.eq(block.i.payload.im)]
        frame.append((re, im))
    exact = _Unbounded(m, config)
    stages = list(exact.stages(frame))
    for lane, values in zip(block._pipeline.record.probes, stages, strict=True):
        for k, (re, im) in enumerate(values):
            h.claim((lane.re == re) & (lane.im == im), cycle == lane.time + k)
    spectrum = [stages[-1][k] for k in bit_reversal(n)]
    outputs = [block.o.payload[field.name] for field in block.output_fields]
    for k in range(n):
        wanted = spectrum[k] if len(outputs) == 2 else exact.users(frame, spectrum, k)
        for got, value in zip(outputs, wanted, strict=True):
            h.claim(axi.m_axis_tvalid & (got == value), cycle == block.latency + k)
    # Far beyond the input's own range: the outputs' growth is really in use.
    beyond = 1 << config.bits - 1 + block.output_fields[0].fraction_bits
    h.witness((cycle == block.latency) & (outputs[0] < -beyond))
    run_sby(h, mode, block.latency + n + 2, abstract=False)
