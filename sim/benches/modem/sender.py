"""The sender. The job holds some ``packets`` and the ``cycles_per_chip``.

Each packet has its ``users`` as a mask, its ``symbols``, and the packed ``levels`` of each chip.
"""

from typing import Any

import cocotb

from ...bench import read_job
from .streams import edge, port, reset


@cocotb.test()
async def packets_follow_each_other_with_the_models_levels(dut: Any) -> None:
    job = read_job()
    pace, symbols = job["cycles_per_chip"], [x for one in job["packets"] for x in one["symbols"]]
    levels = [level for one in job["packets"] for level in one["levels"]]
    await reset(dut)
    sent, cycles = 0, None
    for _ in range(pace * (len(levels) + 1)):
        offering = sent < len(symbols)
        port(dut, "i", "valid").value = offering
        if offering:
            port(dut, "i", "payload").value = symbols[sent]
            dut.users.value = job["packets"][sent * len(job["packets"]) // len(symbols)]["users"]
            sent += int(port(dut, "i", "ready").value)
        await edge(dut)
        cycles = (0 if dut.busy.value else None) if cycles is None else cycles + 1
        chip = None if cycles is None else cycles // pace
        wanted = 0 if chip is None or chip >= len(levels) else levels[chip]
        assert int(dut.levels.value) == wanted, f"chip {chip} differs from the model"
    assert sent == len(symbols), f"only {sent} symbols were taken"
    assert not dut.busy.value
