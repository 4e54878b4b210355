"""The transmitter's and the detector's contracts, by induction, with their arithmetic abstracted.

Each is a few counters, then a pipeline with gaps, then a skid buffer. The proof numbers what each
stage holds, and shows that from one stage to the next no number is skipped or repeated. It covers
the default rate, with one multiplier a group.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Const, Mux

from ...model.link import Link
from .compact_ports import Frames, TransferId, chain, counter, steer
from .ports import Harness, handshake
from .sby import run_sby


class _Stage(NamedTuple):
    """A pipeline stage's control registers. An early stage has no ``last``."""

    valid: Any
    padded: Any
    last: Any = None


class _Pipeline:
    """Follows transfers down a pipeline. ``place`` is that of the next to enter a further stage.

    A block that is silent has been so for at most ``wait + d`` cycles when its oldest transfer
    is in stage ``d``.
    """

    def __init__(self, f: Frames, enable: Any, place: TransferId, silence: Any, wait: int) -> None:
        self.f, self.h, self.enable = f, f.h, enable
        self.place, self.silence, self.wait, self.depth = place, silence, wait, 0

    def through(self, stages: Sequence[_Stage]) -> None:
        for stage in stages:
            self.depth += 1
            here = TransferId.ghost(
                self.h, f"at_{self.depth}", len(self.place.frame), self.place.size
            )
            here.follow(self.h, self.place, self.enable)
            self._holds(stage, here)
            self.h.claim(self.silence <= self.wait + self.depth, here.at(self.f.given))

    def out(self, spare: Any) -> None:
        h, given, valid = self.h, self.f.given, self.h.block.o.valid
        h.claim(valid, ~self.enable)
        self.depth += 1
        self._holds(_Stage(~self.enable, spare[-1], spare[-2]), given.after(valid))

    def _holds(self, stage: _Stage, here: TransferId) -> None:
        h, f = self.h, self.f
        h.claim(here.after(stage.valid).at(self.place))
        if stage.last is not None:
            h.claim(stage.last == here.last, stage.valid)
        f.flagged(stage.padded, here, stage.valid)
        # Nothing is here of a frame that is still coming in.
        behind = f.taken.ahead(here.frame)
        h.claim(~stage.valid & (here.index == 0), behind == 0)
        h.claim(behind <= self.depth + 1)
        self.place = here


def _times(value: Any, factor: int) -> Any:
    """``value * factor`` with no product, which the abstraction would cut."""
    return sum(value << bit for bit in range(factor.bit_length()) if factor >> bit & 1)


def _front(f: Frames, size: int, index: Any, busy: Any) -> TransferId:
    """The place of the next transfer to be made. It is of the last frame taken, if ``busy``."""
    return TransferId((f.taken.frame - busy)[: len(f.watched)], index, size)


def transmitter(h: Harness, link: Link, *, lemmas: bool = True) -> None:
    """Assert a transmitter's contract and, with ``lemmas``, all that makes it inductive."""
    n, slots, valid = link.n, link.slots, chain(h, "valid")
    f = Frames(h, (slots, n), room=len(valid) + 3)
    silence = f.silence()
    f.refusal(1)
    if not lemmas:
        return
    slot, index = counter(h, "row", slots), counter(h, "index", n)
    h.claim(counter(h, "address", n * slots) == _times(index, slots) + slot)
    padding, padded = h.inside["padding"], h.inside["padded"]
    busy = (index != 0) | padding
    h.claim((index == 0) & (slot != 0), padding)
    h.claim(padded == padding, index == 0)
    h.claim(f.taken.index == Mux(busy, 0, slot))
    front = _front(f, n, index, busy)
    f.flagged(padded, front, busy)
    h.claim(silence < Mux(busy, slot, 1), front.at(f.given))

    pipeline = _Pipeline(f, h.inside["skid_buffer.enable"], front, silence, slots - 2)
    flags = chain(h, "flags")
    pipeline.through([_Stage(v, x[1], x[0]) for v, x in zip(valid, flags, strict=True)])
    pipeline.out(h.inside["skid_buffer.spare"])


def detector_room(h: Harness) -> int:
    """More frames than a detector can hold: one in each stage."""
    return sum(len(chain(h, path)) for path in ("decisions.done", "decisions.valid")) + 3


def detector(h: Harness, link: Link, room: int, *, lemmas: bool = True) -> Frames:
    """Assert a detector's contract and, with ``lemmas``, all that makes it inductive."""
    block: Any = h.block
    n, rows = link.n, block.pace
    f = Frames(h, (n, link.slots), room, flag=block.i.payload.short)
    silence, refusal = f.silence(), f.refusal(rows)
    if not lemmas:
        return f
    row, index = counter(h, "row", rows), counter(h, "index", n)
    h.claim(counter(h, "address", n * rows) == _times(index, rows) + row)
    h.claim(refusal < row, row != 0)
    # A sample is taken on its first row. Only the rows of a frame's last sample go any further.
    busy = (index == n - 1) & (row != 0)
    h.claim(f.taken.index == Mux(busy, 0, index + (row != 0)))
    front = _front(f, rows, Mux(busy, row, 0), busy)
    short = block.i.payload.shape()(h.inside["held"]).short
    f.flagged(short, front, busy)
    token = link.mode == "token"
    h.claim(silence < Mux(busy, row if token else 0, 1), front.at(f.given))

    enable = h.inside["decisions.skid_buffer.enable"]
    pipeline = _Pipeline(f, enable, front, silence, (rows - 1) * token - 1)
    done, shorts = chain(h, "decisions.done"), [short, *chain(h, "decisions.padded")]
    shorts, padded = shorts[: len(done)], shorts[len(done) :]
    pipeline.through([_Stage(*pair) for pair in zip(done, shorts, strict=True)])
    h.claim(counter(h, "decisions.turn", rows) == pipeline.place.index)
    if token:
        pipeline.place = TransferId(pipeline.place.frame, Const(0, 1), 1)
    late = zip(chain(h, "decisions.valid"), padded, chain(h, "decisions.last"), strict=True)
    pipeline.through([_Stage(*registers) for registers in late])
    pipeline.out(h.inside["decisions.skid_buffer.spare"])
    return f


def run_link(h: Harness, mode: str) -> None:
    """Run a proof of a link's block: one step of induction, or a run of a frame and a little."""
    handshake(h)
    if mode != "prove":
        steer(h)
    depth = 1 if mode == "prove" else h.block.latency + h.block.cycles_per_frame + 6
    run_sby(h, mode, depth, abstract=True)


def check_transmitter(block: Any, link: Link, mode: str = "prove") -> None:
    """Prove a ``Transmitter``'s contract, ``cover`` its witnesses, or seek a breach by ``bmc``."""
    h = Harness(block)
    transmitter(h, link, lemmas=mode == "prove")
    run_link(h, mode)


def check_detector(block: Any, link: Link, mode: str = "prove") -> None:
    """Prove a ``Detector``'s contract, ``cover`` its witnesses, or seek a breach by ``bmc``."""
    h = Harness(block)
    detector(h, link, detector_room(h), lemmas=mode == "prove")
    run_link(h, mode)
