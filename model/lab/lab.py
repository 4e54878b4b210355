"""What a lab is built for, and the words that set it to one point of an error-rate curve."""

import hashlib
import math
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real

from ..config import Config, check_complex, check_full_width, one_of, whole_number
from ..eigen import dimension
from ..errors import InputError
from ..link import MODES, Link
from ..link.detector import detector_plan
from ..link.pam import noise_deviation
from ..link.receiver import check_resolution
from ..link.transmitter import transmitter_plan
from .noise import NOISE, RMS_BITS, RMS_FRACTION_BITS
from .uniform import SEED_BITS

LENGTHS = (4, 8, 16, 32, 64)
SYMBOL_BITS = range(1, 9)
COPIES = range(1, 17)

ROUND_FRAMES = 64
"""The frames that each link sends in a round. A lab starts and stops only between rounds."""
MOST_ROUNDS = 1 << 34
MOST_ERRORS = 1 << 27
"""A point ends when a count reaches this. The counters have one more bit, so they cannot wrap."""
RANGES, RANGE_BITS = 4, 3
"""The noise has this many ranges, each that many bits below the one before."""

_MOST_SENDERS = 4
_LEAST_RMS = 1 << 9
"""An ``rms`` word this small still sets Eb/N0 to a hundredth of a decibel."""


@dataclass(frozen=True)
class Point:
    """The words that set a lab going.

    ``rms`` is the noise generator's, within ``noise_range``. The lab stops after the round that
    ``last_round`` numbers from 0, or one round after the errors reach ``errors``.
    """

    seed: int
    rms: int
    noise_range: int
    last_round: int
    errors: int


POINT_BITS = {"seed": SEED_BITS, "rms": RMS_BITS, "noise_range": 2, "last_round": 35, "errors": 28}
"""The width of each word of a :class:`Point`."""


