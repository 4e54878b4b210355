"""Telling that a design is too large for its chip, and which option to change."""

import re
from collections.abc import Mapping
from typing import Any

from ...model.config import COMPACT_LENGTHS, Config
from ...model.errors import InputError
from ..devices import Device
from .needs import CELLS, hard_blocks

# Each resource's names in nextpnr. An iCE40 "LUT" is a whole logic cell, with its flip-flop.
BELS = {
    "lut": ("TRELLIS_COMB", "ICESTORM_LC"),
    "dsp": ("MULT18X18D", "ICESTORM_DSP"),
    "ram": ("DP16KD", "ICESTORM_RAM"),
    "spram": ("ICESTORM_SPRAM",),
}
_NAMES = {
    "lut": "logic cells",
    "dsp": "DSP blocks",
    "ram": "block RAMs",
    "spram": "single-port RAMs",
}

Remedies = Mapping[str, str]
"""What a user should change when ``lut``, ``dsp``, ``ram`` or ``spram`` runs out."""


class DoesNotFit(InputError):
    """The design needs more of something than the device has."""


class Crowded(DoesNotFit):
    """The design has no more cells than the device, and still no placement was found."""


def remedies(
    config: Config | None = None,
    lanes: int = 1,
    *,
    reorders: bool = False,
    cycles_per_sample: int | None = None,
) -> Remedies:
    """The options that make this core smaller, with the most effective first.

    An FFT that ``reorders`` its output has a buffer that it could do without.
    """
    lower = "lower " + "`--lanes`, " * (lanes > 1)
    lean = compact = ""
    if (cycles_per_sample or 1) > 1:
        reorders = False
    elif config is not None and config.arch != "compact":
        lean = "use `--arch lean`, or " * (config.arch == "streaming")
        has_compact = config.n in COMPACT_LENGTHS and lanes == 1 and not config.real
        compact = ", or use `--arch compact`" * has_compact
        reorders = reorders and not config.real
    return {
        "lut": f"{lower}`--n` or `--bits`{compact}",
        "dsp": f"{lean}{lower}`--twiddle-bits`, `--bits` or `--n`{compact}",
        "ram": "use `--order bit-reversed`, or " * reorders + f"{lower}`--n` or `--bits`",
        "spram": "lower `--n` or `--bits`",
    }


def _too_many(kind: str, used: str, available: object, device: Device, advice: Remedies) -> None:
    raise DoesNotFit(
        f"the design needs {used} {_NAMES[kind]} and the {device.name} has {available}: "
        + advice[kind]
    )


def check_hard_blocks(design: Any, device: Device, advice: Remedies) -> None:
    """Raise :class:`DoesNotFit` if ``design`` plainly has too many, without running any tool."""
    needed = hard_blocks(design, device, at_least=True)
    for kind in ("dsp", "ram", "spram"):
        if needed[kind] > getattr(device, kind):
            _too_many(kind, f"at least {needed[kind]}", getattr(device, kind), device, advice)


def block_limits(device: Device) -> str:
    """Yosys commands that fail if the DSP blocks or the RAMs are too many."""
    cells = CELLS[device.family]
    return "; ".join(
        f"select -assert-max {getattr(device, kind)} t:{cells[kind]}" for kind in cells
    )


def check_yosys_line(line: str, device: Device, advice: Remedies) -> None:
    """Raise :class:`DoesNotFit` if this is the failure of one of :func:`block_limits`."""
    for kind, cell in CELLS[device.family].items():
        if found := re.search(rf"selection contains (\d+) elements.* t:{cell}\b", line):
            _too_many(kind, found[1], getattr(device, kind), device, advice)


def check_nextpnr_line(line: str, device: Device, advice: Remedies) -> None:
    """Raise :class:`DoesNotFit` if this line of nextpnr's shows that the design is too large."""
    found = re.search(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", line)
    if found and int(found[2]) > int(found[3]):
        kind = next((kind for kind, bels in BELS.items() if found[1] in bels), "lut")
        _too_many(kind, found[2], found[3], device, advice)
    if "Unable to find legal placement" in line:
        raise Crowded(
            f"the design fills the {device.name} too tightly to be placed: {advice['lut']}"
        )
