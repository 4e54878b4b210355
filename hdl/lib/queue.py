"""The one queue, a RAM between a write pointer and a read pointer, and the blocks built on it.

A queue between two parts of a pipeline takes up a difference in lag. Its writer stops and starts
that many cycles after its reader, so it never holds more words than that, and needs no test for
being full or empty. With no lag, one spare register is enough: that is a skid buffer.
"""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Mux, Signal, Value

from . import storage
from .pipeline import ALWAYS, Pipeline
from .record import Pointers
from .storage import ram_latency
from .timed import Timed


@dataclass(frozen=True)
class Queue:
    """A queue's ports. The ``oldest`` word comes ``latency`` cycles after ``read`` points at it."""

    oldest: Value
    latency: int
    written: Value
    read: Value


def queue(
    writer: Pipeline,
    reader: Pipeline,
    name: str,
    word: Value,
    depth: int,
    *,
    push: Value = ALWAYS,
    pop: Value = ALWAYS,
    level: int = 0,
    laps: int = 0,
    latency: int | None = None,
    small: bool = False,
) -> Queue:
    """A queue of at least ``depth`` words, which holds ``level`` stale ones after reset.

    Each enabled cycle of ``writer`` with ``push`` adds ``word``, and each of ``reader`` with
    ``pop`` moves on to the next word. The caller sees to it that neither overtakes the other.
    A ``small`` queue is made of LUTs wherever the target has such RAMs, and a ``latency`` of 0
    reads it within the cycle. ``read`` has ``laps`` more bits than an address.
    """
    bits = (depth - 1).bit_length()
    latency = ram_latency(reader, 1 << bits, small=small) if latency is None else latency
    written = writer.counter(f"{name}_write", bits, push, init=level)
    read = reader.counter(f"{name}_read", bits + laps, pop)
    if push is ALWAYS and pop is ALWAYS:
        writer.record.queues.append(Pointers(read, written, (reader.lag, writer.lag)))
    stored = storage.written(
        reader, name, read[:bits], (written, word, push), small=small, at_once=not latency
    )
    oldest = settled(reader, name, stored, latency)
    return Queue(oldest.as_signed() if word.shape().signed else oldest, latency, written, read)


def delay_line(p: Pipeline, name: str, word: Value, cycles: int) -> Value:
    """``word`` after ``cycles``: through registers if those are few, else through a queue."""
    if cycles <= 2:
        return p.delay(name, word, cycles)
    level = cycles - ram_latency(p, 1 << (cycles - 1).bit_length())
    return queue(p, p, name, word, cycles, level=level).oldest


def _take_up(writer: Pipeline, reader: Pipeline, x: Timed) -> Timed:
    """Pass ``x`` through a queue from the view ``writer`` to ``reader``, which has less lag."""
    lag = writer.lag - reader.lag
    # One place is being written and one read, and a stall leaves `lag` more between them.
    newest = Signal(len(x.value), name="newest")
    writer.m.d.comb += newest.eq(x.value)
    words = queue(writer, reader, "words", newest, lag + 2, level=1, small=True)
    oldest = Signal(len(newest), name="oldest")
    reader.m.d.comb += oldest.eq(words.oldest)
    return reader.timed(oldest, x.time + 1 + words.latency)


def catch_up(p: Pipeline, name: str, x: Timed) -> Timed:
    """Bring ``x`` back to the lag of ``p``, after it has passed registers that cannot stall."""
    if x.lag == p.lag:
        return x
    q = p.part(name)
    return _take_up(q.following(x), q, x)


def settled(p: Pipeline, name: str, word: Timed, time: int) -> Value:
    """Delay a memory's ``word`` until ``time``, and take up any lag that its reading added."""
    return p.at(f"{name}_data", catch_up(p, f"{name}_queue", word), time)


def _skid_buffer(p: Pipeline, o: Any, word: Value, valid: Value) -> None:
    """An output register, and a spare register that holds a word while the enable is low."""
    spare = p.register("spare", word)
    offered = Signal(len(word), reset_less=True)
    load = o.ready | ~o.valid
    with p.m.If(load):
        p.m.d.sync += offered.eq(Mux(p.enable, word, spare))
    p.m.d.sync += [
        o.valid.eq(~load | ~p.enable | valid),
        p.source.eq(load | (p.enable & ~valid)),
    ]
    p.m.d.comb += o.payload.eq(offered)


def _output_queue(p: Pipeline, o: Any, word: Timed, valid: Timed, slices: int) -> int:
    """A queue that stores a word in every enabled cycle, whether the word is valid or not.

    The pipeline's enable is the enable of the queue's reader, a cycle later. The queue is built as
    ``slices`` that move in step, so that ``o.ready`` drives a few gates and not every bit. After
    reset, ``live`` hides the stale words until the first new word has come through.
    """
    m, width = p.m, -(-len(word.value) // slices)
    on_time = Pipeline.free_running(m)
    stale = p.reset_lag + ram_latency(p, p.lag + 3, small=True)
    waking = on_time.delay("waking", ALWAYS, stale, reset=True)
    pieces = []
    for k in range(slices):
        q, advance = p.part(f"slice_{k}"), Signal(name="advance")
        arriving = q.at("arriving", valid, word.time, reset=True, apart=True)
        piece = word.beside(Cat(arriving, word.value[k * width :][:width]))
        pieces.append(oldest := _take_up(q, q.on(advance, lag=-1), piece))
        # Only the first slice speaks for the stream. If reset comes late, the others can wait.
        live = on_time.delay(f"live_{k}", waking, reset=not (k and p.reset_lag), apart=True)
        offered = oldest.value[0] & live
        q.m.d.comb += advance.eq(o.ready | ~offered)
        if k == 0:
            m.d.comb += o.valid.eq(offered)
            m.d.sync += p.source.eq(advance)
    m.d.comb += o.payload.eq(Cat(piece.value[1:] for piece in pieces))
    return pieces[0].time


def offer(p: Pipeline, o: Any, word: Timed, valid: Timed, *, slices: int = 1) -> int:
    """End the pipeline in the stream ``o``, and stall it when that backs up.

    Each ``word`` with ``valid`` is offered. Returns the time at which it appears there.
    """
    p = p.following(word)
    if p.stalls and p.lag:
        # Each slice has the last register of `valid` to itself.
        time = max(word.time - 1, valid.time + p.lag - valid.lag)
        valid = p.timed(p.at("valid", valid, time, reset=True), time)
        return _output_queue(p.part("queue"), o, word, valid, slices)
    flag = p.at("valid", valid, word.time, reset=True)
    if p.stalls:
        _skid_buffer(p.part("skid_buffer"), o, word.value, flag)
    else:
        p.m.d.comb += o.payload.eq(p.register("offered", word.value))
        p.m.d.comb += o.valid.eq(p.delay("offering", flag, reset=True))
    return word.time + 1
