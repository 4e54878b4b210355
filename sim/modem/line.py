"""A modem's design in Verilator, with the parts on its pins and its ADC."""

import ctypes
import threading
from importlib.resources import files

import numpy as np

from ...boards.modem.gateware import ModemGateware
from ...hdl.export.verilog import to_verilog
from ...model.codes import Samples
from ...model.modem import Parts
from ...model.modem.modem import SUPPLY_VOLTS
from ..virtual_board import SimulatedLine


class ModemLine(SimulatedLine):
    """The serial line of ``design``, whose header holds ``parts``. Any thread may change those."""

    def __init__(self, design: ModemGateware, parts: Parts, seed: int = 0) -> None:
        wire = files(__package__).joinpath("wire.cpp").read_text(encoding="utf-8")
        super().__init__(
            to_verilog(design), design.cycles_per_bit, design.patience, has_busy=True, wire=wire
        )
        self._library.line_wire.restype = ctypes.c_void_p
        self._wire = ctypes.c_void_p(self._library.line_wire(self._handle))
        self._lock = threading.Lock()
        self.fit(parts, seed)

    def fit(self, parts: Parts, seed: int = 0, *, adc: bool = True) -> None:
        """Put ``parts`` on the header. Without an ``adc``, nothing drives its data line."""
        added = parts.noise_mv / 1000, parts.offset_mv / 1000
        numbers = np.array([*parts.targets, parts.decay, *added, SUPPLY_VOLTS])
        with self._lock:
            self._library.wire_fit(
                self._wire,
                numbers.ctypes,
                parts.adc_input if adc else -1,
                ctypes.c_uint64(seed % 2**64),
            )

    def play(self, volts: Samples) -> None:
        """Give the ADC's next conversions these voltages, as if another board drove the joint."""
        volts = np.ascontiguousarray(volts, np.float64)
        with self._lock:
            self._library.wire_play(self._wire, volts.ctypes, ctypes.c_int64(len(volts)))

    def record(self, cycles: int) -> tuple[Samples, Samples]:
        """Arrays that fill with the next ``cycles``: the pins, and the volts at each start."""
        with self._lock:
            self._log = pins, volts = np.zeros(cycles, np.uint8), np.zeros(cycles)
            self._library.wire_record(self._wire, pins.ctypes, volts.ctypes, ctypes.c_int64(cycles))
        return pins, volts

    def run(self) -> bytes:
        with self._lock:
            return super().run()
