"""The compact core's input: one frame, stored so that ``y[n]`` and ``y[-n]`` are read together."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.codes import Format
from ...model.config import Config
from ...model.targets import find_target
from ..block import Component, complex_fields, payload
from ..lib.bits import add_with_carry
from ..lib.counter import Counter
from ..lib.memory import least_latency, ram
from ..lib.pipeline import Pipeline
from ..options import Options
from .folding import address_layout, folded_index


class Folder(Component):
    """Takes a frame at a sample a cycle, pulses ``loaded``, and holds the frame until ``release``.

    Meanwhile ``value`` is ``y[n] + y[-n]`` or ``y[n] - y[-n]``, ``latency`` cycles after its
    ``address``. With ``once``, the mirror image is left out of an even value: a sum over the frame
    must count the samples at 0 and N/2 once. With a direction port, ``inverse`` holds the
    flag of the frame's first sample. Mirrors :func:`eigenrac.model.compact.core.fold`.
    """

    def __init__(self, config: Config, options: Options) -> None:
        self._config, self._target = config, find_target(options.target)
        self._directed = options.direction_port
        flags = ("last", "inverse") if self._directed else ("last",)
        self.latency = least_latency(self._target) + 3
        super().__init__(
            {
                "i": In(stream.Signature(payload(complex_fields(Format(config.bits)), *flags))),
                "loaded": Out(1),
                "padded": Out(1),
                "inverse": Out(1),
                "release": In(1),
                "address": In(address_layout(config.n)),
                "once": In(1),
                "value": Out(signed(config.bits + 1)),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        p = Pipeline.free_running(m, self._target)
        n, bits = self._config.n, self._config.bits

        accepting, padding = Signal(init=1), Signal()
        step = (accepting & self.i.valid) | padding
        position = Counter(m, "position", n, step)
        m.d.comb += self.i.ready.eq(accepting)
        m.d.sync += self.loaded.eq(position.wraps)
        with m.If(position.wraps):
            m.d.sync += [accepting.eq(0), padding.eq(0)]
        with m.Elif(accepting & self.i.valid & self.i.payload.last):
            m.d.sync += [accepting.eq(0), padding.eq(1), self.padded.eq(1)]
        with m.If(self.release):
            m.d.sync += [accepting.eq(1), self.padded.eq(0)]
        if self._directed:
            with m.If(accepting & position.first):
                m.d.sync += self.inverse.eq(self.i.payload.inverse)

        write = p.delay("write", step, reset=True)
        sample = p.delay("sample", Mux(padding, 0, Cat(self.i.payload.re, self.i.payload.im)))
        index, mirrored, alone = folded_index(p, n, position.value)
        at = p.delay("at", self.address.index)
        # A sample that is its own mirror image goes into both banks.
        near, far = (
            ram(p, name, at, (index, sample, write & own), latency=least_latency(p.target))
            for name, own in (("near", ~mirrored), ("far", mirrored | alone))
        )

        part, odd, once = p.delay(
            "choice", Cat(self.address.part, self.address.odd, self.once), self.latency - 2
        )
        image = Mux(part, far[bits:], far[:bits]) ^ odd.replicate(bits)
        a = p.delay("own", Mux(part, near[bits:], near[:bits]).as_signed())
        b = p.delay("image", Mux(once, 0, image).as_signed())
        total = add_with_carry(a, b, p.delay("carry", odd))
        m.d.comb += self.value.eq(p.delay("total", total))
        return m
