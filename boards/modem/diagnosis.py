"""What is on the header, from the ADC's codes while each pin is raised alone."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.codes import Codes, Samples
from ...model.modem.modem import ADC_BITS, NANOFARADS, OHMS, SAMPLE_RATE, SUPPLY_VOLTS, USERS
from ...model.modem.wire import ADC_INPUT, ADC_INPUTS
from .header import HeaderPins
from .protocol import PROBE_STEP_SAMPLES, PROBE_STEPS

_SKIPPED = 4
"""The first samples of an input may still be those of the one before."""
_CLEAR_SWING, _LEAST_SWING = 0.15, 0.04
"""Shares of the supply. An input that floats beside a wire may follow it a little."""
_MISSING_SHARE = 0.02
_RESISTOR_RATIO = 1.5
_CAPACITOR_RATIOS = (0.15, 0.55, 1.6)
"""Below the first the capacitor is missing. Between the other two it is right."""


@dataclass(frozen=True)
class _Response:
    """Each sample is ``kept`` times the one before, plus the ``drives`` of the high pins."""

    kept: float
    drives: Samples

    @classmethod
    def of(cls, codes: Codes) -> Self:
        """The least-squares fit to one input's part of a probe."""
        states = np.repeat(PROBE_STEPS, PROBE_STEP_SAMPLES)[:, np.newaxis]
        levels = codes / 2**ADC_BITS
        causes = np.column_stack([levels, states >> np.arange(len(USERS)) & 1, levels**0])
        fit = np.linalg.lstsq(causes[_SKIPPED:-1], levels[_SKIPPED + 1 :])[0]
        return cls(float(np.clip(fit[0], 1e-9, 1 - 1e-9)), fit[1:-1])

    @property
    def shares(self) -> Samples:
        """How much of its swing each pin brings to the input within a step."""
        return self.drives * (1 - self.kept**PROBE_STEP_SAMPLES) / (1 - self.kept)

    @property
    def microseconds(self) -> float:
        """The time constant."""
        return -1e6 / SAMPLE_RATE / math.log(self.kept)


def _resistor_faults(shares: Samples, header: HeaderPins) -> list[str]:
    fitted, faults = shares[shares >= _MISSING_SHARE * shares.sum()], []
    for user, label, share in zip(USERS, header.users, shares, strict=True):
        ratio = share / np.median(fitted)
        if share not in fitted:
            faults.append(
                f"user {user}'s resistor is missing, or is on a wrong header pin: "
                f"fit {OHMS:g} ohms from {label} to the joint"
            )
        elif not 1 / _RESISTOR_RATIO < ratio < _RESISTOR_RATIO:
            faults.append(
                f"user {user}'s resistor is too {'small' if ratio > 1 else 'large'} beside the "
                f"others: fit {OHMS:g} ohms from {label} to the joint"
            )
    return faults


def _capacitor_faults(response: _Response) -> list[str]:
    # The resistor with the median share is taken to have its right value.
    shares = response.shares[response.shares >= _MISSING_SHARE * response.shares.sum()]
    ohms = OHMS * np.median(shares) / shares.sum()
    ratio = response.microseconds * 1e3 / ohms / NANOFARADS
    missing, least, most = _CAPACITOR_RATIOS
    cure = f"fit {NANOFARADS:g} nF from the joint to GND"
    if ratio < missing:
        return [f"the capacitor is missing, or far too small: {cure}"]
    if least < ratio < most:
        return []
    size = "small" if ratio < 1 else "large"
    return [f"the capacitor is too {size}, or else all the resistors are: {cure}"]


def diagnose(codes: Codes, header: HeaderPins) -> tuple[str, str | None]:
    """What a probe's ``codes`` measured, and every fault that they show, each with its cure."""
    responses = [_Response.of(part) for part in codes.reshape(ADC_INPUTS, -1)]
    swings = [float(response.shares.sum()) for response in responses]
    right, best = header.adc_inputs[ADC_INPUT], int(np.argmax(swings))
    if swings[ADC_INPUT] < _CLEAR_SWING < swings[best]:
        found = header.adc_inputs[best]
        return f"{found} follows the pins", (
            f"the joint is on the wrong header pin, {found}: move its wire to {right}"
        )
    if swings[ADC_INPUT] < _LEAST_SWING:
        return "no input of the ADC follows the pins", (
            f"nothing reaches the ADC: check that the resistors are on the header pins "
            f"{', '.join(header.users)}, that their joint is wired to {right}, and that the "
            f"capacitor is {NANOFARADS:g} nF and not a short"
        )
    response = responses[ADC_INPUT]
    volts = ", ".join(
        f"{label} {SUPPLY_VOLTS * share:z.2f} V"
        for label, share in zip(header.users, response.shares, strict=True)
    )
    faults = _resistor_faults(response.shares, header) + _capacitor_faults(response)
    if not faults and swings[ADC_INPUT] < 0.8:
        faults.append(f"something else loads the joint: leave only the five parts on {right}")
    return f"{volts}, time constant {response.microseconds:.2f} us", "; ".join(faults) or None
