"""What the two ends of a modem agree on: version 1 of the waveform, as ``docs/modem.md`` has it."""

import hashlib
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..codes import Codes
from ..config import Config, one_of, whole_number
from ..errors import InputError
from ..link import Link
from ..link.channel import slots_in_use
from ..link.pam import SYMBOL_BITS
from ..link.transmitter import transmitter_plan

VERSION = 1
LENGTHS = (8, 16, 32, 64)
USERS = (1, 2, 3, 4)

CLOCK_MHZ = 62.5
"""A quarter of this clock is just under the 16 MHz that the ADC's serial port takes."""
CYCLES_PER_SAMPLE = 70
SAMPLES_PER_CHIP = 9
CYCLES_PER_CHIP = CYCLES_PER_SAMPLE * SAMPLES_PER_CHIP
SAMPLE_RATE = CLOCK_MHZ * 1e6 / CYCLES_PER_SAMPLE
WINDOW = 3
"""The samples that the receiver adds for each chip."""

SYNC_WORD, SYNC_CHIPS = 0x077CB531, 32
"""Sent from its highest bit. It has as many ones as zeros, so DC does not move its correlation."""
DATA_CHIPS = 1024
"""Over this many, clocks that are 100 ppm apart drift by one sample."""
GAP_CHIPS = 8
BLOCK_OVERHEAD = 8
"""The bytes of each user's block that are its head and its CRC."""

ADC_BITS = 12
SUPPLY_VOLTS = 3.3
OHMS, NANOFARADS, NOISE_MV = 1000.0, 4.7, 2.0
"""The nominal parts, and the noise that the design allows for."""

CLEAR_HALF_STEP = 6
"""A half-step of this many times the noise's rms gives an error rate of 1e-9."""
_DESIGN_HALF_STEP = CLEAR_HALF_STEP + 2


@cache
def _link(n: int, symbol_bits: int) -> Link:
    return Link(n, symbol_bits, "full")


def _most_symbol_bits(n: int) -> int:
    """The largest symbol whose levels stand clear of the noise and of the modulators' ripple."""
    share = SUPPLY_VOLTS / len(USERS)
    cycles_of_memory = OHMS / len(USERS) * NANOFARADS * 1e-3 * CLOCK_MHZ
    # A modulator's charge is off by up to one cycle's worth, and is evenly spread over that range.
    ripple = len(USERS) * (share / cycles_of_memory) ** 2 / 12
    noise = math.sqrt((ripple + (NOISE_MV / 1000) ** 2) / WINDOW)
    peak = max(float(np.abs(basis).sum(axis=0).max()) for basis in _link(n, 1).bases)
    return int(math.log2(share / 2 / peak / (_DESIGN_HALF_STEP * noise) + 1))


@dataclass(frozen=True)
class Modem:
    """Four users in ``full`` mode, with frames of ``n`` chips and ``symbol_bits`` bits a symbol.

    A frame has as many symbols as chips. They go in the order of their slots, and within a slot in
    the order of their users.
    """

    n: int = 16
    symbol_bits: int = 2

    def __post_init__(self) -> None:
        n = int(one_of("the modem's `--n`", self.n, tuple(map(str, LENGTHS))))
        bits, most = (
            whole_number("--symbol-bits", self.symbol_bits, SYMBOL_BITS),
            _most_symbol_bits(n),
        )
        if bits > most:
            raise InputError(
                f"the wire cannot carry symbols of {bits} bits at N = {n}, because their levels "
                f"would drown in its ripple and noise: use `--symbol-bits {most}` or fewer"
            )
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "symbol_bits", bits)

    @property
    def link(self) -> Link:
        """The link whose frames the packets hold."""
        return _link(self.n, self.symbol_bits)

    @property
    def config(self) -> Config:
        """The receiver's decoder."""
        return Config(self.n, bits=ADC_BITS, real=True)

    def options(self) -> list[str]:
        """The command-line options that give this modem."""
        return ["--n", str(self.n), "--symbol-bits", str(self.symbol_bits)]

    @property
    def pilot_chips(self) -> int:
        """The chips of the pilot frames."""
        return max(64, 2 * self.n)

    @property
    def packet_chips(self) -> int:
        """The chips from the start of one packet to the start of the next."""
        return SYNC_CHIPS + self.pilot_chips + DATA_CHIPS + GAP_CHIPS

    @cached_property
    def pilot_signs(self) -> Codes:
        """1 for each pilot symbol that is positive. Every second frame negates the one before."""
        key = hashlib.shake_128(b"eigenrac modem pilots").digest(self.pilot_chips // 16)
        frames = np.unpackbits(np.frombuffer(key, np.uint8)).reshape(-1, self.n)
        return np.hstack([frames, 1 - frames]).ravel().astype(np.int64)

    @cached_property
    def places(self) -> tuple[Codes, Codes]:
        """The group and the slot of each symbol of a frame, both counted from 0."""
        slots, groups = np.nonzero(slots_in_use(self.link).T)
        return groups, slots

    def symbols_of(self, user: int) -> Codes:
        """The places of a user's symbols among the data symbols of a packet."""
        return np.flatnonzero(np.tile(self.places[0], DATA_CHIPS // self.n) == user - 1)

    def block_bytes(self, user: int) -> int:
        """The bytes of its message that a user sends in each packet."""
        symbols = self.link.loads[user - 1] * DATA_CHIPS // self.n
        return symbols * self.symbol_bits // 8 - BLOCK_OVERHEAD

    @property
    def payload_kbit_per_second(self) -> float:
        """The rate of the messages' own bits, while all four users send."""
        bits = 8 * sum(map(self.block_bytes, USERS))
        return bits * CLOCK_MHZ * 1e3 / (self.packet_chips * CYCLES_PER_CHIP)

    @cached_property
    def full_scale(self) -> int:
        """The code that holds a pin high. It is the largest that any user's sequence can reach."""
        plan = transmitter_plan(self.link, self.config)
        peak = int(np.abs(plan.table).sum(axis=1).max()) * ((1 << self.symbol_bits) - 1)
        return -(-peak >> plan.total.fraction_bits - plan.user.fraction_bits)
