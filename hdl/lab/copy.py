# amaranth: UnusedElaboratable=no
"""One decoder of a lab with its two links. Mirrors :class:`eigenrac.model.lab.experiment.Copy`.

Every block runs at one sample a clock, and its output is always taken. So each is built
``always_ready``, with no enable and no queue.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Array, Cat, Const, Mux, Signal, Value

from ...model.lab.experiment import STREAMS
from ...model.lab.lab import RANGES, Lab
from .. import core
from ..lib.adder_tree import adder_tree
from ..lib.bits import add_with_carry
from ..lib.pipeline import Pipeline
from ..lib.queue import delay_line, queue
from ..link.detector import Detector
from ..link.transmitter import Transmitter
from ..options import Options
from .noise import NoiseGenerator
from .uniform import uniform_word

_GLUE_CYCLES = 16
"""More than the registers between the blocks, on the way from a symbol to its comparison."""


@dataclass(frozen=True)
class Events:
    """What a copy finds in each cycle. ``frame_ends`` comes with a frame's last ``errors``.

    ``errors`` and ``wrong_senders`` have a count for each group, and the latter only in token mode.
    ``parity`` is that of all the decoder's output bits, while it is ``decoding``. No symbol takes
    more than ``latency`` cycles to be counted.
    """

    errors: list[Value]
    wrong_senders: list[Value]
    frame_ends: Value
    clipped: Value
    parity: Value
    decoding: Value
    latency: int


def _add_block(p: Pipeline, name: str, block: Any, valid: Value, **fields: Value) -> Any:
    """Feed ``block``, and return its output stream."""
    p.m.submodules[name] = block
    p.m.d.comb += block.i.valid.eq(valid)
    p.m.d.comb += [block.i.payload[field].eq(value) for field, value in fields.items()]
    return block.o


def _symbols(p: Pipeline, lab: Lab, stream: int, seed: Value, take: Value) -> list[dict[str, Any]]:
    """The input fields of each chain's transmitter. ``take`` brings the next."""
    link = lab.link
    word, _ = uniform_word(p.part("uniform"), stream, seed, take)
    senders = {}
    for space, members in zip(link.spaces, link.members, strict=True):
        turn = Signal(range(members + 1), name=f"sender{space}", init=1)
        with p.m.If(take):
            p.m.d.sync += turn.eq(Mux(turn == members, 1, turn + 1))
        senders[f"sender{space}"] = turn if members > 1 else Const(1)
    return [
        senders
        | {
            f"symbol{space}": word.word_select(chain * link.groups + group, link.symbol_bits)
            for group, space in enumerate(link.spaces)
        }
        for chain in range(lab.chains)
    ]


def _channel(p: Pipeline, lab: Lab, sent: Value, noise: Value, noise_range: Value) -> list[Value]:
    """Add the noise to half of ``sent``, then round and clip, in 3 cycles. Flag any clipping."""
    bits = lab.config.bits
    choices: Any = Array(noise.shift_right(lab.noise_shift(k)) for k in range(RANGES))
    halves = p.register("noise", Value.cast(choices[noise_range]))
    exact = p.register("sum", add_with_carry(p.register("sent", sent), halves, Const(1))[1:])
    negative, upper = exact[-1], exact[bits - 1 :]
    clips, limit = upper.any() & ~upper.all(), Cat((~negative).replicate(bits - 1), negative)
    return [p.register("sample", Mux(clips, limit, exact[:bits])), p.register("clips", clips)]


def _parity(p: Pipeline, word: Value) -> Value:
    """The XOR of all of ``word``, two cycles later."""
    pieces = Cat(word[start : start + 16].xor() for start in range(0, len(word), 16))
    return p.register("parity", p.register("parities", pieces).xor())


