"""Where the framed waveform puts things. This is its format, version 1.

A user sends segments, one after another. Each has sync frames, header frames and data frames, all
in the user's own eigenspace, so a receiver can start or start again at any segment.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...codes import Samples
from ...eigen import dimension
from ...errors import InputError
from ...reference import separate
from ..link import Link
from .header import HEADER_BITS
from .pulse import CARRIER_PERIOD

LONGEST_FRAME = {"single": 1024, "full": 4096}
"""The largest N of each mode that the waveform carries."""


def check_layout(n: int, mode: str) -> None:
    """Refuse what the waveform cannot carry. This needs no link, which can be slow to build."""
    if mode not in LONGEST_FRAME:
        raise InputError(
            "`--framed` users send on their own, and cannot share a token: "
            "use `--mode single` or `--mode full`"
        )
    if n > LONGEST_FRAME[mode]:
        raise InputError(
            f"`--framed` takes N up to {LONGEST_FRAME[mode]} in {mode} mode, "
            f"not {n}: use a smaller `--n`"
        )


def keystream(purpose: str, space: int, size: int) -> Samples:
    """``size`` pseudo-random bytes, the same on every machine."""
    digest = hashlib.shake_128(f"eigenrac {purpose} {space}".encode()).digest(size)
    return np.frombuffer(digest, np.uint8)


def signs(purpose: str, space: int, count: int) -> Samples:
    """The first ``count`` bits of a :func:`keystream`, as +1 for a zero and -1 for a one."""
    return 1 - 2.0 * np.unpackbits(keystream(purpose, space, -(-count // 8)))[:count]


@dataclass(frozen=True)
class Layout:
    """The frames of a segment. They depend on N and the mode alone."""

    n: int
    mode: str

    @classmethod
    def of(cls, link: Link) -> "Layout":
        """The layout of a link, or an error if the waveform cannot carry it."""
        check_layout(link.n, link.mode)
        return cls(link.n, link.mode)

    @cached_property
    def loads(self) -> dict[int, int]:
        """The symbols in a frame, for every space that has room, in use or not."""
        sizes = {space: dimension(self.n, space) for space in (1, 2, 3, 4)}
        return {space: size if self.mode == "full" else 1 for space, size in sizes.items() if size}

    @cached_property
    def header_frames(self) -> int:
        return math.ceil(HEADER_BITS / min(self.loads.values()))

    @cached_property
    def sync_frames(self) -> int:
        """Enough for 32 symbols' energy, within 512 to 2048 chips."""
        chips = min(max(32 * self.n // min(self.loads.values()), 512), 2048)
        frames = math.ceil(chips / self.n)
        # Every segment is to start at the same phase of the carrier.
        return frames + -(frames + self.header_frames) % (CARRIER_PERIOD // math.gcd(self.n, 8))

    @cached_property
    def data_frames(self) -> int:
        """At least 16,384 chips, and up to 16 times that where a header is long."""
        frames = max(2**14 / self.n, min(8 * self.header_frames, 2**18 / self.n))
        return 8 * math.ceil(frames / 8)

    @property
    def data_start(self) -> int:
        """The number of a segment's first data frame."""
        return self.sync_frames + self.header_frames

    @property
    def frames(self) -> int:
        """The frames in a whole segment."""
        return self.data_start + self.data_frames

    @property
    def chips(self) -> int:
        """The chips in a whole segment."""
        return self.frames * self.n

    @cached_property
    def sync(self) -> dict[int, Samples]:
        """Each space's sync frames: the part of a random sequence that lies in that space.

        They have the energy of data frames whose symbols have a mean square of 1.
        """
        frames = {}
        for space, load in self.loads.items():
            chips = signs(f"{self.mode} sync", space, self.sync_frames * self.n)
            part = separate(chips.reshape(-1, self.n))[:, space - 1].real
            frames[space] = part * math.sqrt(self.sync_frames * load / np.square(part).sum())
        return frames

    def segment_bytes(self, space: int, symbol_bits: int) -> int:
        """The bytes in a user's data frames of one segment."""
        return self.data_frames // 8 * self.loads[space] * symbol_bits

    def frames_for(self, space: int, symbol_bits: int, size: int) -> int:
        """The frames of every kind that carry ``size`` bytes of blocks."""
        data = -(-8 * size // (symbol_bits * self.loads[space]))
        return data + self.data_start * max(-(-data // self.data_frames), 1)

    def spread_header(self, space: int, packed: bytes) -> Samples:
        """The header frames' weights: ±1 for each bit, scrambled, and repeated to fill them."""
        count = self.header_frames * self.loads[space]
        bits = np.resize(np.unpackbits(np.frombuffer(packed, np.uint8)), count)
        return ((2.0 * bits - 1) * signs("header", space, count)).reshape(self.header_frames, -1)

    def gather_header(self, space: int, weights: Samples) -> Samples:
        """A soft value for each bit of the header, from the weights as they arrived."""
        soft = weights.ravel() * signs("header", space, weights.size)
        return np.bincount(np.arange(soft.size) % HEADER_BITS, soft)
