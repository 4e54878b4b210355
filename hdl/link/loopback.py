# amaranth: UnusedElaboratable=no
"""The paper's figure 1 as one design."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from ...model.config import Config
from ...model.link import Link
from ...model.link.detector import detector_plan
from ..block import Block
from .receiver import Receiver
from .transmitter import Transmitter


class Loopback(Block):
    """The transmitter's symbols in, over the adder channel, and the receiver's symbols out.

    The channel carries nothing but samples. So what fills a short frame arrives as silence, and
    ``padded`` stays low. In ``full`` mode ``cycles_per_frame`` is an upper bound: it lets the
    receiver stand idle while a frame trickles in. ``cycles_per_sample`` goes to both ends.
    """

    def __init__(
        self,
        link: Link,
        config: Config,
        target: str = "generic",
        *,
        cycles_per_sample: int | None = None,
    ) -> None:
        self._transmitter = transmitter = Transmitter(
            link, config, target, cycles_per_sample=cycles_per_sample
        )
        self._receiver = receiver = Receiver(
            link, config, target, cycles_per_sample=cycles_per_sample
        )
        self._gain = detector_plan(link, config).gain_code(transmitter.half_step)
        waits = (link.n - 1) * (transmitter.pace - 1)
        super().__init__(
            transmitter.input_fields,
            receiver.output_fields,
            latency=transmitter.latency + waits + receiver.latency,
            cycles_per_frame=max(receiver.cycles_per_frame + waits, transmitter.cycles_per_frame),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.transmitter = transmitter = self._transmitter
        m.submodules.receiver = receiver = self._receiver
        wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        m.d.comb += [
            receiver.i.payload.re.eq(transmitter.o.payload.re),
            receiver.i.valid.eq(transmitter.o.valid),
            transmitter.o.ready.eq(receiver.i.ready),
            receiver.gain.eq(self._gain),
        ]
        wiring.connect(m, receiver.o, wiring.flipped(self.o))
        return m
