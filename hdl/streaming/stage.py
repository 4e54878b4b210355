"""One stage of the FFT, in the schedule that suits its lanes. Both compute the same bits.

One lane takes delay feedback. Several take a feedforward pipeline (a multi-path delay commutator):
the index bits that a stage combines are brought across the lanes, so every adder is always busy.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from amaranth import Cat, Const, Value

from ...model.config import Config
from ...model.streaming.plan import Rotation, Stage
from ..lib.bits import index_bit
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from .butterfly import (
    complement_odd,
    first_butterfly,
    second_butterfly,
    side_by_side,
    twist,
)
from .commutator import commute
from .interleaving import interleaved, paired
from .placement import Bus, Placement
from .rotator import rotate, rotation_lag
from .twiddles import Share


def opening_placement(n: int, lanes: int) -> Placement:
    """The first stage's input. The lanes carry its two index bits, and then the lowest bits."""
    top, bits = n.bit_length() - 2, lanes.bit_length() - 1
    return Placement.across(n, sorted((top, top - 1, 0)[:bits]))


def feedback_butterflies(p: Pipeline, x: Bus, stage: Stage) -> Bus:
    """A stage's additions on one lane."""
    (lane,), pace, length = x.lanes, x.pace, stage.length * x.stride
    assert pace is not None
    if stage.radix == 2:
        lane = complement_odd(p.part("twist").paced(pace), lane, length)
    else:
        lane, pace = first_butterfly(p.part("first"), lane, pace, length, stage.middle.width)
        lane = twist(p.part("twist").paced(pace), lane, length)
    p.record.probes.append(lane)
    length = 2 * length // stage.radix
    lane, pace = second_butterfly(p.part("second"), lane, pace, length, stage.sums.width)
    p.record.probes.append(lane)
    return replace(x, lanes=[lane], pace=pace)


def _bring(p: Pipeline, x: Bus, bit: int) -> Bus:
    """Move ``bit`` from time to the lanes.

    It replaces the highest lane bit, whose butterfly is finished. The finished bits thus move into
    time in their natural order.
    """
    if bit in x.placement.lane_bits:
        return x
    return commute(p.part(f"commutator_{bit}"), x, max(x.placement.lane_bits), bit)


def _across(p: Pipeline, x: Bus, bit: int, width: int, *, turning: bool) -> Bus:
    """Butterflies on ``bit``. With ``turning``, a block's last quarter is then multiplied by -j."""
    placement, lanes = x.placement, list(x.lanes)
    for low, high in placement.pairs(bit):
        turned: bool | Value = turning and bool(placement.index(low, 0) >> bit - 1 & 1)
        if turning and bit - 1 in placement.transfer_bits:
            turned = p.control(
                "turned", x.time, index_bit(2 << placement.transfer_bits.index(bit - 1))
            )
        q = p.branch(f"butterfly_{bit}_{low}")
        lanes[low], lanes[high] = side_by_side(q, x.lanes[low], x.lanes[high], width, turned)
    return Bus(lanes, placement)


def feedforward_butterflies(p: Pipeline, x: Bus, stage: Stage) -> Bus:
    """A stage's additions on several lanes. Two lanes have room for one bit at a time."""
    bit = stage.length.bit_length() - 2
    x = _bring(p, x, bit)
    if stage.radix == 4:
        x = _bring(p, x, bit - 1) if len(x.lanes) > 2 else x
        x = _across(p, x, bit, stage.middle.width, turning=True)
        bit -= 1
    return _across(p, _bring(p, x, bit), bit, stage.sums.width, turning=False)


def _place(x: Bus, lane: int, cycle: Value) -> Value:
    """A sample's place in a table. If the table is two frames long, its second half is used."""
    return Cat(x.placement.wired_index(lane, cycle[x.stride - 1 :]), Const(1, 1))


def _own_twiddles(rotation: Rotation, x: Bus, lane: int) -> Rotation:
    """The rotation with one period of the twiddles that ``lane`` meets, cycle by cycle."""
    transfers = np.arange(1 << len(x.placement.transfer_bits)).repeat(x.stride)
    places = x.placement.n + x.placement.index(lane, transfers)
    table = rotation.twiddles[:, places % rotation.twiddles.shape[1]]
    while (half := table.shape[1] // 2) and (table[:, :half] == table[:, half:]).all():
        table = table[:, :half]
    return replace(rotation, twiddles=table)


def rotate_lanes(p: Pipeline, x: Bus, rotation: Rotation, config: Config) -> tuple[int, Bus]:
    """A rotator for each lane, with only the twiddles that it meets. Also returns the lag added."""
    if len(x.lanes[0].parts) == 1:
        lag, x = rotate_lanes(p, paired(p, x), rotation, config)
        return lag, interleaved(p.later(lag), x)
    p, rotated = p.paced(x.pace), []
    for k, lane in enumerate(x.lanes):
        q, own = p.branch(f"lane_{k}"), _own_twiddles(rotation, x, k)
        result = rotate(q, lane, own, config, Share(rotation, partial(_place, x, k)))
        rotated.append((q, q.later(rotation_lag(p.target, own)).timed(result.pack(), result.time)))
    lag = max(word.lag for _, word in rotated)
    # A rotator may end in a gate, which is too slow ahead of an adder. With eight lanes, the last
    # bit is across them already, and no commutator comes between.
    direct = len(rotated) == 8 and max(x.placement.lane_bits) == 2
    time = max(word.time + max(lag - word.lag, direct) for _, word in rotated)
    words = (q.later(lag - p.lag).at("aligned", word, time) for q, word in rotated)
    return lag - p.lag, replace(x, lanes=[Lane.unpack(word, time) for word in words])
