# amaranth: UnusedElaboratable=no
"""The sigma-delta modulator. Mirrors :mod:`eigenrac.model.modem.modulator`."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.config import whole_number
from ..block import Component


class Modulator(Component):
    """A first-order sigma-delta modulator: ``pin`` is high for a share of the cycles.

    The share is 0 at a ``level`` of ``-full_scale``, and 1 at ``+full_scale``. A level beyond those
    is clipped. The count of high cycles is never off by as much as one. ``pin`` is a register, and
    follows ``level`` by ``latency`` cycles.
    """

    latency = 2

    def __init__(self, full_scale: int) -> None:
        self.full_scale = whole_number("full_scale", full_scale, range(1, 1 << 30))
        super().__init__({"level": In(range(-full_scale, full_scale + 1)), "pin": Out(1)})

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        half, whole = self.full_scale, 2 * self.full_scale
        duty, charge = Signal(range(whole + 1)), Signal(range(whole))
        inside = Mux(self.level < -half, 0, self.level + half)
        total = charge + duty
        left = total - whole
        m.d.sync += [
            duty.eq(Mux(self.level > half, whole, inside)),
            charge.eq(Mux(left < 0, total, left)),
            self.pin.eq(left >= 0),
        ]
        return m
