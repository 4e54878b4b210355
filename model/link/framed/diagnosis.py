"""The likely cause, when a capture gives nothing or gives damage."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...codes import Samples
from ...errors import InputError
from ..link import Link
from ..messages import ebn0_of, named_users
from ..pam import pam_ber
from .attendance import Attendance
from .capture import Capture
from .channel import REACH
from .echo import notch_db, strongest_echo
from .layout import LONGEST_FRAME, Layout
from .report import FramedDelivery
from .search import Search
from .tracker import Tracker

_USUAL_LENGTHS = [1 << k for k in range(2, 11)]
_CLEAN_DB = 40
_SPIKE_SAMPLES = 8
_WEAK_DB = 6
# The tested echo and low-pass filter together make the response vary by less than this.
_NOTCH_DB = 12
_ECHO_CHIPS = 8


def _is_white(samples: Samples) -> bool:
    """Whether no sixteenth of the spectrum has twice the mean power."""
    power = np.abs(np.fft.rfft(samples - samples.mean())) ** 2
    return bool(max(part.mean() for part in np.array_split(power, 16)) < 2 * power.mean())


def _other_layout(layout: Layout, capture: Capture) -> Layout | None:
    """Search the capture's opening for the sync frames of other common values of N and mode."""
    for n in dict.fromkeys([layout.n, *_USUAL_LENGTHS]):
        for other in (Layout(n, mode) for mode in LONGEST_FRAME):
            search = Search(other, Capture([capture.opening], 2, 1))
            if other != layout and any(match.certain for match in search.matches(0, math.inf)):
                return other
    return None


def nothing_found(layout: Layout, capture: Capture) -> InputError:
    """The error for a capture, read to its end, that holds no segment."""
    if capture.loudest.size and (other := _other_layout(layout, capture)):
        return InputError(
            "the capture was sent with other link options: "
            f"give `--n {other.n}` `--mode {other.mode}`"
        )
    second = "; only the first of its two channels was read, so try `--columns` for the other"
    return InputError(_no_signal(layout, capture) + second * capture.second_channel)


def _no_signal(layout: Layout, capture: Capture) -> str:
    if not capture.loudest.size:
        return "no signal in the capture, which is silent: check what was recorded"
    if capture.end < 2 * layout.data_start * layout.n:
        return (
            f"the capture is cut short: its {capture.count:,} samples could not hold even a "
            "header, so record all of the signal, or check `--sample-rate` and `--chip-rate`"
        )
    powers = np.sort(np.square(capture.loudest - np.median(capture.loudest)))
    if powers[-_SPIKE_SAMPLES:].sum() > 0.99 * powers.sum():
        return (
            f"a spike of {math.sqrt(powers[-1]):.3g} drowns whatever else is in the capture: "
            "remove it, or check `--format`"
        )
    if _is_white(capture.loudest):
        return (
            "no signal in the capture, which looks like noise alone: check what was recorded, "
            "and that it was sent with `--framed`"
        )
    return (
        f"no signal of this link in the capture (N = {layout.n}, {layout.mode} mode, "
        f"{capture.chip_rate:g} chips and {capture.sample_rate:g} samples a second): check `--n`, "
        "`--chip-rate` and `--sample-rate`, and that it was sent with `--framed` and recorded from "
        "its start"
    )


