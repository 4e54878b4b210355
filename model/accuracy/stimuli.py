"""Named test signals: complex frames at full scale, in input codes, before their rounding."""

from collections.abc import Callable, Iterator

import numpy as np

from ..codes import Format, Samples
from ..config import Config
from ..eigen import eigensequence
from ..reference import dft, separate
from ..streaming.plan import bit_reversal
from .adversary import adversarial_codes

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
    parts = rng.uniform(limits.lowest - 0.5, limits.highest + 0.5, (len(frames), config.n, 2))
    return parts.view(complex)[..., 0]


def _tones(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """A complex tone in each frame, on a bin in every other one."""
    cycles, phase = rng.random((2, len(frames), 1))
    cycles *= config.n
    cycles[::2] = np.floor(cycles[::2])
    angles = 2 * np.pi * (cycles * np.arange(config.n) / config.n + phase)
    return np.asarray(Format(config.bits).highest * np.exp(1j * angles))


def _impulses(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """One sample in each frame, of any phase."""
    samples, count = np.zeros((len(frames), config.n), complex), len(frames)
    heights = Format(config.bits).highest * np.exp(2j * np.pi * rng.random(count))
    samples[np.arange(count), rng.integers(config.n, size=count)] = heights
    return samples


def users_signal(
    config: Config, users: tuple[int, ...], count: int, rng: np.random.Generator
) -> Samples:
    """The sum of Gaussian sequences from those users' spaces. Each frame peaks at full scale."""
    white = rng.standard_normal((count, config.n, 2)).view(complex)[..., 0]
    total = np.sum([eigensequence(white, user) for user in users], axis=0)
    peaks = np.maximum(np.abs(total.real), np.abs(total.imag)).max(axis=1, keepdims=True)
    return np.asarray(total * (Format(config.bits).highest / peaks))


def _users(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    return users_signal(config, config.user_ids, len(frames), rng)


def _worst(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    """The four constant corners. Then, bin by bin: each output's sign pattern, and a tone."""
    n, limits = config.n, Format(config.bits)
    number = np.arange(frames.start, frames.stop)
    outputs = 1 if block == "fft" else len(config.users)
    place, kind = np.divmod(np.maximum(number - 4, 0), outputs + 1)
    # Bins 0, N/2, N/4, 3N/4, N/8... come first: their gains are the highest.
    spread = bit_reversal(n)
    bins = spread[np.sort(np.unique(spread * n // len(spread), return_index=True)[1])]
    bins = (bins * n // len(spread))[place % n]
    impulses = (np.arange(n) == bins[:, np.newaxis]).astype(float)
    # Every operator is symmetric, so its row is its answer to an impulse.
    rows = dft(impulses)[:, np.newaxis] if block == "fft" else separate(impulses, config.users)
    aim = rows[np.arange(len(number)), kind % outputs].conj()
    aim *= np.array([1, 1j, -1, -1j])[rng.integers(4, size=(len(number), 1))]
    parts = np.stack([aim.real, aim.imag], axis=-1)
    high = np.where(np.abs(parts) > 1e-12, parts > 0, rng.random(parts.shape) < 0.5)
    corners = number[number < 4, np.newaxis, np.newaxis]
    high[: len(corners)] = corners >> np.arange(2) & 1
    samples = np.where(high, limits.highest, limits.lowest) @ np.array([1, 1j])
    tones = kind == outputs
    samples[tones] = limits.highest * np.sqrt(n) * dft(impulses[tones]).conj()
    return np.asarray(samples)


def _adversarial(config: Config, block: str, frames: range, rng: np.random.Generator) -> Samples:
    return np.asarray(adversarial_codes(config, block, len(frames), rng) @ np.array([1, 1j]))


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
