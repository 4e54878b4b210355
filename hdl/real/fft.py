"""The real FFT. Mirrors :mod:`eigenrac.model.real.fft`."""

from collections.abc import Sequence

from ...model.config import Config
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from ..streaming import fft as streaming
from ..streaming.placement import Bus, Placement
from .unpacker import unpack


def transform(p: Pipeline, config: Config, y: Bus) -> tuple[Pipeline, Bus]:
    """The bins below N/2 in natural order, and the view that they move in.

    ``y`` has two real samples in each lane, or is one real lane.
    """
    if y.placement.n == config.n:
        y = Bus(y.lanes, Placement.natural(config.bins, 1), y.pace, stride=2)
    packed = streaming.transform(p.part("fft"), config, y)
    late, spectrum = unpack(p.part("unpacker"), config, packed)
    return p.later(late.lag - p.lag), spectrum


def bins(config: Config, p: Pipeline, y: Bus) -> tuple[Pipeline, Sequence[Lane]]:
    """The FFT's output, and the view that it moves in."""
    p, spectrum = transform(p, config, y)
    return p, spectrum.lanes
