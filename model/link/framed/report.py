"""What the receiver of the framed waveform found."""

from dataclasses import dataclass, field

from ...codes import Samples
from ...errors import InputError
from ..messages import named_users, require_whole
from .blocks import BLOCK_BYTES


@dataclass(frozen=True)
class FramedDelivery:
    """What one user got: ``received`` bytes, of a ``length`` that is ``None`` if it was not read.

    ``status`` is ``whole``, ``damaged``, ``absent`` or ``missing``. A user is missing if it sent
    off the others' timing, or if it was not found in a capture that could hide it.
    ``damaged`` holds the runs of bytes whose blocks failed their CRC.
    ``gain`` is the channel's rms gain over the band, with its sign.
    ``snr_db`` is as in a plain reception, with dropouts left out. ``histogram`` holds the counts
    and the edges of the levels as they arrived, in half-steps.
    """

    user: int
    status: str
    length: int | None = None
    received: int = 0
    damaged: tuple[range, ...] = ()
    gain: float | None = None
    snr_db: float | None = None
    histogram: tuple[Samples, Samples] | None = field(default=None, repr=False, compare=False)

    @property
    def whole(self) -> bool:
        """Whether the message is here, and is the one that was sent."""
        return self.status == "whole"

    @property
    def damaged_blocks(self) -> int:
        """The count of blocks in ``damaged``."""
        return sum(-(-len(run) // BLOCK_BYTES) for run in self.damaged)


@dataclass(frozen=True)
class FramedReception:
    """Each user's result, and the channel's.

    ``start`` is the time of the first chip, in seconds into the capture. ``clock_ppm`` is positive
    if the senders' clock is the faster. ``response`` is the channel's magnitude at ``frequencies``
    in hertz, over its rms in the band. ``left_out`` names the users that are in the capture and
    not in the link.
    """

    users: list[FramedDelivery]
    symbol_bits: int
    start: float
    clock_ppm: float
    left_out: tuple[int, ...]
    frequencies: Samples = field(repr=False, compare=False)
    response: Samples = field(repr=False, compare=False)

    def check(self) -> None:
        """Raise ``EigenracError`` unless every user is in the link, and is whole or absent."""
        if self.left_out:
            everyone = sorted([*self.left_out, *(one.user for one in self.users)])
            raise InputError(
                f"the capture also holds {named_users(self.left_out)}: "
                f"give `--users {''.join(map(str, everyone))}`"
            )
        require_whole([one.user for one in self.users if one.status not in ("whole", "absent")])
