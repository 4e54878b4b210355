"""The clocks that each family's PLL can make, and a clock domain that runs from one."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, ResetSignal, Signal
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer  # type: ignore[import-untyped]

from ...model.errors import InputError
from .uart import FEWEST_CYCLES_PER_BIT

BAUD_TOLERANCE = 0.02
"""How far the UART's rate may be off. Sampling fails at about 4%, which both ends share."""


@dataclass(frozen=True)
class Pll:
    """The output is the input over ``reference``, times ``feedback``: on iCE40, over ``output``."""

    mhz: float
    input_mhz: float
    reference: int
    feedback: int
    output: int
    """The ratio of the VCO to the output."""

    def cycles_per_bit(self, baud: int) -> int:
        """The UART's divisor."""
        return round(self.mhz * 1e6 / baud)


def settings(family: str, input_mhz: float) -> Iterator[Pll]:
    """Every setting that keeps the phase detector and the VCO in their ranges."""
    for reference, feedback in product(range(1, 17), range(1, 129)):
        compared = input_mhz / reference
        if family == "ice40":
            vco = compared * feedback
            if 10 <= compared <= 133 and 533 <= vco <= 1066:
                for output in (2, 4, 8, 16, 32, 64):
                    if 16 <= vco / output <= 275:
                        yield Pll(vco / output, input_mhz, reference, feedback, output)
        elif 10 <= compared <= 400 and (mhz := compared * feedback) <= 400:
            output = round(600 / mhz)
            if 400 <= mhz * output <= 800:
                yield Pll(mhz, input_mhz, reference, feedback, output)


def choose_pll(family: str, input_mhz: float, at_most_mhz: float, baud: int) -> Pll:
    """The fastest clock up to ``at_most_mhz`` that a whole divisor turns into ``baud``."""
    usable = [
        pll
        for pll in settings(family, input_mhz)
        if pll.cycles_per_bit(baud) >= FEWEST_CYCLES_PER_BIT
        and abs(pll.mhz * 1e6 / pll.cycles_per_bit(baud) / baud - 1) <= BAUD_TOLERANCE
    ]
    allowed = [pll for pll in usable if pll.mhz <= at_most_mhz + 0.005]
    if not allowed:
        slowest = min(pll.mhz for pll in usable)
        raise InputError(f"`--clock-mhz` takes {slowest:g} or more here, not {at_most_mhz:g}")
    return max(allowed, key=lambda pll: round(pll.mhz, 6))


class PllClock(Elaboratable):
    """Drives the ``sync`` domain from the board's oscillator, in reset until the PLL locks."""

    def __init__(self, family: str, pll: Pll) -> None:
        self._family, self._pll = family, pll

    def _oscillator(self, m: Module, port: Any) -> Any:
        m.submodules.oscillator = buffer = io.Buffer(io.Direction.Input, port)
        return buffer.i

    def _ice40(self, m: Module, platform: Any, port: Any, locked: Any) -> Instance:
        pll = self._pll
        compared = pll.input_mhz / pll.reference
        # On the UP5K the oscillator's pin is the PLL's own pad, which no buffer can share.
        source: dict[str, Any]
        if platform.device.startswith("iCE40UP"):
            cell, source = "SB_PLL40_PAD", {"i_PACKAGEPIN": port.io}
        else:
            cell, source = "SB_PLL40_CORE", {"i_REFERENCECLK": self._oscillator(m, port)}
        return Instance(
            cell,
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=pll.reference - 1,
            p_DIVF=pll.feedback - 1,
            p_DIVQ=pll.output.bit_length() - 1,
            p_FILTER_RANGE=1 + sum(compared >= edge for edge in (17, 26, 44, 66, 101)),
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=ClockSignal(),
            o_LOCK=locked,
            **source,
        )

    def _ecp5(self, m: Module, platform: Any, port: Any, locked: Any) -> Instance:
        pll = self._pll
        idle: dict[str, Any] = {f"i_{pin}": 0 for pin in ("RST", "STDBY", "PLLWAKESYNC", "ENCLKOP")}
        idle |= {"i_PHASESEL0": 0, "i_PHASESEL1": 0}
        idle |= {f"i_PHASE{pin}": 1 for pin in ("DIR", "STEP", "LOADREG")}
        # The loop filter's values are those that Project Trellis's ecppll gives every design.
        return Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{pll.input_mhz:g}",
            a_FREQUENCY_PIN_CLKOP=f"{pll.mhz:g}",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=pll.reference,
            p_CLKFB_DIV=pll.feedback,
            p_CLKOP_DIV=pll.output,
            p_CLKOP_CPHASE=pll.output // 2,
            p_CLKOP_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=self._oscillator(m, port),
            i_CLKFB=ClockSignal(),
            o_CLKOP=ClockSignal(),
            o_LOCK=locked,
            **idle,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked, steady = Signal(), Signal()
        port = platform.request(platform.default_clk, dir="-")
        make = self._ice40 if self._family == "ice40" else self._ecp5
        m.submodules.pll = make(m, platform, port, locked)

        # iCE40 block RAM reads wrongly for its first microseconds, so wait for 15 or more.
        m.domains.start = ClockDomain(reset_less=True, local=True)
        m.submodules.lock = FFSynchronizer(locked, steady, o_domain="start")
        waited, reset = Signal(int(15 * self._pll.mhz).bit_length() + 1), Signal(init=1)
        with m.If(~steady):
            m.d.start += waited.eq(0)
        with m.Elif(~waited[-1]):
            m.d.start += waited.eq(waited + 1)
        m.d.start += reset.eq(~waited[-1])
        m.d.comb += [ClockSignal("start").eq(ClockSignal()), ResetSignal().eq(reset)]
        return m
