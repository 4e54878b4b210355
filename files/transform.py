"""A file of samples through an engine and into another file, in bounded memory."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from copy import copy
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from ..model import core
from ..model.codes import Samples, check_full_scale
from ..model.compiled.choice import processors
from ..model.config import CASES, Config, whole_number
from ..model.engine import CodeEngine, Engine, FixedEngine
from ..model.errors import InputError
from ..model.output import saturation_notice
from . import writing
from .formats.registry import named_format
from .formats.sigmf import read_metadata
from .opening import recording_path
from .reading import open_samples
from .source import SampleSource, check_real
from .storage import Progress, warn

Operation = Literal["decode", "fft", "inverse"]
_Result = TypeVar("_Result")

_VARIABLES = {"decode": "users", "fft": "spectrum", "inverse": "samples"}
_MOST_THREADS = 4
"""One thread does all the reading and writing, so more than this would only wait for it."""


@dataclass(frozen=True)
class Transformed:
    """What :func:`decode_file` or :func:`fft_file` did."""

    shape: tuple[int, ...]
    full_scale: float | None
    """The full scale that was given or found. The ``float`` engine needs none."""
    clipped: int
    saturated: int = 0


def stated_core(path: Path | str, **options: Any) -> dict[str, Any]:
    """The arguments of ``Config`` that a recording's metadata or a ``manifest`` states.

    The options are :func:`~eigenrac.files.open_samples`'s. No sample is read.
    """
    if options.get("manifest") is not None:
        from .export.manifest import read_manifest

        config = read_manifest(options["manifest"]).config
        return asdict(config) if config else {}
    path = recording_path(Path(path))
    if not path.is_file() or named_format(path, options.get("format"), "--format") != "sigmf":
        return {}
    metadata = read_metadata(path, variable=options.get("variable"))
    n, users = metadata.get("eigenrac:n"), str(metadata.get("eigenrac:users"))
    # A framed waveform is shaped and oversampled, so its samples are not frames of N.
    if "eigenrac:waveform" in metadata or not isinstance(n, int | float) or n % 1:
        return {}
    return {"n": int(n)} | ({"users": users} if users in CASES else {})


def _in_order(
    work: Callable[[Samples], _Result], items: Iterator[Samples], threads: int
) -> Generator[_Result, None, None]:
    """``map(work, items)``, a few items ahead, on other threads and on this one when it is idle."""
    if threads == 1:
        yield from map(work, items)
        return
    ahead: deque[tuple[Samples, Future[_Result]]] = deque()
    pool = ThreadPoolExecutor(threads - 1)
    try:
        while True:
            for item in islice(items, 2 * threads + 1 - len(ahead)):
                ahead.append((item, pool.submit(work, item)))
            if not ahead:
                return
            waiting = () if ahead[0][1].done() else enumerate(ahead)
            taken = next((k for k, (_, future) in waiting if future.cancel()), None)
            if taken is None:
                yield ahead.popleft()[1].result()
            else:
                item, done = ahead[taken][0], Future[_Result]()
                done.set_result(work(item))
                ahead[taken] = item, done
    finally:
        pool.shutdown(cancel_futures=True)


class Transform:
    """One pass of an open ``source`` through an ``engine``.

    Without a ``full_scale``, making one reads the source to find it, and tells ``progress``.
    """

    def __init__(
        self,
        source: SampleSource,
        engine: Engine,
        operation: Operation,
        *,
        full_scale: float | None = None,
        tail: str = "refuse",
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        if engine.real:
            check_real(source)
        self._source, self._engine, self._operation, self._tail = source, engine, operation, tail
        self._config = engine.config if isinstance(engine, CodeEngine) else None
        threads = min(processors(), _MOST_THREADS) if threads is None else threads
        self._threads = whole_number("threads", threads, range(1, 65))
        self.frames = source.frame_count(engine.n, tail)
        self.count = min(self.frames * engine.n, source.count)
        self.names = {"fft": ["Y"], "inverse": ["y"]}.get(
            operation, [f"x{u}" for u in engine.users]
        )
        middle = (len(self.names),) if operation == "decode" else ()
        gives_half = engine.real and operation != "decode"
        self.shape = (self.frames, *middle, engine.n // 2 + 1 if gives_half else engine.n)
        if full_scale is not None:
            check_full_scale(full_scale)
        elif self._config:
            full_scale = source.full_scale(self._config.bits, count=self.count, progress=progress)
        self.full_scale, self.clipped, self.saturated = full_scale, 0, 0

    def _run(self, engine: Engine, frames: Samples) -> tuple[Samples, int, int]:
        """The result of some frames, and how many samples clipped, and how many saturated."""
        clipped, saturated = engine.clipped, engine.saturated
        try:
            with np.errstate(over="raise", invalid="raise"), engine.clipping_quietly():
                if self._operation == "decode":
                    result = engine.decode(frames, self.full_scale)
                else:
                    inverse = {"inverse": True} if self._operation == "inverse" else {}
                    result = engine.fft(frames, self.full_scale, **inverse)
        except FloatingPointError:
            raise InputError(f"the results of {self._source.name} overflow: rescale it") from None
        return result, engine.clipped - clipped, engine.saturated - saturated

    def chunks(self, progress: Progress | None = None) -> Generator[Samples, None, None]:
        """The result, some frames at a time. One warning at the end counts what clipped."""
        engine, frames = self._engine, self._source.frames(self._engine.n, self._tail)
        # The model keeps nothing between frames, so each chunk can have an engine of its own.
        has_copies = type(engine) is FixedEngine
        results = _in_order(
            lambda some: self._run(copy(engine) if has_copies else engine, some),
            frames,
            self._threads if has_copies else 1,
        )
        with closing(results):
            for result, clipped, saturated in results:
                for counter in (self, engine) if has_copies else (self,):
                    counter.clipped += clipped
                    counter.saturated += saturated
                yield result
                if progress:
                    progress(len(result) * engine.n)
        if self.clipped:
            warn(
                f"{self.clipped} of {self.count} samples clipped at `--full-scale` "
                f"{self.full_scale:g}: raise it, or leave it out"
            )
        if self.saturated:
            # A real FFT's first and last bins share one sample of the core's.
            length = self._config.bins if self._config and self._operation == "fft" else engine.n
            warn(saturation_notice(self.saturated, self.frames * length))

    def _codes(self) -> tuple[int, float] | None:
        """The width of the core's output codes, and the value of their lowest bit."""
        if self._config is None or self.full_scale is None:
            return None
        fmt = (core.decoder_format if self._operation == "decode" else core.fft_format)(
            self._config
        )
        return fmt.width, math.ldexp(self.full_scale, 1 - self._config.bits - fmt.fraction_bits)

    def write(
        self, output: Path | str, format: str | None = None, progress: Progress | None = None
    ) -> Transformed:
        """Write the result, whole or not at all."""
        with closing(self.chunks(progress)) as chunks:
            writing.write_chunks(
                output,
                chunks,
                self.shape,
                format=format,
                inputs=self._source.paths,
                variable=_VARIABLES[self._operation],
                channel_names=self.names,
                sample_rate=self._source.sample_rate,
                codes=self._codes(),
            )
        return Transformed(self.shape, self.full_scale, self.clipped, self.saturated)


