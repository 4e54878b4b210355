"""The folder of the users' files, written as their blocks arrive."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ...model.modem.listener import Write
from ..link.messages import receiving_folder, user_file


class _Silence(Exception):
    """Leaves the staging folder by its path for a failure."""


@contextmanager
def receiving(folder: Path | str, inputs: Iterable[Path]) -> Iterator[Write]:
    """Yields a function that writes into the users' files.

    They replace those of the last reception. If nothing is written, the folder stays as it was.
    """
    with (
        suppress(_Silence),
        receiving_folder(folder, list(inputs)) as staging,
        ExitStack() as stack,
    ):
        files: dict[int, BinaryIO] = {}

        def write(user: int, place: int, data: bytes) -> None:
            if user not in files:
                files[user] = stack.enter_context(user_file(staging, user).open("wb"))
            files[user].seek(place)
            files[user].write(data)

        yield write
        if not files:
            raise _Silence
