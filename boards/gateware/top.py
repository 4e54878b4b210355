"""A board's whole design: the accelerator, the PLL and the pins."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module
from amaranth.lib import io

from ..catalog import Board
from ..modem.gateware import ModemGateware
from ..modem.pins import connect_pins
from .designs import Gateware
from .pll import Pll, PllClock


class BoardTop(Elaboratable):
    """``accelerator`` on the UART and the LEDs of ``board``, clocked by ``pll``."""

    def __init__(self, board: Board, accelerator: Gateware, pll: Pll) -> None:
        self._board, self._accelerator, self._pll = board, accelerator, pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        board = self._board
        accelerator: Any = self._accelerator
        m.domains.sync = ClockDomain()
        m.submodules.clock = PllClock(board.family, self._pll)
        m.submodules.accelerator = accelerator

        def drive(port: Any, value: Any) -> None:
            buffer: Any = io.Buffer(io.Direction.Output, port)
            m.submodules += buffer
            m.d.comb += buffer.o.eq(value)

        uart = board.request(platform, "uart 0")
        m.submodules.rx = rx = io.Buffer(io.Direction.Input, uart.rx)
        m.d.comb += accelerator.rx.eq(rx.i)
        drive(uart.tx, accelerator.tx)
        for led, lit in zip(board.leds, (accelerator.passed, accelerator.failed), strict=True):
            drive(board.request(platform, led), lit)
        for pin in board.held_high:
            drive(board.request(platform, pin), 1)
        if board.header and isinstance(accelerator, ModemGateware):
            connect_pins(m, platform, board.header, accelerator)
        return m
