"""A capture into messages: the front end's frames, through an engine, into checked blocks."""

import io
import math
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...codes import Samples
from ...engine import CodeEngine, Engine
from ...errors import EigenracWarning, InputError
from ..detector import check_core
from ..link import Link
from ..messages import PIECE_SAMPLES, label_bits
from ..pam import mean_energy, nearest_levels, pam_labels, snr_db_from_misfit
from .attendance import take_attendance
from .blocks import Assembler, blocked_size
from .capture import CHIP_RATE, Capture
from .diagnosis import nothing_found, problems
from .layout import Layout, keystream
from .pulse import band
from .report import FramedDelivery, FramedReception
from .tracker import Segment, Tracker

Write = Callable[[int, int, bytes], None]
"""Called with a user, an offset in its message, and bytes. Offsets rise, and may leave gaps."""

_BINS = 320
_RESPONSE_BINS = 256
# A half-step of fewer input codes than this is within reach of the engine's rounding.
_FEWEST_CODES = 3


class _User:
    """Slices one user's sequences into bytes, and keeps its figures."""

    def __init__(self, link: Link, layout: Layout, space: int, write: Write) -> None:
        self.space, self.assembler = space, Assembler(space, partial(write, space))
        self._layout, self._bits = layout, link.symbol_bits
        self._basis = link.bases[link.spaces.index(space)]
        self._column = list(layout.loads).index(space)
        self._half_step = 1 / math.sqrt(mean_energy(self._bits))
        self._edges = np.linspace(-1, 1, _BINS + 1) * ((1 << self._bits) + 1)
        self._counts = np.zeros(_BINS, np.int64)
        # The symbols and their square distance from the levels, in all frames and in clear ones.
        self._symbols, self._misfit = np.zeros((2, 2))
        self._gain = self._weight = 0.0
        self.finest = math.inf

    def take(self, segment: Segment, sequences: Samples, full_scale: float) -> None:
        """Take what the decoder gave for this user, of shape (frames, N)."""
        header, size = self.assembler.header, self._layout.segment_bytes(self.space, self._bits)
        gain = float(segment.channel.gains[self._column])
        left = blocked_size(header.length) - segment.number * size if header else size
        if not gain or (left <= 0 and segment.number):
            return
        count = -(-8 * left // (self._bits * len(self._basis)))
        gains = segment.gains[:count, self._column, np.newaxis]
        levels = (
            sequences[:count] @ self._basis.T / (np.where(gains, gains, gain) * self._half_step)
        )
        if not header:
            # With no length to go by, the message ends where its signal does.
            sending = np.flatnonzero(np.mean(levels**2, axis=1) > 0.5)
            levels = levels[: sending.max(initial=-1) + 1]
        bits = label_bits(pam_labels(levels.ravel(), self._bits), self._bits)
        octets = np.packbits(bits[: len(bits) // 8 * 8])
        octets ^= keystream("data", self.space, len(octets))
        self.assembler.take(segment.number * size, octets.tobytes())

        squares = np.square(levels - nearest_levels(levels, self._bits))
        clear = squares[segment.clear[: len(levels)]]
        self._symbols += squares.size, clear.size
        self._misfit += squares.sum(), clear.sum()
        self._counts += np.histogram(levels, _BINS, (self._edges[0], self._edges[-1]))[0]
        self._gain += gain * (clear.size + 1)
        self._weight += clear.size + 1
        self.finest = min(self.finest, abs(gain) * self._half_step / full_scale)

    def delivery(self, unit: float) -> FramedDelivery:
        """This user's result. The gain is divided by ``unit``, the capture's full scale."""
        assembler, header = self.assembler, self.assembler.header
        kept = int(self._symbols[1] > self._symbols[0] / 8)
        symbols, misfit = self._symbols[kept], self._misfit[kept]
        return FramedDelivery(
            user=self.space,
            status="whole" if assembler.whole else "damaged",
            length=header.length if header else None,
            received=assembler.received,
            damaged=assembler.damaged,
            gain=self._gain / self._weight / (header.level * unit)
            if header and self._weight
            else None,
            snr_db=snr_db_from_misfit(self._bits, misfit / symbols) if symbols else None,
            histogram=(self._counts, self._edges),
        )


def _separate(link: Link, engine: Engine, segment: Segment) -> tuple[Samples, float]:
    """Run a segment through the engine. Returns the users' sequences, and the full scale used.

    The full scale fits the frames that hold a signal, so that a click is clipped.
    """
    frames = segment.frames
    if not len(frames):
        return np.zeros((0, link.groups, link.n)), 1e-300
    peaks = np.abs(frames).max(axis=1)
    # No symbol's weight is over twice the rms.
    possible = 2 * np.abs(segment.gains).max() * link.envelopes().sum(axis=0).max()
    peak = peaks.max(initial=0, where=segment.clear | (peaks < possible)) or possible
    # 7/8 is the highest code of the narrowest input.
    full_scale = float(peak) * 8 / 7
    separated = engine.decode(np.clip(frames / full_scale, -1, 7 / 8), 1.0)
    # An engine may answer in single precision, whose range is narrower than a capture's.
    return full_scale * separated.astype(np.float64), full_scale


def receive_stream(
    link: Link,
    chunks: Iterable[Samples],
    engine: Engine,
    write: Write,
    *,
    sample_rate: float,
    chip_rate: float = CHIP_RATE,
    unit: float = 1.0,
) -> FramedReception:
    """Receive a capture that comes in flat ``chunks``, in bounded memory. It warns of damage.

    ``unit`` is the sample that stands for 1 in the reported gains. A user who turns out to be
    ``missing`` may have had bytes written, which the caller should drop.
    """
    check_core(link, engine.n, engine.users)
    layout, capture = Layout.of(link), Capture(chunks, sample_rate, chip_rate)
    tracker = Tracker(link, layout, capture)
    users = [_User(link, layout, space, write) for space in link.spaces]
    weight = stretch = 0.0
    response = np.zeros(_RESPONSE_BINS)
    for segment in tracker.segments():
        separated, full_scale = _separate(link, engine, segment)
        for user, sequences in zip(users, separated.swapaxes(0, 1), strict=True):
            user.assembler.header = tracker.roster.headers.get(user.space)
            user.take(segment, sequences, full_scale)
        # The variance of a clock's estimate falls with the cube of its span.
        share = float(segment.clear.sum() + 1) ** 3
        weight += share
        stretch += share * segment.channel.stretch
        response += share * np.abs(segment.channel.response(_RESPONSE_BINS))
    if not weight:
        raise nothing_found(layout, capture)

    for user in users:
        user.assembler.flush()
    whole = {user.space for user in users if user.assembler.whole}
    attendance = take_attendance(link.spaces, whole, layout, tracker)
    deliveries = []
    for user in users:
        if user.space not in attendance.received:
            status = "absent" if user.space in attendance.absent else "missing"
            deliveries.append(FramedDelivery(user.space, status))
            continue
        write(user.space, 0, b"")
        if tracker.last_stop <= capture.end:
            user.assembler.fill()
        deliveries.append(user.delivery(unit))
    finest = [user.finest for user in users if user.space in attendance.received]
    coarse = _coarse(engine, min(finest, default=math.inf))
    for problem in problems(deliveries, attendance, link, tracker, capture, coarse):
        warnings.warn(problem, EigenracWarning, stacklevel=3)
    frequency, pulse = band(_RESPONSE_BINS)
    shown = [index for index in np.argsort(frequency) if pulse[index] > 0.7]
    return FramedReception(
        users=deliveries,
        symbol_bits=link.symbol_bits,
        start=capture.seconds(tracker.first_start),
        clock_ppm=1e6 * (weight / stretch - 1),
        left_out=tuple(sorted(tracker.roster.heard - set(link.spaces))),
        frequencies=frequency[shown] * capture.chip_rate,
        response=response[shown] / weight,
    )


def _coarse(engine: Engine, half_step: float) -> str | None:
    """Blame the engine's input width, if ``half_step``, a share of full scale, is too few codes."""
    if isinstance(engine, CodeEngine) and half_step * 2 ** (engine.config.bits - 1) < _FEWEST_CODES:
        return (
            f"the levels are too close for the engine's {engine.config.bits}-bit input: raise "
            "`--bits`, or use `--engine float`"
        )
    return None


def receive_framed(
    link: Link,
    capture: ArrayLike,
    engine: Engine,
    *,
    sample_rate: float,
    chip_rate: float = CHIP_RATE,
) -> tuple[dict[int, bytes], FramedReception]:
    """The message of each user in a ``capture`` of the framed waveform, and the report.

    Damage gives a warning. A capture that holds no signal of ``link`` raises ``InputError``.
    """
    samples = np.asarray(capture)
    if samples.ndim != 1 or samples.dtype.kind not in "iufc" or not np.isfinite(samples).all():
        raise InputError("a capture is one flat array of finite numbers: reshape or mend it")
    messages: dict[int, io.BytesIO] = {}

    def write(user: int, place: int, data: bytes) -> None:
        messages.setdefault(user, io.BytesIO()).seek(place)
        messages[user].write(data)

    chunks = (samples[at : at + PIECE_SAMPLES] for at in range(0, len(samples), PIECE_SAMPLES))
    reception = receive_stream(
        link, chunks, engine, write, sample_rate=sample_rate, chip_rate=chip_rate
    )
    senders = [one.user for one in reception.users if one.status in ("whole", "damaged")]
    return {user: messages[user].getvalue() for user in senders}, reception
