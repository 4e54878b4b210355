"""The band that carries the chips: a vestigial sideband, clear of DC.

Chips at a rate R fill 0 to R/2. The waveform moves that band up by R/8, and rolls each edge off
over R/8, so it lies between R/16 and 11R/16. A DC offset, mains hum and AC coupling stay below it.
The two halves of each edge add to one in power, so a matched filter returns the chips exactly.

Frequencies are in cycles a chip, and a spectrum has a bin for each chip.
"""

from functools import lru_cache

import numpy as np

from ...codes import Samples

CARRIER_PERIOD = 8
"""In chips. The carrier's phase is zero at a segment's first chip."""

SAMPLES_PER_CHIP = 4
TAIL = 64
"""The chips on either side of a pulse, beyond which it is cut off."""


def fast_length(chips: int) -> int:
    """A quick FFT length of at least ``chips``, in whole periods of the carrier."""
    from scipy.fft import next_fast_len

    return CARRIER_PERIOD * int(next_fast_len(-(-chips // CARRIER_PERIOD), real=True))


@lru_cache(maxsize=4)
def band(length: int) -> tuple[Samples, Samples]:
    """For each bin of the chips' spectrum: its frequency on the wire, and the pulse's amplitude."""
    frequency = (np.arange(length) / length + 1 / CARRIER_PERIOD) % 1
    inside = np.clip(2.5 - 8 * np.abs(frequency - 3 / 8), 0, 1)
    # A root raised cosine with its corners smoothed, so that the pulse's tails die sooner.
    return frequency, np.sin(np.pi / 2 * np.sin(np.pi / 2 * inside) ** 2)


def shape(chips: Samples) -> Samples:
    """The waveform of ``chips``, along the last axis, with ``TAIL`` chips of time on either side.

    It has the chips' own mean power.
    """
    count = chips.shape[-1] + 2 * TAIL
    length = fast_length(count)
    spectrum = np.fft.fft(chips, length) * band(length)[1]
    spectrum = np.roll(spectrum, length // CARRIER_PERIOD, axis=-1)
    samples = SAMPLES_PER_CHIP * np.fft.irfft(spectrum, SAMPLES_PER_CHIP * length)
    return np.roll(samples, SAMPLES_PER_CHIP * TAIL, axis=-1)[..., : SAMPLES_PER_CHIP * count]


def sideband(samples: Samples) -> Samples:
    """The band of ``samples``, at two a chip, moved back down to the bins of the chips' spectrum.

    For a waveform as it was sent, that is the chips' spectrum times the pulse's amplitude.
    """
    length = len(samples) // 2
    return np.roll(np.fft.rfft(samples)[:length], -length // CARRIER_PERIOD) / 2


def from_sideband(spectrum: Samples) -> Samples:
    """The samples, at two a chip, whose :func:`sideband` is ``spectrum``."""
    length = len(spectrum)
    return np.fft.irfft(2 * np.roll(spectrum, length // CARRIER_PERIOD), 2 * length)


def equalise(spectrum: Samples, response: Samples) -> Samples:
    """The chips in a :func:`sideband` that passed through a channel of this ``response``."""
    channel = response * band(len(spectrum))[1]
    power = np.abs(channel) ** 2
    # Near the band's edges each frequency of the chips arrives twice: weigh both by their strength.
    power += np.roll(power[::-1], 1)
    return np.asarray(2 * np.fft.ifft(spectrum * channel.conj() / (power + 1e-9)).real)
