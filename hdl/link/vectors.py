"""The link blocks' transfers as arrays, and seeded test vectors from the integer model.

An array of transfers has the shape (frames, transfers in a frame, fields), in the block's order.
"""

from dataclasses import dataclass, field

import numpy as np

from ...model.codes import Codes, Format, quantize
from ...model.config import Config
from ...model.core import decode_codes
from ...model.link import Detection, Link, Symbols, modulate, random_symbols
from ...model.link.detector import detect_codes, detector_plan
from ...model.link.transmitter import transmit_codes


@dataclass(frozen=True)
class Vectors:
    """Transfers in, the transfers that must come out, and each control's value."""

    inputs: Codes
    outputs: Codes
    controls: dict[str, int] = field(default_factory=dict)


def to_transfers(symbols: Symbols) -> Codes:
    """The transmitter's input or, for a :class:`Detection`, the receiver's output."""
    levels = [symbols.levels] if isinstance(symbols, Detection) else []
    fields = np.stack([symbols.labels, symbols.senders, *levels], axis=-1).swapaxes(1, 2)
    frames, slots, groups, width = fields.shape
    return fields.reshape(frames, slots, groups * width).astype(np.int64)


def from_transfers(link: Link, fields: Codes) -> Detection:
    """The receiver's output fields, a row for each transfer, as a :class:`Detection`."""
    labels, senders, levels = fields.reshape(-1, link.slots, link.groups, 3).transpose(3, 0, 2, 1)
    return Detection(labels.astype(np.int32), senders.astype(np.int32), levels)


def receiver_outputs(link: Link, config: Config, codes: Codes, gain: int) -> Codes:
    """The receiver's transfers for real ``codes`` of shape (frames, N)."""
    parts = [codes, np.zeros_like(codes)][: config.parts]
    separated = decode_codes(config, np.stack(parts, axis=-1))
    return to_transfers(detect_codes(link, config, separated[..., 0], gain))


def transmitter_outputs(link: Link, config: Config, symbols: Symbols) -> Codes:
    """The transmitter's transfers for ``symbols``."""
    users, total = transmit_codes(link, config, symbols)
    return np.concatenate([total[..., np.newaxis], users.swapaxes(1, 2)], axis=-1)


def receiver_vectors(link: Link, config: Config, frames: int = 8, seed: int = 0) -> Vectors:
    """Random symbols under noise that flips a few. The last frame is full-scale noise alone."""
    rng, limits = np.random.default_rng(seed), Format(config.bits)
    signal = modulate(link, random_symbols(link, frames, rng))
    signal += rng.normal(0, link.half_step / 2, signal.shape)
    full_scale = 1.1 * float(np.abs(signal).max())
    codes = quantize(signal, config.bits, full_scale)[0][..., 0].astype(np.int64)
    codes[-1] = rng.choice([limits.lowest, limits.highest], link.n)
    gain = detector_plan(link, config).gain_code(link.half_step / full_scale * -limits.lowest)
    outputs = receiver_outputs(link, config, codes, gain)
    return Vectors(codes[..., np.newaxis], outputs, {"gain": gain})


def transmitter_vectors(link: Link, config: Config, frames: int = 8, seed: int = 0) -> Vectors:
    """Random symbols from random senders, with one slot in eight silent."""
    rng = np.random.default_rng(seed)
    drawn = random_symbols(link, frames, rng)
    symbols = Symbols(drawn.labels, drawn.senders * (rng.random(drawn.senders.shape) > 1 / 8))
    return Vectors(to_transfers(symbols), transmitter_outputs(link, config, symbols))
