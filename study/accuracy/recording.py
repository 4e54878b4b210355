"""A user's file as a stimulus. It is parsed once, into a scratch file that every point reads."""

import hashlib
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...files import open_samples
from ...files.source import check_real
from ...model.accuracy.stimuli import batch_frames
from ...model.codes import Samples, default_full_scale, extremes
from ...model.config import Config
from ...model.errors import InputError
from ..growth import Options
from ..sweep import Axes, number

_CHUNK_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Recording:
    """``count`` samples in the scratch file ``path``. ``digest`` tells them from any others."""

    path: Path
    dtype: np.dtype[Any]
    is_integer: bool
    is_complex: bool
    count: int
    extremes: tuple[float, float] = (0.0, 0.0)
    digest: str = ""

    def _chunks(self, count: int, step: int) -> Iterator[Samples]:
        with self.path.open("rb") as file:
            for start in range(0, count, step):
                yield np.fromfile(file, self.dtype, min(step, count - start))

    def head(self, count: float) -> "Recording":
        """The recording of only the first ``count`` samples, with their extremes and digest."""
        count = int(min(count, self.count))
        digest, lowest, highest = hashlib.sha256(), 0.0, 0.0
        for chunk in self._chunks(count, _CHUNK_SAMPLES):
            digest.update(chunk.astype("<c16").data)
            low, high = extremes(chunk)
            lowest, highest = min(lowest, low), max(highest, high)
        digest.update(bytes([self.is_integer, self.is_complex]))
        return replace(self, count=count, extremes=(lowest, highest), digest=digest.hexdigest())

    def full_scale(self, bits: int, *, as_codes: bool = True) -> float:
        """The default full scale of ``bits`` bits. ``as_codes`` leaves small integers unscaled."""
        return default_full_scale(*self.extremes, bits, integer=self.is_integer and as_codes)

    def batches(self, config: Config, frames: int, full_scale: float | None) -> Iterator[Samples]:
        """Its first ``frames`` frames, scaled to input codes."""
        scale = 2 ** (config.bits - 1) / (full_scale or self.full_scale(config.bits))
        double = np.result_type(self.dtype, np.float64)
        for samples in self._chunks(frames * config.n, batch_frames(config.n) * config.n):
            yield samples.reshape(-1, config.n).astype(double) * scale


def samples_wanted(lengths: Iterable[int], frames: int | None) -> float:
    """How much of a file a study reads: ``frames`` of the longest frame, or all of it."""
    return frames * max(lengths) if frames else math.inf


@lru_cache(maxsize=16)
def _head(recording: Recording, samples: float) -> Recording:
    return recording.head(samples)


def read_by(run: Options, recording: Recording) -> Recording | None:
    """The part of ``recording`` that an earlier run read, if that run's file began the same."""
    head = _head(recording, samples_wanted(run["n"], run.get("frames")))
    return head if head.digest == run.get("samples") else None


def with_more_of(recording: Recording | None, old: Options) -> Options:
    """An earlier run's options, naming ``recording`` if that run read the start of it."""
    return {**old, "samples": recording.digest} if recording and read_by(old, recording) else old


def file_options(
    path: Path | str | None, input_options: Mapping[str, Any] | None, full_scale: float | None
) -> tuple[dict[str, Any], float | None]:
    """The ``input_options`` that are set, and ``full_scale``. Both need a file at ``path``."""
    reading = {name: value for name, value in (input_options or {}).items() if value is not None}
    if path is None and (reading or full_scale is not None):
        raise InputError(
            "`--full-scale` and the input options describe a file: give `--input FILE`"
        )
    return reading, None if full_scale is None else number("full_scale", full_scale, 1e-90, 1e90)


def _check_sound(name: str, silence: int, count: int, lengths: list[int], most: int | None) -> None:
    """Refuse ``count`` samples, the first ``silence`` of them zero, if a point gets only zeros."""
    if silence >= count and count < samples_wanted(lengths, most):
        raise InputError(
            f"{name} is silent: all {count} samples are zero; give a file with a signal"
        )
    for n in lengths:
        if silence >= (frames := min(count // n, most or count)) * n:
            cure = "raise `--frames`" if frames == most else "lower `--n`, or give a longer file"
            raise InputError(
                f"{name} is silent in the {frames * n} samples that are measured at N = {n}: {cure}"
            )


@contextmanager
def open_recording(
    path: Path | str | None, axes: Axes, frames: int | None, options: Mapping[str, Any]
) -> Iterator[Recording | None]:
    """As much of ``path``, if there is one, as ``frames`` of each length take, or all of it."""
    if path is None:
        yield None
        return
    lengths = axes["n"]
    wanted, count, silence = samples_wanted(lengths, frames), 0, 0
    hint = {name: axes[name][0] for name in ("n", "bits") if len(axes[name]) == 1}
    with tempfile.TemporaryDirectory(prefix="eigenrac-") as scratch:
        copy = Path(scratch, "samples")
        with open_samples(path, **{**hint, **options}) as source, copy.open("wb") as file:
            if any(axes["real"]):
                check_real(source)
            if source.count < max(lengths):
                raise InputError(
                    f"{source.name} holds {source.count} samples, fewer than one frame of "
                    f"{max(lengths)}: check `--n`"
                )
            for chunk in source.chunks():
                file.write(chunk.data)
                if silence == count:
                    silence += int((chunk != 0).argmax()) if chunk.any() else len(chunk)
                if (count := count + len(chunk)) >= wanted:
                    break
        _check_sound(source.name, silence, count, lengths, frames)
        yield Recording(copy, chunk.dtype, source.is_integer, source.is_complex, count).head(wanted)
