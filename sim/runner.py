"""Runs a block at full rate: its Verilog in Verilator, or else Amaranth's own simulator."""

import ctypes
import os
import warnings
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.sim import Simulator
from numpy.typing import ArrayLike, NDArray

from ..files.output import whole_file
from ..hdl.block import Block
from ..hdl.export.verilog import to_verilog
from ..model.closing import Closing
from ..model.codes import Field
from ..model.errors import EigenracError, EigenracWarning
from . import verilator
from .gtkwave import write_port_view
from .pins import Pins, input_columns, output_columns, pack, unpack

Transfers = NDArray[np.int64]


def _pointer(array: Transfers) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def _widths(fields: Sequence[Field]) -> Transfers:
    return np.array([field.width for field in fields], np.int64)


class _Compiled:
    """The generated Verilog, compiled with ``runner.cpp``."""

    def __init__(
        self, block: Block, controls: Sequence[int], trace: Path | None, stack: ExitStack
    ) -> None:
        harness = files(__package__).joinpath("runner.cpp").read_text(encoding="utf-8")
        path = verilator.build(to_verilog(Pins(block)), harness, library=True, trace=bool(trace))
        self._library = ctypes.CDLL(str(path))
        self._library.runner_open.restype = ctypes.c_void_p
        self._library.runner_run.restype = ctypes.c_int64
        outputs = output_columns(block)
        self._in_widths = _widths(input_columns(block))
        self._out_widths = _widths(outputs)
        self._out_widths[[field.signed for field in outputs]] *= -1
        handle = self._library.runner_open(
            os.fsencode(trace or ""),
            _pointer(np.array(controls, np.int64)),
            _pointer(_widths(block.controls)),
            ctypes.c_int64(len(controls)),
        )
        self._handle = ctypes.c_void_p(handle)
        stack.callback(self._library.runner_close, self._handle)

    def run(self, inputs: Transfers, outputs: Transfers, patience: int) -> int:
        arguments: list[Any] = []
        for array, widths in ((inputs, self._in_widths), (outputs, self._out_widths)):
            count, fields = map(ctypes.c_int64, array.shape)
            arguments += [_pointer(array), count, _pointer(widths), fields]
        return int(self._library.runner_run(self._handle, *arguments, ctypes.c_int64(patience)))


class _Interpreted:
    """The same block in Amaranth's simulator, which needs no compiler."""

    def __init__(
        self, block: Block, controls: Sequence[int], trace: Path | None, stack: ExitStack
    ) -> None:
        self._block = block
        self._waiting: deque[int] = deque()
        self._received: list[int] = []
        self._wanted = self._cycles = self._quiet = 0
        pins: Any = Pins(block)

        async def drive(context: Any) -> None:
            context.set(pins.controls, pack(block.controls, controls))
            while True:
                offered, wanted = bool(self._waiting), len(self._received) < self._wanted
                context.set(pins.i_valid, offered)
                context.set(pins.i_data, self._waiting[0] if offered else 0)
                context.set(pins.o_ready, wanted)
                tick = context.tick().sample(pins.i_ready, pins.o_valid, pins.o_data)
                *_, ready, valid, word = await tick
                self._cycles += 1
                self._quiet = 0 if (offered and ready) or (wanted and valid) else self._quiet + 1
                if offered and ready:
                    self._waiting.popleft()
                if wanted and valid:
                    self._received.append(word)

        simulator: Any = Simulator
        self._simulator = simulator(pins)
        self._simulator.add_clock(1e-8)
        self._simulator.add_testbench(drive)
        if trace:
            stack.enter_context(self._simulator.write_vcd(str(trace)))

    def run(self, inputs: Transfers, outputs: Transfers, patience: int) -> int:
        self._waiting.extend(pack(input_columns(self._block), row) for row in inputs)
        self._received, self._wanted = [], len(outputs)
        self._cycles = self._quiet = 0
        while self._waiting or len(self._received) < self._wanted:
            self._simulator.advance()
            if self._quiet > patience:
                return -1
        for row, word in zip(outputs, self._received, strict=True):
            row[:] = unpack(output_columns(self._block), word)
        return self._cycles


class BlockRunner(Closing):
    """One simulated block, which keeps its state from run to run. Close it after use.

    ``controls`` gives each control's value by name. ``trace`` names a VCD file, which appears on
    closing, with a GTKWave save file beside it. ``cycles`` counts the clocks so far. No field may
    be wider than 64 bits.
    """

    def __init__(
        self,
        block: Block,
        *,
        controls: Mapping[str, int] | None = None,
        trace: Path | str | None = None,
    ) -> None:
        self.block = block
        self.cycles = 0
        values = [(controls or {})[control.name] for control in block.controls]
        compiled = verilator.compiler() is not None
        if not compiled:
            cause, remedy = verilator.why_no_compiler()
            warnings.warn(
                f"{cause}, so Amaranth's much slower simulator stands in for Verilator: {remedy}",
                EigenracWarning,
                stacklevel=2,
            )
        with ExitStack() as stack:
            staged = None
            if trace:
                staged = stack.enter_context(whole_file(trace))
                stack.callback(write_port_view, block, staged, Path(trace))
            self._simulator = (_Compiled if compiled else _Interpreted)(
                block, values, staged, stack
            )
            self._stack: ExitStack | None = stack.pop_all()

    def run(
        self, inputs: ArrayLike, count: int, *, last: ArrayLike = 0, inverse: ArrayLike = 0
    ) -> Transfers:
        """Send ``inputs``, a row for each transfer and a column for each field of each lane.

        Returns the next ``count`` transfers out, with the block's ``output_flags`` as more columns.
        ``last`` is the input's flag for each row: frames of full length need none. ``inverse`` is
        the flag of a block with a direction port.
        """
        if self._stack is None:
            raise EigenracError("this simulation is closed: make a new one")
        block = self.block
        rows = np.asarray(inputs).reshape(-1, len(block.input_fields) * block.lanes)
        flagged = np.zeros((len(rows), len(input_columns(block))), np.int64)
        flagged[:, : rows.shape[1]], flagged[:, rows.shape[1]] = rows, last
        if block.direction_port:
            flagged[:, -1] = inverse
        outputs = np.empty((count, len(output_columns(block))), np.int64)
        patience = 4 * (block.latency + block.cycles_per_frame) + 100
        cycles = self._simulator.run(flagged, outputs, patience)
        if cycles < 0:
            raise EigenracError(f"the simulated hardware made no transfer for {patience} cycles")
        self.cycles += cycles
        return outputs

    def close(self) -> None:
        """End the simulation, and put the waveform in its place."""
        stack, self._stack = self._stack, None
        if stack is not None:
            stack.close()