@dataclass(frozen=True)
class Lab:
    """An error-rate experiment on a chip: ``copies`` decoders, whose I and Q each carry a link.

    Each link has a transmitter, a noise generator and a detector, at one sample a clock. If these
    are ``shared``, I and Q take turns on one set, a frame each: half the size and half the rate.
    The signatures are orthonormal. In ``token`` mode a group has up to four senders, in turn.
    """

    config: Config
    symbol_bits: int = 2
    mode: str = "full"
    _: KW_ONLY
    copies: int = 1
    shared: bool = False
    link: Link = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        config = self.config
        check_complex(config, "the lab")
        check_full_width(config, "the lab")
        if config.n not in LENGTHS or config.arch == "compact":
            raise InputError(
                f"the lab takes a streaming core with N = 4, 8, 16, 32 or 64, not a {config.arch} "
                f"one with N = {config.n}: use `--n 8`, and leave out `--arch`"
            )
        bits = whole_number("--symbol-bits", self.symbol_bits, SYMBOL_BITS)
        mode = one_of("--mode", self.mode, MODES)
        room = [min(dimension(config.n, space), _MOST_SENDERS) for space in config.user_ids]
        # Senders join the groups in turn, until the next group is full.
        senders = min(room) * len(room) + room.index(min(room)) if mode == "token" else 0
        link = Link(config.n, bits, mode, config.users, senders=senders)
        copies = whole_number("--copies", self.copies, COPIES)
        for name, value in {"symbol_bits": bits, "copies": copies, "link": link}.items():
            object.__setattr__(self, name, value)
        check_resolution(link, link.half_step / self.half_step, config.bits)

    @property
    def chains(self) -> int:
        """The sets of transmitter, channel and detector in each copy."""
        return 1 if self.shared else 2

    @property
    def chain_frames(self) -> int:
        """The frames that pass through each of those in a round."""
        return 2 * ROUND_FRAMES // self.chains

    @property
    def round_cycles(self) -> int:
        """The clock cycles of a round."""
        return self.chain_frames * self.config.n

    @property
    def round_symbols(self) -> tuple[int, ...]:
        """The symbols that each group sends in a round, over all the links."""
        return tuple(2 * self.copies * ROUND_FRAMES * load for load in self.link.loads)

    @property
    def round_bits(self) -> int:
        """The bits of a round."""
        return self.symbol_bits * sum(self.round_symbols)

    @property
    def half_step(self) -> float:
        """Half the distance between two levels, in the decoder's input codes.

        The channel halves the transmitter's signal, which leaves as much room again for noise.
        """
        return transmitter_plan(self.link, self.config).half_step / 2

    @property
    def gain(self) -> int:
        """The value of the detectors' ``gain`` port."""
        return detector_plan(self.link, self.config).gain_code(self.half_step)

    def noise_shift(self, noise_range: int) -> int:
        """The low bits to drop from the generator's output, to leave halves of an input code.

        In range 0 the largest ``rms`` is then the input's full scale.
        """
        return NOISE.fraction_bits + 1 - self.config.bits + RANGE_BITS * noise_range

    def _rms_step(self, noise_range: int) -> float:
        """The noise's rms, in input codes, for each step of the ``rms`` word."""
        return 2.0 ** (NOISE.fraction_bits - RMS_FRACTION_BITS - 1 - self.noise_shift(noise_range))

    def _noise_rms(self, ebn0_db: float) -> float:
        return self.half_step * float(noise_deviation(self.symbol_bits, ebn0_db))

    @property
    def ebn0_range(self) -> tuple[float, float]:
        """The Eb/N0 that the words can carry, in dB: noise from full scale down to one code."""
        most = ((1 << RMS_BITS) - 1) * self._rms_step(0)
        least = max(1, _LEAST_RMS * self._rms_step(RANGES - 1))
        low, high = (200 * math.log10(self._noise_rms(0) / rms) for rms in (most, least))
        return math.ceil(low) / 10, math.floor(high) / 10

    def check_ebn0(self, ebn0_db: float) -> None:
        """Refuse an Eb/N0 outside ``ebn0_range``."""
        low, high = self.ebn0_range
        if not isinstance(ebn0_db, Real) or not low <= ebn0_db <= high:
            raise InputError(
                f"this lab's {self.config.bits}-bit samples carry an Eb/N0 from {low:g} to "
                f"{high:g} dB, not {ebn0_db}: keep `--ebn0` within that"
            )

    def point(
        self, ebn0_db: float, *, seed: int, max_bits: int, min_errors: int | None = None
    ) -> Point:
        """The words for a run until ``max_bits`` or ``min_errors``. Any ``seed`` is hashed."""
        self.check_ebn0(ebn0_db)
        rms = self._noise_rms(ebn0_db)
        fits = [k for k in range(RANGES) if round(rms / self._rms_step(k)) < 1 << RMS_BITS]
        seed = whole_number("--seed", seed, range(1 << 128))
        digest = hashlib.blake2s(seed.to_bytes(16, "little"), digest_size=SEED_BITS // 8).digest()
        bits = whole_number("--max-bits", max_bits, range(1, MOST_ROUNDS * self.round_bits + 1))
        errors = MOST_ERRORS if min_errors is None else min_errors
        return Point(
            seed=int.from_bytes(digest, "little"),
            rms=round(rms / self._rms_step(fits[-1])),
            noise_range=fits[-1],
            last_round=(bits - 1) // self.round_bits,
            errors=min(whole_number("--min-errors", errors, range(1, 1 << 63)), MOST_ERRORS),
        )

    def options(self) -> list[str]:
        """The options of ``build --design lab`` that give this lab, on a board like its own."""
        link = ["--symbol-bits", str(self.symbol_bits), "--mode", self.mode]
        return [*self.config.options(), *link, "--copies", str(self.copies)]


def count_bits(lab: Lab) -> dict[str, int]:
    """The name and width of each of a lab's counters. No point can make one wrap."""
    kinds = ("errors", "wrong_senders") if lab.mode == "token" else ("errors",)
    groups = [f"{kind}{space}" for kind in kinds for space in lab.link.spaces]
    return {"done": 1, "rounds": 35, "cycles": 48} | dict.fromkeys(["clipped", *groups], 28)
