"""A record of a pipeline's parts. It makes no logic. The proofs state their claims about it."""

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
    """The pointers of a queue that moves a word in each enabled cycle, and the lag of each."""

    read: Signal
    written: Signal
    lags: tuple[int, int]


@dataclass(frozen=True)
class Record:
    """The parts, in the order of building. Each copy of enable or reset is listed with its lag."""

    probes: list[Lane] = field(default_factory=list)
    paces: list[Pace] = field(default_factory=list)
    delays: list[Delay] = field(default_factory=list)
    queues: list[Pointers] = field(default_factory=list)
    enables: list[tuple[int, Signal]] = field(default_factory=list)
    resets: list[tuple[int, Signal]] = field(default_factory=list)
