"""The signal on which ``study wordlength`` measures its candidates."""

import math
from dataclasses import dataclass

from ..accuracy.recording import Recording
from ..accuracy.shaping import NO_WINDOW, clipping_cure, saturation_of
from ..accuracy.task import DEFAULT_FRAMES, AccuracyTask
from ..sweep import Point
from ..workers import Result

_NOISE_SAMPLES = 1 << 15
_RATIOS = ("sqnr_db", "total_sqnr_db", "sfdr_db", "total_sfdr_db")
_OTHERS = ("rms_lsb", "max_lsb", "enob", "level_dbfs", "clipped", "saturated")


def noise_frames(n: int) -> int:
    """Enough frames of noise to measure an SQNR to a few hundredths of a decibel."""
    return max(_NOISE_SAMPLES // n, min(32, 4 * _NOISE_SAMPLES // n))


@dataclass(frozen=True)
class Signal:
    """So many ``frames`` of a ``recording``, or of noise, just as ``study accuracy`` makes them."""

    frames: int | None
    back_off_db: float = 0.0
    window: str = NO_WINDOW
    recording: Recording | None = None
    full_scale: float | None = None

    def measure(self, point: Point, seed: int) -> Result:
        """A candidate's figures. A signal that rounds to zero has ratios of minus infinity."""
        task = AccuracyTask(
            seed, self.frames, recording=self.recording, full_scale=self.full_scale, details=False
        )
        given = {"stimulus": "file" if self.recording else "noise", "engine": "fixed"}
        found = task(point | given | {"back_off_db": self.back_off_db, "window": self.window})
        result = {name: -math.inf if math.isnan(found[name]) else found[name] for name in _RATIOS}
        result |= {name: found[name] for name in _OTHERS}
        if self.recording:
            result["full_scale"] = self.full_scale or self.recording.full_scale(point["bits"])
        return result

    @property
    def clipping_cure(self) -> str:
        """What stops it from clipping."""
        return clipping_cure(self.recording is not None, self.back_off_db)

    def saturation(self, row: Point) -> str:
        """The notice of the output samples that saturated in the measurement ``row``."""
        frames = self.recording.count // row["n"] if self.recording else self.frames
        return saturation_of(row, frames or DEFAULT_FRAMES)

    def spare_full_scale(self, bits: int) -> float | None:
        """The full scale that would fill ``bits`` bits, if the file's integers do not yet."""
        if self.recording is None or self.full_scale:
            return None
        least = self.recording.full_scale(bits, as_codes=False)
        return least if least < self.recording.full_scale(bits) else None

    def __str__(self) -> str:
        shaping = [f"a back-off of {self.back_off_db:g} dB"] * bool(self.back_off_db)
        shaping += [f"a {self.window} window"] * (self.window != NO_WINDOW)
        source = "your file" if self.recording else "noise"
        return f"{source} with {' and '.join(shaping)}" if shaping else source
