"""The ADC's driver, against a MAX11125 that holds it to the data sheet.

The times, in nanoseconds, are from Maxim's "MAX11120-MAX11128" (19-6148, rev 3): its timing
characteristics, and figures 1 and 2b. The job holds the clock's ``period_ps``, the board's
``round_trip_ns`` from ``sclk`` to ``cipo``, and the ``cycles_per_sample``.
"""

import random
from itertools import pairwise
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer
from cocotb.utils import get_sim_time

from ...bench import read_job
from .streams import port

T_CP, DUTY, T_CSS, T_CSBW, T_DS, T_DH = 62.4, (0.4, 0.6), 4, 5, 4, 1
T_DOT = (4, 15)
LEAST_FRAME = 1000


def _now() -> float:
    return float(get_sim_time("ps")) / 1000


class Adc:
    """``commands`` has each frame's word in, and ``samples`` its channel and code."""

    def __init__(self, dut: Any, round_trip_ns: float) -> None:
        self._dut, self._round_trip = dut, round_trip_ns
        self.commands: list[int] = []
        self.samples: list[tuple[int, int]] = []
        self.starts: list[float] = []
        self._changes = [0.0]
        for task in (self._frames(), self._watch_data()):
            cocotb.start_soon(task)

    async def _watch_data(self) -> None:
        while True:
            await self._dut.copi.value_change
            self._changes.append(_now())

    async def _give(self, bit: int) -> None:
        """The line is wrong for as long as the data sheet and the board allow."""
        await Timer(T_DOT[0], "ns")
        self._dut.cipo.value = 1 - bit
        await Timer(T_DOT[1] - T_DOT[0] + self._round_trip, "ns")
        self._dut.cipo.value = bit

    async def _frames(self) -> None:
        # An earlier bitstream has left it on another input.
        dut, channel, deselected, last_rise = self._dut, 6, 0.0, -100.0
        while True:
            await FallingEdge(dut.cs_n)
            self.starts.append(start := _now())
            assert dut.sclk.value == 1, "the clock must idle high"
            assert start - deselected >= T_CSBW
            assert start - last_rise > T_CP, "the clock must be quiet for a period before a sample"
            self.samples.append((channel, code := random.getrandbits(12)))
            falls, rises, command = [], [], 0
            for place in reversed(range(16)):
                await FallingEdge(dut.sclk)
                falls.append(_now())
                cocotb.start_soon(self._give((channel << 12 | code) >> place & 1))
                await RisingEdge(dut.sclk)
                rises.append(last_rise := _now())
                command = command << 1 | int(dut.copi.value)
                await Timer(T_DH, "ns")
                assert dut.cs_n.value == 0, "a frame has 16 clocks"
                assert self._changes[-1] <= last_rise - T_DS, "setup or hold of the data"
            assert falls[0] - start >= T_CSS
            for (fall, later), rise in zip(pairwise(falls), rises, strict=False):
                assert later - fall >= T_CP
                assert DUTY[0] <= (later - rise) / (later - fall) <= DUTY[1]
            await RisingEdge(dut.cs_n)
            deselected = _now()
            self.commands.append(command)
            channel = command >> 7 & 15


async def _power_up(dut: Any) -> None:
    dut.channel.value, dut.cipo.value, dut.rst.value = 1, 1, 1
    port(dut, "o", "ready").value = 1
    Clock(dut.clk, read_job()["period_ps"], "ps").start()
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0


async def _sample(dut: Any) -> int:
    await FallingEdge(dut.clk)
    while not port(dut, "o", "valid").value:
        await FallingEdge(dut.clk)
    return int(port(dut, "o", "payload").value)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def it_keeps_the_timing_and_reads_each_code_from_the_input_asked_for(dut: Any) -> None:
    await _power_up(dut)
    job, asked = read_job(), [1, 1]
    adc = Adc(dut, job["round_trip_ns"])
    for _ in range(24):
        code = await _sample(dut)
        assert (asked[-2], code) == adc.samples[-1] and dut.answered.value == 1
        asked.append(random.randrange(8))
        dut.channel.value = asked[-1]
    # Table 2: RESET[1:0] = 10, and then SCAN = 0001 with CHAN_ID.
    assert adc.commands[0] == 0b10 << 5
    assert {word & ~(15 << 7) for word in adc.commands[1:]} == {1 << 11 | 1 << 2}
    assert len(adc.samples) - 24 >= 4, "a reset, a channel and two conversions come first"
    (gap,) = {round(1000 * (later - start)) for start, later in pairwise(adc.starts)}
    assert gap == job["cycles_per_sample"] * job["period_ps"] >= 1000 * LEAST_FRAME


@cocotb.test(timeout_time=1, timeout_unit="ms")
@cocotb.parametrize(stuck=[0, 1])
async def a_missing_adc_has_not_answered(dut: Any, stuck: int) -> None:
    await _power_up(dut)
    dut.cipo.value = stuck
    await _sample(dut)
    assert dut.answered.value == 0


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def a_sample_holds_until_it_is_taken(dut: Any) -> None:
    await _power_up(dut)
    adc = Adc(dut, 0)
    port(dut, "o", "ready").value = 0
    code = await _sample(dut)
    await ClockCycles(dut.clk, 3 * read_job()["cycles_per_sample"])
    assert await _sample(dut) == code == adc.samples[4][1]
