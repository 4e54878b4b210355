"""One real lane that carries complex samples, a part at a time. That halves the adders.

None of this changes a sample, so the model has no counterpart.
"""

from dataclasses import replace

from amaranth import Mux

from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from .placement import Bus


def paired(p: Pipeline, x: Bus) -> Bus:
    """Join a real lane's two parts into a complex lane, valid in the imaginary part's cycle."""
    (lane,) = x.lanes
    return replace(x, lanes=[Lane(p.register("real_part", lane.re), lane.re, lane.time)])


def interleaved(p: Pipeline, x: Bus) -> Bus:
    """The opposite of :func:`paired`."""
    (lane,) = x.lanes
    is_here = p.paced(x.pace).control("is_here", lane.time, lambda index: index[0])
    part = p.register("part", Mux(is_here, lane.re, p.register("imaginary_part", lane.im)))
    return replace(x, lanes=[Lane.joining([part], lane.time + 2)])
