# amaranth: UnusedElaboratable=no
"""The iterative FFT and decoder, which give the streaming core's bits at a fraction of its rate.

A frame is loaded, goes through its passes, and is given out. The next frame waits until the last
output is taken. So only the output can stall, and the passes always take the same time.
"""

from collections.abc import Sequence

from amaranth import Cat, Mux, Signal, Value

from ...model.config import Config, at_full_width
from ...model.iterative.schedule import FORMS, Form, schedule
from ...model.output import output_of
from ...model.real.unpacker import unpacking
from ...model.streaming.plan import plan
from ...model.targets import find_target
from ..block import output_fields, sample_fields
from ..lib.bits import resized
from ..lib.memory import ram, ram_latency
from ..lib.output import output_word
from ..lib.pipeline import Pipeline
from ..lib.storage import Write
from ..lib.timed import Lane, Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from ..streaming.intake import Intake, take
from ..streaming.rotator import takes_multipliers
from .memories import has_one_port
from .passes import loop
from .rotator import rotator
from .sequencer import Sequencer
from .stage import Results
from .unloading import cycles_per_output, users


def _loaded(p: Pipeline, config: Config, intake: Intake, x: Lane) -> Results:
    """The samples ``x`` as the RAM holds them. Two real samples make one word."""
    own, step = schedule(config, False), intake.step
    parts = x.parts
    if config.real:
        earlier = p.on(p.delay("took", step, x.time, reset=True)).register("earlier", x.re)
        parts, step = (earlier, x.re), step & intake.count[0]
    word = Cat(resized(part.shift_left(own.input_zeros), own.width) for part in parts)
    coming = p.delay("coming", step, x.time - 1, reset=True)
    return Results(word, p.timed(coming, config.n + x.time - 2))


def _copy(p: Pipeline, intake: Intake, x: Lane) -> Write:
    """The writes that keep the samples ``x`` for a decoder."""
    address = p.delay("copy_address", intake.count, x.time)
    return address, x.pack(), p.delay("copy_write", intake.step, x.time, reset=True)


class IterativeBlock(PipelinedBlock):
    """An FFT or a decoder that works on one frame at a time."""

    def _iterate(self, config: Config, block: str, options: Options, form: Form) -> None:
        output, stride = output_of(config, block), cycles_per_output(config, block)
        fields = output_fields(config, block)
        cycles = stride * (config.bins if block == "fft" else config.n)
        one_port = has_one_port(config, block, find_target(options.target))
        width = output_of(at_full_width(config), "fft").own.width

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            free = p.on()
            sequencer = Sequencer(free.part("sequencer"), schedule(config, form.fused).passes)
            q = free.counting(config.n).part("intake")
            intake, flags = self._load(q, sequencer)
            x = intake.lanes[0].swapped() if options.inverse else intake.lanes[0]
            latency = ram_latency(p, config.bins)
            passes = loop(
                free,
                config,
                form,
                sequencer,
                _loaded(q, config, intake, x),
                latency=latency,
                one_port=one_port.frame,
            )
            p = p.counting(cycles)
            position = p.begin(sequencer.unload, Cat(), passes.time + 1)

            def spectrum(index: Timed) -> Lane:
                place = index.value[::-1] if options.order == "natural" else index.value
                address = p.register("address", Mux(sequencer.unloading, place, passes.address))
                word = ram(p, "frame", address, passes.write, one_port=one_port.frame)
                p.m.d.comb += passes.word.eq(word)
                parts = (part[:width].as_signed() for part in Lane.unpack(word, 0).parts)
                return Lane.joining(list(parts), index.time + 1 + latency)

            def y(index: Timed) -> Lane:
                address, write = p.register("y_address", index.value), _copy(q, intake, x)
                word = ram(p, "inputs", address, write, one_port=one_port.inputs)
                return x.holding(word, index.time + 1 + ram_latency(p, config.n))

            if block == "decoder":
                lanes: Sequence[Lane] = users(p, config, position, y=y, spectrum=spectrum)
            else:
                lanes = [_directed(p, spectrum(position.timed(position.index)), options, flags)]
            word, saturated = output_word(p, lanes, len(fields), output)
            last = p.at("last", position.timed(position.last), word.time)
            valid = position.timed(position.valid if stride == 1 else position.index[0])
            return p, word.beside(Cat(word.value, last, flags["padded"], saturated)), valid

        inputs = sample_fields(config)
        self._assemble(
            inputs, fields, options, datapath, cycles_per_frame=1, saturates=output.saturates
        )
        self.latency += stride - 1
        # After the last transfer, a cycle passes before the intake is ready.
        self.cycles_per_frame = self.latency + cycles - stride + 2

    def _load(self, p: Pipeline, sequencer: Sequencer) -> tuple[Intake, dict[str, Value]]:
        """Take a frame whenever the one before has left. Its flags stay until the next is in."""
        room, o = Signal(name="room", init=1), self.o
        intake = take(p, self, room)
        ends = intake.step & intake.at_end
        taken = p.delay("taken", o.valid & o.ready & o.payload.last, reset=True)
        p.m.d.comb += sequencer.release.eq(taken)
        p.update(room, taken | (room & ~ends))
        return intake, {name: p.on(room).register(name, x) for name, x in intake.flags.items()}


class IterativeCore(IterativeBlock):
    """The iterative ``fft`` or ``decoder`` in one ``form``, whatever rate the options ask for."""

    def __init__(self, config: Config, block: str, options: Options, form: Form) -> None:
        self._iterate(config, block, options, form)


def _directed(p: Pipeline, x: Lane, options: Options, flags: dict[str, Value]) -> Lane:
    """``x``, with its parts exchanged again if the frame is an inverse one."""
    if not options.direction_port:
        return x.swapped() if options.inverse else x
    word = Mux(flags["inverted"], x.swapped().pack(), x.pack())
    return x.holding(p.register("directed", word), x.time + 1)


def forms(config: Config) -> list[Form]:
    """The forms with fewer multipliers than the streaming core, or with none, smallest first."""
    rotations = [stage.rotation for stage in plan(config).stages if stage.rotation]
    if config.real:
        rotations.append(unpacking(config).rotation)
    streaming = 3 * sum(map(takes_multipliers, rotations))
    return [form for form in FORMS if form.multipliers < max(streaming, 1)]


def cycles_per_frame(config: Config, block: str, options: Options, form: Form) -> int:
    """The rate of the iterative core in that ``form``."""
    return IterativeCore(config, block, options, form).cycles_per_frame


def smallest_form(config: Config, block: str, options: Options) -> Form | None:
    """The smallest form that keeps ``options.cycles_per_sample``, or ``None`` if none does."""
    allowed = (options.cycles_per_sample or 1) * config.n
    if allowed == config.n:
        return None
    for form in forms(config):
        beat = rotator(form.multipliers, config.twiddle_bits).cycles
        beats = sum(beat if one.rotates else 1 for one in schedule(config, form.fused).passes)
        # The passes alone rule out most forms, with no need to build them.
        could = config.n + beats * config.bins < allowed
        if could and cycles_per_frame(config, block, options, form) <= allowed:
            return form
    return None
