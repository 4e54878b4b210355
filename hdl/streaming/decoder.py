"""The streaming decoder. Mirrors :mod:`eigenrac.model.streaming.decoder`.

The buffer that mirrors the FFT's output also undoes its bit reversal. A second buffer holds the
input until then.
"""

from ...model.config import Config
from ...model.streaming.combiner import part_formats
from ..lib.pipeline import Pipeline
from ..lib.timed import Lane
from .buffer import after_buffer, earliest
from .combiner import combine
from .fft import transform
from .placement import Bus
from .reorder import reorder
from .splitter import SPLIT_STEPS, split


def separate(config: Config, p: Pipeline, y: Bus) -> tuple[Pipeline, list[Lane]]:
    """Build the decoder. Return the view of its output, and the users of each lane in turn."""
    needed, spectrum = part_formats(config), transform(p.part("fft"), config, y)
    time = earliest(p, spectrum) + (0 if config.users == "12" else SPLIT_STEPS)
    parts: list[dict[str, Lane]] = [{} for _ in spectrum.lanes]
    for name, whole in (("y", y), ("spectrum", spectrum)):
        q = p.part(name)
        if name in needed:
            for own, lane in zip(parts, reorder(q, whole, time).lanes, strict=True):
                own[name] = lane
        else:
            for own, halves in zip(parts, split(q, whole, time), strict=True):
                own[f"{name}_even"], own[f"{name}_odd"] = halves
    p = after_buffer(p)
    q = p.part("combiner")
    users = (combine(q.branch(f"lane_{k}"), config, own) for k, own in enumerate(parts))
    return p, [user for lane in users for user in lane]
