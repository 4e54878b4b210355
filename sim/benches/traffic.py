"""Pauses, stalls, short frames and resets, mixed at random in one cocotb test of any block.

The checks are those of :class:`.contract.Bench`. The job has two more entries: ``seed``, and
``ordered`` for a block whose frames must come in their listed order after each reset.
"""

from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any

import cocotb

from ..bench import read_job
from .contract import PAUSES, Bench

_CYCLES = 400
"""A small block gets more rounds and more frames, each in proportion to this over its size."""


class _Traffic(Bench):
    """Each round starts with one cycle of reset. Input follows at once, if the source allows."""

    def __init__(self, dut: Any) -> None:
        super().__init__(dut)
        job = read_job()
        self.random.seed(f"{job['seed']} {cocotb.RANDOM_SEED}")
        self._ordered = job["ordered"]
        self.span = self.latency + self.cycles_per_frame
        # Where time allows, there are enough frames to fill every buffer.
        filling = self.latency // self.cycles_per_frame + 3
        self._count = min(filling, max(4 * _CYCLES // self.cycles_per_frame, 2))

    async def _start(self, numbers: Sequence[int], idle: str, stall: str) -> None:
        await self.reset()
        self.idle, self.stall = self.pauses(idle), self.pauses(stall)
        drawn = self.random.choices(numbers, k=self._count)
        self.send(numbers[: self._count] if self._ordered else drawn)

    async def _start_at_random(self) -> None:
        await self._start(range(len(self.frames)), *self.random.choices(PAUSES, k=2))

    async def timed(self) -> None:
        """Whole frames with no pause keep the stated latency and rate."""
        await self._start(self.whole, "never", "never")
        await self.finish()
        self.check_timing(self._count)

    async def interrupted(self) -> None:
        """Traffic is cut off at any cycle, half of the time in a stall. More traffic follows."""
        for longest in (2 * self.span, 8)[: self.random.randint(1, 2)]:
            await self._start_at_random()
            cycles = self.random.randint(0, longest)
            if self.random.random() < 0.5:
                flowing = [next(self.stall) for _ in range(self.random.randint(0, cycles))]
                self.stall = chain(flowing, repeat(True))
            for _ in range(cycles):
                await self.tick()
        await self._start_at_random()
        await self.finish()

    async def backed_up(self) -> None:
        """The sink stops at any cycle, for long enough that the input has to wait."""
        await self._start(range(len(self.frames)), "never", "never")
        for _ in range(self.random.randint(0, self.span)):
            await self.tick()
        self.stall = repeat(True)
        for _ in range(self.span + 40):
            await self.tick()
        self.stall = self.pauses(self.random.choice(PAUSES))
        await self.finish()


@cocotb.test()
async def random_traffic_keeps_the_contract(dut: Any) -> None:
    bench = _Traffic(dut)
    more = min(_CYCLES // bench.span, 6)
    rounds = [bench.timed, *[bench.interrupted] * (1 + more), *[bench.backed_up] * min(more, 2)]
    # Any round may be the first, which meets the registers and RAMs while they are unknown.
    bench.random.shuffle(rounds)
    for run in rounds:
        await run()
    await bench.drain()
