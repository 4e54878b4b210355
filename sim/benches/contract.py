"""The hardware contract, as cocotb tests of any block. ``sim.bench.check_contract`` runs them."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ...model.codes import Field
from ..bench import read_job
from ..pins import unpack

PAUSES = ("never", "often", "bursts")


class Bench:
    """A source, a sink, and a check of the handshake and of every transfer on each cycle."""

    def __init__(self, dut: Any) -> None:
        job = read_job()
        self.dut = dut
        self.random = random.Random(random.getrandbits(64))
        self.frames, self.framed = job["frames"], job["framed"]
        self.whole = [k for k, frame in enumerate(self.frames) if not frame["short"]]
        self.latency, self.cycles_per_frame = job["latency"], job["cycles_per_frame"]
        self.width, self.flags = job["input_width"], job["input_flags"]
        self.fields = [Field(**field) for field in job["output_fields"]]
        first = self.frames[self.whole[0]]
        self.streaming = self.framed and (
            len(first["inputs"]) == len(first["outputs"]) == self.cycles_per_frame
        )
        self.to_send: deque[int] = deque()
        self.expected: deque[tuple[int, int, list[int]]] = deque()
        self.idle: Iterator[bool] = repeat(False)
        self.stall: Iterator[bool] = repeat(False)
        self.cycle = self.refusals = 0
        self.sent_at: list[int] = []
        self.received_at: list[int] = []
        self._offering = False
        self._held: int | None = None
        self._half_period = Timer(5, "ns")
        dut.controls.value = job["controls"]

    def pauses(self, kind: str) -> Iterator[bool]:
        """For each cycle, whether to pause."""
        while True:
            if kind == "bursts":
                longest = self.random.choice([3, 10, 2 * self.cycles_per_frame])
                yield from repeat(False, self.random.randint(1, longest))
                yield from repeat(True, self.random.randint(1, longest))
            else:
                yield kind == "often" and self.random.random() < 0.4

    def words(self, number: int) -> list[int]:
        """A frame's input. A flag that must not matter is set at random.

        Only a short frame needs ``last``, and only a frame's first transfer tells its direction.
        """
        frame, words = self.frames[number], []
        last = frame["short"] or not self.framed or self.random.random() < 0.5
        for index, word in enumerate(frame["inputs"]):
            flags = {
                "last": last and index == len(frame["inputs"]) - 1,
                "padded": frame["padded"],
                "saturated": self.random.getrandbits(1),
                "inverse": self.random.getrandbits(1) if index else frame["inverse"],
            }
            bits = sum(flags[name] << place for place, name in enumerate(self.flags))
            words.append(word | bits << self.width)
        return words

    def noise(self) -> int:
        """A payload for a cycle in which none is offered."""
        return self.random.getrandbits(self.width + len(self.flags))

    def expect(self, number: int, part: slice = slice(None)) -> None:
        """Allow a frame's output, and wait for it in :meth:`drain`."""
        rows = list(enumerate(self.frames[number]["outputs"]))
        self.expected += [(number, *row) for row in rows[part]]

    def send(self, numbers: Sequence[int]) -> None:
        """Queue frames, and expect their output."""
        for number in numbers:
            self.to_send += self.words(number)
            self.expect(number)

    async def reset(self) -> None:
        """One cycle of reset, with noise on every input. All that was under way is forgotten."""
        dut = self.dut
        dut.clk.value, dut.rst.value = 0, 1
        dut.i_valid.value, dut.o_ready.value = divmod(self.random.getrandbits(2), 2)
        dut.i_data.value = self.noise()
        await self._half_period
        dut.clk.value = 1
        await self._half_period
        dut.rst.value = 0
        self.to_send.clear()
        self.expected.clear()
        self.sent_at.clear()
        self.received_at.clear()
        self._offering, self._held = False, None

    def _outputs(self) -> tuple[bool, int | None]:
        dut = self.dut
        try:
            return bool(dut.i_ready.value), int(dut.o_data.value) if dut.o_valid.value else None
        except ValueError:
            raise AssertionError(
                f"an output is unknown in cycle {self.cycle}: ready is {dut.i_ready.value}, "
                f"valid is {dut.o_valid.value}, and the payload is {dut.o_data.value}"
            ) from None

    async def tick(self) -> bool:
        """One clock cycle. True if either side made a transfer."""
        dut = self.dut
        ready, word = self._outputs()
        assert self._held in (None, word), "the output changed or was withdrawn while stalled"
        if self.streaming and word is None and self.expected:
            frame, index, _ = self.expected[0]
            assert index == 0, f"frame {frame} has a gap in its output, before index {index}"
        offering = not next(self.idle) or self._offering
        offering &= bool(self.to_send)
        taking = not next(self.stall)
        dut.i_valid.value, dut.o_ready.value, dut.clk.value = offering, taking, 0
        dut.i_data.value = self.to_send[0] if offering else self.noise()
        await self._half_period
        assert self._outputs() == (ready, word), "an output follows an input combinationally"
        dut.clk.value = 1
        await self._half_period
        if offering and ready:
            self.to_send.popleft()
            self.sent_at.append(self.cycle)
        if word is not None:
            assert self.expected, "an output appeared that no whole frame accounts for"
            if taking:
                self._check(word)
        self._offering = offering and not ready
        self.refusals += self._offering
        self._held = None if taking else word
        self.cycle += 1
        return (offering and ready) or (taking and word is not None)

    def _check(self, word: int) -> None:
        frame, index, wanted = self.expected.popleft()
        self.received_at.append(self.cycle)
        for field, got, value in zip(self.fields, unpack(self.fields, word), wanted, strict=True):
            assert got == value, (
                f"frame {frame}, index {index}: {field.name} is {got}, and the model gives {value}"
            )

    def check_timing(self, count: int) -> None:
        """Check the latency and the rate, when ``count`` whole frames have passed with no pause."""
        latency = self.received_at[0] - self.sent_at[0]
        assert latency == self.latency, f"the latency is {latency}, not {self.latency}"
        starts = self.received_at[:: len(self.frames[self.whole[0]]["outputs"])]
        cycles = starts[-1] - starts[0]
        assert cycles <= (count - 1) * self.cycles_per_frame, (
            f"a frame takes {cycles / (count - 1):g} cycles, not {self.cycles_per_frame}"
        )

    async def finish(self) -> None:
        """Run until all is sent and received."""
        quiet = 0
        while self.to_send or self.expected:
            quiet = 0 if await self.tick() else quiet + 1
            assert quiet < 2 * self.latency + 8 * self.cycles_per_frame + 100, (
                f"stuck, with {len(self.to_send)} transfers to go in "
                f"and {len(self.expected)} to come out"
            )

    async def drain(self) -> None:
        """Finish, then see that nothing is left over."""
        await self.finish()
        for _ in range(self.latency + self.cycles_per_frame + 8):
            await self.tick()


