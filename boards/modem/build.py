"""What a modem's build allows, and what it adds to ``report.json``."""

from typing import Any

from ...model.errors import InputError
from ...model.modem import Modem
from ...model.modem.modem import CLOCK_MHZ, VERSION

_SLOWEST_BAUD = 1_000_000


def modem_clock(clock_mhz: float | None, baud: int) -> float:
    """The one clock of a modem. Any other is refused, and so is a line that cannot keep up."""
    if clock_mhz not in (None, CLOCK_MHZ):
        raise InputError(
            f"the modem's waveform fixes its clock at {CLOCK_MHZ:g} MHz: leave out `--clock-mhz`"
        )
    if baud < _SLOWEST_BAUD:
        raise InputError(
            f"a line of {baud} baud is slower than the modem's wire: use `--baud {_SLOWEST_BAUD}`"
        )
    return CLOCK_MHZ


def modem_report(modem: Modem) -> dict[str, Any]:
    """The modem's own entries."""
    return {
        "design": "modem",
        "symbol_bits": modem.symbol_bits,
        "waveform_version": VERSION,
        "payload_kbit_per_second": round(modem.payload_kbit_per_second, 3),
    }
