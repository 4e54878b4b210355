"""The whole spectrum of a real frame, from its first half. Mirrors ``model.real.extender``.

A buffer takes the N/2 bins in the time of a frame. It gives them twice as fast: forwards, and then
backwards as their conjugates. Bank k holds the bins that lane k gives on the way forwards.
"""

from collections.abc import Collection
from dataclasses import replace

from amaranth import Cat, Const, Mux, Value, signed

from ..lib.bits import add_with_carry
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane, Timed
from ..streaming.buffer import Buffer, after_buffer, earliest
from ..streaming.placement import Bus

_PARTS = ("re", "im")


def _read_banks(p: Pipeline, x: Bus) -> list[Lane]:
    """Each bank, forwards and then backwards. ``x[-n]`` is ``x[~(n - 1)]``, as in a splitter."""
    # The last bin must be written before the way forwards ends, half a frame after its start.
    buffer = Buffer(p, x.alternating(), earliest(p, x, p.n // 2 + 1))
    reading = p.position(buffer.start - 2)
    forward, is_back = (
        p.register("forward", reading.index[:-1]),
        p.register("back", reading.index[-1]),
    )
    negative = p.register("negative", -reading.index[:-1], len(forward))
    slot = p.delay("slot", p.slot("read", reading, buffer.slot_bits), 2 - buffer.ahead)
    words: list[Lane] = []
    for half in range(x.stride - 1, 2):
        part = p.part(f"half_{half}")
        for bank in range(len(x.lanes)):
            q = part.branch(f"bank_{bank}")
            offset = q.register("offset", Mux(is_back, ~forward if words else negative, forward))
            address = Cat(offset, q.delay("frame", slot, buffer.ahead))
            words.append(buffer.read(q, "bins", bank, address, half))
    return words


def real_bins(x: Lane, is_back: Value, is_real: Value) -> tuple[Lane, Value]:
    """Unpack bins 0 and N/2 from their shared word. Also return whether to conjugate ``x``."""
    re, im = Mux(is_real & is_back, x.im, x.re), Mux(is_real, 0, x.im)
    return Lane(re, im, x.time), is_back & ~is_real


def conjugated(p: Pipeline, x: Lane, when: Value, wanted: Collection[str]) -> dict[str, Timed]:
    """The ``wanted`` parts of ``x`` two cycles later, conjugated if ``when`` is high.

    ``x`` need not have the parts that are not wanted.
    """
    parts, im = {}, x.parts[-1]
    if "re" in wanted:
        parts["re"] = p.delay("re", x.re, 2)
    if "im" in wanted:
        flipped, carry = p.register("flipped", im ^ when.as_signed()), p.register("carry", when)
        parts["im"] = p.register("im", add_with_carry(flipped, Const(0), carry), signed(len(im)))
    return {name: p.timed(part, x.time + 2) for name, part in parts.items()}


def extend(p: Pipeline, x: Bus, wanted: Collection[str]) -> list[dict[str, Timed]]:
    """For each lane, the ``wanted`` parts of the whole spectrum: ``re``, ``im`` or both.

    They move in the view :func:`after_buffer`.
    """

    def kept(lane: Lane) -> Lane:
        return Lane.joining([getattr(lane, name) for name in _PARTS if name in wanted], lane.time)

    # Bin N/2 lies in the imaginary part of bin 0, so the first lane keeps both parts.
    words = _read_banks(p, replace(x, lanes=[x.lanes[0], *map(kept, x.lanes[1:])]))
    words[1:] = [kept(word) if len(word.parts) == 2 else word for word in words[1:]]
    p, time = after_buffer(p), words[0].time
    is_back = p.control("is_back", time - 1, lambda cycle: cycle[-1])
    lanes = []
    for k, word in enumerate(words):
        q = p.branch(f"lane_{k}")
        back = q.delay("is_back", is_back)
        if k:
            word = word.holding(Mux(back, words[-k].pack(), word.pack()), time)
        else:
            is_real = p.control("is_real", time, lambda cycle: cycle[:-1] == 0)
            word, back = real_bins(word, back, is_real)
        lanes.append(conjugated(q, word, back, wanted))
    return lanes
