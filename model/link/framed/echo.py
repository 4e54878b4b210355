"""Finding the echo that spoilt a segment."""

import math
from dataclasses import dataclass

import numpy as np

from ...codes import Samples
from .channel import REACH, Channel
from .estimator import MARGIN, View
from .layout import Layout
from .pulse import band

# A peak's power over the usual power of the delays around it.
_STANDS_OUT = 40
_AROUND = np.r_[-128:0, 1:129]
# Within fewer chips than this, a copy is part of the pulse.
_NEAREST = 3


@dataclass(frozen=True)
class Echo:
    """A copy of the signal, ``chips`` before or after it, with ``gain`` times its magnitude."""

    chips: int
    gain: float


def _peak(received: Samples, sent: Samples, nearest: int, n: int) -> Echo | None:
    """The strongest copy of ``sent`` in ``received``, at least ``nearest`` chips away."""
    size = 2 * len(sent)
    energy = float(np.sum(np.abs(sent) ** 2))
    delays = np.minimum(np.arange(size), size - np.arange(size))
    product = np.fft.fft(received, size) * np.fft.fft(sent, size).conj()
    power = np.abs(np.fft.ifft(product)) ** 2
    peak = int(np.where(delays >= nearest, power, 0).argmax())
    # Signatures are most alike when they are whole frames apart.
    alike = (peak + n * _AROUND[np.abs(_AROUND) <= 16]) % size
    alike = alike[(delays[alike] >= nearest) & (alike != peak)]
    usual = max(np.median(power[(peak + _AROUND) % size]), power[alike].sum() / max(len(alike), 1))
    if not energy or delays[peak] < nearest or power[peak] <= _STANDS_OUT * usual:
        return None
    return Echo(int(delays[peak]), math.sqrt(power[peak]) / energy)


def strongest_echo(view: View, layout: Layout) -> Echo | None:
    """The strongest echo that the channel's model leaves out, if one stands clear of the noise."""
    pulse = band(len(view.spectrum))[1]
    received, sent = np.fft.ifft(view.spectrum * pulse), np.fft.ifft(view.expected() * pulse)
    # Every segment opens alike, so lost samples would make the next opening seem an echo.
    data = np.where(np.arange(len(sent)) < MARGIN + layout.data_start * layout.n, 0, sent)
    # The data in different frames is independent, so only an echo makes it alike. That holds even
    # if every decision is wrong, but a faint echo shows better in what right decisions leave.
    left = received - sent
    echoes = [_peak(one, data, layout.n + 2 * REACH, layout.n) for one in (received, left)]
    # A nearer echo is sought in the segment's opening, where few decisions are wrong.
    for frames in (layout.sync_frames, layout.data_start):
        part = slice(MARGIN, MARGIN + frames * layout.n)
        echoes.append(_peak(left[part], sent[part], _NEAREST, layout.n))
    return max(filter(None, echoes), key=lambda echo: echo.gain, default=None)


def notch_db(channel: Channel) -> float:
    """How far the modelled response dips below its peak, within the flat part of the band."""
    response = np.abs(channel.response(512))[band(512)[1] > 0.99]
    return 20 * math.log10(response.max() / max(response.min(), 1e-3 * response.max()))
