"""No stage of the streaming core overflows, for any frame at all. Nothing is abstracted here.

The solver picks a frame, the frames after it, and whatever the registers and RAMs held before.
The output must equal the same arithmetic in Amaranth expressions, which grow to hold any result.
The datapath keeps nothing from one frame to the next, so one frame stands for all.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Signal, Value, signed
from amaranth.hdl import Assume

from ...hdl.block import Block
from ...model.combiner import FORMULAS, Sum, combined_format, part_formats, sums_in_order
from ...model.config import Config
from ...model.plan import Rotation, bit_reversal, plan
from .ports import Harness
from .sby import run_sby

Pair = tuple[Any, Any]


def _plus(a: Pair, turn: complex, b: Pair) -> Pair:
    """``a + turn * b``."""
    re, im = {1: b, -1: (-b[0], -b[1]), 1j: (-b[1], b[0]), -1j: (b[1], -b[0])}[turn]
    return a[0] + re, a[1] + im


class _Unbounded:
    """The model's arithmetic, on signals that are as wide as their expressions."""

    def __init__(self, h: Harness, config: Config) -> None:
        self.m, self.config = h.m, config

    def named(self, value: Value) -> Signal:
        signal = Signal(value.shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def butterflies(self, x: Sequence[Pair], length: int, turned: bool) -> list[Pair]:
        half, result = length // 2, []
        for k in range(len(x)):
            turn = (-1 if k & half else 1) * (-1j if turned and k & length else 1)
            re, im = _plus(x[k & ~half], turn, x[k | half])
            result.append((self.named(re), self.named(im)))
        return result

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

    def fft(self, x: Sequence[Pair]) -> list[Pair]:
        for stage in plan(self.config).stages:
            x = self.butterflies(x, stage.length, False)
            if stage.radix == 4:
                x = self.butterflies(x, stage.length // 2, True)
            if stage.rotation is not None:
                x = self.rotate(x, stage.rotation)
        return [x[k] for k in bit_reversal(len(x))]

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


def check_overflow(block: Block, config: Config, mode: str = "bmc") -> None:
    """Prove it of an ``FFT`` in natural order or a ``Decoder``, or ``cover`` its witness."""
    h, n = Harness(block), config.n
    axi, m = h.axi, h.m
    m.d.comb += Assume(~h.begun | axi.aresetn)
    m.d.comb += Assume(axi.s_axis_tvalid & ~axi.s_axis_tlast & axi.m_axis_tready)
    cycle = h.ghost("cycle", (block.latency + n).bit_length())
    h.follow(cycle, cycle + 1)

    frame = []
    for k in range(n):
        re, im = (Signal(signed(config.bits), name=f"{x}_{k}", reset_less=True) for x in "ri")
        with m.If(h.running & (cycle == k)):
            m.d.sync += [re.eq(block.i.payload.re), im.eq(block.i.payload.im)]
        frame.append((re, im))
    exact = _Unbounded(h, config)
    spectrum = exact.fft(frame)
    outputs = [block.o.payload[field.name] for field in block.output_fields]
    for k in range(n):
        wanted = spectrum[k] if len(outputs) == 2 else exact.users(frame, spectrum, k)
        for got, value in zip(outputs, wanted, strict=True):
            h.claim(axi.m_axis_tvalid & (got == value), cycle == block.latency + k)
    # Far beyond the input's own range: the outputs' growth is really in use.
    beyond = 1 << config.bits - 1 + block.output_fields[0].fraction_bits
    h.witness((cycle == block.latency) & (outputs[0] < -beyond))
    first = block.latency + 2
    run_sby(h, mode, first + n, abstract=False, first=first)
