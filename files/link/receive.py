"""A capture of the channel into the users' files, in bounded memory."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model.codes import Samples, default_full_scale, extremes
from ...model.config import whole_number
from ...model.engine import CodeEngine, Engine
from ...model.errors import EigenracError, EigenracWarning, InputError, as_written
from ...model.link import detect
from ...model.link.detector import check_core
from ...model.link.messages import PIECE_SAMPLES, Collector, Delivery, require_whole
from ...model.link.receiver import check_gain, check_resolution
from ..formats.sigmf import read_metadata
from ..pieces import rechunk
from ..source import SampleSource
from .messages import receiving_folder, user_file
from .metadata import Transmission, from_metadata
from .transmit import Progress

# Noise alone would need an Eb/N0 far too low for any use, to raise the rms this many times.
_PLAINLY_SCALED = 30


@dataclass(frozen=True)
class Reception:
    """What :func:`receive_files` found. ``cut`` says what is missing, if the capture ends early."""

    users: list[Delivery]
    frames: int
    gain: float
    full_scale: float | None
    cut: str | None

    def check(self) -> None:
        """Raise ``EigenracError`` unless every message matches its checksum."""
        require_whole([one.user for one in self.users if one.whole is False])
        if not all(one.whole for one in self.users):
            raise EigenracError(
                "the check failed: the recording has no checksum to go by, so transmit it again"
            )


def transmission(source: SampleSource, link_file: Path | str | None) -> Transmission:
    """What was sent, by ``link_file`` if there is one, else by the capture's own metadata."""
    if link_file is None:
        return from_metadata(source.name, source.metadata or {})
    return from_metadata(link_file, read_metadata(link_file))


def _frames(source: SampleSource, n: int, offset: int, count: int) -> Iterator[Samples]:
    """The real parts of ``count`` frames from sample ``offset`` on."""

    def wanted() -> Iterator[Samples]:
        start, stop = offset, offset + count * n
        for chunk in source.chunks():
            if stop <= 0:
                return
            yield chunk.real[max(start, 0) : stop]
            start, stop = start - len(chunk), stop - len(chunk)

    return (piece.reshape(-1, n) for piece in rechunk(wanted(), n * max(PIECE_SAMPLES // n, 1)))


def _survey(pieces: Iterator[Samples]) -> tuple[float, float, float]:
    """The lowest sample, the highest, and their rms."""
    lowest = highest = energy = 0.0
    count = 0
    for piece in pieces:
        low, high = extremes(piece)
        if max(-low, high) > 1e100:
            raise InputError(f"a sample reaches {max(-low, high):g}: check `--format`")
        lowest, highest = min(lowest, low), max(highest, high)
        energy += float(np.square(piece, dtype=np.float64).sum())
        count += piece.size
    return lowest, highest, math.sqrt(energy / max(count, 1))


def _gain(given: float | str | None, ratio: float, source: SampleSource) -> float:
    """The channel's gain. ``ratio`` is the capture's rms over that of what was sent."""
    if given is None and source.is_integer and ratio > _PLAINLY_SCALED:
        warnings.warn(
            f"{source.name} holds integers, {ratio:.6g} times as large as what was sent, so that "
            "is taken as the channel's gain: give `--gain` to set it",
            EigenracWarning,
            stacklevel=3,
        )
        return ratio
    if given == "auto":
        return ratio or 1.0
    return 1.0 if given is None else float(given)


def receive_files(
    source: SampleSource,
    folder: Path | str,
    engine: Engine,
    *,
    link_file: Path | str | None = None,
    gain: float | str | None = None,
    offset: int = 0,
    full_scale: float | None = None,
    progress: Progress | None = None,
) -> Reception:
    """Write ``user-1.bin``, ``user-2.bin`` and so on in ``folder``, from an open capture.

    The channel multiplied the signal by ``gain`` and delayed it by ``offset`` samples.
    ``gain="auto"`` takes it from the capture's rms. ``full_scale`` is in the capture's units.
    A damaged message gives a warning. The files of an earlier reception in ``folder`` go.
    """
    sent = transmission(source, link_file)
    if sent.framed:
        raise InputError(f"{source.name} was sent with `--framed`: use receive_framed_files")
    link = sent.link
    check_core(link, engine.n, engine.users)
    offset = whole_number("--offset", offset, range(source.count + 1))
    if full_scale is not None and not 1e-100 < full_scale < 1e100:
        raise InputError(f"`--full-scale` takes a positive, finite number, not {full_scale:g}")
    count = min(link.frames(sent.lengths), (source.count - offset) // link.n)
    done = 0

    def one_pass() -> Iterator[Samples]:
        nonlocal done
        for piece in _frames(source, link.n, offset, count):
            yield piece
            done += piece.size
            if progress:
                progress(done, 2 * count * link.n)

    lowest, highest, rms = _survey(one_pass())
    ratio = rms / sent.rms if sent.rms else 1.0
    gain = _gain(gain, ratio, source)
    check_gain(gain)
    if count and not rms:
        raise InputError(f"{source.name} holds only zeros: check `--offset`, and how it was scaled")
    level = f"the capture's rms is {ratio:.5g} times what was sent"
    steps: list[tuple[float, int | None]] = [(1, None)] if source.is_integer else []
    if isinstance(engine, CodeEngine):
        bits = engine.config.bits
        if full_scale is None:
            full_scale = default_full_scale(lowest, highest, bits, integer=source.is_integer)
        if (step := full_scale / 2 ** (bits - 1)) > (1 if source.is_integer else 0):
            steps.append((step, bits))
    for step, width in steps if count else ():
        try:
            check_resolution(link, step / abs(gain), width)
        except InputError as error:
            if 1 / 4 < ratio / abs(gain) < 4:
                raise
            raise InputError(
                f"{as_written(error)}; but first check `--gain`, since {level}"
            ) from None

    collector, clipped = Collector(link, sent.lengths, sent.checksums), engine.clipped
    inputs = [*source.paths, *([Path(link_file)] if link_file else [])]
    with receiving_folder(folder, inputs) as staging, engine.clipping_quietly():
        paths = [user_file(staging, user + 1) for user in range(link.senders)]
        for path in paths:
            path.touch()
        for frames in one_pass():
            found = detect(link, frames, engine, gain=gain, full_scale=full_scale)
            _append(paths, collector.take(found))
    if clipped := engine.clipped - clipped:
        warnings.warn(
            f"{clipped:,} of {count * link.n:,} samples clipped at `--full-scale {full_scale:g}`",
            EigenracWarning,
            stacklevel=2,
        )
    users = collector.finish(
        "; if noise is not the cause, check `--offset` and `--gain`, which is negative for an "
        f"inverted capture ({level}), or send with `--framed`"
    )
    return Reception(users, count, gain, full_scale, collector.cut())


def _append(paths: Sequence[Path], pieces: Sequence[bytes]) -> None:
    for path, piece in zip(paths, pieces, strict=True):
        if piece:
            with path.open("ab") as file:
                file.write(piece)
