"""The folder of the users' files, written as their blocks arrive."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from ...model.modem.listener import Write
from ..link.messages import receiving_folder, user_file


@contextmanager
def receiving(folder: Path | str, inputs: Iterable[Path]) -> Iterator[Write]:
    """Yields a function that writes into the users' files. They replace the last reception's."""
    with receiving_folder(folder, list(inputs)) as staging, ExitStack() as stack:
        files: dict[int, BinaryIO] = {}

        def write(user: int, place: int, data: bytes) -> None:
            if user not in files:
                files[user] = stack.enter_context(user_file(staging, user).open("wb"))
            files[user].seek(place)
            files[user].write(data)

        yield write
