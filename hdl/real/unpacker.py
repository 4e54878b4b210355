"""From the half-length spectrum to that of the real frame. Mirrors ``model.real.unpacker``."""

from amaranth import Mux, signed

from ...model.config import Config
from ...model.real.unpacker import unpacking
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line
from ..lib.timed import Lane
from ..streaming.buffer import after_buffer, earliest
from ..streaming.interleaving import paired
from ..streaming.placement import Bus, Placement
from ..streaming.splitter import SPLIT_STEPS, split
from ..streaming.stage import rotate_lanes


def _at_bin_0(p: Pipeline, name: str, x: Lane, stride: int) -> Lane:
    """Register ``x``. In a frame's first sample, copy the real part into the imaginary part."""
    first = p.control(f"{name}_is_first", x.time, lambda cycle: cycle[stride - 1 :] == 0)
    return x.holding(p.register(name, Lane(x.re, Mux(first, x.re, x.im), 0).pack()), x.time + 1)


def unpack(p: Pipeline, config: Config, packed: Bus) -> tuple[Pipeline, Bus]:
    """The bins below N/2 in natural order, and the view that they move in.

    ``packed`` may come in any order.
    """
    own, stride = unpacking(config), packed.stride
    packed = paired(p, packed) if stride == 2 else packed
    # With two cycles for a sample, the splitter needs no multiplexers.
    time = earliest(p, packed) + SPLIT_STEPS - (stride == 2)
    halves, p = split(p.part("splitter"), packed, time), after_buffer(p)
    placement = Placement.natural(config.bins, len(halves))
    of_odd = Bus([Lane(odd.re, even.im, time) for even, odd in halves], placement, stride=stride)
    lag, turned = rotate_lanes(p.part("rotator"), of_odd, own.whole, config)

    bins, shape, sums = [], signed(own.output.width), p.part("sums")
    for k, ((even, odd), rotated) in enumerate(zip(halves, turned.lanes, strict=True)):
        q = sums.branch(f"lane_{k}")
        late, a, b = q.later(lag), Lane(even.re, odd.im, time), rotated.swapped()
        if k == 0:
            a, b = _at_bin_0(q, "of_even", a, stride), _at_bin_0(late, "of_odd", b, stride)
        else:
            b = b.at(late, "of_odd", b.time + 1)
        # A RAM of LUTs is too slow ahead of an adder, and so is the gate that ends a rotator.
        waited = max(b.time - a.time - max(lag, 1), 0)
        word = q.timed(delay_line(q, "waiting", a.pack(), waited), a.time + waited)
        a = Lane.unpack(late.at("of_even", word, b.time), b.time)
        re, im = late.register("re", a.re + b.re, shape), late.register("im", a.im - b.im, shape)
        bins.append(Lane(re, im, b.time + 1))
    return p.later(lag), Bus(bins, placement, stride=stride)
