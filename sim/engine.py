"""The ``rtl`` engine: the generated Verilog, simulated."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..hdl import core
from ..hdl.block import Block
from ..hdl.options import Options
from ..model.codes import Codes, Format
from ..model.config import Config
from ..model.engine import CodeEngine
from ..model.errors import InputError
from .runner import BlockRunner

_Maker = Callable[[Config, Options], Block]


class RtlEngine(CodeEngine):
    """Runs the hardware in Verilator, or in Amaranth's simulator where there is no C++ compiler.

    A block is built when it is first used, and builds are cached. ``trace`` names a VCD file,
    which appears when the engine is closed. More ``lanes`` give the same bits in fewer cycles,
    and ``cycles_per_sample`` gives them from the smallest core that keeps that rate.
    """

    name = "rtl"

    def __init__(
        self,
        config: Config,
        *,
        trace: Path | str | None = None,
        lanes: int = 1,
        cycles_per_sample: int | None = None,
    ) -> None:
        super().__init__(config)
        self._options = Options(lanes=lanes, cycles_per_sample=cycles_per_sample)
        self._options.check(config)
        self._options.check_rate(config)
        self.lanes, self.cycles_per_sample = self._options.lanes, self._options.cycles_per_sample
        self.trace = trace
        self._runners: dict[tuple[_Maker, bool], BlockRunner] = {}
        self._stack = ExitStack()

    @property
    def cycles(self) -> int:
        """The clock cycles simulated so far."""
        return sum(runner.cycles for runner in self._runners.values())

    def _simulate(self, make: _Maker, codes: Codes, *, inverse: bool = False) -> Codes:
        """The output's fields for each sample or bin, of shape (frames, length, fields)."""
        if (make, inverse) not in self._runners:
            if self.trace and self._runners:
                raise InputError(
                    "a waveform holds one block: use an engine each for decode and fft"
                )
            block = make(self.config, replace(self._options, inverse=inverse))
            runner = BlockRunner(block, trace=self.trace)
            self._runners[make, inverse] = self._stack.enter_context(runner)
        runner = self._runners[make, inverse]
        block, length = runner.block, self.n if make is core.decoder else self.config.bins
        rows = runner.run(codes, len(codes) * length // block.output_lanes)
        fields, flags = block.output_fields, block.output_flags
        samples = rows[:, : -len(flags)].reshape(len(codes), length, len(fields))
        if "saturated" in flags:
            # The flag is a whole transfer's. Of its samples, those at a limit are counted.
            limits = Format(fields[0].width)
            limited = np.isin(samples, (limits.lowest, limits.highest)).any(axis=-1)
            self._count_saturated(limited.reshape(len(rows), -1) & rows[:, -1:])
        return samples

    def _decode_codes(self, codes: Codes) -> Codes:
        fields = self._simulate(core.decoder, codes)
        shape = len(codes), self.n, len(self.users), self.config.parts
        return np.moveaxis(fields.reshape(shape), 2, 1)

    def _fft_codes(self, codes: Codes) -> Codes:
        return self._simulate(core.fft, codes)

    def _inverse_codes(self, codes: Codes) -> Codes:
        return self._simulate(core.fft, codes, inverse=True)

    def close(self) -> None:
        self._runners.clear()
        self._stack.close()
