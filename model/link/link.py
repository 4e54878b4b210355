"""What the two ends of a link agree on."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..codes import Samples
from ..config import one_of, user_ids, whole_number
from ..eigen import EIGENVALUE_NAMES, dimension
from ..errors import InputError
from ..signatures import FAMILIES, LENGTHS, as_signatures
from .assignment import assign_signatures
from .pam import SYMBOL_BITS

MODES = ("single", "token", "full")
BOUNDS = ("exact", "paper")


def peak_amplitude(signatures: ArrayLike, energy: float, bound: str = "exact") -> float:
    """The largest weight M that keeps any weighted sum of orthogonal rows within ``energy``.

    ``paper`` is Proposition 7, which is sufficient but leaves energy unused.
    """
    rows = np.abs(np.asarray(signatures, dtype=np.float64))
    worst = rows.sum(axis=0) if one_of("--bound", bound, BOUNDS) == "paper" else rows
    return math.sqrt(energy / np.square(worst).sum())


def default_users(n: int, senders: int) -> str:
    """The spaces for a count of senders. Three skip space 3 where N leaves it empty."""
    if senders == 3 and n < 5:
        return "124"
    return "1234"[: min(max(senders, 2), 4)]


@dataclass(frozen=True, eq=False)
class Link:
    """A multiuser link over the real adder channel.

    ``users`` names the eigenspaces in use, and each has a *group* of senders. There is one sender
    a group, except in ``token`` mode, where ``senders`` of them join the groups in turn.
    ``signatures`` is a family's name, or an array with one signature a row. No frame has more
    than ``energy``, by the ``exact`` bound or by the ``paper``'s Proposition 7.

    ``bases`` holds each group's signatures, scaled to unit energy, and ``amplitude`` is the weight
    of the outermost level.
    """

    n: int
    symbol_bits: int = 2
    mode: str = "single"
    users: str = "1234"
    _: KW_ONLY
    senders: int = 0
    signatures: str | Samples = "orthonormal"
    energy: float = 1.0
    bound: str = "exact"
    bases: tuple[Samples, ...] = field(init=False, repr=False)
    amplitude: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        settle("n", whole_number("--n", self.n, LENGTHS))
        settle("symbol_bits", whole_number("--symbol-bits", self.symbol_bits, SYMBOL_BITS))
        settle("mode", one_of("--mode", self.mode, MODES))
        settle("users", "".join(map(str, self.spaces)))
        senders = whole_number("the count of users", self.senders, range(1 << 20))
        settle("senders", senders or self.groups)
        if not isinstance(self.energy, Real) or not 1e-30 <= self.energy <= 1e30:
            raise InputError(f"`--energy` takes a number from 1e-30 to 1e30, not {self.energy!r}")
        settle("energy", float(self.energy))
        if isinstance(self.signatures, str):
            one_of("--signatures", self.signatures, FAMILIES)
        else:
            settle("signatures", as_signatures(self.signatures, self.n))
        self._check_room()
        members = dict(zip(self.spaces, self.members, strict=True))
        settle("bases", assign_signatures(self.signatures, self.n, self.mode, members))
        if self.mode == "token" and self.bound == "exact":
            rows = np.array([basis[0] for basis in self.bases])
        else:
            rows = self.envelopes()
        settle("amplitude", peak_amplitude(rows, self.energy, self.bound))

    def _check_room(self) -> None:
        for space in self.spaces:
            if dimension(self.n, space) == 0:
                raise InputError(
                    f"users {self.users} do not fit at N = {self.n}, where user {space}'s "
                    f"{EIGENVALUE_NAMES[space]} eigenspace is empty: use N = 5 or more, "
                    f"or only the users {'12' if self.n == 2 else '124'}"
                )
        if self.senders < self.groups:
            raise InputError(
                f"users {self.users} need {self.groups} messages, not {self.senders}: "
                "give an empty file for a silent user"
            )
        if self.senders > self.groups and self.mode != "token":
            raise InputError(
                f"{self.mode} mode carries one user in each of the spaces {self.users}, "
                f"not {self.senders} users: use `--mode token`"
            )

    @property
    def spaces(self) -> tuple[int, ...]:
        """The eigenspace of each group, from 1 to 4."""
        return user_ids(self.users)

    @property
    def groups(self) -> int:
        """How many users can send at once."""
        return len(self.spaces)

    @property
    def members(self) -> tuple[int, ...]:
        """How many senders each group has."""
        return tuple(len(range(g, self.senders, self.groups)) for g in range(self.groups))

    @property
    def loads(self) -> tuple[int, ...]:
        """How many symbols each group sends in a frame."""
        return tuple(len(basis) if self.mode == "full" else 1 for basis in self.bases)

    @property
    def slots(self) -> int:
        """The most symbols that a group sends in a frame."""
        return max(self.loads)

    @property
    def bits_per_frame(self) -> int:
        """The bits that a frame carries when no group is silent."""
        return self.symbol_bits * sum(self.loads)

    @property
    def half_step(self) -> float:
        """Half the distance between two neighbouring levels."""
        return self.amplitude / ((1 << self.symbol_bits) - 1)

    @property
    def peak(self) -> float:
        """The largest sample that any symbols can give."""
        return self.amplitude * float(self.envelopes().sum(axis=0).max())

    def envelopes(self) -> Samples:
        """Bound each symbol's share of a frame: a row of largest magnitudes, at a weight of 1."""
        if self.mode == "full":
            return np.asarray(np.abs(np.concatenate(self.bases)))
        return np.array([np.abs(basis).max(axis=0) for basis in self.bases])

    def symbols(self, length: int) -> int:
        """The symbols in a message of ``length`` bytes. Zeros fill the last one."""
        return -(-8 * length // self.symbol_bits)

    def group_symbols(self, lengths: Sequence[int]) -> list[int]:
        """The symbols that each group sends, for messages of these ``lengths`` in bytes."""
        if len(lengths) != self.senders:
            raise InputError(f"the link has {self.senders} users, not {len(lengths)}")
        return [sum(map(self.symbols, lengths[g :: self.groups])) for g in range(self.groups)]

    def frames(self, lengths: Sequence[int]) -> int:
        """The frames that messages of these ``lengths`` in bytes take."""
        counts = self.group_symbols(lengths)
        return max(-(-count // load) for count, load in zip(counts, self.loads, strict=True))
