"""A clock, and a source and sinks that pause at random, for components with Amaranth's ports."""

import random
from collections.abc import Mapping, Sequence
from typing import Any

from cocotb.triggers import Timer


async def edge(dut: Any) -> None:
    """One cycle of the clock. The outputs have settled when it returns."""
    for level in (0, 1):
        dut.clk.value = level
        await Timer(8, "ns")


async def reset(dut: Any) -> None:
    """One cycle of reset."""
    dut.rst.value = 1
    await edge(dut)
    dut.rst.value = 0


def port(dut: Any, stream: str, name: str) -> Any:
    """The signal ``name`` of a stream."""
    return getattr(dut, f"{stream}__{name}")


async def check_streams(
    dut: Any, words: Sequence[int], expected: Mapping[str, Sequence[int]], pause: float
) -> int:
    """Reset, send ``words`` on ``i``, and hold each output stream to the words that it must give.

    Both sides wait in a cycle with the probability ``pause``. Returns the longest wait for ``i``.
    """
    await reset(dut)
    sent, got, longest, waited, quiet = 0, dict.fromkeys(expected, 0), 0, 0, 0
    offering, held = False, set[str]()
    while quiet < 2000:
        offering = sent < len(words) and (offering or random.random() >= pause)
        port(dut, "i", "valid").value = offering
        port(dut, "i", "payload").value = words[sent] if offering else random.getrandbits(12)
        quiet, waited = quiet + 1, waited + offering
        if offering and port(dut, "i", "ready").value:
            sent, offering, longest, waited, quiet = sent + 1, False, max(longest, waited), 0, 0
        for name, wanted in expected.items():
            port(dut, name, "ready").value = taking = random.random() >= pause
            if not port(dut, name, "valid").value:
                assert name not in held, f"{name} withdrew word {got[name]}"
                continue
            word, index = int(port(dut, name, "payload").value), got[name]
            assert index < len(wanted), f"{name} gave more than the model's {index} words"
            assert word == wanted[index], (
                f"word {index} of {name} is {word:#x}, and the model gives {wanted[index]:#x}"
            )
            got[name], held = index + taking, held - {name} if taking else held | {name}
        await edge(dut)
    assert sent == len(words), f"stuck after {sent} words"
    assert got == {name: len(wanted) for name, wanted in expected.items()}, f"only {got} came out"
    return longest
