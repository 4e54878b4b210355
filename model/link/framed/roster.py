"""The users on the timing that the receiver follows, and what their headers say."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...codes import Samples
from ...errors import InputError
from ..link import Link
from .blocks import blocked_size
from .channel import Channel
from .estimator import Estimator, View
from .header import Header, read_header
from .layout import Layout

# A user is heard if its sync frames give a gain of this many deviations. It is silent only if that
# gain is plainly less than a quarter of the strongest user's.
_HEARD, _PLAINLY = 5.5, 3.5
# A header that is this many times as strong as its sync frames shows that part of them is lost.
_LOST_SYNC = 1.2


class Reading(NamedTuple):
    """A user's header, the segment's number that it states, and the gain that it came with."""

    user: int
    header: Header
    number: int
    gain: float


class Roster:
    """Listens to one segment after another. These attributes grow as it does:

    - ``headers`` maps each user to its header.
    - ``gains`` maps each user that was heard to its latest gain.
    - ``silent`` holds the users that are far weaker than the strongest in segment 0, or not there.
    - ``joined`` gives the starting position of each user who is whole segments behind the others.
    """

    def __init__(self, link: Link, layout: Layout, estimator: Estimator) -> None:
        self._link, self._layout, self._estimator = link, layout, estimator
        self.headers: dict[int, Header] = {}
        self.gains: dict[int, float] = {}
        self.silent: set[int] = set()
        self.joined: dict[int, float] = {}

    @property
    def heard(self) -> set[int]:
        """The users whose signal was found on the followed timing."""
        return set(self.gains)

    def frames_due(self, number: int) -> int:
        """How many frames of segment ``number`` are in use: all of them, if a header is lacking."""
        sending = self.heard & set(self._link.spaces) - set(self.joined)
        if not self.headers or not sending <= set(self.headers):
            return self._layout.frames
        return min(self.total_frames() - number * self._layout.frames, self._layout.frames)

    def total_frames(self) -> int:
        """The frames of the longest message whose header has been read."""
        return max(map(self.frames_of, self.headers))

    def frames_of(self, user: int) -> int:
        """The frames of a message whose header has been read."""
        header = self.headers[user]
        return self._layout.frames_for(user, header.symbol_bits, blocked_size(header.length))

    def heard_gains(self, view: View) -> Samples:
        """Each space's gain by the sync frames alone, or 0 where it is lost in the noise."""
        gains, deviations = self._estimator.sync_gains(view)
        return np.where(np.abs(gains) > _HEARD * deviations, gains, 0)

    def listen(self, view: View) -> tuple[Channel, int | None]:
        """Read the headers. Returns the channel with any further users, and the segment's number.

        The number is ``None`` if no header can be read, and -1 for another transmission's.
        """
        channel = view.channel
        by_sync = self.heard_gains(view)
        gains = np.where(channel.gains, channel.gains, by_sync)
        found = self.read_headers(view, gains)
        if any(one.header != self.headers.get(one.user, one.header) for one in found):
            return channel, -1
        known = [one for one in found if one.user in self.headers]
        number = max((one.number for one in known or found), default=None)
        for one in found:
            if one.number != number:
                start = channel.moved(-one.number * self._layout.chips).start
                self.joined.setdefault(one.user, start)
                continue
            self._check_symbol_bits(one.header)
            self.headers[one.user] = one.header
            index = list(self._layout.loads).index(one.user)
            if abs(one.gain) > _LOST_SYNC * max(abs(gains[index]), abs(by_sync[index])):
                gains[index] = one.gain
        if (gains != channel.gains).any():
            channel = replace(channel, gains=gains)
        if number is not None:
            self.note_users(channel)
        return channel, number

    def read_headers(self, view: View, gains: Samples) -> list[Reading]:
        """Each readable header. A user whose entry in ``gains`` is 0 is tried with both signs."""
        layout, readings = self._layout, []
        frames = view.frames[layout.sync_frames : layout.data_start]
        for space, basis in zip(self._link.spaces, self._link.bases, strict=True):
            weights, gain = frames @ basis.T, gains[list(layout.loads).index(space)]
            soft = layout.gather_header(space, weights)
            for sign in [np.sign(gain)] if gain else [1, -1]:
                if space not in self.joined and (found := read_header(space, sign * soft)):
                    sent = layout.spread_header(space, found[0].pack(space, found[1]))
                    readings.append(Reading(space, *found, float(np.mean(weights * sent))))
        return readings

    def _check_symbol_bits(self, header: Header) -> None:
        if header.symbol_bits != self._link.symbol_bits:
            raise InputError(
                f"the capture was sent with {header.symbol_bits}-bit symbols, not "
                f"{self._link.symbol_bits}: give `--symbol-bits {header.symbol_bits}`"
            )

    def note_users(self, channel: Channel) -> None:
        """Note the users that have a gain in ``channel`` as heard."""
        gains = zip(self._layout.loads, channel.normalised().gains.tolist(), strict=True)
        self.gains |= {user: gain for user, gain in gains if gain}

    def note_silent(self, view: View) -> None:
        """Note who is not in ``view``, which is segment 0."""
        gains, deviations = self._estimator.sync_gains(view)
        quiet = np.abs(gains) + _PLAINLY * deviations < np.abs(gains).max() / 4
        self.silent |= set(itertools.compress(self._layout.loads, quiet))
