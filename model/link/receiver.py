"""From the channel's frames to symbols, through any engine."""

import math
import warnings
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Codes, as_frames
from ..config import BITS
from ..engine import CodeEngine, Engine
from ..errors import EigenracWarning, InputError
from .detector import (
    Detection,
    check_core,
    detect_codes,
    detector_plan,
    pick_senders,
    sender_margin,
)
from .link import Link
from .pam import pam_labels

# Eight times the rms of the input's rounding and the decoder's together, in input codes.
_LIKELY_ERROR = 3.0


class ReceiverEngine(CodeEngine):
    """An engine that has a detector of its own behind its decoder."""

    @abstractmethod
    def receive_codes(self, link: Link, codes: Codes, gain: int) -> Detection:
        """What :func:`detect_codes` gives for the decoded real ``codes``, of shape (frames, N)."""


def check_gain(gain: float) -> None:
    """Refuse a channel gain that cannot be undone."""
    if not 1e-60 < abs(gain) < 1e60:
        raise InputError(f"`--gain` takes a finite number other than zero, not {gain:g}")


def detect(
    link: Link,
    frames: ArrayLike,
    engine: Engine,
    *,
    gain: float = 1.0,
    full_scale: float | None = None,
) -> Detection:
    """The symbols and senders in real ``frames`` of shape (frames, N).

    ``gain`` is the factor by which the channel scaled the signal. ``full_scale`` is as for
    :meth:`Engine.decode`. Engines that work on codes are followed by the integer detector.
    """
    check_core(link, engine.n, engine.users)
    check_gain(gain)
    samples = as_frames(frames, link.n).real
    half_step = gain * link.half_step
    if not isinstance(engine, CodeEngine):
        separated = engine.decode(samples, full_scale)
        correlations = np.zeros((len(samples), link.groups, max(map(len, link.bases))))
        for group, basis in enumerate(link.bases):
            correlations[:, group, : len(basis)] = separated[:, group] @ basis.T
        levels, senders = pick_senders(link, correlations / half_step)
        return Detection(pam_labels(levels, link.symbol_bits) * (senders > 0), senders, levels)

    config = engine.config
    codes, lsb = engine.quantize(samples, full_scale)
    plan = detector_plan(link, config)
    half_step *= 1 / lsb
    gain_code = plan.gain_code(half_step)
    if isinstance(engine, ReceiverEngine):
        found = engine.receive_codes(link, codes[..., 0], gain_code)
    else:
        found = detect_codes(link, config, engine.decode_codes(codes)[..., 0], gain_code)
    levels = found.levels / (half_step * 2**plan.level.fraction_bits)
    return Detection(found.labels, found.senders, levels)


def check_resolution(link: Link, step: float, bits: int | None) -> None:
    """Refuse a ``step`` so coarse that rounding the samples to it could flip a symbol.

    ``step`` is in the transmitter's units. It belongs to an input of ``bits`` bits or, for
    ``None``, to the recording. A flip that is possible but most unlikely only gets a warning.
    """
    worst = max(float(np.abs(basis).sum(axis=1).max()) for basis in link.bases) / 2
    likely = _LIKELY_ERROR
    # Two senders' correlations differ by the margin, and their errors by that of the two rows.
    margin = sender_margin(link)
    if margin < 0.5:
        worst = max(worst, math.sqrt(link.n / (2 * margin)))
        likely *= math.sqrt(2 / margin)
    room = link.half_step / step
    if room > max(worst, likely):
        return
    more = math.floor(math.log2(max(worst, likely) / room)) + 1
    if bits is None:
        cause, cure = "the recording's integers", f"record it {1 << more} times larger"
    else:
        cause = f"samples of {bits} bits"
        cure = f"use `--bits {bits + more}`" if bits + more in BITS else "use `--engine float`"
    message = (
        f"the levels of {link.symbol_bits}-bit symbols are too close for {cause}: they are "
        f"{2 * room:.3g} codes apart, so rounding alone could flip a symbol; {cure}, "
        "or transmit with fewer `--symbol-bits`"
    )
    if room <= min(worst, likely):
        raise InputError(message)
    warnings.warn(message, EigenracWarning, stacklevel=2)
