"""The user's cache folder, and what to say when it cannot be written."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from .errors import EigenracError

_VARIABLE = "XDG_CACHE_HOME"


def unwritable(folder: Path | str, cause: str | None, variable: str = _VARIABLE) -> EigenracError:
    """The error for a cache ``folder``, which the environment's ``variable`` moves."""
    return EigenracError(
        f"cannot write in the cache folder {folder}{f' ({cause})' if cause else ''}: "
        f"set {variable} to a folder that you can write in"
    )


@contextmanager
def caching(folder: Path, variable: str = _VARIABLE) -> Iterator[None]:
    """Make ``folder``, and explain any failure to write in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise unwritable(folder, error.strerror, variable) from None


def cache_path(name: str) -> Path:
    """The place of a folder of eigenrac's in the user's cache, which may not exist."""
    return user_cache_path("eigenrac", appauthor=False) / name


def cache_folder(name: str) -> Path:
    """That folder, made and found to be writable."""
    with caching(folder := cache_path(name)):
        tempfile.TemporaryFile(dir=folder).close()
    return folder
