"""The chips that a core can be routed on."""

from dataclasses import dataclass

from ..model.config import one_of

ECP5_CLOCK_LIMIT_MHZ = 200.0
"""nextpnr does not time the inside of a DSP or block RAM, so no ECP5 figure counts above this."""


@dataclass(frozen=True)
class Device:
    """A chip, as nextpnr knows it."""

    name: str
    family: str
    nextpnr_options: tuple[str, ...]
    multiplier_bits: int | None
    """The width of a DSP block's operands, if it has any."""
    goal_mhz: float
    """A clock just out of a core's reach, for the router to aim at."""

    @property
    def target(self) -> str:
        """The ``target`` of the cores built for it: its family's, if it has DSP blocks."""
        return self.family if self.multiplier_bits else "generic"

    def target_for(self, arch: str) -> str:
        """The same, but that the compact core's iCE40 form needs no multiplier at all."""
        return self.family if arch == "compact" else self.target


def _ecp5(size: int) -> Device:
    options = (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    return Device(f"ecp5-{size}f", "ecp5", options, 18, 220)


DEVICES = {
    device.name: device
    for device in (
        Device("up5k", "ice40", ("--up5k", "--package", "sg48"), 16, 70),
        Device("hx1k", "ice40", ("--hx1k", "--package", "tq144"), None, 160),
        Device("hx8k", "ice40", ("--hx8k", "--package", "ct256"), None, 160),
        *map(_ecp5, (12, 25, 45, 85)),
    )
}


def find_device(name: str) -> Device:
    """The device of that name, or an error that lists them."""
    return DEVICES[one_of("--device", name, tuple(DEVICES))]