async def _started(dut: Any) -> Bench:
    bench = Bench(dut)
    await bench.reset()
    return bench


@cocotb.test()
async def frames_back_to_back_keep_the_stated_latency_and_rate(dut: Any) -> None:
    bench = await _started(dut)
    # Enough frames to fill every buffer, so that a slow stage has to show.
    count = max(len(bench.whole), bench.latency // bench.cycles_per_frame + 4)
    bench.send([bench.whole[k % len(bench.whole)] for k in range(count)])
    await bench.drain()
    bench.check_timing(count)
    if bench.cycles_per_frame == len(bench.frames[bench.whole[0]]["inputs"]):
        # Such a block can follow a source that cannot wait, whatever gaps that leaves.
        bench.idle = (bench.random.random() < 1 / bench.cycles_per_frame for _ in repeat(None))
        bench.send(bench.random.choices(bench.whole, k=min(count, 8)))
        await bench.drain()
        assert not bench.refusals, "the input had to wait, though the output never did"


@cocotb.test()
@cocotb.parametrize(idle=PAUSES, stall=PAUSES)
async def pauses_and_short_frames_lose_nothing(dut: Any, idle: str, stall: str) -> None:
    bench = await _started(dut)
    bench.idle, bench.stall = bench.pauses(idle), bench.pauses(stall)
    numbers = range(len(bench.frames))
    if idle == stall == "never":
        bench.send(numbers)
    bench.send(bench.random.choices(numbers, k=max(4, 200 // bench.cycles_per_frame)))
    await bench.drain()


@cocotb.test()
async def one_frame_comes_out_with_no_more_input(dut: Any) -> None:
    bench = await _started(dut)
    for number in bench.whole[:2]:
        bench.send([number])
        await bench.drain()


@cocotb.test()
async def half_a_frame_waits_and_holds_back_nothing(dut: Any) -> None:
    bench = await _started(dut)
    bench.send(bench.whole[:1])
    words = bench.words(bench.whole[-1])
    half = len(words) // 2
    early = 0 if bench.framed else half
    bench.to_send += words[:half]
    bench.expect(bench.whole[-1], slice(early))
    await bench.drain()
    bench.to_send += words[half:]
    bench.expect(bench.whole[-1], slice(early, None))
    await bench.drain()


@cocotb.test()
@cocotb.parametrize(stalled=[False, True])
async def reset_forgets_all_that_came_before(dut: Any, stalled: bool) -> None:
    bench = await _started(dut)
    span = bench.latency + 2 * bench.cycles_per_frame + 20
    for cycles in (span, *bench.random.sample(range(1, span), 3 if span < 1000 else 1)):
        bench.stall = repeat(stalled)
        bench.send(bench.random.choices(range(len(bench.frames)), k=span // bench.cycles_per_frame))
        for _ in range(cycles):
            await bench.tick()
        await bench.reset()
        bench.stall = repeat(False)
        bench.send([bench.random.choice(bench.whole)])
        await bench.drain()
