"""The first result: the users' data through the channel and a decoder, and a picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files.output import whole_file
from ..model.codes import Samples, default_full_scale, dequantize, extremes, quantize
from ..model.config import user_ids
from ..model.core import decoder_format
from ..model.eigen import EIGENVALUE_NAMES, dimension
from ..model.engine import CodeEngine, Engine, FixedEngine
from ..model.link import pam_levels, peak_amplitude
from ..model.signatures import signature_family

FRAMES = 64
LEVELS = pam_levels(np.arange(4), 2) / 3
"""The weight of each two-bit label."""

# The paper's example: N = 4, two users, two bits a symbol, and an energy of at most 10.
EXAMPLE_SIGNATURES = np.array([[1, 0, 1, 0], [1, -1, -1, -1]])
EXAMPLE_BITS = ("0101", "1110")


@dataclass(frozen=True)
class Crossing:
    """Sequences of shape (frames, users, N), before the channel and after the decoder."""

    sent: Samples
    recovered: Samples
    lsb: float
    differing_codes: int
    """How many of the engine's output codes are not the model's."""

    @property
    def channel(self) -> Samples:
        """What the decoder saw."""
        return np.asarray(self.sent.sum(axis=1))

    @property
    def error_lsb(self) -> Samples:
        """Recovered less sent, in steps of the input. It includes the input's own rounding."""
        return np.asarray((self.recovered - self.sent) / self.lsb)


def cross(sent: Samples, engine: Engine, bits: int) -> Crossing:
    """Add the users' sequences, and have ``engine`` separate them."""
    channel = sent.sum(axis=1)
    full_scale = default_full_scale(*extremes(channel), bits, integer=False)
    lsb = full_scale / 2 ** (bits - 1)
    if not isinstance(engine, CodeEngine):
        return Crossing(sent, engine.decode(channel), lsb, 0)
    codes, _ = quantize(channel, bits, full_scale, real=engine.real)
    users = engine.decode_codes(codes)
    differing = int((users != FixedEngine(engine.config).decode_codes(codes)).sum())
    recovered = dequantize(users, decoder_format(engine.config), lsb, real=True)
    return Crossing(sent, recovered, lsb, differing)


def users_data(n: int, users: str, seed: int) -> Samples:
    """Random two-bit symbols on every dimension of each user's space: (frames, users, N)."""
    rng, sequences = np.random.default_rng(seed), []
    for user in user_ids(users):
        basis = signature_family(n, user) if dimension(n, user) else np.zeros((0, n))
        sequences.append(rng.choice(LEVELS, (FRAMES, len(basis))) @ basis)
    return np.stack(sequences, axis=1)


def example_data() -> Samples:
    """The two users' sequences in the paper's example, from their bits."""
    labels = [[int(bits[k : k + 2], 2) for bits in EXAMPLE_BITS] for k in (0, 2)]
    weights = peak_amplitude(EXAMPLE_SIGNATURES, 10, "paper") * LEVELS[labels]
    return np.asarray(weights[..., np.newaxis] * EXAMPLE_SIGNATURES)


def example_bits(recovered: Samples) -> list[str]:
    """Each user's bits, by the nearest level to the weight of their signature."""
    weights = (recovered * EXAMPLE_SIGNATURES).sum(axis=-1) / (EXAMPLE_SIGNATURES**2).sum(axis=-1)
    labels = np.abs(weights[..., np.newaxis] - LEVELS).argmin(axis=-1)
    return ["".join(f"{label:02b}" for label in user) for user in labels.T]


def draw(crossing: Crossing, users: str, source: str, path: Path) -> None:
    """The first frame: the users on the left, their sum in the middle, the result on the right."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 1.35 * len(users) + 0.8), layout="constrained")
    grid = figure.add_gridspec(len(users), 3)
    n = crossing.sent.shape[-1]
    reach = 1.15 * np.abs(crossing.sent[0]).max()

    def panel(place: Any, values: Samples, colour: str, title: str) -> Any:
        axes = figure.add_subplot(place)
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.vlines(range(n), 0, values, color=colour, linewidth=1.2 if n <= 128 else 0.3)
        axes.plot(values, "o", color=colour, markersize=3 if n <= 128 else 0.6)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title(title)
        return axes

    for row, user in enumerate(user_ids(users)):
        first, colour = row == 0, f"C{user - 1}"
        sent = panel(grid[row, 0], crossing.sent[0, row], colour, first * "Sent")
        back = panel(
            grid[row, 2], crossing.recovered[0, row], colour, first * f"Recovered by {source}"
        )
        sent.set_ylabel(f"user {user}\nλ = {EIGENVALUE_NAMES[user]}")
        back.set_ylabel(f"error\n≤ {np.abs(crossing.error_lsb[0, row]).max():.2f} LSB")
        back.yaxis.set_label_position("right")
        for axes in (sent, back):
            axes.set_ylim(-reach, reach)
            axes.tick_params(labelbottom=user == user_ids(users)[-1])
    panel(grid[:, 1], crossing.channel[0], "0.2", "Their sum, on the channel").set_xlabel("sample")
    with whole_file(path) as staged:
        figure.savefig(staged, dpi=100)
