"""The parts on the header, and the ADC behind them. The tests hold this model to ngspice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..codes import Codes, Samples
from ..config import whole_number
from ..errors import InputError
from ..link.channel import Seed
from .modem import (
    ADC_BITS,
    CLOCK_MHZ,
    CYCLES_PER_SAMPLE,
    NANOFARADS,
    NOISE_MV,
    OHMS,
    SUPPLY_VOLTS,
    USERS,
)

ADC_INPUTS = 8
ADC_INPUT = 1
"""The input that the modem reads. A data line that is stuck low would pass for input 0."""
STRAY_NANOFARADS = 0.015
"""The ADC's own input."""


@dataclass(frozen=True)
class Parts:
    """A resistor from each user's pin to one joint, and a capacitor from there to ground.

    ``inf`` ohms is a resistor left out, and 0 nanofarads is no capacitor. The joint is wired to
    ``adc_input``. The ADC adds ``offset_mv``, and white noise whose rms is ``noise_mv``.
    """

    ohms: Sequence[float] = (OHMS,) * len(USERS)
    nanofarads: float = NANOFARADS
    noise_mv: float = NOISE_MV
    offset_mv: float = 0.0
    adc_input: int = ADC_INPUT

    def __post_init__(self) -> None:
        ohms = tuple(map(float, self.ohms))
        if len(ohms) != len(USERS) or not all(value >= 1 for value in ohms):
            raise InputError(
                "`--ohms` takes four resistances of 1 or more, with inf for a resistor left out, "
                f"not {','.join(f'{value:g}' for value in ohms)}"
            )
        for flag, value, least in (
            ("--nanofarads", self.nanofarads, 0),
            ("--noise-mv", self.noise_mv, 0),
            ("--offset-mv", self.offset_mv, -1e6),
        ):
            if not least <= value <= 1e6:
                raise InputError(f"`{flag}` takes a number from {least:g} to 1e6, not {value:g}")
        whole_number("--adc-input", self.adc_input, range(ADC_INPUTS))
        object.__setattr__(self, "ohms", ohms)

    @property
    def targets(self) -> Samples:
        """The volts at which the joint settles, for each of the 16 states of the pins."""
        siemens = 1 / np.array(self.ohms)
        high = np.arange(1 << len(USERS))[:, np.newaxis] >> np.arange(len(USERS)) & 1
        return np.asarray(SUPPLY_VOLTS * (high @ siemens) / (siemens.sum() or 1))

    @property
    def decay(self) -> float:
        """The share of its distance from the target that the joint keeps over a clock cycle."""
        farads = (self.nanofarads + STRAY_NANOFARADS) * 1e-9
        return math.exp(-sum(1 / value for value in self.ohms) / farads / (CLOCK_MHZ * 1e6))


def joint_volts(parts: Parts, pins: Codes, times: Samples) -> Samples:
    """The joint's voltage at ``times``, which count cycles of ``pins``. It starts at mid-scale."""
    from scipy.signal import lfilter

    targets, decay, middle = parts.targets[pins], parts.decay, parts.targets[-1] / 2
    starts, _ = lfilter([0, 1 - decay], [1, -decay], targets, zi=[middle])
    cycles = times.astype(np.int64)
    left = starts[cycles] - targets[cycles]
    return np.asarray(targets[cycles] + left * decay ** (times - cycles))


def adc_codes(volts: Samples) -> Codes:
    """What the ADC gives for these voltages."""
    codes = np.rint(volts / SUPPLY_VOLTS * 2**ADC_BITS)
    return np.asarray(np.clip(codes, 0, 2**ADC_BITS - 1), np.int64)


def adc_samples(
    parts: Parts, pins: Codes, *, clock_ppm: float = 0, phase: float = 0, seed: Seed = 0
) -> Codes:
    """The ADC's codes while the pins are as in ``pins``, from ``phase`` samples after their start.

    ``clock_ppm`` is positive if the sender's clock is faster than the ADC's.
    """
    step = CYCLES_PER_SAMPLE * (1 + clock_ppm * 1e-6)
    times = np.arange(phase * step, len(pins) - 1, step)
    volts = joint_volts(parts, pins, times) * (parts.adc_input == ADC_INPUT)
    added = np.random.default_rng(seed).normal(parts.offset_mv, parts.noise_mv, len(times))
    return adc_codes(volts + added / 1000)
