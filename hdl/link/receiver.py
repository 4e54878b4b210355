# amaranth: UnusedElaboratable=no
"""The receiver: the decoder, then the detector."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from ...model.codes import Field
from ...model.config import Config
from ...model.link import Link
from .. import core
from ..block import Block
from ..options import Options
from .detector import Detector


class Receiver(Block):
    """Real samples ``re`` in; each space's ``symbol``, ``sender`` and ``level`` out.

    A frame gives one transfer or, in ``full`` mode, one for each dimension of the largest space.
    ``sender`` counts from 1 within its group, and is 0 past a smaller space's last dimension.
    ``level`` is the correlation that was sliced. The control ``gain`` is half the distance between
    two levels as they arrive, in input codes, and is negative if the channel inverts.

    A ``real`` configuration gives a smaller decoder. Any other decoder's ``im`` is tied to zero.
    With the streaming decoder, a sample takes a cycle for each signature of the largest group.
    ``cycles_per_sample`` asks for fewer, down to 1. That takes more multipliers, for the same bits.
    Mirrors :func:`eigenrac.model.link.detector.detect_codes`, behind the decoder's model.
    """

    gain: Any

    def __init__(
        self,
        link: Link,
        config: Config,
        target: str = "generic",
        *,
        cycles_per_sample: int | None = None,
    ) -> None:
        self._build(link, config, Options(target, cycles_per_sample=cycles_per_sample))

    def _build(self, link: Link, config: Config, options: Options, own_gains: bool = False) -> None:
        """With ``own_gains``, each space has a control of its own: see :class:`Detector`."""
        self._spaces, self._is_real = link.spaces, config.real
        self._detector = detector = Detector(link, config, options, own_gains=own_gains)
        self._decoder = decoder = core.decoder(config, Options(options.target))
        # Samples pass from one to the other at the pace of the slower.
        gaps = link.n - 1
        given, taken = 1, detector.pace
        if config.arch == "compact":
            # It gives out a frame at an even pace, then takes two cycles to be ready again.
            given = (decoder.cycles_per_frame - decoder.latency - 2) // gaps
        super().__init__(
            [Field("re", config.bits)],
            detector.output_fields,
            latency=decoder.latency + detector.latency + gaps * max(given - taken, 0),
            cycles_per_frame=max(
                decoder.cycles_per_frame + gaps * max(taken - given, 0), detector.cycles_per_frame
            ),
            controls=detector.controls,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.detector = detector = self._detector
        separated, part = decoder.o.payload, "" if self._is_real else "_re"
        m.d.comb += [
            decoder.i.payload.re.eq(self.i.payload.re),
            decoder.i.payload.last.eq(self.i.payload.last),
            decoder.i.valid.eq(self.i.valid),
            self.i.ready.eq(decoder.i.ready),
            *(detector.i.payload[f"x{k}"].eq(separated[f"x{k}{part}"]) for k in self._spaces),
            detector.i.payload.short.eq(separated.padded),
            detector.i.valid.eq(decoder.o.valid),
            decoder.o.ready.eq(detector.i.ready),
            *(getattr(detector, x.name).eq(getattr(self, x.name)) for x in self.controls),
        ]
        wiring.connect(m, detector.o, wiring.flipped(self.o))
        return m
