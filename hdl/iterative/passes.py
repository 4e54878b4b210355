"""The loop round the frame's RAM: samples are loaded, and then each pass reads and writes them."""

from dataclasses import dataclass

from amaranth import Cat, Mux, Signal, Value

from ...model.config import Config
from ...model.iterative.schedule import Form, schedule
from ..lib.pipeline import Pipeline
from ..lib.storage import Write
from ..lib.timed import Timed
from .addresses import ADDRESS_CYCLES, read_address, write_address
from .beat import Beat
from .rotator import rotator
from .sequencer import BEGIN_CYCLES, Sequencer
from .stage import Results, Stage, kind


@dataclass(frozen=True)
class Loop:
    """The RAM's ports. ``address`` is a cycle ahead of the RAM, and ``word`` is what that reads."""

    address: Value
    word: Signal
    write: Write
    time: int
    """When the sequencer's ``unload`` comes, if the frame came with no pause."""


def _reads(p: Pipeline, sequencer: Sequencer, start: Value, bins: int) -> tuple[Value, Value]:
    """The number of a pass's read, and whether there is one. They begin a tick after ``start``."""
    count, reading = p.state("reads", bins.bit_length()), p.state("reading")
    is_twice = sequencer.flag(lambda one: one.unpacks)
    ends = (count[:-1] == bins - 2) & (count[-1] | ~is_twice)
    last = p.delay("last_read", reading & ends, reset=True)
    p.update(count, Mux(reading, count + 1, 0))
    return count, p.update(reading, start | (reading & ~last))


def loop(
    p: Pipeline,
    config: Config,
    form: Form,
    sequencer: Sequencer,
    loaded: Results,
    *,
    latency: int,
    one_port: bool,
) -> Loop:
    """Build the passes round a RAM of that ``latency``. ``p`` never stalls.

    ``loaded`` are the frame's samples, and their time is that of the last. A RAM with ``one_port``
    cannot be read and written in one cycle.
    """
    plan, turning = schedule(config, form.fused), rotator(form.multipliers, config.twiddle_bits)
    plain, lag = 1 + one_port, ADDRESS_CYCLES + latency
    beat = Beat(p.part("beat"), sequencer, plain, max(turning.cycles, plain), lag)
    word = Signal(2 * plan.width, name="word")
    stage = Stage(p.part("stage"), config, plan, sequencer, beat, turning, word)

    q = p.part("reading")
    early = q.on(beat.early.enable)
    start = early.delay("start", beat.first[0], stage.read_time - 1, reset=True)
    count, reading = _reads(early, sequencer, start, config.bins)
    address = read_address(q, sequencer, count)
    results = stage.results(q.delay("is_read", reading, lag, reset=True))

    q, coming = p.part("writing"), dict[str, Timed]()
    for name, result in results.items():
        # The word is held, so its write can wait for a cycle in which no read matters.
        after_read = latency + 1 + result.coming.time + ADDRESS_CYCLES
        wait = one_port and not after_read % (beat.plain if name == "plain" else beat.rotating)
        time = result.coming.time + wait
        coming[name] = q.timed(q.at(f"{name}_coming", result.coming, time, reset=True), time)
    step = Cat(loaded.coming.value, *(x.value for x in coming.values())).any()
    count = q.counter("writes", config.bins.bit_length() - 1, step)
    last = q.delay("last", step & count.all(), ADDRESS_CYCLES, reset=True)
    q.m.d.comb += sequencer.finished.eq(last)
    words = {name: result.word for name, result in results.items()}
    made = sequencer.choose(lambda one: "unpacked" if one.unpacks else "plain", words)
    write = (
        q.register("address", write_address(q, sequencer, count)),
        q.register("word", Mux(sequencer.loading, loaded.word, made)),
        q.delay("write", step, ADDRESS_CYCLES, reset=True),
    )

    time = loaded.coming.time + ADDRESS_CYCLES + BEGIN_CYCLES
    for one in plan.passes:
        # A pass's last sample leaves the butterflies in the beat that follows this many ticks.
        ticks = stage.time + (config.bins << one.unpacks) - 2
        time += 1 + lag + ticks * beat.cycles(one) + 1
        time += coming[kind(one)].time + ADDRESS_CYCLES + BEGIN_CYCLES
    return Loop(address, word, write, time)
