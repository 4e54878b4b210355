"""The boards. To add one, add an entry to ``_ALL``."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..model.config import STREAMING_LENGTHS, Config, flag, one_of
from ..model.errors import InputError
from ..model.lab import Lab
from ..model.modem import Modem
from .devices import DEVICES
from .modem.header import ULX3S_HEADER, HeaderPins
from .protocol import check_core
from .rate import DecoderAtRate

DESIGNS = ("decoder", "lab", "modem")
Design = Config | DecoderAtRate | Lab | Modem

_LAB_OPTIONS = ("symbol_bits", "mode", "copies")
_LAB_MHZ = 150
_ECP5_LAB = {"n": 8, "bits": 12, "mode": "full"}
# The default lab of each chip with DSP blocks. At these widths each multiplier is one block.
_LABS: dict[str, dict[str, Any]] = {
    "up5k": {"n": 8, "bits": 10, "twiddle_bits": 16, "mode": "single"},
    "ecp5-12f": _ECP5_LAB,
    "ecp5-25f": _ECP5_LAB,
    "ecp5-45f": _ECP5_LAB | {"copies": 2},
    "ecp5-85f": _ECP5_LAB | {"copies": 2},
}
_GENERIC_MHZ = {"ice40": 24, "ecp5": 60}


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
    """The default clock of each architecture, and of an ``iterative`` core with no multiplier.

    One that is not listed has the clock of ``streaming``.
    """
    programmer: str
    """The program that loads a bitstream."""
    leds: tuple[str, str] = ("led 0", "led 1")
    """The resources that show a pass and a failure."""
    held_high: tuple[str, ...] = ()
    """Outputs that must be high for the UART to work."""
    narrow: bool = False
    """Whether a compact core gives a field at a time: a slower link, for a small chip."""
    baud: int = 3_000_000
    fastest_mhz: float = 200
    """The fastest clock that ``build`` takes."""
    programmer_arguments: tuple[tuple[str, ...], ...] = ()
    """The arguments for each revision of the board, tried in turn. With none, the platform's."""
    programmer_advice: str = ""
    """What else to check if the programmer fails."""
    overwrites_flash: bool = False
    """Whether programming replaces what the board starts with, and so outlasts its power."""
    generic_mhz: float | None = None
    """The fastest default clock of a ``generic`` core, where its family's does not suit."""
    header: HeaderPins | None = None
    """Where a modem's parts go, if the board has the ADC that it needs."""

    @property
    def family(self) -> str:
        """``ice40`` or ``ecp5``."""
        return DEVICES[self.device].family

    def config(self, **core_options: Any) -> Config:
        """The default core, with ``core_options`` put over it."""
        return Config(**{**self.core, **core_options})

    def decoder(
        self, cycles_per_sample: int | None = None, **core_options: Any
    ) -> Config | DecoderAtRate:
        """The result of :meth:`config`, or the decoder with those options that keeps a rate."""
        if cycles_per_sample is not None and self.core.get("arch") == "compact":
            # The compact core has one rate, and it is only the board that asks for it.
            core_options = {"arch": "auto", **core_options}
        check_core(config := self.config(**core_options))
        if cycles_per_sample is None:
            return config
        if config.n not in STREAMING_LENGTHS:
            raise InputError(
                f"at N = {config.n} there is only the compact core, which has one rate: give `--n` "
                "a power of two from 4, or leave out `--cycles-per-sample`"
            )
        return DecoderAtRate(config, cycles_per_sample)

    @property
    def has_lab(self) -> bool:
        """Whether its chip has the DSP blocks that a lab needs."""
        return self.device in _LABS

    def lab(self, **options: Any) -> Lab:
        """The default lab, with ``symbol_bits``, ``mode``, ``copies`` and core options over it."""
        if options.pop("cycles_per_sample", None) is not None:
            raise InputError("the lab runs at its own rate: leave out `--cycles-per-sample`")
        if not self.has_lab:
            raise InputError(
                f"the lab needs DSP blocks, and the {self.name}'s {self.device} has none: use a "
                "board with a UP5K or an ECP5, such as the icebreaker or the ulx3s-25f"
            )
        core = _LABS[self.device] | options
        own = {name: core.pop(name) for name in _LAB_OPTIONS if name in core}
        return Lab(Config(**core), **own, shared=self.family == "ice40")

    def modem(self, **options: Any) -> Modem:
        """The default modem, with ``n`` and ``symbol_bits`` over it."""
        if self.header is None:
            raise InputError(
                f"the modem needs an ADC, and the {self.name} has none: use a ULX3S, such as "
                "`--board ulx3s-25f`"
            )
        for name in sorted(options.keys() - {"n", "symbol_bits"}):
            raise InputError(
                f"the modem takes only `--n` and `--symbol-bits`: leave out `{flag(name)}`"
            )
        return Modem(**options)

    def design(self, design: str = "decoder", **options: Any) -> Design:
        """What ``build`` makes: the result of :meth:`decoder`, :meth:`lab` or :meth:`modem`."""
        if one_of("--design", design, DESIGNS) != "decoder":
            return self.lab(**options) if design == "lab" else self.modem(**options)
        for name in options.keys() & _LAB_OPTIONS:
            raise InputError(f"`{flag(name)}` is the lab's: add `--design lab`")
        return self.decoder(**options)

    def default_mhz(self, arch: str, *, generic: bool = False, lab: bool = False) -> float:
        """The clock of a core for which none is given. A ``generic`` core is slower."""
        mhz = self.clock_mhz["streaming" if arch not in self.clock_mhz else arch]
        mhz = min(mhz, _LAB_MHZ) if lab else mhz
        return min(mhz, self.generic_mhz or _GENERIC_MHZ[self.family]) if generic else mhz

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
    # The DSP blocks allow 50 MHz, and 48 divides into the link's rate.
    "clock_mhz": {"streaming": 48, "compact": 48},
    "leds": ("led_g 0", "led_r 0"),
}
_TO_FLASH: dict[str, Any] = {"programmer_arguments": (("eigenrac.bin",),), "overwrites_flash": True}
_OPENOCD_SCRIPT = ("-f", "eigenrac-openocd.cfg")
_OPENOCD_LOAD = ("-c", "transport select jtag; init; svf -quiet eigenrac.svf; exit")
_HX_CLOCKS = {"streaming": 63, "compact": 135, "iterative": 108}
_GRADE_8_CLOCKS = {"streaming": 180, "compact": 180}


