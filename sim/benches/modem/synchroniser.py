"""The synchroniser, or the receiver around it.

The job holds the ``samples``, each output stream's ``words``, and ``cycles_per_sample`` if that is
to be checked.
"""

import random
from contextlib import suppress
from typing import Any

import cocotb
from cocotb.triggers import SimTimeoutError, with_timeout

from ...bench import read_job
from .streams import check_streams


@cocotb.test()
async def it_gives_the_models_words_at_the_stated_rate(dut: Any) -> None:
    job = read_job()
    longest = await check_streams(dut, job["samples"], job["words"], 0)
    assert longest <= job.get("cycles_per_sample", longest), f"a sample took {longest} cycles"


@cocotb.test()
async def pauses_lose_nothing_and_reset_in_a_packet_starts_again(dut: Any) -> None:
    job = read_job()
    cycles = random.randrange(12_000, 25_000)
    with suppress(SimTimeoutError):
        await with_timeout(check_streams(dut, job["samples"], job["words"], 0), 16 * cycles, "ns")
    await check_streams(dut, job["samples"], job["words"], 0.4)
