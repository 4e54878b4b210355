"""A board's design in Verilator, down to its UART's pins, behind a pseudo-terminal."""

import ctypes
import os
import random
import select
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.resources import files
from typing import Any, Self

from ..boards.catalog import find_board
from ..boards.gateware.designs import Gateware, gateware
from ..boards.gateware.uart import FEWEST_CYCLES_PER_BIT
from ..boards.modem.gateware import ModemGateware
from ..hdl.export.verilog import to_verilog
from ..model.closing import Closing
from ..model.errors import EigenracError, InputError
from ..model.modem import Parts
from . import verilator

__all__ = ["VirtualBoard"]

Fault = Callable[[bytes], bytes]
"""What a line does to the bytes that pass along it."""

_SLICE_BYTES = 64


class SimulatedLine:
    """A design with the ports of an ``Accelerator``, and a UART at the other end of its pins.

    ``patience`` is how many cycles of silence show that the design has no more to say. One that
    ``has_busy`` port, as a lab has, is also simulated for as long as that is high. ``wire``
    is the C++ of whatever is on a modem's other pins.
    """

    def __init__(
        self,
        verilog: str,
        cycles_per_bit: int,
        patience: int,
        *,
        has_busy: bool = False,
        wire: str = "",
    ) -> None:
        harness = "#define HAS_BUSY\n" * has_busy + wire
        harness += files(__package__).joinpath("virtual_board.cpp").read_text(encoding="utf-8")
        self._library = ctypes.CDLL(str(verilator.build(verilog, harness, library=True)))
        self._library.line_open.restype = ctypes.c_void_p
        self._library.line_run.restype = ctypes.c_int64
        self._handle = ctypes.c_void_p(self._library.line_open(ctypes.c_int64(cycles_per_bit)))
        self._slice_cycles = _SLICE_BYTES * 10 * cycles_per_bit
        # The buffer may still hold bytes when the line falls silent, which take a slice or so.
        self._patience = patience + 16 * self._slice_cycles
        self._quiet = 0
        self.unsent = bytearray()

    @classmethod
    def of(cls, design: Gateware) -> Self:
        """The line to ``design``."""
        has_busy = "busy" in design.signature.members
        return cls(to_verilog(design), design.cycles_per_bit, design.patience, has_busy=has_busy)

    @property
    def at_rest(self) -> bool:
        """True if running on would bring nothing, until there is more to send."""
        waiting = not self.unsent and self._quiet > self._patience
        return waiting and not self._library.line_busy(self._handle)

    @property
    def verdict(self) -> bool | None:
        """What the LEDs show of the self-test: ``None`` while it runs."""
        return {1: True, 2: False}.get(self._library.line_lamps(self._handle))

    def run(self) -> bytes:
        """Simulate a short while, sending from ``unsent``. Returns what the design sent."""
        offered = bytes(self.unsent[: _SLICE_BYTES + 1])
        taken, out = ctypes.c_int64(len(offered)), ctypes.create_string_buffer(2 * _SLICE_BYTES)
        cycles = ctypes.c_int64(self._slice_cycles)
        count = self._library.line_run(self._handle, offered, ctypes.byref(taken), out, cycles)
        del self.unsent[: taken.value]
        self._quiet = 0 if count or offered else self._quiet + self._slice_cycles
        return out.raw[:count]

    def power_up(self) -> bytes:
        """Run through the first self-test, to the end of the status that follows it."""
        received = b""
        while not self.at_rest:
            piece = self.run()
            if received and not piece:
                break
            received += piece
        return received

    def close(self) -> None:
        """End the simulation."""
        handle, self._handle = self._handle, ctypes.c_void_p()
        if handle:
            self._library.line_close(handle)


def noisy_line(rate: float, seed: int = 0) -> Fault:
    """A line that corrupts, drops or adds a byte, each alike, at ``rate`` for each that passes."""
    if not 0 <= rate <= 1:
        raise InputError(f"`--line-errors` takes a probability from 0 to 1, not {rate:g}")
    dice = random.Random(seed)

    def spoil(byte: int) -> list[int]:
        return dice.choice([[byte ^ dice.randrange(1, 256)], [], [byte, dice.randrange(256)]])

    def fault(clean: bytes) -> bytes:
        return bytes(out for b in clean for out in (spoil(b) if dice.random() < rate else [b]))

    return fault


class VirtualBoard(Closing):
    """Serves ``line`` on the pseudo-terminal ``port``, from a thread, until it is closed.

    It has powered up when the constructor returns. Bytes pass through ``to_board`` and ``to_host``.
    """

    def __init__(
        self, line: SimulatedLine, *, to_board: Fault = bytes, to_host: Fault = bytes
    ) -> None:
        if not hasattr(os, "openpty"):
            raise EigenracError("the virtual board needs pseudo-terminals: use Linux, macOS or WSL")
        import tty

        self.line, self.to_board, self.to_host = line, to_board, to_host
        line.power_up()
        # Holding the host's end open too keeps the terminal alive between one host and the next.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._theirs)
        self._closing = False
        # Ctrl-C during `Thread.join` can mark a running thread as stopped, and the simulation
        # would then be freed under it. An event has no such fault.
        self._stopped = threading.Event()
        threading.Thread(target=self._serve, daemon=True).start()

    @classmethod
    def of(
        cls,
        board: str,
        *,
        design: str = "decoder",
        line_errors: float = 0,
        seed: int = 0,
        parts: Parts | None = None,
        **core_options: Any,
    ) -> Self:
        """The design that ``build`` makes for the named board, less the PLL.

        Simulated time has no baud rate, so a bit takes as few clock cycles as the link allows.
        A modem has ``parts`` on its header, which by default are the nominal ones.
        """
        chosen = find_board(board)
        faults = {
            "to_board": noisy_line(line_errors, 2 * seed),
            "to_host": noisy_line(line_errors, 2 * seed + 1),
        }
        if parts is not None and design != "modem":
            raise InputError("only a modem has parts on its pins: add `--design modem`")
        held = gateware(chosen, chosen.design(design, **core_options), FEWEST_CYCLES_PER_BIT)
        if isinstance(held, ModemGateware):
            from .modem.line import ModemLine

            return cls(ModemLine(held, parts or Parts(), seed), **faults)
        return cls(SimulatedLine.of(held), **faults)

    def _serve(self) -> None:
        try:
            self._relay()
        finally:
            self._stopped.set()

    def _relay(self) -> None:
        undelivered = b""
        while not self._closing:
            # Simulated time stands still while there is nothing to do, or the host does not read.
            paused = bool(undelivered) or self.line.at_rest
            readable, writable, _ = select.select(
                [self._ours] * (len(self.line.unsent) < 1 << 16),
                [self._ours] * bool(undelivered),
                [],
                0.1 * paused,
            )
            with suppress(BlockingIOError):
                if readable:
                    self.line.unsent += self.to_board(os.read(self._ours, 4096))
                if writable:
                    undelivered = undelivered[os.write(self._ours, undelivered) :]
            if not undelivered and not self.line.at_rest:
                undelivered = self.to_host(self.line.run())

    def wait(self) -> None:
        """Serve until the process is interrupted."""
        while not self._stopped.wait(0.5):
            pass

    def close(self) -> None:
        """Unplug the board."""
        if not self._closing:
            self._closing = True
            self._stopped.wait()
            os.close(self._ours)
            os.close(self._theirs)
            self.line.close()
