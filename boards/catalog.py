"""The boards. To add one, add an entry to ``_ALL``."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..model.config import Config, one_of
from .devices import DEVICES


@dataclass(frozen=True)
class Board:
    """A board that ``amaranth-boards`` describes, with a UART and two LEDs."""

    name: str
    platform: str
    """Its class in ``amaranth_boards``, as ``module.Class``."""
    device: str
    """Its chip, by the name that ``synth --device`` takes."""
    core: Mapping[str, Any]
    """The default core, as arguments of ``Config``."""
    clock_mhz: Mapping[str, float]
    """The default clock of each architecture."""
    programmer: str
    """The program that the platform loads a bitstream with."""
    leds: tuple[str, str] = ("led 0", "led 1")
    """The resources that show a pass and a failure."""
    held_high: tuple[str, ...] = ()
    """Outputs that must be high for the UART to work."""
    narrow: bool = False
    """Whether a compact core gives a field at a time: a slower link, for a small chip."""
    baud: int = 3_000_000
    fastest_mhz: float = 200
    """A limit that nextpnr does not see: that of the chip's DSP blocks and block RAM."""

    @property
    def family(self) -> str:
        """``ice40`` or ``ecp5``."""
        return DEVICES[self.device].family

    def config(self, **core_options: Any) -> Config:
        """The default core, with ``core_options`` put over it."""
        return Config(**{**self.core, **core_options})

    def make_platform(self) -> Any:
        """A fresh Amaranth platform."""
        module, name = self.platform.rsplit(".", 1)
        return getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()

    @staticmethod
    def request(platform: Any, resource: str) -> Any:
        """The port of a ``resource`` that is written as ``name number [subsignal]``."""
        name, number, *subsignal = resource.split()
        port = platform.request(name, int(number), dir="-")
        return getattr(port, *subsignal) if subsignal else port


_UP5K: dict[str, Any] = {
    "device": "up5k",
    "core": {"n": 64, "bits": 12, "twiddle_bits": 16},
    "clock_mhz": {"streaming": 57, "compact": 51},
    "leds": ("led_g 0", "led_r 0"),
}
_HX_CLOCKS = {"streaming": 63, "compact": 135}
_GRADE_8_CLOCKS = {"streaming": 180, "compact": 180}


def _ulx3s(size: int, n: int) -> Board:
    return Board(
        f"ulx3s-{size}f",
        f"ulx3s.ULX3S_{size}F_Platform",
        f"ecp5-{size}f",
        core={"n": n},
        clock_mhz={"streaming": 150, "compact": 150},
        programmer="openFPGALoader",
        held_high=("uart_tx_enable 0",),
        fastest_mhz=150,
    )


def _ecpix5(size: int, n: int) -> Board:
    return Board(
        f"ecpix5-{size}f",
        f"ecpix5.ECPIX5{size}Platform",
        f"ecp5-{size}f",
        core={"n": n},
        clock_mhz=_GRADE_8_CLOCKS,
        programmer="openFPGALoader",
        leds=("rgb_led 0 g", "rgb_led 1 r"),
    )


_ALL = (
    Board("icebreaker", "icebreaker.ICEBreakerPlatform", programmer="iceprog", **_UP5K),
    # Its serial port is a microcontroller, not an FTDI chip, so the rate is a cautious one.
    Board("icesugar", "icesugar.ICESugarPlatform", programmer="icesprog", baud=115_200, **_UP5K),
    Board(
        "icestick",
        "icestick.ICEStickPlatform",
        "hx1k",
        core={"n": 25, "arch": "compact"},
        clock_mhz=_HX_CLOCKS,
        programmer="iceprog",
        leds=("led 4", "led 0"),
        narrow=True,
    ),
    Board(
        "hx8k-breakout",
        "ice40_hx8k_b_evn.ICE40HX8KBEVNPlatform",
        "hx8k",
        core={"n": 64, "arch": "compact"},
        clock_mhz=_HX_CLOCKS,
        programmer="iceprog",
    ),
    _ulx3s(12, n=64),
    _ulx3s(25, n=64),
    _ulx3s(45, n=64),
    _ulx3s(85, n=256),
    _ecpix5(45, n=64),
    _ecpix5(85, n=256),
    Board(
        "versa-ecp5",
        "versa_ecp5.VersaECP5Platform",
        "ecp5-45f",
        core={"n": 64},
        clock_mhz=_GRADE_8_CLOCKS,
        programmer="openocd",
    ),
)
BOARDS = {board.name: board for board in _ALL}


def find_board(name: str) -> Board:
    """The board of that name, or an error that lists them."""
    return BOARDS[one_of("--board", name.lower(), tuple(BOARDS))]
