"""Messages into the framed waveform, a segment at a time."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...codes import Samples
from ...config import whole_number
from ...errors import InputError
from ..channel import noise_rms
from ..link import Link
from ..messages import Message, checksum, unpack_labels
from ..pam import mean_energy, pam_levels
from .blocks import blocked, blocked_size
from .header import LENGTHS, SEGMENTS, Header, level_code, level_of
from .layout import Layout, keystream
from .pulse import CARRIER_PERIOD, SAMPLES_PER_CHIP, TAIL, shape

# A sample exceeds this many deviations once in 5e8, and then by too little for a clip to matter.
_DEVIATIONS = 6


def _peak(link: Link, layout: Layout, space: int) -> float:
    """How high one user's waveform reaches, where its symbols have a mean square of 1."""
    basis = link.bases[link.spaces.index(space)]
    frames = CARRIER_PERIOD // math.gcd(link.n, CARRIER_PERIOD)
    period = frames * link.n * SAMPLES_PER_CHIP
    worst, power = np.zeros((2, period))
    for row in basis:
        # The row in each frame of one period of the carrier, folded onto that period.
        pulses = shape(np.kron(np.eye(frames), row))
        pulses = np.pad(pulses, ((0, 0), (0, -pulses.shape[1] % period))).reshape(-1, period)
        worst += np.abs(pulses).sum(axis=0)
        power += np.square(pulses).sum(axis=0)
    outermost = ((1 << link.symbol_bits) - 1) / math.sqrt(mean_energy(link.symbol_bits))
    data = np.minimum(outermost * worst, _DEVIATIONS * np.sqrt(power)).max()
    # The sync frames' peak, with room for the tails of the frames beside them.
    return float(max(data, 1.2 * np.abs(shape(layout.sync[space].ravel())).max()))


class Waveform:
    """The signal of some of a link's users: ``count`` samples, at four a chip, within ±1.

    ``messages`` maps each user that sends to its message. A user is named by its space.
    ``ebn0_db`` adds white Gaussian noise, which ``seed`` fixes.
    """

    def __init__(
        self,
        link: Link,
        messages: Mapping[int, Message],
        *,
        ebn0_db: float | None = None,
        seed: int = 0,
    ) -> None:
        self._link, self._layout, self._messages = link, Layout.of(link), messages
        self._seed = whole_number("--seed", seed, range(1 << 63))
        if not messages or not set(messages) <= set(link.spaces):
            raise InputError(
                f"the link's users are {', '.join(link.users)}, not "
                f"{', '.join(map(str, messages)) or 'none'}: change `--as-user` or `--users`"
            )
        self._frames = {space: self._frames_of(space) for space in messages}
        self.count = SAMPLES_PER_CHIP * (max(self._frames.values()) * link.n + 2 * TAIL)
        noise = 0.0
        if ebn0_db is not None:
            symbol_rms = link.half_step * math.sqrt(mean_energy(link.symbol_bits))
            noise = math.sqrt(SAMPLES_PER_CHIP) * noise_rms(link, ebn0_db) / symbol_rms
        # Users who send apart all get the same level.
        peak = len(messages) * max(_peak(link, self._layout, space) for space in link.spaces)
        code = level_code(1 / (peak + _DEVIATIONS * noise))
        self._level = level_of(code)
        self._noise = self._level * noise
        self._headers = {
            space: Header(
                link.symbol_bits, code, len(message), bytes.fromhex(checksum(message))[:4]
            )
            for space, message in messages.items()
        }

    def _frames_of(self, space: int) -> int:
        length = len(self._messages[space])
        frames = self._layout.frames_for(space, self._link.symbol_bits, blocked_size(length))
        if length >= LENGTHS or frames > SEGMENTS * self._layout.frames:
            raise InputError(
                f"user {space}'s message has {length:,} bytes, and `--framed` carries under "
                f"{LENGTHS >> 30} GiB in at most {SEGMENTS:,} segments: split it"
            )
        return frames

    def _user_frames(self, space: int, segment: int) -> Samples:
        layout, bits = self._layout, self._link.symbol_bits
        basis = self._link.bases[self._link.spaces.index(space)]
        frames = min(self._frames[space] - segment * layout.frames, layout.frames)
        size = layout.segment_bytes(space, bits)
        data = blocked(space, self._messages[space], segment * size, size).ljust(size, b"\0")
        scrambled = np.frombuffer(data, np.uint8) ^ keystream("data", space, size)
        count = (frames - layout.data_start) * len(basis)
        levels = pam_levels(unpack_labels(scrambled.tobytes(), 0, count, bits), bits)
        header = layout.spread_header(space, self._headers[space].pack(space, segment))
        weights = levels.reshape(-1, len(basis)) / math.sqrt(mean_energy(bits))
        return np.concatenate([layout.sync[space], header @ basis, weights @ basis])

    def _clean(self) -> Iterator[Samples]:
        layout, total = self._layout, max(self._frames.values())
        overlap = np.zeros(2 * TAIL * SAMPLES_PER_CHIP)
        for segment, first in enumerate(range(0, total, layout.frames)):
            frames = np.zeros((min(total - first, layout.frames), layout.n))
            for space in (space for space, count in self._frames.items() if count > first):
                own = self._user_frames(space, segment)
                frames[: len(own)] += own
            samples = shape(self._level * frames.ravel())
            samples[: len(overlap)] += overlap
            yield samples[: -len(overlap)]
            overlap = samples[-len(overlap) :]
        yield overlap

    def __iter__(self) -> Iterator[Samples]:
        rng = np.random.default_rng(self._seed)
        for samples in self._clean():
            noise = rng.normal(0, self._noise, len(samples)) if self._noise else 0
            yield np.clip(samples + noise, -1, 1)


def transmit_framed(
    link: Link, messages: Mapping[int, Message], *, ebn0_db: float | None = None, seed: int = 0
) -> Iterator[Samples]:
    """The framed waveform in pieces, at four samples a chip and within ±1.

    ``messages`` maps each user that sends to its message, such as ``{3: b"hello"}``. A user is
    named by its space. ``ebn0_db`` adds white Gaussian noise, which ``seed`` fixes.
    """
    return iter(Waveform(link, messages, ebn0_db=ebn0_db, seed=seed))
