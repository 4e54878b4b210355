"""Whether a captured core kept its handshake, and gave out all that it owed.

A capture may end while the core is still at work. The manifest's latency and rate tell that from a
core that has stopped. Only the capture's end is timed: a word that came late and right is no fault.
"""

from dataclasses import dataclass

from ...files.export.capture import Extent, PortCapture
from ...files.export.manifest import Manifest
from ...files.storage import warn

_GRACE = 32
"""Cycles by which a word may be overdue, for registers between the core and the probes."""

CUT_SHORT = "; if a capture was cut short, give `--partial`"


@dataclass(frozen=True)
class Handshakes:
    """Both sides of a core, read to their ends. With ``together``, one file holds both."""

    manifest: Manifest
    inputs: PortCapture
    outputs: PortCapture
    together: bool

    def unknown(self) -> tuple[str, int] | None:
        """Describe a ``tvalid`` or ``tready`` that is x or z after reset, if there is one.

        Also returns the count of output transfers before it, or 0 if it is on the input.
        """
        start = self.inputs.activity.first if self.together else None
        for side in (self.outputs, self.inputs):
            found, early = side.activity.unknown, side.activity.unknown_at_start
            if early and start is not None and early.cycle >= start:
                found = early  # The core has taken a word by then, so reset is over.
            elif early and not found and not self.together:
                warn(
                    f"{side.tdata.port}_t{early.flag} is x or z down to line {early.line} of "
                    f"{side.name}, which is taken as the time before reset"
                )
            if found:
                flag = f"{side.tdata.port}_t{found.flag}"
                fault = f"{flag} is x or z at line {found.line} of {side.name}"
                advice = "check that the core was reset, and that its inputs are driven"
                return f"{fault}: {advice}", found.transfers if side is self.outputs else 0
        return None

    @property
    def _is_streaming(self) -> bool:
        """Whether the core takes a transfer each cycle, so that its gaps are within the grace."""
        export = self.manifest
        assert export.config is not None
        return (
            export.block in ("fft", "decoder")
            and export.config.arch != "compact"
            and export.cycles_per_frame <= export.config.n // export.lanes
        )

    @property
    def _longest_wait(self) -> int:
        """The most cycles that a core which holds a whole frame may offer nothing."""
        return self.manifest.latency + self.manifest.cycles_per_frame + _GRACE

    @property
    def _has_broken_off(self) -> bool:
        """Whether the output ends in a longer silence than any inside a frame."""
        is_steady = self._is_streaming or self.manifest.is_iterative
        gap = 0 if is_steady else self.manifest.cycles_per_frame
        return self.outputs.activity.silent > gap + _GRACE

    def _is_overdue(self, frame: Extent, is_begun: bool) -> bool:
        """Whether the capture goes on past the time for the next word of ``frame``'s answer."""
        export, activity = self.manifest, self.outputs.activity
        if is_begun:
            return self._has_broken_off
        if not self.together:
            return activity.silent > self._longest_wait
        if activity.silent <= _GRACE:
            return False
        offered = activity.cycles - activity.silent
        if export.is_iterative:
            # Its passes follow the frame's end, or its padding, and no stall can hold them up.
            start = max(frame.last.cycle - frame.length + 1, offered)
            return activity.cycles > start + export.latency + _GRACE
        whole = export.transfers(export.input)
        is_unbroken = frame.last.cycle - frame.first.cycle + 1 == frame.length == whole
        start = frame.first.cycle if is_unbroken and self._is_streaming else frame.last.cycle
        # Each cycle in which the sink refuses a word may hold the whole core up.
        due = start + export.latency + self.outputs.stalls(start)
        # Once the core has nothing else to offer, earlier stalls no longer count.
        due = min(due, max(offered, frame.last.cycle) + export.latency)
        if not self._is_streaming and activity.transfers:
            # A slower core may start on a frame only when the previous one has left.
            due = max(due, offered + max(export.latency, export.cycles_per_frame))
        return activity.cycles > due + _GRACE

    def hang(self, owed: tuple[Extent, bool] | None, extra: int, *, partial: bool) -> str | None:
        """How the core has stopped, if it has.

        ``owed`` is the first input frame that is not wholly answered, and whether it is in part.
        ``extra`` counts the output transfers that follow the last answer.
        """
        silent, waiting = self.outputs.activity.silent, self.inputs.activity.waiting
        length = self.manifest.transfers(self.manifest.output)
        if owed and self._is_overdue(*owed):
            fault = f"the core has been silent for {silent} cycles"
            if self.together or owed[1]:
                return fault
            # Two files share no clock, so the next frame may not have gone in yet.
            return None if partial else fault + CUT_SHORT
        if extra % length and self._has_broken_off:
            return f"the core has been silent for {silent} cycles inside a frame"
        if min(silent, waiting) > self._longest_wait:
            return f"the core has refused its input for {waiting} cycles, and offers nothing"
        return None

    @property
    def may_lack_input(self) -> bool:
        """Whether an analyser's window on the input closed while the source was still sending."""
        activity = self.inputs.activity
        is_busy = activity.silent <= activity.longest_pause
        return self.inputs.is_window and not self.together and is_busy
