"""The compact core's one accumulator, which works out every cosine and sine sum in turn."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.codes import Format
from ...model.compact import core as compact
from ...model.config import Config
from ...model.targets import Target
from ..block import Component
from ..lib.bits import add_with_carry
from ..lib.counter import Counter
from ..lib.memory import least_latency, ram, rom
from ..lib.multiplier import multiply_add, multiply_add_latency
from ..lib.pipeline import Pipeline
from .folding import address_layout


def base_four(code: int) -> list[int]:
    """Digits from -1 to 2, lowest first. One LUT4 a bit multiplies by such a digit."""
    digits = []
    while code:
        digits.append((code + 1) % 4 - 1)
        code = (code - digits[-1]) // 4
    return digits


class Correlator(Component):
    """After ``start``, reads the folded frame over and over, stores its sums, and pulses ``done``.

    ``folded`` must answer ``fold_address`` and ``once`` after ``fold_latency`` cycles. ``done``
    comes ``cycles`` after ``start``. From then on ``value`` is the rounded sum at ``address``,
    also after ``fold_latency`` cycles.

    There is a product each cycle, and ``4 (N//2 + 1)**2`` in a frame. For ``ice40`` there is no
    multiplier: a sum takes one of its ``passes`` for each base-4 digit of the twiddles, and the
    accumulator moves down by two bits between them. The integers are the same.
    Mirrors :func:`eigenrac.model.compact.core.correlate`.
    """

    def __init__(self, config: Config, target: Target, fold_latency: int) -> None:
        self._config, self._target, self._fold_latency = config, target, fold_latency
        self._twiddles = compact.twiddles(config).tolist()
        self._by_digits = target.scarce_multipliers
        digits = max(len(base_four(code)) for row in self._twiddles for code in row)
        self.passes = digits if self._by_digits else 1
        self._product_latency = 1
        if not self._by_digits:
            widths = config.bits + 1, config.twiddle_bits
            self._product_latency = multiply_add_latency(target, *widths) - 1
        products = 4 * (config.n // 2 + 1) ** 2 * self.passes
        self.cycles = products + fold_latency + self._product_latency + 3
        super().__init__(
            {
                "start": In(1),
                "running": Out(1),
                "done": Out(1),
                "fold_address": Out(address_layout(config.n)),
                "once": Out(1),
                "folded": In(signed(config.bits + 1)),
                "address": In(address_layout(config.n)),
                "value": Out(signed(compact.sum_format(config).width)),
            }
        )

    def _angle(self, m: Module, sample: Counter, k: Counter, next_k: Any) -> Any:
        """``k * n`` modulo N. Both candidates are added at once, and a sign picks one."""
        n = self._config.n
        angle = Signal(range(n), name="angle")
        k_less_n = Signal(range(-n, 0), name="k_less_n", init=-n)
        with m.If(next_k):
            m.d.sync += k_less_n.eq(Mux(k.last, -n, k_less_n + 1))
        wrapped = angle + k_less_n
        with m.If(sample.last):
            m.d.sync += angle.eq(0)
        with m.Else():
            m.d.sync += angle.eq(Mux(wrapped[-1], angle + k.value, wrapped))
        return angle

    def _twiddle(self, p: Pipeline, odd: Any, digit: Any, angle: Any) -> Any:
        """The twiddle, or one digit of it modulo 4, in step with ``folded``."""
        by_angle = [code for pair in zip(*self._twiddles, strict=True) for code in pair]
        if self._by_digits:
            room = 1 << len(digit)
            words = [d & 3 for code in by_angle for d in (base_four(code) + [0] * room)[:room]]
            width, at = 2, Cat(digit, odd, angle)
        else:
            words, width, at = by_angle, self._config.twiddle_bits, Cat(odd, angle)
        words = [word % 2**width for word in words]
        word = rom(p, "twiddles", at, words, width, latency=self._fold_latency)
        return word if self._by_digits else word.as_signed()

    def _multiply_and_add(self, p: Pipeline, folded: Any, twiddle: Any, new_sum: Any) -> Any:
        """The exact sum, a cycle after its last product."""
        width = compact.dropped_bits(self._config) + compact.sum_format(self._config).width
        total, p = Signal(signed(width)), p.part("multiplier")
        factors, before = (p.timed(folded), p.timed(twiddle)), Mux(new_sum, 0, total)
        p.m.d.comb += total.eq(multiply_add(p, "total", *factors, before, width).value)
        return total

    def _shift_and_add(
        self, p: Pipeline, folded: Any, digit: Any, new_pass: Any, new_sum: Any
    ) -> Any:
        """The sum, as exact as rounding needs, a cycle after its last product."""
        m, config = p.m, self._config
        multiple = Mux(digit[1], Mux(digit[0], ~folded, folded << 1), Mux(digit[0], folded, 0))
        product, carry = p.delay("product", multiple), p.delay("negated", digit.all())
        # A pass adds N samples at most doubled, to a quarter of all before it: 4/3 of that.
        width = Format.holding((config.n << config.bits) * 4 / 3 + 1, 0).width
        high = Signal(signed(width), reset_less=True)
        before = Mux(new_sum, 0, Mux(new_pass, high >> 2, high))
        m.d.sync += high.eq(add_with_carry(before, product, carry))
        # Of the bits below the half that rounding looks at, it only matters if any is set.
        moved = self.passes - 1
        merged = min(moved, max(compact.dropped_bits(config) - 1, 0) // 2)
        low, sticky = Signal(2 * (moved - merged), reset_less=True), Signal(reset_less=True)
        leaving = Cat(low, high[:2])
        with m.If(new_pass):
            m.d.sync += [
                low.eq(Mux(new_sum, 0, leaving[2:])),
                sticky.eq(~new_sum & (sticky | leaving[:2].any())),
            ]
        return Cat(sticky.replicate(2 * merged), low, high).as_signed()

    def _round(self, p: Pipeline, total: Any) -> Any:
        """The rounded sum, a cycle later."""
        m, config = p.m, self._config
        drop, width = compact.dropped_bits(config), compact.sum_format(config).width
        up: Any = Const(0)
        if drop and config.rounding == "half-up":
            up = total[drop - 1]
        elif drop and config.rounding == "even":
            up = total[drop - 1] & Cat(total[: drop - 1], total[drop]).any()
        kept = Signal(signed(width), reset_less=True)
        if self._by_digits:
            m.d.sync += kept.eq((total >> drop) + up)
            return kept
        # Here `up` looks at many bits, so the adder comes after the registers.
        m.d.sync += kept.eq(total >> drop)
        return (kept + p.delay("up", up))[:width].as_signed()

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        n = self._config.n
        half = n // 2 + 1

        sample = Counter(m, "sample", half, self.running)
        digit = Counter(m, "digit", self.passes, sample.wraps)
        lane = Counter(m, "lane", 4, digit.wraps)
        k = Counter(m, "k", half, lane.wraps)
        m.d.sync += self.running.eq(self.start | (self.running & ~k.wraps))
        m.d.comb += [
            self.fold_address.eq(Cat(lane.value, sample.value)),
            self.once.eq(sample.first | (sample.last & (n % 2 == 0))),
        ]

        angle = self._angle(m, sample, k, lane.wraps)
        twiddle = self._twiddle(p, lane.value[1], digit.value, angle)
        lag = self._fold_latency + self._product_latency
        new_pass, new_sum = p.delay("new", Cat(sample.first, sample.first & digit.first), lag)
        if self._by_digits:
            total = self._shift_and_add(p, self.folded, twiddle, new_pass, new_sum)
        else:
            total = self._multiply_and_add(p, self.folded, twiddle, new_sum)

        write = p.delay("write", digit.wraps, lag + 2, reset=True)
        written = Counter(m, "written", 4 * half, write)
        m.d.sync += self.done.eq(written.wraps)
        wait = self._fold_latency - least_latency(self._target)
        # The index is steady for a whole output sample, so it needs no delay.
        lane_at = p.delay("lane_at", Cat(self.address.part, self.address.odd), wait)
        at = Cat(lane_at, self.address.index)
        word = self._round(p, total)
        latency = least_latency(self._target)
        m.d.comb += self.value.eq(ram(p, "sums", at, (written.value, word, write), latency=latency))
        return m
