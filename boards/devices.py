"""The chips that a core can be routed on."""

import math
from dataclasses import dataclass

from ..model.config import one_of

ECP5_CLOCK_LIMIT_MHZ = 200.0
UP5K_DSP_CLOCK_LIMIT_MHZ = 50.0


@dataclass(frozen=True)
class Device:
    """A chip, as nextpnr knows it."""

    name: str
    family: str
    nextpnr_options: tuple[str, ...]
    lut: int
    """Its logic cells, each of one LUT and one flip-flop."""
    dsp: int
    """Its DSP blocks."""
    ram: int
    """Its block RAMs."""
    multiplier_bits: int | None
    """The width of a DSP block's operands, if it has any."""
    goal_mhz: float
    """A clock just out of a core's reach, for the router to aim at."""
    spram: int = 0
    """Its large RAMs with a single port, each of 16,384 words of 16 bits."""

    @property
    def target(self) -> str:
        """The ``target`` of the cores built for it: its family's, if it has DSP blocks."""
        return self.family if self.multiplier_bits else "generic"

    def target_for(self, arch: str, cycles_per_sample: int | None = None) -> str:
        """The ``target`` of one core. The slow cores' iCE40 forms can do without DSP blocks."""
        return self.family if arch == "compact" or (cycles_per_sample or 1) > 1 else self.target

    def limit_mhz(self, dsp: int) -> float:
        """The fastest clock that counts for a design with ``dsp`` DSP blocks.

        nextpnr does not time the inside of DSP blocks and RAMs. An ECP5's RAM is good for 212 MHz
        at speed grade 6 (Project Trellis's pulse widths), so none counts above 200. A UP5K's DSP
        block, as Yosys infers it, is good for 50 (Lattice FPGA-DS-02008, "sysDSP Timing").
        """
        if self.family == "ecp5":
            return ECP5_CLOCK_LIMIT_MHZ
        return UP5K_DSP_CLOCK_LIMIT_MHZ if dsp else math.inf


def _ecp5(size: int, lut: int, dsp: int, ram: int) -> Device:
    options = (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    return Device(f"ecp5-{size}f", "ecp5", options, lut, dsp, ram, 18, 220)


DEVICES = {
    device.name: device
    for device in (
        Device("up5k", "ice40", ("--up5k", "--package", "sg48"), 5280, 8, 30, 16, 70, spram=4),
        Device("hx1k", "ice40", ("--hx1k", "--package", "tq144"), 1280, 0, 16, None, 160),
        Device("hx8k", "ice40", ("--hx8k", "--package", "ct256"), 7680, 0, 32, None, 160),
        # The 12F has the 25F's die, and nextpnr uses all of it.
        _ecp5(12, lut=24288, dsp=28, ram=56),
        _ecp5(25, lut=24288, dsp=28, ram=56),
        _ecp5(45, lut=43848, dsp=72, ram=108),
        _ecp5(85, lut=83640, dsp=156, ram=208),
    )
}


def find_device(name: str) -> Device:
    """The device of that name, or an error that lists them."""
    return DEVICES[one_of("--device", name, tuple(DEVICES))]
