# amaranth: UnusedElaboratable=no
"""The modem's sender. Mirrors :mod:`eigenrac.model.modem.sender`."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.config import whole_number
from ...model.modem import Modem
from ...model.modem.modem import (
    CYCLES_PER_CHIP,
    DATA_CHIPS,
    GAP_CHIPS,
    SYNC_CHIPS,
    SYNC_WORD,
    USERS,
)
from ...model.modem.sender import pilot_labels
from ..block import Component
from ..lib.counter import Counter
from ..link.transmitter import Transmitter
from .modulator import Modulator


def pilot_sign(modem: Modem, place: Value) -> Value:
    """Whether the pilot symbol at ``place`` is positive."""
    signs = Cat(Const(int(sign), 1) for sign in modem.pilot_signs)
    return signs.bit_select(place[: modem.pilot_chips.bit_length() - 1], 1)


def _feed(m: Module, modem: Modem, start: Value, users: Value, symbols: Any, frames: Any) -> None:
    """From ``start`` on, gather the pilots and then a packet's ``symbols`` into ``frames``."""
    feeding, step, link = Signal(), Signal(), modem.link
    turn = Counter(m, "turn", len(USERS), step)
    slot = Counter(m, "slot", link.slots, turn.wraps)
    present = slot.value < Array(link.loads)[turn.value]
    symbol = Counter(m, "symbol", modem.pilot_chips + DATA_CHIPS, step & present)
    is_pilot = symbol.value < modem.pilot_chips
    # The last symbol of a packet is not the last turn of its transfer.
    running = (feeding | ~turn.first) & ~frames.valid
    m.d.comb += [
        symbols.ready.eq(running & present & ~is_pilot),
        step.eq(running & (symbols.valid | is_pilot | ~present)),
    ]
    m.d.sync += [
        feeding.eq(start | (feeding & ~symbol.wraps)),
        frames.valid.eq(turn.wraps | (frames.valid & ~frames.ready)),
    ]
    negative, positive = pilot_labels(modem).tolist()
    label = Mux(is_pilot, Mux(pilot_sign(modem, symbol.value), positive, negative), symbols.payload)
    for place, user in enumerate(USERS):
        with m.If(step & (turn.value == place)):
            m.d.sync += [
                frames.payload[f"symbol{user}"].eq(label),
                frames.payload[f"sender{user}"].eq(present & users[place]),
            ]


class PacketSender(Component):
    """A packet's 1,024 data symbols in on ``i``, and each user's own signal out on ``pins``.

    A symbol that is offered while ``busy`` is low starts a packet, from the users whose bits are
    high in ``users`` at that time. A chip lasts ``cycles_per_chip``, and the wire cannot wait, so
    the source must be able to give a whole frame's symbols within one chip. A silent user's
    symbols are taken and ignored. ``levels`` are the modulators' inputs. Nothing here adds them.
    """

    def __init__(
        self, modem: Modem, target: str = "generic", *, cycles_per_chip: int = CYCLES_PER_CHIP
    ) -> None:
        self._modem, self._target = modem, target
        fewest = 8 * modem.link.slots
        self.cycles_per_chip = whole_number(
            "cycles_per_chip", cycles_per_chip, range(fewest, 1 << 30)
        )
        level = range(-modem.full_scale, modem.full_scale + 1)
        super().__init__(
            {
                "i": In(stream.Signature(modem.symbol_bits)),
                "users": In(len(USERS)),
                "busy": Out(1),
                "levels": Out(data.ArrayLayout(level, len(USERS))),
                "pins": Out(len(USERS)),
            }
        )

    def elaborate(self: Any, platform: Any) -> Module:
        m = Module()
        modem, users = self._modem, Signal(len(USERS))
        m.submodules.link = link = Transmitter(modem.link, modem.config, self._target)
        tick = Counter(m, "cycle", self.cycles_per_chip, Const(1)).last
        start = tick & ~self.busy & self.i.valid
        chip = Counter(m, "chip", modem.packet_chips, start | (tick & self.busy))
        _feed(m, modem, start, users, self.i, link.i)
        m.d.sync += self.busy.eq(start | (self.busy & ~chip.wraps))
        with m.If(start):
            m.d.sync += users.eq(self.users)

        in_sync = start | (self.busy & (chip.value < SYNC_CHIPS))
        in_frames = (chip.value >= SYNC_CHIPS) & (chip.value < modem.packet_chips - GAP_CHIPS)
        is_high = Const(SYNC_WORD, SYNC_CHIPS)[::-1].bit_select(chip.value, 1)
        sync = Mux(is_high, modem.full_scale // 2, -(modem.full_scale // 2))
        m.d.comb += link.o.ready.eq(tick & in_frames)
        for place, user in enumerate(USERS):
            modulator: Any = Modulator(modem.full_scale)
            m.submodules[f"modulator{user}"] = modulator
            own = Mux(in_frames, link.o.payload[f"x{user}"], 0)
            with m.If(tick):
                m.d.sync += self.levels[place].eq(Mux(in_sync, sync, own))
            m.d.comb += [modulator.level.eq(self.levels[place]), self.pins[place].eq(modulator.pin)]
        return m