def _ulx3s(size: int, n: int) -> Board:
    return Board(
        f"ulx3s-{size}f",
        f"ulx3s.ULX3S_{size}F_Platform",
        f"ecp5-{size}f",
        core={"n": n},
        clock_mhz={"streaming": 150, "compact": 150},
        programmer="openFPGALoader",
        programmer_arguments=(("-b", "ulx3s", "-m", "eigenrac.bit"),),
        fastest_mhz=150,
        # From 25 MHz the PLL makes no clock of 60 or less that is within 1% of the baud rate.
        generic_mhz=62.5,
        header=ULX3S_HEADER,
    )


def _ecpix5(size: int, n: int) -> Board:
    return Board(
        f"ecpix5-{size}f",
        f"ecpix5.ECPIX5{size}Platform",
        f"ecp5-{size}f",
        core={"n": n},
        clock_mhz=_GRADE_8_CLOCKS,
        programmer="openFPGALoader",
        # Revision R03 has an FT4232. An openFPGALoader that lacks its name still has its cable.
        programmer_arguments=tuple(
            (*choice, "-m", "eigenrac.bit")
            for choice in (("-b", "ecpix5"), ("-b", "ecpix5_r03"), ("-c", "ft4232"))
        ),
        leds=("rgb_led 0 g", "rgb_led 1 r"),
    )


_ALL = (
    Board(
        "icebreaker", "icebreaker.ICEBreakerPlatform", programmer="iceprog", **_UP5K, **_TO_FLASH
    ),
    # Its serial port is a microcontroller, not an FTDI chip, so the rate is a cautious one.
    Board(
        "icesugar",
        "icesugar.ICESugarPlatform",
        programmer="icesprog",
        baud=115_200,
        **_UP5K,
        **_TO_FLASH,
    ),
    Board(
        "icestick",
        "icestick.ICEStickPlatform",
        "hx1k",
        core={"n": 25, "arch": "compact"},
        clock_mhz=_HX_CLOCKS,
        programmer="iceprog",
        leds=("led 4", "led 0"),
        narrow=True,
        **_TO_FLASH,
    ),
    Board(
        "hx8k-breakout",
        "ice40_hx8k_b_evn.ICE40HX8KBEVNPlatform",
        "hx8k",
        core={"n": 64, "arch": "compact"},
        clock_mhz=_HX_CLOCKS,
        programmer="iceprog",
        programmer_arguments=(("-S", "eigenrac.bin"),),
        programmer_advice="to load the SRAM, J6 must join pins 1-2 and 3-4, and J7 must be open",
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
        # The script has the USB name of recent boards. A later command replaces it.
        programmer_arguments=(
            (*_OPENOCD_SCRIPT, *_OPENOCD_LOAD),
            (*_OPENOCD_SCRIPT, "-c", 'ftdi device_desc "Lattice ECP5 Versa Board"', *_OPENOCD_LOAD),
        ),
        programmer_advice="J50 must join pins 1-2 and 3-5, to take the ispCLOCK off the JTAG chain",
    ),
)
BOARDS = {board.name: board for board in _ALL}


def find_board(name: str) -> Board:
    """The board of that name, or an error that lists them."""
    return BOARDS[one_of("--board", name.lower(), tuple(BOARDS))]
