"""Chooses between the compiled model and NumPy's, for all the engines of a process."""

import logging
import os
import threading
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from ..config import Config
from ..errors import EigenracError, as_written

if TYPE_CHECKING:
    from .library import Library

LOAD_SAMPLES = 1 << 19
"""NumPy takes about as long over this many samples as loading a cached library does."""
COMPILE_SAMPLES = 5 << 20
"""NumPy takes about as long over this many samples as compiling a library does."""


def processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    """One for each processor, within any ``OMP_NUM_THREADS``, which a study's workers have."""
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(processors(), int(limit)) if limit.isdecimal() and int(limit) else processors()


@cache
def _announce(cause: str) -> None:
    logging.getLogger(__name__).info("the model runs in NumPy, which is slower, since %s", cause)


class Chooser:
    """Counts the samples that one block of one core has taken, and gets its library once."""

    def __init__(self, config: Config, block: str) -> None:
        self._config, self._block = config, block
        self._samples = 0
        self._built: Library | str | None = None
        self._lock = threading.Lock()

    def _get(self, *, build: bool) -> "Library | str | None":
        """The library, the reason why there can be none, or ``None`` if it is yet to be built."""
        with self._lock:
            if self._built is None:
                # A short job never pays for importing the generator.
                from .compiler import NotCachedError
                from .library import Library

                try:
                    self._built = Library(self._config, self._block, build=build)
                except NotCachedError:
                    pass
                except EigenracError as error:
                    self._built = as_written(error)
            return self._built

    def library(self, samples: int, *, required: bool) -> "Library | None":
        """The library for ``samples`` more, or ``None`` if NumPy is to take them."""
        before, self._samples = self._samples, self._samples + samples
        build = required or self._samples >= COMPILE_SAMPLES
        look = before < LOAD_SAMPLES <= self._samples
        built = self._get(build=build) if build or look else self._built
        if not isinstance(built, str):
            return built
        if required:
            raise EigenracError(built)
        _announce(built)
        return None


@lru_cache(maxsize=256)
def choice(config: Config, block: str) -> Chooser:
    """The process's one :class:`Chooser` for a block of a core."""
    return Chooser(config, block)