def reading_options(engine: Engine, tail: str) -> dict[str, Any]:
    """What an engine and a ``tail`` settle of :func:`~eigenrac.files.open_samples`'s options."""
    bits = engine.config.bits if isinstance(engine, CodeEngine) else 16
    return {"n": engine.n, "bits": bits, "allow_partial": tail != "refuse"}


def _transform_file(
    operation: Operation,
    path: Path | str,
    output: Path | str,
    engine: Engine | None,
    *,
    full_scale: float | None = None,
    tail: str = "refuse",
    output_format: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Transformed:
    writing.output_format(output, output_format)
    if engine is None:
        stated = stated_core(path, **options)
        if not stated:
            raise InputError(
                f"{path} does not state its frame length: give an engine, "
                "such as FixedEngine(Config(n=64))"
            )
        engine = FixedEngine(Config(**stated))
    with open_samples(path, **reading_options(engine, tail) | options) as source:
        run = Transform(
            source, engine, operation, full_scale=full_scale, tail=tail, threads=threads
        )
        return run.write(output, output_format, progress)


def decode_file(
    path: Path | str, output: Path | str, engine: Engine | None = None, **options: Any
) -> Transformed:
    """Separate the users in a file, into an ``output`` of shape (frames, users, N).

    ``engine`` defaults to the integer model of the core that the file states. The options are
    :func:`~eigenrac.files.open_samples`'s, and:

    - ``full_scale``: by default, the least power of two that holds the whole file.
    - ``tail``: ``refuse`` (the default), ``pad`` or ``trim``, for a last part of a frame.
    - ``output_format``: for an ``output`` whose name does not tell it.
    - ``threads``: for the ``fixed`` engine; by default, one for each processor, up to 4.
    - ``progress``: gets counts of the samples that are done.
    """
    return _transform_file("decode", path, output, engine, **options)


def fft_file(
    path: Path | str,
    output: Path | str,
    engine: Engine | None = None,
    *,
    inverse: bool = False,
    **options: Any,
) -> Transformed:
    """The unitary DFT of a file, or its ``inverse``, into an ``output`` of shape (frames, N).

    A real engine gives N/2 + 1 bins a frame. The other arguments are :func:`decode_file`'s.
    """
    return _transform_file("inverse" if inverse else "fft", path, output, engine, **options)
