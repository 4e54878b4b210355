"""What a pipeline was built of. It makes no logic: the proofs state their claims about it."""

from dataclasses import dataclass, field

from amaranth import Signal

from .positions import Pace, Positions
from .timed import Lane, Timed


@dataclass(frozen=True)
class Delay:
    """A row of registers, and the positions of the view that it was built in."""

    name: str
    positions: Positions
    stages: list[Timed]


@dataclass(frozen=True)
class Pointers:
    """Those of a queue that takes and gives a word each enabled cycle, and their ``lags``."""

    read: Signal
    written: Signal
    lags: tuple[int, int]


@dataclass(frozen=True)
class Record:
    """Each list is in the order of building. The copies of enable and reset have their lag."""

    probes: list[Lane] = field(default_factory=list)
    paces: list[Pace] = field(default_factory=list)
    delays: list[Delay] = field(default_factory=list)
    queues: list[Pointers] = field(default_factory=list)
    enables: list[tuple[int, Signal]] = field(default_factory=list)
    resets: list[tuple[int, Signal]] = field(default_factory=list)
