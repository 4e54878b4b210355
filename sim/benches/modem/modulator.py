"""The modulator. The job holds a ``level`` and a ``pin`` for each cycle, and the ``latency``."""

from typing import Any

import cocotb

from ...bench import read_job
from .streams import edge, reset


@cocotb.test()
async def the_pin_is_the_models_after_any_reset(dut: Any) -> None:
    job = read_job()
    for count in (37, len(job["level"])):
        await reset(dut)
        pins = []
        for level in job["level"][:count]:
            dut.level.value = level
            await edge(dut)
            pins.append(int(dut.pin.value))
        pins = pins[job["latency"] - 1 :]
        wrong = [cycle for cycle, pin in enumerate(pins) if pin != job["pin"][cycle]]
        assert not wrong, f"the pin first differs from the model in cycle {wrong[0]}"
