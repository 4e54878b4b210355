"""cocotb tests of the compact core's three blocks, each alone and against the model.

The job gives ``n``, the block's timing, and ``frames``. In a frame, ``folded`` and ``sums`` are
listed by address: index, then odd, then part.
"""

import random
from collections import deque
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ....model.codes import Field
from ...bench import read_job
from ...pins import unpack


async def _tick(dut: Any, **inputs: int) -> None:
    for name, value in inputs.items():
        getattr(dut, name).value = value
    dut.clk.value = 0
    await Timer(5, "ns")
    dut.clk.value = 1
    await Timer(5, "ns")


async def _reset(dut: Any, **inputs: int) -> None:
    await _tick(dut, rst=1, **inputs)
    dut.rst.value = 0


def _line(cycles: int) -> deque[int]:
    """A delay line: append to it, and its first item is that of ``cycles`` appends ago."""
    return deque([0] * (cycles + 1), maxlen=cycles + 1)


@cocotb.test()
async def folder_gives_even_and_odd_parts(dut: Any) -> None:
    job = read_job()
    await _reset(dut, i__valid=0, release=0, once=0)
    for number, frame in enumerate(job["frames"]):
        for word in frame["inputs"]:
            while random.random() < 0.3:
                await _tick(dut, i__valid=0, i__payload=random.getrandbits(len(dut.i__payload)))
            assert dut.i__ready.value, "an empty folder refused a sample"
            await _tick(dut, i__valid=1, i__payload=word)
        for _ in range(job["n"] - len(frame["inputs"])):
            await _tick(dut)
        assert dut.loaded.value, f"frame {number} is whole, and `loaded` is low"
        assert dut.padded.value == (len(frame["inputs"]) < job["n"])
        for address, wanted in enumerate(frame["folded"]):
            await _tick(dut, address=address)
            for _ in range(job["latency"] - 1):
                await _tick(dut, address=random.randrange(len(frame["folded"])))
            got = dut.value.value.to_signed()
            assert got == wanted, f"frame {number}, address {address}: {got}, not {wanted}"
            assert not dut.i__ready.value, "a full folder would take a sample"
        await _tick(dut, i__valid=0, release=1)
        dut.release.value = 0


@cocotb.test()
async def correlator_gives_rounded_sums(dut: Any) -> None:
    job = read_job()
    await _reset(dut, start=0)
    for number, frame in enumerate(job["frames"]):
        answers = _line(job["latency"])
        for cycle in range(job["cycles"]):
            assert not (cycle and dut.done.value), f"done after {cycle} cycles"
            address = int(dut.fold_address.value)
            answers.append(frame["folded"][address] >> int(dut.once.value))
            await _tick(dut, start=cycle == 0, folded=answers[0])
        assert dut.done.value, f"not done after {job['cycles']} cycles"
        for address, wanted in enumerate(frame["sums"]):
            for _ in range(job["latency"]):
                await _tick(dut, address=address)
            got = dut.value.value.to_signed()
            assert got == wanted, f"frame {number}, address {address}: {got}, not {wanted}"


@cocotb.test()
async def combiner_gives_every_field(dut: Any) -> None:
    job = read_job()
    fields = [Field(**field) for field in job["fields"]]
    await _reset(dut, start=0, padded=0, inverse=0, o__ready=0)
    for number, frame in enumerate(job["frames"]):
        addresses, got = _line(job["latency"]), []
        for cycle in range(10 * job["n"] * job["cycles"]):
            addresses.append(int(dut.address.value) % len(frame["sums"]))
            ready = random.random() < 0.3
            if ready and dut.o__valid.value:
                got.append(unpack(fields, int(dut.o__payload.value)))
            folded, summed = frame["folded"][addresses[0]], frame["sums"][addresses[0]]
            await _tick(dut, start=cycle == 0, o__ready=ready, folded=folded, summed=summed)
            if dut.done.value:
                break
        assert len(got) == job["n"], f"frame {number} has {len(got)} samples"
        for index, (row, wanted) in enumerate(zip(got, frame["outputs"], strict=True)):
            assert row == wanted, f"frame {number}, index {index}: {row}, not {wanted}"
