"""One point of ``study accuracy``, and what it can reuse of an earlier run."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...model.accuracy.prediction import decibels, power_gain, predict
from ...model.accuracy.stimuli import ADVERSARIAL_FRAMES, batch_frames, stimulus
from ...model.codes import Samples
from ..engines import Hardware
from ..growth import Options, Reuse, Saved
from ..sweep import Point, config_of, point_rng
from ..workers import Result
from .measure import Meter, crosstalk
from .recording import Recording, read_by
from .shaping import NO_WINDOW, shaped
from .totals import Totals

DEFAULT_FRAMES = 1000
FRAMES = range(1, 10**12 + 1)
_LONG_FRAME = 4096
"""Above this N, the default has fewer frames, and no checkpoint is kept: it takes megabytes."""


def default_frames(lengths: list[int]) -> int:
    """How many frames of a named stimulus a study takes, for frames of these ``lengths``."""
    return min(DEFAULT_FRAMES, DEFAULT_FRAMES * _LONG_FRAME // max(lengths))


def _expected(point: Point) -> Result:
    """The bound, and the prediction for noise at the point's back-off.

    There is no prediction for a window, for noise that clips, or for noise of under 16 codes, whose
    roundings are no longer independent of it.
    """
    config, block = config_of(point), point["block"]
    found, level = predict(config, block), 10 ** (-point["back_off_db"] / 10)
    known = point["window"] == NO_WINDOW and 4.0 ** (4 - config.bits) <= level <= 1
    # Only the twiddles' part of the error falls with the signal.
    power = found.rms_lsb**2 - (1 - level) * found.twiddle_lsb**2 if known else math.nan
    gain = power_gain(config, block)
    signal = gain * level * (4.0**config.bits - 1) / 12
    return {
        "bound_lsb": found.bound_lsb,
        "expected_rms_lsb": math.sqrt(power),
        "expected_sqnr_db": decibels(signal, power),
        "expected_total_sqnr_db": decibels(signal, power + gain / 12),
        "expected_bias_lsb": found.bias_lsb if known else math.nan,
    }


@dataclass(frozen=True)
class AccuracyTask:
    """Measures a point, going on from the checkpoint of its ``earlier`` result if it has one.

    Without ``details`` it leaves out the prediction, the stages, the spectrum, the crosstalk and
    the checkpoint. With ``profile`` it adds the error at each output index, and the histogram.
    """

    seed: int
    frames: int | None
    hardware: Hardware = Hardware()  # noqa: RUF009 - it is frozen
    recording: Recording | None = None
    full_scale: float | None = None
    details: bool = True
    profile: bool = False

    def _frames(self, point: Point, limit: int | None) -> tuple[int, int]:
        """For a ``limit`` on the frames: how many are measured, and how many for the crosstalk."""
        frames = limit or DEFAULT_FRAMES
        few = min(frames, batch_frames(point["n"]))
        if point["stimulus"] == "file":
            assert self.recording is not None
            return min(self.recording.count // point["n"], limit or FRAMES[-1]), few
        if point["stimulus"] == "adversarial":
            return min(frames, ADVERSARIAL_FRAMES), few
        return frames, few

    def _same_samples(self, point: Point, run: Options) -> bool:
        """Whether an earlier ``run`` read the start of this file, at the same full scale.

        More of a file may hold a higher peak, and so change the default full scale.
        """
        if point["stimulus"] != "file":
            return True
        assert self.recording is not None
        head, bits = read_by(run, self.recording), point["bits"]
        if head is None or run["full_scale"] != self.full_scale:
            return False
        return bool(self.full_scale) or head.full_scale(bits) == self.recording.full_scale(bits)

    def judge(self, point: Point, saved: Saved) -> Reuse:
        """Say whether ``saved`` is this task's answer, a place to go on from, or of no use."""
        if self.profile and "histogram" not in saved.result:
            return Reuse.NONE
        if not {"sfdr_db", "saturated"} <= saved.result.keys():
            # Formats 1 and 2 kept no energies by index, from which the SFDR comes.
            return Reuse.NONE
        if not self._same_samples(point, saved.options):
            return Reuse.NONE
        frames, few = self._frames(point, self.frames)
        _, few_before = self._frames(point, saved.options["frames"])
        if (saved.result["frames"], few_before) == (frames, few):
            return Reuse.WHOLE
        checkpoint = saved.result.get("checkpoint")
        return Reuse.PART if checkpoint and checkpoint["frames"] <= frames else Reuse.NONE

    def _batches(self, point: Point, frames: int) -> Iterator[Samples]:
        if point["stimulus"] == "file":
            assert self.recording is not None
            return self.recording.batches(config_of(point), frames, self.full_scale)
        rng = point_rng(self.seed, point, "n", "bits", "stimulus")
        return stimulus(point["stimulus"], config_of(point), point["block"], frames, rng)

    def _measure(self, meter: Meter, point: Point, frames: int) -> Result:
        """Measure ``frames``. Returns the figures, and a checkpoint for a longer run to go on from.

        The checkpoint holds the totals after the last whole batch.
        """
        checkpoint = point["earlier"].result["checkpoint"] if "earlier" in point else None
        totals = Totals.from_json(checkpoint) if checkpoint else Totals()
        totals.profile = self.profile
        totals.spectrum = self.details and point["block"] == "fft"
        totals.packed = meter.config.real and point["block"] == "fft"
        searched = point["stimulus"] == "adversarial"
        whole = ADVERSARIAL_FRAMES if searched else batch_frames(point["n"])
        resumable = self.details and point["n"] <= _LONG_FRAME
        if totals.frames < frames:
            for batch in itertools.islice(
                shaped(self._batches(point, frames), point), totals.frames // whole, None
            ):
                meter.add(totals, batch)
                if resumable and len(batch) == whole and frames - totals.frames < whole:
                    checkpoint = totals.to_json()
        return totals.figures(point["bits"]) | {"checkpoint": checkpoint}

    def __call__(self, point: Point) -> Result:
        config, block = config_of(point), point["block"]
        frames, few = self._frames(point, self.frames)
        with self.hardware.open(point) as engine, engine.clipping_quietly():
            meter = Meter(engine, config, block, self.details and point["engine"] != "float")
            result = self._measure(meter, point, frames)
            result["crosstalk"] = {}
            if self.details and block == "decoder":
                rng = point_rng(self.seed, point, "n", "bits")
                result["crosstalk"] = crosstalk(engine, config, few, rng)
        return result | _expected(point) if self.details else result
