"""What ``tvalid`` and ``tready`` did in a capture of one side of an export."""

from dataclasses import dataclass
from typing import NamedTuple


class Unknown(NamedTuple):
    """A row in which ``flag`` is x or z, and the count of ``transfers`` before that row."""

    line: int
    cycle: int
    flag: str
    transfers: int


@dataclass
class Activity:
    """A summary of the rows of a capture. Each row is a cycle."""

    is_input: bool = False
    cycles: int = 0
    transfers: int = 0
    first: int | None = None
    """The cycle of the first transfer."""
    silent: int = 0
    """The cycles since ``tvalid`` was last high."""
    waiting: int = 0
    """The cycles for which the last word has been offered and not taken."""
    longest_pause: int = 0
    """The longest run of cycles with ``tvalid`` low, among those after the first transfer."""
    unknown_at_start: Unknown | None = None
    """The last of the unknown rows that start the capture. They may come before reset."""
    unknown: Unknown | None = None
    """The first unknown row below a known one."""
    _is_known: bool = False

    def add(self, line: int, valid: int | None, ready: int | None) -> None:
        """Take the next row into account. ``None`` is x or z."""
        # The core drives the input's tready. The output's matters only while a word is offered.
        if valid is None or (ready is None and (valid or self.is_input)):
            found = Unknown(
                line, self.cycles, "ready" if valid in (0, 1) else "valid", self.transfers
            )
            if self._is_known:
                self.unknown = self.unknown or found
            else:
                self.unknown_at_start = found
        else:
            self._is_known = True
        if valid and self.silent and self.transfers:
            self.longest_pause = max(self.longest_pause, self.silent)
        self.silent = 0 if valid else self.silent + 1
        self.waiting = self.waiting + 1 if valid and not ready else 0
        if valid and ready:
            self.first = self.first if self.transfers else self.cycles
            self.transfers += 1
        self.cycles += 1
