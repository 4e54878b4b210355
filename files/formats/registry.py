"""The registry of file formats, and how a file's name or its top tells which it has.

A format is one module under this folder that lists a :class:`FileFormat` in ``FORMATS``. Binary
formats stand here, and are imported with any file, so each imports a slow library only where it
uses it. Text formats stand in the folders below.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...model.errors import InputError
from ..options import ReadOptions
from ..result import Result
from ..storage import Region, Storage
from ..table import SampleTable
from ..words import Words


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    """How to tell a format, and how to read and write it."""

    name: str
    suffixes: tuple[str, ...] = ()
    """In lower case. Without its dot, each is another name for ``--format``."""
    file_name: str | None = None
    """A pattern for a whole name, where a program's suffix says too little."""
    signature: Callable[[bytes], object] | None = None
    """Whether a binary file's first bytes are this format's. It outranks the file's name."""
    mark: Callable[[str], object] | None = None
    """Whether the top of a text file is this format's. It outranks a text format's name."""
    guess: Callable[[str], object] | None = None
    """The same, for a top that other files may have by chance. ``--format`` outranks it."""
    is_text: bool = False
    or_text: bool = False
    """Whether programs also save text under its suffix."""
    is_raw: bool = False
    """Whether it is bare samples, whose type is its name."""
    is_listed: bool = True
    """Whether messages offer it as a choice."""
    options: tuple[str, ...] = ()
    """The fields of ``ReadOptions`` that it takes and that some other format does not."""
    read: Callable[[Region, Storage, ReadOptions], SampleTable]
    words: Callable[[Region, Storage, ReadOptions], Words] | None = None
    write: Callable[[Path, Result], None] | None = None


@cache
def _found(*, in_folders: bool) -> dict[str, FileFormat]:
    package = importlib.import_module(__name__.rpartition(".")[0])
    walk = pkgutil.walk_packages if in_folders else pkgutil.iter_modules
    names = [module.name for module in walk(package.__path__, f"{package.__name__}.")]
    modules = map(importlib.import_module, names)
    return {kind.name: kind for module in modules for kind in getattr(module, "FORMATS", ())}


def formats() -> Iterator[FileFormat]:
    """Every format, the binary ones first. The others are imported only once they are reached."""
    binary = _found(in_folders=False)
    yield from binary.values()
    yield from (kind for kind in _found(in_folders=True).values() if kind.name not in binary)


def format_called(name: str) -> FileFormat:
    """The format that :func:`named_format` has named."""
    return next(kind for kind in formats() if kind.name == name)


def choices(*, writing: bool = False) -> str:
    """The names of the formats, for a message."""
    listed = [kind for kind in formats() if kind.is_listed]
    named = [kind.name for kind in listed if kind.write or not writing]
    return (
        "cs8, cu8, cs16, cf32, cfile, s16, f32, a SigMF type such as ri16_be, "
        f"or one of {', '.join(sorted(named))}"
    )


def named_format(path: Path, given: str | None, flag: str) -> str | None:
    """The format's name: the one ``given`` with ``flag``, else the one that ``path`` tells."""
    word = path.name.lower() if given is None else "." + given.lower().removeprefix(".")
    for kind in formats():
        if given is None:
            if word.endswith(kind.suffixes) or (
                kind.file_name and re.fullmatch(kind.file_name, word)
            ):
                return kind.name
        elif word in (f".{kind.name}", *kind.suffixes):
            return kind.name
    if given is None:
        return None
    raise InputError(f"`{flag}` takes {choices(writing='output' in flag)}, not {given!r}")


def signed_format(head: bytes) -> FileFormat | None:
    """The binary format whose signature starts a file. Samples would not spell one by chance."""
    binary = _found(in_folders=False).values()
    return next((kind for kind in binary if kind.signature and kind.signature(head)), None)


def marked_format(top: str, *, may_guess: bool = True) -> FileFormat | None:
    """The text format that the top of a file shows, or else suggests."""
    marked = (kind for kind in formats() if kind.mark and kind.mark(top))
    guessed = (kind for kind in formats() if may_guess and kind.guess and kind.guess(top))
    return next(marked, None) or next(guessed, None)


def line_mark(pattern: str) -> Callable[[str], re.Match[str] | None]:
    """A ``mark`` for files with a line that starts so, in any case."""
    return lambda top: re.search(rf"^[ \t\"]*+(?:{pattern})", top, re.IGNORECASE | re.MULTILINE)
