"""Named test signals: frames at full scale, in input codes, before their rounding.

The frames are real for a real core, and complex for any other.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..codes import Format, Samples
from ..config import Config
from ..eigen import eigensequence
from ..reference import dft, separate
from ..streaming.plan import bit_reversal
from .adversary import adversarial_codes
from .stages import as_samples

BATCH_SAMPLES = 1 << 14
_MOST_BATCH_SAMPLES = 1 << 18
ADVERSARIAL_FRAMES = 4
"""Each takes a search of its own."""
LONGEST_ADVERSARIAL_FRAME = 4096
"""The search runs about 7000 frames through the core, and holds over 100 at a time."""

Stimulus = Callable[[Config, str, range, np.random.Generator], Samples]


def _noise(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """Uniform over full scale: every code is equally likely."""
    limits = Format(config.bits)
    shape = len(frames), config.n, config.parts
    return as_samples(rng.uniform(limits.lowest - 0.5, limits.highest + 0.5, shape))


def _tones(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """A tone in each frame, on a bin in every other one."""
    cycles, phase = rng.random((2, len(frames), 1))
    cycles *= config.n
    cycles[::2] = np.floor(cycles[::2])
    angles = 2 * np.pi * (cycles * np.arange(config.n) / config.n + phase)
    waves = np.cos(angles) if config.real else np.exp(1j * angles)
    return np.asarray(Format(config.bits).highest * waves)


def _impulses(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """One sample in each frame, of any phase or of either sign."""
    count = len(frames)
    turns = np.exp(2j * np.pi * rng.random(count))
    heights = Format(config.bits).highest * (np.copysign(1, turns.real) if config.real else turns)
    samples = np.zeros((count, config.n), heights.dtype)
    samples[np.arange(count), rng.integers(config.n, size=count)] = heights
    return samples


def users_signal(
    config: Config, users: tuple[int, ...], count: int, rng: np.random.Generator
) -> Samples:
    """The sum of Gaussian sequences from those users' spaces. Each frame peaks at full scale."""
    white = as_samples(rng.standard_normal((count, config.n, config.parts)))
    total = np.sum([eigensequence(white, user) for user in users], axis=0)
    peaks = np.maximum(np.abs(total.real), np.abs(total.imag)).max(axis=1, keepdims=True)
    return np.asarray(total * (Format(config.bits).highest / peaks))


def _users(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    return users_signal(config, config.user_ids, len(frames), rng)


def _rows(config: Config, block: str, impulses: Samples) -> Samples:
    """The gains from the samples to each output at an impulse's index: (impulses, outputs, N).

    A real core's outputs are the real parts of these. Its last row is for a bin of the half-length
    transform inside it, which reaches its own peak on other inputs than the outputs do.
    """
    # Every operator is symmetric, so its row is its answer to an impulse.
    rows = dft(impulses)[:, np.newaxis] if block == "fft" else separate(impulses, config.users)
    if not config.real:
        return rows
    if block == "fft":
        rows = rows * np.array([[1], [-1j]])
    inner = np.kron(dft(impulses)[:, ::2], [1, 1j])
    return np.concatenate([rows, inner[:, np.newaxis]], axis=1)


def _worst(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """The four constant corners. Then, bin by bin: each output's sign pattern, and a tone.

    A real core's corners are constant in its even samples and in its odd ones.
    """
    n, limits = config.n, Format(config.bits)
    number = np.arange(frames.start, frames.stop)
    outputs = _rows(config, block, np.zeros((1, n))).shape[1]
    place, kind = np.divmod(np.maximum(number - 4, 0), outputs + 1)
    # Bins 0, N/2, N/4, 3N/4, N/8... come first: their gains are the highest.
    spread = bit_reversal(n)
    bins = spread[np.sort(np.unique(spread * n // len(spread), return_index=True)[1])]
    bins = (bins * n // len(spread))[place % n]
    impulses = (np.arange(n) == bins[:, np.newaxis]).astype(float)
    aim = _rows(config, block, impulses)[np.arange(len(number)), kind % outputs].conj()
    turns = np.array([1, -1] if config.real else [1, 1j, -1, -1j])
    aim *= turns[rng.integers(len(turns), size=(len(number), 1))]
    parts = np.stack([aim.real, aim.imag][: config.parts], axis=-1)
    high = np.where(np.abs(parts) > 1e-12, parts > 0, rng.random(parts.shape) < 0.5)
    corners = number[number < 4, np.newaxis, np.newaxis]
    high.reshape(len(high), -1, 2)[: len(corners)] = corners >> np.arange(2) & 1
    samples = as_samples(np.where(high, limits.highest, limits.lowest))
    tones = limits.highest * np.sqrt(n) * dft(impulses[kind == outputs]).conj()
    samples[kind == outputs] = tones.real if config.real else tones
    return samples


def _adversarial(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    return as_samples(adversarial_codes(config, block, len(frames), rng))


STIMULI: dict[str, Stimulus] = {
    "noise": _noise,
    "tones": _tones,
    "impulses": _impulses,
    "users": _users,
    "worst": _worst,
    "adversarial": _adversarial,
}


def batch_frames(n: int) -> int:
    """How many frames to work on at once."""
    return max(BATCH_SAMPLES // n, min(16, _MOST_BATCH_SAMPLES // n), 1)


def stimulus(
    name: str, config: Config, block: str, frames: int, rng: np.random.Generator
) -> Iterator[Samples]:
    """The ``frames`` of a named stimulus for ``block``, in batches of shape (frames, N)."""
    numbers = range(min(frames, ADVERSARIAL_FRAMES) if name == "adversarial" else frames)
    step = batch_frames(config.n)
    for start in numbers[::step]:
        yield STIMULI[name](config, block, numbers[start : start + step], rng)