def _decode(
    p: Pipeline, lab: Lab, decoder: Any, valid: Value, samples: list[Value]
) -> tuple[Value, list[dict[str, Value]]]:
    """Pass the chains' samples through ``decoder``. Returns a valid flag and detectors' inputs."""
    n, spaces = lab.config.n, lab.link.spaces
    if not lab.shared:
        out = _add_block(p, "decoder", decoder, valid, re=samples[0], im=samples[1])
        parts = [{f"x{k}": out.payload[f"x{k}_{part}"] for k in spaces} for part in ("re", "im")]
        return out.valid, parts

    # A frame waits for the next, and the two go through side by side. Then the second waits.
    second = p.counter("position", n.bit_length(), valid)[-1]
    first = delay_line(p, "first", samples[0], n)
    out = _add_block(p, "decoder", decoder, valid & second, re=first, im=samples[0])
    re, im = (Cat(out.payload[f"x{k}_{part}"] for k in spaces) for part in ("re", "im"))
    word = p.register("in_turn", Mux(out.valid, re, delay_line(p, "second", im, n)))
    valid = p.delay("turns", out.valid | p.delay("waiting", out.valid, n, reset=True), reset=True)
    return valid, [
        {f"x{k}": word.word_select(g, len(word) // len(spaces)) for g, k in enumerate(spaces)}
    ]


def _compare(
    p: Pipeline, lab: Lab, sent: Sequence[Any], take: Value, found: Sequence[Any], latency: int
) -> tuple[list[Value], Value]:
    """Keep what was ``sent`` in a queue, and compare it with the detectors' streams ``found``.

    Returns each group's count of wrong bits, then in token mode of wrong senders, and a flag on
    each frame's last counts.
    """
    link, valid = lab.link, found[0].valid
    kinds = ("symbol", "sender") if link.mode == "token" else ("symbol",)
    names = [f"{kind}{space}" for kind in kinds for space in link.spaces]
    fields = [(chain, name) for name in names for chain in range(lab.chains)]
    widths = [len(found[chain].payload[name]) for chain, name in fields]
    word = Cat(
        Cat(sent[c][name], Const(0, 8))[:w] for (c, name), w in zip(fields, widths, strict=True)
    )
    depth = (latency // link.n + 2) * link.slots + 1
    write = p.delay("write", take, reset=True)
    kept = queue(p, p, "sent", p.register("word", word), depth, push=write, pop=valid)
    expected, time = kept.oldest, kept.latency

    wrong: dict[str, list[Value]] = {name: [] for name in names}
    for (chain, name), width in zip(fields, widths, strict=True):
        q, payload = p.part(f"{name}_{chain}"), found[chain].payload
        # A smaller space has no symbol in a frame's last slots.
        counts = q.delay("counts", valid & payload[f"sender{name[-1]}"].any(), time, reset=True)
        flips = q.delay("found", payload[name], time) ^ expected[:width]
        flips = q.register("flips", Mux(counts, flips if "symbol" in name else flips.any(), 0))
        wrong[name] += [flips[k] for k in range(len(flips))]
        expected = expected[width:]
    sums = [
        adder_tree(p, f"{name}_sum", [p.timed(term, time + 1) for term in terms])
        for name, terms in wrong.items()
    ]
    totals = [p.at(f"count_{k}", total, sums[0].time) for k, total in enumerate(sums)]
    return totals, p.delay("ends", valid & found[0].payload.last, sums[0].time, reset=True)


def build_copy(p: Pipeline, lab: Lab, number: int, point: Any, running: Value) -> Events:
    """Copy ``number`` of a lab, which sends a sample for each cycle that it is ``running``.

    ``point`` has the ``seed``, ``rms`` and ``noise_range``. The seed is read after reset, so
    ``running`` must wait for the generators to warm up.
    """
    link, config, chains = lab.link, lab.config, range(lab.chains)
    options = Options(p.target.name, always_ready=True)
    line_rate = replace(options, cycles_per_sample=1)
    transmitters = [Transmitter._of(link, config, line_rate) for _ in chains]
    noises = [NoiseGenerator._of(options, STREAMS * number + 1 + chain) for chain in chains]
    detectors = [Detector(link, config, line_rate) for _ in chains]
    decoder = core.decoder(config, options)

    # The quicker of the transmitter and the noise starts later, so that their samples meet.
    lead = max(transmitters[0].latency, noises[0].latency)
    sending = p.delay("sending", running, lead - transmitters[0].latency, reset=True)
    noisy = p.delay("noisy", running, lead - noises[0].latency, reset=True)
    take = sending & transmitters[0].i.ready
    sent = _symbols(p.part("symbols"), lab, STREAMS * number, point.seed, take)
    samples, clips = [], []
    for chain, (transmitter, generator) in enumerate(zip(transmitters, noises, strict=True)):
        q = p.part(f"chain_{chain}")
        signal = _add_block(q, "transmitter", transmitter, sending, **sent[chain]).payload.re
        noise = _add_block(q, "generator", generator, noisy, rms=point.rms).payload.noise
        q.m.d.comb += generator.seed.eq(point.seed)
        sample, clipped = _channel(q, lab, signal, noise, point.noise_range)
        samples.append(sample)
        clips.append(clipped)
    valid = p.delay("on_air", transmitters[0].o.valid, 3, reset=True)

    decoded, inputs = _decode(p.part("decoding"), lab, decoder, valid, samples)
    found = []
    for chain, (detector, fields) in enumerate(zip(detectors, inputs, strict=True)):
        found.append(_add_block(p, f"detector_{chain}", detector, decoded, **fields))
        p.m.d.comb += detector.gain.eq(lab.gain)
    latency = lead + decoder.latency + detectors[0].latency + 2 * link.n + _GLUE_CYCLES
    counts, frame_ends = _compare(p.part("compare"), lab, sent, take, found, latency)
    users = Cat(decoder.o.payload[field.name] for field in decoder.output_fields)
    return Events(
        errors=counts[: link.groups],
        wrong_senders=counts[link.groups :],
        frame_ends=frame_ends,
        clipped=p.register("clipped", Mux(valid, sum(clips[1:], clips[0]), 0)),
        parity=_parity(p, users),
        decoding=p.delay("decoded", decoder.o.valid, 2, reset=True),
        latency=latency,
    )
