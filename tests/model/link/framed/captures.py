"""Framed captures, through the channels of bench/wire.py, which share no code with the receiver."""

import importlib.util
from functools import cache
from pathlib import Path

import numpy as np

from eigenrac.model import (
    FloatEngine,
)
from eigenrac.model.link import Link
from eigenrac.model.link.framed import receive_framed, transmit_framed

spec = importlib.util.spec_from_file_location("wire", Path(__file__).parents[4] / "bench/wire.py")
wires = importlib.util.module_from_spec(spec)
spec.loader.exec_module(wires)

FULL = Link(64, 2, "full")
# At two samples a chip: a segment of FULL, and where the first one starts behind HARSH.
SEGMENT, FIRST = 2 * 64 * 274, 2 * (500 + 64)
HARSH = wires.Wire({1: 0.3, 2: -1, 3: 0.5, 4: 0.25}, 500, 200, 150, 2, 0.2, 1e-3, 0.5, 1 / 3, 7.5)


@cache
def sent(link, sizes):
    rng = np.random.default_rng(0)
    messages = {user: rng.bytes(size) for user, size in zip(link.spaces, sizes, strict=False)}
    signals = {u: np.concatenate([*transmit_framed(link, {u: m})]) for u, m in messages.items()}
    return messages, signals


def receive(capture, link=FULL, engine=None, sample_rate=24_000):
    engine = engine or FloatEngine(link.n, link.users)
    return receive_framed(link, capture, engine, sample_rate=sample_rate)


@cache
def harsh(sizes=(2500, 1300, 2000, 100)):
    messages, signals = sent(FULL, sizes)
    return messages, HARSH(signals)
