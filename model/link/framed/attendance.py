"""Who is in a capture, and who of them is off the timing that the receiver followed."""

from collections.abc import Collection
from dataclasses import dataclass

from .channel import REACH
from .layout import Layout
from .tracker import Tracker

# Sync frames elsewhere, over a user's gain on the followed timing. Above the first ratio they are
# another transmission or a strong echo. Above the second, the user's true timing is there.
_ANOTHER, _TRUER = 0.25, 1.5
# Sightings are two positions apart, so the nearest to a start can be one position off.
_ON_TIME = 1.5


@dataclass(frozen=True)
class Attendance:
    """``received`` holds the users that have a message, and ``absent`` those that surely sent none.

    ``astray`` gives the position at which each user starts who is before or within the received
    transmission, but off its timing. ``more`` gives the start of each user's further transmission.
    """

    received: set[int]
    absent: set[int]
    astray: dict[int, float]
    more: dict[int, float]


def take_attendance(
    users: Collection[int], whole: Collection[int], layout: Layout, tracker: Tracker
) -> Attendance:
    """Weigh what a finished ``tracker`` knows of ``users``, of whom some are ``whole``."""
    sightings, opening = tracker.survey.sightings, 2 * layout.data_start * layout.n
    astray, more = dict(tracker.roster.joined), {}
    for user in set(users) - set(astray):
        if user not in whole and (start := _true_start(user, tracker, opening)) is not None:
            astray[user] = start
        elif (start := _further_start(user, tracker, opening)) is not None:
            more[user] = start
    # A stray user can pass for a faint one on the followed timing, but not with a header.
    received = set(users) & tracker.roster.heard - (set(astray) - set(tracker.roster.headers))
    # If every message is whole then the replicas are exact, and a user would be sighted surely.
    exact = received <= set(whole)
    sighted = {user for user in users if any(one.sure or not exact for one in sightings[user])}
    absent = tracker.roster.silent - tracker.roster.heard - set(astray) - sighted
    return Attendance(received, set() if tracker.survey.opens_in_a_signal else absent, astray, more)


def _distance(position: float, start: float, period: float) -> float:
    """How far ``position`` is from the nearest segment of a transmission from ``start`` on."""
    return abs(position - start - period * max(round((position - start) / period), 0))


def _true_start(user: int, tracker: Tracker, opening: int) -> float | None:
    """Where a user starts, if that is off the followed timing and before that signal's end."""
    sightings, gain = tracker.survey.sightings[user], abs(tracker.roster.gains.get(user, 0))
    truer = next((one for one in sightings if one.sure and one.gain > _TRUER * gain), None)
    if truer is None:
        return None
    # The user's first segments may have been sighted only faintly, beneath the other users.
    start = next(
        one.start for one in sightings if _distance(truer.start, one.start, tracker.period) < REACH
    )
    off = _distance(start, tracker.first_start, tracker.period)
    # If the user's header was read then it is not far off, and this is another transmission.
    if (
        off < _ON_TIME
        or start > tracker.last_stop
        or (user in tracker.roster.headers and off > opening)
    ):
        return None
    return start


def _further_start(user: int, tracker: Tracker, opening: int) -> float | None:
    """Where a user's signal starts again, within the followed transmission or after it."""
    first, gain = tracker.first_start, abs(tracker.roster.gains.get(user, 0))
    for one in tracker.survey.sightings[user]:
        within = one.start > first and _distance(one.start, first, tracker.period) > opening
        if (
            one.sure
            and one.gain > _ANOTHER * gain
            and (within or one.start > tracker.stop_of(user))
        ):
            return one.start
    return None
