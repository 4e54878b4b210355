"""The receiver's contract, by induction: the decoder's proof and the detector's, side by side.

Each half is proven in place, on its own streams. A few lemmas then tie their counts of frames to
the counts at the receiver's ports.
"""

from types import SimpleNamespace
from typing import Any

from amaranth import Cat

from ...model.link import Link
from . import streaming
from .compact import Contract, Timetable
from .compact_ports import Frames
from .link import detector, detector_room, run_link
from .ports import Harness


class _Half:
    """Looks to a proof like a harness round ``block``, which is the submodule ``name``."""

    def __init__(self, h: Harness, name: str, block: Any) -> None:
        self._h, self.block, self.prefix = h, block, f"{name}."
        i, o = block.i, block.o
        self.axi = SimpleNamespace(
            s_axis_tvalid=i.valid,
            s_axis_tready=i.ready,
            s_axis_tlast=i.payload.last,
            m_axis_tvalid=o.valid,
            m_axis_tready=o.ready,
            m_axis_tlast=o.payload.last,
            m_axis_tuser=o.payload.padded,
        )
        self.taking, self.giving = i.valid & i.ready, o.valid & o.ready
        self.inside = {
            path.removeprefix(self.prefix): signal
            for path, signal in h.inside.items()
            if path.startswith(self.prefix)
        }

    def __getattr__(self, name: str) -> Any:
        return getattr(self._h, name)


def _decoder(h: Any, n: int, arch: str) -> tuple[Any, ...]:
    """Prove the decoder. Returns its frame and index in, the same out, and its ``short``."""
    if arch == "compact":
        f = Timetable(Contract(h)).f
        return f.taken.frame, f.taken.index, f.given.frame, f.given.index, f.watched, f.short
    s = streaming._Proof(h, n).f
    places = (part(count) for count in (s.taken, s.given) for part in (s.frame, s.index))
    return *places, s.watched, s.short


def check_receiver(block: Any, link: Link, arch: str, mode: str = "prove") -> None:
    """Prove a ``Receiver``'s contract, ``cover`` its witnesses, or seek a breach by ``bmc``."""
    h = Harness(block)
    front: Any = _Half(h, "decoder", block._decoder)
    back: Any = _Half(h, "detector", block._detector)
    held = 1 if arch == "compact" else (front.block.latency + 8) // link.n + 2
    room = held + detector_room(back)
    f = Frames(h, (link.n, link.slots), room)
    if mode == "prove":
        frame_in, index_in, frame_out, index_out, watched, short = _decoder(front, link.n, arch)
        d = detector(back, link, room)
        middle, low = d.taken, slice(len(watched))
        h.claim((f.watched == d.watched) & (f.watched[low] == watched))
        h.claim(Cat(frame_in, index_in) == Cat(f.taken.frame[low], f.taken.index))
        h.claim((frame_out == middle.frame[low]) & (index_out == middle.index))
        h.claim(d.given.at(f.given))
        h.claim(f.taken.ahead(middle.frame) <= held)
        # The watched frame's flag is with whichever half holds that frame.
        for flag, newest, oldest in ((short, f.taken, middle), (d.short, middle, f.given)):
            within = newest.ahead(f.watched + 1) < newest.ahead(oldest.frame)
            h.claim(flag == f.short, within)
    run_link(h, mode)