def problems(
    users: Sequence[FramedDelivery],
    attendance: Attendance,
    link: Link,
    tracker: Tracker,
    capture: Capture,
    coarse: str | None,
) -> Iterator[str]:
    """The text of each warning. ``coarse`` is the cause of any damage, if it lies in the engine."""
    damaged = [one for one in users if one.status == "damaged"]
    # A clean signal of few levels can also lie flat at its peaks.
    if capture.clipped and (damaged or any((one.snr_db or _CLEAN_DB) < _CLEAN_DB for one in users)):
        yield (
            f"the capture is clipped: {capture.clipped:,} samples lie flat at its limits, so "
            "record it at a lower level"
        )
    found = [f"damage to {named_users([one.user for one in damaged])}"] if damaged else []
    if damaged:
        found += [coarse] if coarse else _causes(users, attendance, link, tracker, capture)
    if attendance.astray:
        found.append(_off_timing(attendance, tracker, capture))
    if found:
        yield "; ".join(found)
    if more := attendance.more:
        yield (
            f"the capture holds more from {named_users(sorted(more))}, starting at "
            f"{capture.seconds(min(more.values())):.3f} s, and only its first transmission is "
            "received: unless that is a repeat, start all users together, or cut the capture there"
        )
    placed = {*attendance.astray, *more}
    if missing := [one.user for one in users if one.status == "missing" and one.user not in placed]:
        yield _why_missing(missing, tracker)
    if left_out := sorted(tracker.roster.heard - set(link.spaces)):
        yield f"{named_users(left_out)} also sent, outside `--users {link.users}`"


def _milliseconds(seconds: float) -> str:
    digits = 2 if seconds < 0.01 else 3
    return f"{1e3 * seconds:.{digits}g} ms" if seconds < 0.9995 else f"{seconds:.3f} s"


def _off_timing(attendance: Attendance, tracker: Tracker, capture: Capture) -> str:
    """Say how far each stray user is from the others."""
    others = sorted(attendance.received - set(attendance.astray))
    by_offset: dict[str, list[int]] = {}
    for user, start in sorted(attendance.astray.items()):
        late = capture.seconds(start - tracker.first_start)
        offset = f"{_milliseconds(abs(late))} {'after' if late > 0 else 'before'}"
        by_offset.setdefault(offset, []).append(user)
    facts = [
        f"{named_users(users)} started {offset} {named_users(others) if others else 'the others'}"
        for offset, users in by_offset.items()
    ]
    return f"{', '.join(facts)}, and only one timing is received: start all users together"


def _why_missing(users: Sequence[int], tracker: Tracker) -> str:
    if tracker.survey.opens_in_a_signal and tracker.first_start >= 0:
        return (
            f"no sign of {named_users(users)}, but the capture starts in the middle of some other "
            "signal, which could be a message: record from before any user starts"
        )
    if all(tracker.survey.sightings[user] for user in users):
        return (
            f"only a trace of {named_users(users)}, too faint to receive: check the level, and "
            "start all users together"
        )
    return (
        f"no sign of {named_users(users)}, but the signal's start is missing or drowned, so "
        "a short or weak message could have been lost"
    )


def _causes(
    users: Sequence[FramedDelivery],
    attendance: Attendance,
    link: Link,
    tracker: Tracker,
    capture: Capture,
) -> Iterator[str]:
    """The likely causes of damage among ``users``, apart from clipping and the engine."""
    symbol_bits, header_end = link.symbol_bits, 2 * Layout.of(link).data_start * link.n
    if not tracker.roster.headers and capture.end < tracker.first_start + header_end:
        yield "the capture is cut short, before the first header's end: record all of the signal"
        return
    late, short = tracker.first_start < 0, tracker.last_stop > capture.end
    if late:
        yield f"the capture starts {capture.seconds(-tracker.first_start):.3g} s into the signal"
    if short:
        lacking = capture.seconds(tracker.last_stop - capture.end)
        yield f"the capture is cut short, {lacking:.3g} s before the signal's end"
    if attendance.astray:
        return
    noisy = {
        one.user: one.snr_db
        for one in users
        if one.status == "damaged"
        and one.snr_db is not None
        and one.received * 8 * pam_ber(symbol_bits, ebn0_of(one.snr_db, symbol_bits)) > 0.02
    }
    unread = {one.user for one in users if one.status == "damaged" and one.length is None}
    snr_db = max(noisy.values(), default=math.inf)
    if (noisy or not (late or short)) and (echo := _echo(snr_db, link, tracker, capture)):
        yield echo
    elif any(start < tracker.last_stop for start in attendance.more.values()):
        yield "a second transmission, or a long echo, overlaps the first"
    elif noisy or unread:
        yield from _low_snr(users, set(noisy), unread, link, tracker)
    elif not (late or short or capture.clipped):
        yield "the signal is clean elsewhere, so look for a dropout, a click or clipped peaks"


