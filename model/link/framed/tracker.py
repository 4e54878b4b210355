"""Following the segments through a capture, and finding them again after a break."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...codes import Samples
from ..link import Link
from .capture import Capture
from .channel import REACH, Channel
from .estimator import MARGIN, Estimator, View
from .layout import Layout
from .roster import Roster
from .search import Match, Search
from .survey import Survey

# This far below the strongest user, a trace of sync frames can come from a filter's rounding.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Segment:
    """A segment's data frames, aligned and equalised, of shape (frames, N).

    ``gains`` has a row for each frame, and a column for each space of ``Layout.loads``.
    ``clear`` marks the frames that the channel's model explains.
    """

    number: int
    channel: Channel
    frames: Samples
    gains: Samples
    clear: Samples

    def mended(self, other: "Segment") -> "Segment":
        """This segment, with the frames that only another view of it shows clearly."""
        count = min(len(self.frames), len(other.frames))
        better = np.flatnonzero(other.clear[:count] & ~self.clear[:count])
        channel = (other if other.clear.sum() > self.clear.sum() else self).channel
        frames, gains, clear = self.frames.copy(), self.gains.copy(), self.clear.copy()
        frames[better], gains[better], clear[better] = other.frames[better], other.gains[better], 1
        return replace(self, channel=channel, frames=frames, gains=gains, clear=clear)


class Tracker:
    """Finds the segments of the first transmission in a capture.

    These attributes grow as it reads:

    - ``roster`` holds the users on the followed timing.
    - ``first_start`` and ``last_stop`` are the positions at which the transmission starts and ends,
      which may lie outside the capture. ``period`` is the distance between two segments.
    - ``first_view`` is the first segment that was accepted.
    - ``survey`` holds what else is in the capture.
    """

    def __init__(self, link: Link, layout: Layout, capture: Capture) -> None:
        self._link, self._layout, self._capture = link, layout, capture
        self._estimator, self._search = Estimator(link, layout, capture), Search(layout, capture)
        # The first sync frames whose headers were unreadable, used if nothing better is found.
        self._orphan: View | None = None
        # The latest such sync frames, for which a later user may be passed over.
        self._unread: Channel | None = None
        self._explained = -1
        self.roster = Roster(link, layout, self._estimator)
        self.first_start = self.last_stop = self.period = math.nan
        self.first_view: View | None = None
        self.survey = Survey(layout, capture)

    def stop_of(self, user: int) -> float:
        """The position at which a user's message ends or, with no header, the last message."""
        if user not in self.roster.headers:
            return self.last_stop
        early = self.roster.total_frames() - self.roster.frames_of(user)
        return self.last_stop - early * self.period / self._layout.frames

    def segments(self) -> Iterator[Segment]:
        """The segments in order, without those that are lost."""
        held: Segment | None = None
        for segment in self._views():
            if held and held.number == segment.number:
                segment = held.mended(segment)
            elif held:
                yield held
            held = segment
        if held:
            yield held

    def _views(self) -> Iterator[Segment]:
        """The segments in order. After a break, the one that it fell in may come twice."""
        period = 2 * self._layout.chips
        last: Segment | None = None
        # So that the sync frames are found even if the capture has lost most of them.
        searched, steps = -2.0 * self._layout.sync_frames * self._layout.n, 1
        while searched < self._capture.end and not (last and self._is_past(last.number + 1)):
            self._forget(searched - 1.1 * period - 4 * MARGIN)
            view, number, stop = None, None, searched + period
            # Each pass covers one segment's length. Try the predicted start first, then search.
            if last and not self._is_past(last.number + steps):
                channel = last.channel.moved(steps * self._layout.chips)
                view, number = self._follow(channel, last.number + steps)
                stop = channel.start + period / 2
            after = last.number if last else -1
            if not (view and number is not None and number > after and self._synced(view)):
                if found := self._acquire(searched, stop, after):
                    view, number = found
                    if last:
                        view = self._with_finished_users(view, last.channel)
                    if number > 0 and (earlier := self._look_back(view, number)):
                        yield earlier
                elif last and view and number is None and self._convincing(view):
                    # Its sync frames or its header were hit, but the timing held.
                    number = last.number + steps
            if view and number is not None and number > after:
                yield (last := self._accept(view, number))
                searched, steps = view.channel.start + 2 * REACH, 1
            else:
                searched, steps = stop, steps + 1
        if last is None and self._orphan:
            yield self._accept(self._orphan, 0)
        while self.survey.position < self._capture.end:
            searched += period
            self._forget(searched)
        self.survey.drop_below(_ROUNDING * max(map(abs, self.roster.gains.values()), default=0))

    def _forget(self, before: float) -> None:
        """Survey the capture ``before`` a position, and free it."""
        self.survey.advance(before)
        self._capture.forget(min(before, self.survey.position))

    def _is_past(self, number: int) -> bool:
        return self.roster.frames_due(number) <= 0

    def _synced(self, view: View) -> bool:
        return bool(view.clear[: self._layout.sync_frames].mean() > 0.5)

    def _convincing(self, view: View) -> bool:
        """Whether enough data frames are clear to show that the segment is where it was due."""
        clear = view.clear[self._layout.data_start :]
        return bool(clear.sum() > len(clear) / 8)

    def _follow(self, channel: Channel, number: int) -> tuple[View, int | None]:
        """The segment that ``channel`` predicts, and its number if a header gives it."""
        frames = max(self.roster.frames_due(number), self._layout.data_start)
        view = self._estimator.fit(channel, frames, rounds=5)
        heard, stated = self.roster.listen(view)
        frames = self.roster.frames_due(number if stated is None else stated)
        if heard is not view.channel or frames > len(view.clear):
            view = self._estimator.fit(heard, max(frames, len(view.clear)), rounds=3)
        return view, stated

    def _look_back(self, view: View, number: int) -> Segment | None:
        """Read the segment before ``view`` with its timing, to recover what follows a break."""
        earlier, stated = self._follow(view.channel.moved(-self._layout.chips), number - 1)
        if stated in (None, number - 1) and earlier.clear[self._layout.data_start :].any():
            return self._accept(earlier, number - 1)
        return None

    def _with_finished_users(self, view: View, before: Channel) -> View:
        """Give the users that are silent in ``view`` the gains that they had ``before``."""
        channel = view.channel.normalised()
        gains = np.where(channel.gains, channel.gains, before.gains)
        return self._estimator.look(replace(channel, gains=gains), len(view.clear))

    def _acquire(self, start: float, stop: float, after: int) -> tuple[View, int] | None:
        """The first segment between two positions whose number is above ``after``."""
        for view, certain in self._openings(start, stop):
            if self._is_stray(view):
                continue
            channel, number = self.roster.listen(view)
            if number is not None and number > after:
                frames = max(self.roster.frames_due(number), self._layout.data_start)
                view = self._grow(replace(view, channel=channel), frames)
                # A weak user's header may show only now, with the whole segment fitted.
                return self._follow(view.channel, number)[0], number
            if certain and not self.roster.headers:
                self._unread = view.channel
                self._orphan = self._orphan or self._grow(view, self._layout.frames)
        return None

    def _is_stray(self, view: View) -> bool:
        """Whether an opening is off the timing to follow, which is that of the earliest users."""
        gains, roster = self._strongest(view.channel), self.roster
        if roster.headers:
            # A stray user can be heard on the followed timing, but only faintly.
            return not any(
                user in roster.headers or gain < 2 * abs(roster.gains.get(user, 0))
                for user, gain in gains.items()
            )

        def outranks(earlier: dict[int, float]) -> bool:
            return len(earlier) >= len(gains) and max(gains, key=gains.__getitem__) not in earlier

        # These users may be what spoilt the headers of others, who started just before them.
        if self._unread and view.channel.start < self._unread.moved(self._layout.chips).start:
            earlier = self._strongest(self._unread)
            if outranks(earlier) and max(gains.values()) < 1.5 * max(earlier.values()):
                return True
        return any(outranks(self._strongest(other.channel)) for other in self._ahead_of(view))

    def _ahead_of(self, view: View) -> Iterator[View]:
        """The openings of any users who reach their next segment before those in ``view`` do."""
        if not (own := self.roster.read_headers(view, view.channel.gains)):
            return
        start, stop = view.channel.start, view.channel.moved(self._layout.chips).start
        for other, _ in self._openings(start + 2 * REACH, stop):
            found = self.roster.read_headers(other, other.channel.gains)
            if other.channel.start < stop and any(one.number > own[0].number for one in found):
                yield other

    def _strongest(self, channel: Channel) -> dict[int, float]:
        """The magnitude of each gain that is at least a fifth of the largest."""
        gains = np.abs(channel.normalised().gains)
        pairs = zip(self._layout.loads, gains.tolist(), strict=True)
        return {user: gain for user, gain in pairs if gain >= gains.max() / 5}

    def _openings(self, start: float, stop: float) -> Iterator[tuple[View, bool]]:
        """Fit the sync and header frames at each match, and say whether the match is certain."""
        for match in self._search.matches(start, stop):
            view = self._grow(self._first_fit(match), self._layout.data_start)
            if view.channel.gains.any():
                yield view, match.certain

    def _first_fit(self, match: Match) -> View:
        channel = Channel.flat(match.start, 1.0, match.gains)
        view = self._estimator.fit(channel, self._layout.sync_frames, rounds=8, blind=True)
        gains = np.where(self.roster.heard_gains(view), view.channel.gains, 0)
        return replace(view, channel=replace(view.channel, gains=gains))

    def _grow(self, view: View, frames: int) -> View:
        """Double the fitted span up to ``frames``. Each fit fixes the clock for twice its span."""
        while len(view.clear) < frames and view.channel.gains.any():
            view = self._estimator.fit(view.channel, min(2 * len(view.clear), frames), rounds=2)
        return view

    def _explain(self, view: View, number: int) -> None:
        """Tell the survey what is in a segment, so that it finds only what else is there."""
        layout, channel = self._layout, view.channel
        left = {
            user: self.roster.frames_of(user) - number * layout.frames
            for user in self.roster.headers
        }
        if view.clear.all() and all(left.get(u, 0) >= layout.frames for u in self._link.spaces):
            self.survey.skip(round(channel.start), round(channel.moved(layout.chips).start))
            return
        sent = view.sent.copy()
        for user, frames in zip(layout.loads, sent, strict=True):
            frames[max(left.get(user, len(frames)), 0) :] = 0
        self.survey.subtract(*replace(view, sent=sent).replica())

    def _accept(self, view: View, number: int) -> Segment:
        layout, channel = self._layout, view.channel
        self.roster.note_users(channel)
        if number > self._explained:
            self._explain(view, number)
            self._explained = number
        self.period = channel.moved(layout.chips).start - channel.start
        if number == 0:
            self.roster.note_silent(view)
        if self.first_view is None:
            self.first_view = view
            self.first_start = channel.moved(-number * layout.chips).start
        if self.roster.headers:
            left = self.roster.total_frames() - number * layout.frames
            self.last_stop = channel.moved(left * layout.n).start
        count = min(len(view.clear), max(self.roster.frames_due(number), 0))
        room = (self._capture.end - channel.start) / (2 * channel.stretch)
        if room < count * layout.n:
            # The chips just before a cut lack their tails.
            count = max(int(room - 2 * REACH) // layout.n, 0)
        data = slice(layout.data_start, count)
        normal = channel.normalised()
        scale = float(normal.gains @ channel.gains / (channel.gains @ channel.gains))
        gains = np.tile(normal.gains, (len(view.clear[data]), 1))
        return Segment(number, normal, scale * view.frames[data], gains, view.clear[data])
