# amaranth: UnusedElaboratable=no
"""A bench for pieces of a pipeline, which have a clock enable and no handshake.

A Verilator build takes far longer than its run, so one build holds many circuits side by side.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cocotb
from amaranth import Cat, Const, Module, Signal, signed
from amaranth.sim import Simulator
from cocotb.triggers import Timer

from ....hdl.export.verilog import to_verilog
from ....hdl.lib.pipeline import Pipeline
from ....hdl.lib.queue import catch_up
from ....hdl.lib.timed import Lane
from ....model.codes import Codes
from ...bench import BenchFailure, bench_seed, read_job, run_bench

_INPUT_TIME = 12
"""Late enough for a ROM's address to be counted ahead of it."""


@dataclass(frozen=True)
class Circuit:
    """What ``build`` makes must turn ``inputs`` into ``outputs``, both of shape (samples, 2).

    The inputs have ``width`` bits, and are whole frames of ``n``. The outputs move on an enable
    that is ``lag`` cycles late.
    """

    name: str
    target: str
    n: int
    width: int
    build: Callable[[Pipeline, Lane], Lane]
    inputs: Codes
    outputs: Codes
    lag: int = 0


def wire_up(m: Module, name: str, circuit: Circuit, enable: Signal) -> tuple[Lane, Lane]:
    """Build ``circuit`` into ``m``. Each lane's time is in enabled cycles from reset."""
    p = Pipeline(circuit.n, circuit.target, enable)
    m.submodules[name] = p.m
    p.begin(Const(1), Const(0), 1)
    re, im = (Signal(signed(circuit.width), name=f"{name}_{part}") for part in ("re", "im"))
    x = Lane(re, im, 1 + _INPUT_TIME)
    y = circuit.build(p, x)
    word = catch_up(p, "queue", p.later(circuit.lag).timed(y.pack(), y.time))
    return x, Lane.unpack(word.value, word.time)


def _cycles(job: Any) -> Iterator[tuple[int, int, int]]:
    """For each clock: the enable, the count of enabled cycles before it, and all the inputs."""
    rng = random.Random(bench_seed())
    for time in range(max(entry["time"] + len(entry["outputs"]) for entry in job["circuits"])):
        word = job["words"][time] if time < len(job["words"]) else 0
        while rng.random() < 0.2:
            yield 0, time, word
        yield 1, time, word


def _compare(job: Any, time: int, word: int) -> None:
    for entry in job["circuits"]:
        half, got = 1 << entry["width"] - 1, []
        for _ in range(2):
            word, code = divmod(word, 2 * half)
            got.append((code ^ half) - half)
        sample = time - entry["time"]
        if 0 <= sample < len(entry["outputs"]) and got != entry["outputs"][sample]:
            raise BenchFailure(
                f"{entry['name']}: sample {sample}, {entry['inputs'][sample]}, "
                f"gives {got}, not {entry['outputs'][sample]}"
            )


@cocotb.test()
async def every_output_is_the_models(dut: Any) -> None:
    """From a random state and one cycle of reset, with the enable low at random."""
    job, half_period = read_job(), Timer(5, "ns")
    for cycle, (enable, time, word) in enumerate([(0, -1, 0), *_cycles(job)]):
        dut.clk.value, dut.rst.value, dut.enable.value, dut.i.value = 0, cycle == 0, enable, word
        await half_period
        _compare(job, time, int(dut.o.value))
        dut.clk.value = 1
        await half_period


def check_circuits(circuits: Sequence[Circuit], *, compiled: bool = True) -> None:
    """Raise ``BenchFailure`` unless each circuit gives its outputs.

    Without ``compiled``, Amaranth's simulator runs them. It starts at once, but is slow.
    """
    m, enable = Module(), Signal(name="enable")
    lanes = [wire_up(m, f"circuit_{k}", circuit, enable) for k, circuit in enumerate(circuits)]
    inputs, outputs = (Cat(lane.pack() for lane in side) for side in zip(*lanes, strict=True))
    i, o = Signal(len(inputs), name="i"), Signal(len(outputs), name="o")
    m.d.comb += [inputs.eq(i), o.eq(outputs)]

    words = [0] * (lanes[0][0].time + max(len(circuit.inputs) for circuit in circuits))
    entries, offset = [], 0
    for circuit, (x, y) in zip(circuits, lanes, strict=True):
        for time, (re, im) in enumerate((circuit.inputs % 2**circuit.width).tolist(), x.time):
            words[time] |= (re | im << circuit.width) << offset
        offset += 2 * circuit.width
        entry = {"name": circuit.name, "time": y.time, "width": len(y.re)}
        entries.append(
            entry | {"inputs": circuit.inputs.tolist(), "outputs": circuit.outputs.tolist()}
        )
    job = {"words": words, "circuits": entries}
    if compiled:
        run_bench(to_verilog(m, ports=[enable, i, o]), __name__, job)
        return

    async def bench(context: Any) -> None:
        for enabled, time, word in _cycles(job):
            context.set(Cat(enable, i), enabled | word << 1)
            _compare(job, time, context.get(o))
            await context.tick()

    simulator: Any = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
