# amaranth: UnusedElaboratable=no
"""The transmitter. Mirrors :mod:`eigenrac.model.link.transmitter`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from amaranth import Cat, Const, Mux, Signal, Value, signed

from ...model.codes import Codes, Field, Format
from ...model.config import Config
from ...model.link import Link
from ...model.link.transmitter import TransmitterPlan, transmitter_plan
from ..lib.adder_tree import adder_tree
from ..lib.bits import add_with_carry
from ..lib.memory import ram, ram_latency
from ..lib.pipeline import Pipeline
from ..lib.rounding import round_off, rounding_offset
from ..lib.timed import Timed
from ..options import Options
from ..pipelined import PipelinedBlock
from .matrix import StepCounter, burst, is_large, matrix_times
from .parts import (
    check_link,
    check_rate,
    is_odd,
    is_symmetric,
    recirculate,
    symbol_fields,
    table,
    table_product,
)

_LOOKUP_WORDS = 32
"""Up to this many, a table of the products themselves is two LUTs a bit, and needs no DSP block."""


@dataclass(frozen=True)
class _Samples:
    """Each group's rounded sample, whether it is valid, and the flags ``last`` and ``padded``."""

    users: list[Timed]
    valid: Timed
    flags: Timed


class Transmitter(PipelinedBlock):
    """Each space's ``symbol`` and ``sender`` in; its weighted signatures ``x1``, ``x2``, ... out.

    ``re`` is their sum: the adder channel, as large as ``config.bits`` allows for any symbols.
    There, half the distance between two levels is ``half_step`` codes. ``sender`` counts from 1
    within its group, and 0 is silence. A frame takes one transfer and gives a sample a cycle.

    In ``full`` mode a frame takes one transfer for each dimension of the largest space, and by
    default a sample takes as many cycles. ``cycles_per_sample`` asks for fewer, down to 1: that
    takes more multipliers, and changes no bit. ``pace`` is the cycles between a frame's samples.
    ``secondary`` has no effect. Nor has ``config.real``, so one configuration serves both ends.
    """

    def __init__(
        self,
        link: Link,
        config: Config,
        target: str = "generic",
        *,
        cycles_per_sample: int | None = None,
        secondary: bool = False,
    ) -> None:
        self._build(link, config, Options(target, cycles_per_sample=cycles_per_sample))

    def _build(self, link: Link, config: Config, options: Options) -> None:
        check_link(link, config)
        plan = transmitter_plan(link, config)
        cycles, user = check_rate(options.cycles_per_sample, link.slots), plan.user
        distinct, one_multiplier = _distinct_samples(link, plan), cycles == link.slots
        rows = link.n if one_multiplier else min(cycles * link.n // link.slots, distinct)
        self.half_step, self.pace = plan.half_step, link.slots if one_multiplier else 1

        def datapath(p: Pipeline) -> tuple[Pipeline, Timed, Timed]:
            if one_multiplier:
                samples = _sample_by_sample(p, self.i, link, plan, config.rounding)
            else:
                samples = _symbol_by_symbol(p, self.i, link, plan, config.rounding, rows)
            first = samples.users[0]
            q, offset = p.following(first), rounding_offset(user.fraction_bits, config.rounding)
            total = adder_tree(q, "sum", [*samples.users, first.beside(offset)])
            re = round_off(q, "re", total, user.fraction_bits, config.rounding)
            users = q.at("users", first.beside(Cat(x.value for x in samples.users)), re.time)
            word = Cat(re.value[: config.bits], users, q.at("flags", samples.flags, re.time))
            return q, re.beside(word), samples.valid

        self._assemble(
            symbol_fields(link),
            [Field("re", config.bits)] + [user.named(f"x{space}") for space in link.spaces],
            options,
            datapath,
            cycles_per_frame=max(link.n, link.slots * rows),
            wide=is_large(link.groups, distinct, rows),
        )


def _level(label: Value) -> Value:
    """The odd number that a label stands for. Inverting the rank of a level negates it."""
    negative, gray = ~label[-1], label[:-1]
    return Cat(1, (gray[place:].xor() ^ negative for place in range(len(gray))), negative)


def _weigh(
    p: Pipeline, address: Timed, codes: Codes, level: Timed, *, plan: TransmitterPlan
) -> Timed:
    """The code at ``address`` times ``level``."""
    ranks = 1 << len(level.value) - 1
    if codes.size * ranks > _LOOKUP_WORDS:
        return table_product(p, address, codes, level, fmt=plan.signature)
    # A level is odd, or else zero for silence. So its upper bits pick the product.
    levels = 2 * np.fft.ifftshift(np.arange(ranks) - ranks // 2) + 1
    place = level.beside(Cat(level.value[1:], p.at("address", address, level.time)))
    product = table(p, place, np.outer(codes, levels), Format(plan.total.width))
    sounding = level.map(lambda x: x[0])
    return p.step(
        "product", lambda on, x: Mux(on, x, 0), sounding, product, shape=product.value.shape()
    )


def _sample_by_sample(
    p: Pipeline, i: Any, link: Link, plan: TransmitterPlan, rounding: str
) -> _Samples:
    """One multiplier a group, which sums all of a sample's slots before it starts the next."""
    m = p.m
    step, padding, padded = (Signal(name=name) for name in ("step", "padding", "padded"))
    schedule = StepCounter(p, step, link.slots, link.n)
    slot, index, place = schedule.row, schedule.index, schedule.address
    # The symbols come in while the first sample is made, and go round for the others.
    taking = index.first & ~padding
    m.d.comb += [step.eq(i.valid | ~taking), i.ready.eq(p.enable & taking)]
    with m.If(step & p.enable):
        early = taking & i.payload.last & ~slot.last
        m.d.sync += [
            padding.eq(early | (padding & ~slot.last)),
            padded.eq(early | (padded & ~place.last)),
        ]

    users, now = [], p.timed(step, link.slots - 1)
    drop = plan.total.fraction_bits - plan.user.fraction_bits
    for space, members, rows in zip(link.spaces, link.members, plan.table, strict=True):
        q = p.part(f"user{space}")
        symbol = q.register("symbol", i.payload[f"symbol{space}"])
        sender = q.register("sender", Mux(padding, 0, i.payload[f"sender{space}"]))
        tags = now.beside(q.delay("tags", Cat(step, index.first, slot.first), 2, reset=True), 2)
        level, row = _weights(q, link, members, symbol, sender, tags.value)
        if link.mode == "token":
            rows = np.pad(rows, [(0, (1 << len(row)) - len(rows)), (0, 0)])
        weight = tags.beside(level, 1)
        address = weight.beside(Cat(row, q.at("place", now.beside(place.value), weight.time)))
        product = _weigh(q, address, rows.T, weight, plan=plan)
        q = q.following(product)
        adding, _, first_slot = q.at("late_tags", tags, product.time, reset=True)
        total = Signal(signed(plan.total.width), name="total", reset_less=True)
        restart = first_slot if link.slots > 1 else Const(1)
        recirculate(q, total, adding, 1, restart, rounding_offset(drop, rounding), product.value)
        users.append(round_off(q, "sample", product.beside(total, 1), drop, rounding))
    return _Samples(users, now.beside(step & slot.last), now.beside(Cat(index.last, padded)))


def _weights(
    p: Pipeline, link: Link, members: int, symbol: Value, sender: Value, tags: Value
) -> tuple[Value, Value]:
    """Repeat each slot's level, and its sender's row of the table, for every sample of a frame.

    Both come two cycles after ``symbol`` and ``sender``, and one after ``tags``.
    """
    step, first_sample, _ = tags
    row = (sender - 1)[: (max(link.members) - 1).bit_length()]
    active = (sender != 0) & (sender <= members)
    decoded = p.register("decoded", Mux(active, Cat(_level(symbol), row), 0))
    weight = Signal(len(decoded), name="weight", reset_less=True)
    recirculate(p, weight, step, link.slots, first_sample, decoded, 0)
    return weight[: len(symbol) + 1].as_signed(), weight[len(symbol) + 1 :]


def _distinct_samples(link: Link, plan: TransmitterPlan) -> int:
    """How many of a frame's first samples must be computed. The rest are their mirror images."""
    return link.n // 2 + 1 if is_symmetric(link, plan.table) else link.n


def _symbol_by_symbol(
    p: Pipeline, i: Any, link: Link, plan: TransmitterPlan, rounding: str, rows: int
) -> _Samples:
    """For ``full`` mode: add each symbol, as it comes, to ``rows`` samples on each multiplier."""
    m, n = p.m, link.n
    step, padding = Signal(name="step"), Signal(name="padding")
    schedule = StepCounter(p, step, rows, link.slots)
    row, slot = schedule.row, schedule.index
    # A frame takes N cycles to leave, so the next one may not be finished any sooner.
    _, rest = burst(p, "rest", step & schedule.address.last, max(n - link.slots * rows, 0) + 1)
    taking = row.first & rest.first & ~padding
    m.d.comb += [
        step.eq((i.valid & rest.first) | padding | ~row.first),
        i.ready.eq(p.enable & taking),
    ]
    with m.If(step & p.enable):
        early = taking & i.payload.last & ~slot.last
        m.d.sync += padding.eq(early | (padding & ~schedule.address.last))
    levels = []
    for space in link.spaces:
        levels.append(Signal(signed(link.symbol_bits + 1), name=f"level{space}", reset_less=True))
        active = (i.payload[f"sender{space}"] == 1) & ~padding
        with m.If(p.enable & row.first):
            m.d.sync += levels[-1].eq(Mux(active, _level(i.payload[f"symbol{space}"]), 0))

    distinct = _distinct_samples(link, plan)
    matrices, weigh = plan.table.swapaxes(1, 2)[:, :distinct], partial(_weigh, plan=plan)
    totals = matrix_times(p, schedule, levels, matrices, weigh, Const(0), plan.total.width)

    q, first, now = p.following(totals[0]), totals[0], p.timed(step, schedule.time)
    start = q.at("start", now.beside(step & slot.last & row.first), first.time, reset=True)
    valid, position = burst(q, "position", start, n)
    padded = Signal(name="padded", reset_less=True)
    short = q.at("short", now.beside(padding), first.time)
    with m.If(q.enable & start):
        m.d.sync += padded.eq(short)
    users = _unfold(q.part("unfold"), link, plan, rounding, totals, position.value)
    flags = first.beside(Cat(q.delay("ending", position.last), padded), 1)
    return _Samples(users, first.beside(valid), flags)


def _unfold(
    p: Pipeline,
    link: Link,
    plan: TransmitterPlan,
    rounding: str,
    totals: list[Timed],
    position: Value,
) -> list[Timed]:
    """The rounded samples at ``position``, from the ``totals`` of a frame's first half.

    The second half is read back from a RAM. It is negated ahead of the rounding, which need not
    be symmetric.
    """
    distinct, width = _distinct_samples(link, plan), plan.total.width
    bits = (distinct - 1).bit_length()
    mirrored = position >= distinct
    source = p.register("source", Mux(mirrored, link.n - position, position), bits)
    words = ram(
        p, "half", source, (position[:bits], Cat(total.value for total in totals), ~mirrored)
    )
    time = 1 + ram_latency(p, 1 << bits)
    mirrored = p.delay("mirrored", mirrored, time)
    drop = plan.total.fraction_bits - plan.user.fraction_bits
    offset = Cat(rounding_offset(drop, rounding), 0).as_signed()
    users = []
    for group, space in enumerate(link.spaces):
        q, total = p.part(f"user{space}"), words.word_select(group, width).as_signed()
        negate = mirrored if is_odd(space) else Const(0)
        flipped = q.register("flipped", total ^ negate.as_signed())
        exact = totals[group].beside(
            add_with_carry(flipped, offset, q.delay("carry", negate)), time + 1
        )
        exact = q.step("total", lambda x: x, exact, shape=signed(width))
        users.append(round_off(q, "sample", exact, drop, rounding))
    return users