def _echo(snr_db: float, link: Link, tracker: Tracker, capture: Capture) -> str | None:
    """Blame an echo, if one is strong enough to flip symbols or to explain this low SNR."""
    echo = tracker.first_view and strongest_echo(tracker.first_view, Layout.of(link))
    harmless = min(0.4 / 2**link.symbol_bits, 0.2 * 10 ** (-snr_db / 20) or math.inf)
    if not echo or echo.gain < harmless:
        return None
    return (
        f"the channel has an echo {_milliseconds(echo.chips / capture.chip_rate)} ({echo.chips} "
        f"chips) from the signal, and the receiver removes only moderate echoes within "
        f"{_ECHO_CHIPS} chips: remove the echo, or send with a lower `--chip-rate`"
    )


def _weak(users: Sequence[FramedDelivery], tracker: Tracker) -> tuple[int, dict[int, float]]:
    """The strongest user, and how many dB below it each user is whose level explains its SNR."""
    gains = {one.user: abs(tracker.roster.gains.get(one.user, 0)) for one in users}
    strongest = max(users, key=lambda one: gains[one.user])
    weak = {}
    for one in users:
        if one.status != "damaged" or not strongest.whole or strongest.snr_db is None:
            continue
        below = 20 * math.log10(gains[strongest.user] / gains[one.user])
        # With no SNR of its own, the user's signal was too faint to tell from silence.
        expected = strongest.snr_db - below
        explained = expected < (one.snr_db if one.snr_db is not None else 0) + _WEAK_DB
        # A user who is about a chip off also seems weak, but is sighted at its true level.
        skewed = any(seen.gain > gains[one.user] for seen in tracker.survey.sightings[one.user])
        if below > _WEAK_DB and explained and not skewed:
            weak[one.user] = below
    return strongest.user, weak


def _low_snr(
    users: Sequence[FramedDelivery], noisy: set[int], unread: set[int], link: Link, tracker: Tracker
) -> Iterator[str]:
    """The causes for the users whose symbols are ``noisy``, or whose headers are ``unread``."""
    symbols = f"{link.symbol_bits}-bit symbols"
    strongest, weak = _weak(users, tracker)
    if weak:
        yield (
            f"the signal of {named_users(sorted(weak))} is about {min(weak.values()):.0f} dB "
            f"weaker than user {strongest}'s, and too weak for {symbols}: raise its level, or send "
            "with fewer `--symbol-bits`"
        )
    noisy, unread = noisy - set(weak), unread - set(weak)
    # Users who are a fraction of a chip apart cannot all be subtracted from the sync frames.
    starts = [one.start for seen in tracker.survey.sightings.values() for one in seen if one.sure]
    apart = len(tracker.roster.heard) > 1 and any(
        abs(start - tracker.first_start) < 2 * REACH for start in starts
    )
    skew = ", or users who are a little apart in time" * apart
    # The filter is not to be trusted if it was fitted to part of the sync frames.
    view = tracker.first_view if tracker.first_start >= 0 else None
    if noisy and view and (depth := notch_db(view.channel)) > _NOTCH_DB:
        yield (
            f"the channel's response dips by {depth:.0f} dB: look for a strong echo, a narrow "
            f"filter or a loud tone{skew}, or send with a lower `--chip-rate`"
        )
    elif unread:
        yield (
            f"no header of {named_users(sorted(unread))} could be read, so the length is unknown: "
            f"check `--signatures`, and look for a cut, noise or echoes{skew}"
        )
    elif noisy:
        yield (
            f"the SNR of {named_users(sorted(noisy))} is low for {symbols}: look for noise, "
            f"clipping or echoes{skew}, or send with fewer `--symbol-bits`"
        )
