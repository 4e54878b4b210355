"""Builds C into a shared library, which is cached by its source, its compiler and the processor.

Processes and machines may share the cache with no lock. A library appears there by one rename, and
its name ends in the hash of its bytes, so a damaged one is never loaded.
"""

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..cache import cache_path, caching
from ..errors import EigenracError

# These follow the user's own flags. They undo any that would change the arithmetic, the model's or
# the whole process's, and any that would keep Python from loading the library.
_FLAGS = (
    *("-std=gnu11", "-O2", "-w", "-fPIC", "-fvisibility=default", "-fno-sanitize=all"),
    *("-fno-fast-math", "-fno-unsafe-math-optimizations", "-ffp-contract=fast"),
)
_PROCESSOR_FLAGS = (("-march=native",), ("-mcpu=native",), ())
_TIMEOUT_SECONDS = 120


def _command() -> tuple[str, ...]:
    """``$CC`` with its arguments, or else the first usual compiler on PATH."""
    given = os.environ.get("CC", "").strip()
    if not given:
        if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
            return (found,)
        raise EigenracError("there is no C compiler: install gcc or clang, or name one in CC")
    try:
        words = [given] if shutil.which(given) else shlex.split(given)
    except ValueError:
        words = []
    if not words or not shutil.which(words[0]):
        raise EigenracError(f"CC is {given!r}, which is no program: correct or unset it")
    return tuple(words)


def _run(command: Sequence[str], source: str) -> str:
    """What the compiler prints for ``source``."""
    try:
        done = subprocess.run(
            [*command, "-x", "c", "-"],
            input=source,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        cause = f"it ran for {_TIMEOUT_SECONDS} s"
    except OSError as error:
        cause = str(error.strerror)
    else:
        if done.returncode == 0:
            return done.stdout
        lines = [*done.stderr.strip().splitlines(), f"status {done.returncode}"]
        cause = next((line for line in lines if "error" in line), lines[0])[:200]
    raise EigenracError(f"the C compiler {command[0]} failed ({cause}): name gcc or clang in CC")


@cache
def _tuned(command: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
    """The whole command for this processor, and the macros that it defines.

    The macros name the compiler's version, the C library's, and every instruction set in use.
    """
    is_chosen = any(word.startswith(("-march=", "-mcpu=")) for word in command)
    *attempts, plain = (
        (*command, *_FLAGS, *flags) for flags in ([()] if is_chosen else _PROCESSOR_FLAGS)
    )

    def probe(words: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
        macros = _run([*words, "-E", "-dM"], "#include <stdint.h>\n")
        return words, "\n".join(sorted(macros.splitlines()))

    for words in attempts:
        with suppress(EigenracError):
            return probe(words)
    return probe(plain)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _is_whole(path: Path) -> bool:
    try:
        return path.stem.endswith(_digest(path.read_bytes()))
    except OSError:
        return False


def _build(command: Sequence[str], source: str, folder: Path, key: str) -> Path:
    with (
        caching(folder),
        tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch,
    ):
        made = Path(scratch, "model.so")
        _run([*command, "-shared", "-o", str(made)], source)
        if not made.is_file():
            raise EigenracError(f"{command[0]} made no library: name gcc or clang in CC")
        return made.replace(folder / f"{key}-{_digest(made.read_bytes())}.so")


class NotCachedError(Exception):
    """The cache lacks a library that was not to be built."""


def load_library(source: str, *, build: bool = True) -> ctypes.CDLL:
    """The library of ``source``, from the cache or newly built. An error says why there is none."""
    command, macros = _tuned(_command())
    key = _digest("\0".join([source, macros, *command]).encode(errors="replace"))
    folder = cache_path("models")
    try:
        path = next(filter(_is_whole, folder.glob(f"{key}-*.so")), None)
    except OSError:
        path = None
    if path is None and not build:
        raise NotCachedError
    path = path or _build(command, source, folder, key)
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise EigenracError(
            f"cannot load the compiled model ({error}): check CC and XDG_CACHE_HOME"
        ) from None
