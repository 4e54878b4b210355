"""The modem's self-test. The host runs it, in four stages, and names what it finds wrong."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...model.codes import Codes
from ...model.link.pam import snr_db_from_misfit
from ...model.modem import Modem
from ...model.modem.modem import ADC_BITS, CLEAR_HALF_STEP, DATA_CHIPS, SAMPLES_PER_CHIP, USERS
from ...model.modem.receiver import HeardPacket, heard_packets, misfit_per_symbol
from ...model.modem.sender import SentPacket, packet_levels
from ..selftest import prbs
from .diagnosis import diagnose
from .header import ULX3S_HEADER

Send = Callable[[Iterable[tuple[SentPacket, int]]], list[HeardPacket]]
"""Sends packets, each with the user to loop back or 0, and returns what was heard."""
Probe = Callable[[], tuple[Codes, Codes]]
"""Runs the probe, and returns the ADC's codes and whether each reply named the right input."""

NO_ADC = "the board's ADC does not answer: check that its MAX11125 (U8) is fitted"


@dataclass(frozen=True)
class Finding:
    """What one ``stage`` measured, and what is wrong there with its way out, if anything is."""

    stage: str
    measured: str
    fault: str | None = None

    @property
    def passed(self) -> bool:
        """Whether the stage found nothing wrong."""
        return self.fault is None


def _test_packet(modem: Modem) -> SentPacket:
    bits = prbs(DATA_CHIPS * modem.symbol_bits).reshape(DATA_CHIPS, -1)
    return SentPacket(USERS, bits @ (1 << np.arange(modem.symbol_bits)))


def _digital(modem: Modem, send: Send, packet: SentPacket) -> Finding:
    """Each user's levels in turn go straight to the receiver, which must give the model's bits."""
    levels = packet_levels(modem, packet).ravel()
    samples = (levels.repeat(SAMPLES_PER_CHIP) >> 1) + (1 << ADC_BITS - 1)
    expected = [one.numbers() for one in heard_packets(modem, samples)]
    if [one.numbers() for one in send((packet, user) for user in USERS)] == expected:
        return Finding("digital", "each user's packet came back with the model's bits")
    return Finding(
        "digital",
        "the packets differ from the model's",
        "the chip's sender or receiver gives wrong bits: build with `--target generic`, and if "
        "that fails too, check the board's power supply",
    )


def _adc(answered: Codes) -> Finding:
    measured = f"{answered.sum()} of {len(answered)} replies named the right input"
    return Finding("ADC", measured, None if answered.all() else NO_ADC)


def _wire(modem: Modem, send: Send, packet: SentPacket) -> Finding:
    heard = send([(packet, 0)])
    fault = (
        "the parts look right, but the signal is too noisy: shorten the wires, check the "
        "capacitor's ground, and look at it with `eigenrac modem --scope FILE`"
    )
    if len(heard) != 1:
        return Finding("wire", "the test packet was not heard", fault)
    wrong = int((heard[0].symbols != packet.symbols).sum())
    misfits = [misfit_per_symbol(modem, heard[0], user) for user in USERS]
    snrs = ", ".join(f"{snr_db_from_misfit(modem.symbol_bits, x):.1f}" for x in misfits)
    is_clear = not wrong and max(misfits) <= CLEAR_HALF_STEP**-2
    return Finding("wire", f"SNR {snrs} dB, {wrong} wrong symbols", None if is_clear else fault)


def _stages(modem: Modem, send: Send, probe: Probe) -> Iterator[Finding]:
    packet = _test_packet(modem)
    yield _digital(modem, send, packet)
    codes, answered = probe()
    yield _adc(answered)
    yield Finding("pins", *diagnose(codes, ULX3S_HEADER))
    yield _wire(modem, send, packet)


def self_test(modem: Modem, send: Send, probe: Probe) -> Iterator[Finding]:
    """The finding of each stage, up to the first that fails, since each rests on those before."""
    for finding in _stages(modem, send, probe):
        yield finding
        if not finding.passed:
            return
