"""The users' files: those that are sent, and the folder of those that are received."""

import itertools
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ...model.errors import InputError
from ..output import replacing_folder


@dataclass(frozen=True)
class FileMessage:
    """A message in a file, which is opened for each read so that any count of users fits."""

    path: Path
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice, /) -> bytes:
        start, stop, _ = part.indices(self.length)
        with self.path.open("rb") as file:
            file.seek(start)
            data = file.read(stop - start)
        if len(data) < stop - start:
            raise InputError(f"{self.path} shrank while it was being sent: send a copy of it")
        return data


def scratch_folder(stack: ExitStack) -> Path:
    """A temporary folder, which lasts until ``stack`` closes."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eigenrac-")))


def saved_stream(stream: BinaryIO, stack: ExitStack) -> Path:
    """A file that holds the rest of ``stream``, and lasts until ``stack`` closes.

    Each message's length is stated up front, so a pipe must end before the first frame is made.
    """
    copy = scratch_folder(stack) / "pipe"
    with copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return copy


def check_message(path: Path) -> None:
    """Refuse a message that is neither a file nor a pipe."""
    mode = path.stat().st_mode
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode) or path.samefile(os.devnull)):
        kind = "a folder" if path.is_dir() else "a device"
        raise InputError(f"the message {path} is {kind}: name a file")


def open_message(path: Path, stack: ExitStack) -> FileMessage:
    """The message in a file or a pipe. A pipe's copy lasts until ``stack`` closes."""
    check_message(path)
    if path.is_fifo():
        with path.open("rb") as pipe:
            path = saved_stream(pipe, stack)
    return FileMessage(path, path.stat().st_size)


def user_file(folder: Path | str, user: int) -> Path:
    """Where a user's message is received."""
    return Path(folder) / f"user-{user}.bin"


def receiving_folder(folder: Path | str, inputs: Iterable[Path]) -> AbstractContextManager[Path]:
    """A staging folder, whose files replace those of the last reception in ``folder``."""
    # eigenrac 0.1 kept no record of its files, but it always numbered them from 1 with no gap.
    paths = (user_file(folder, user) for user in itertools.count(1))
    earlier = set(itertools.takewhile(Path.is_file, paths))
    return replacing_folder(folder, "receive", looks_ours=earlier.__contains__, inputs=inputs)
