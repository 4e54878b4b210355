"""Runs of bytes in files, and the scratch files that compressed data and text unpack into."""

import errno
import io
import shutil
import stat
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..model.codes import Samples
from ..model.errors import EigenracWarning, InputError, as_written

BLOCK_BYTES = 1 << 20

Progress = Callable[[int], object]


@dataclass(frozen=True)
class Region:
    """``size`` bytes of an open file. Nothing is allocated for bytes that it does not hold.

    It reads, and does not map, because mapped pages count towards the process's memory.
    """

    name: str
    file: IO[bytes]
    offset: int
    size: int

    @classmethod
    def of(cls, name: str, data: bytes) -> "Region":
        """Bytes in memory."""
        return cls(name, io.BytesIO(data), 0, len(data))

    def part(self, start: int, size: int | None = None) -> "Region":
        """``size`` bytes from ``start``, or all the rest."""
        size = max(self.size - start, 0) if size is None else size
        if start < 0 or size < 0 or start + size > self.size:
            raise InputError(
                f"{self.name} is cut short or damaged: it promises {size} bytes where it holds "
                f"{max(self.size - start, 0)}: copy or save it again"
            )
        return Region(self.name, self.file, self.offset + start, size)

    def read(self, start: int, size: int) -> bytes:
        """Exactly ``size`` bytes from ``start``."""
        return self.array(start, size, np.dtype(np.uint8)).tobytes()

    def head(self, size: int) -> bytes:
        """The first ``size`` bytes, or as many as there are."""
        return self.read(0, min(size, self.size))

    def array(self, start: int, count: int, dtype: np.dtype[Any]) -> Samples:
        """``count`` items from byte ``start``."""
        part = self.part(start, count * dtype.itemsize)
        data = np.empty(part.size, np.uint8)
        self.file.seek(part.offset)
        if self.file.readinto(data) != part.size:  # type: ignore[attr-defined]
            raise InputError(f"{self.name} shrank while it was read: wait until it is complete")
        return data.view(dtype)

    def blocks(self) -> Iterator[bytes]:
        """All the bytes, a block at a time."""
        for start in range(0, self.size, BLOCK_BYTES):
            yield self.read(start, min(BLOCK_BYTES, self.size - start))


def stream_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The rest of a stream, a block at a time."""
    return iter(lambda: stream.read(BLOCK_BYTES), b"")


class Storage(ExitStack):
    """Owns the files that one input needs. ``progress`` gets counts of the bytes scanned."""

    def __init__(self, progress: Progress | None = None) -> None:
        super().__init__()
        self.paths: list[Path] = []
        self.progress: Progress = progress or (lambda _: None)

    def open(self, path: Path) -> Region:
        """A whole file. A pipe, or ``-`` for standard input, is copied to a scratch file."""
        if str(path) == "-":
            self.paths.append(Path("/dev/stdin"))
            return self.spool("standard input", stream_blocks(sys.stdin.buffer))
        try:
            status = path.stat()
            if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
                kind = "a folder" if path.is_dir() else "a device"
                raise InputError(f"{path} is {kind}: name a file of samples")
            file = self.enter_context(path.open("rb"))
        except FileNotFoundError:
            raise InputError(f"{path} does not exist: check the name and the folder") from None
        except OSError as error:
            raise InputError(f"cannot read {path} ({error.strerror}): check the file") from None
        self.paths.append(path)
        if stat.S_ISFIFO(status.st_mode):
            return self.spool(str(path), stream_blocks(file))
        return Region(str(path), file, 0, status.st_size)

    @contextmanager
    def scratch(self, name: str, expected: int = 0) -> Iterator[IO[bytes]]:
        """A file to unpack ``name`` into. It has no name itself, and goes with this storage."""
        full = InputError(
            f"there is no room in {tempfile.gettempdir()} to unpack {name}: "
            "set TMPDIR to a larger disk"
        )
        if expected > BLOCK_BYTES and expected > shutil.disk_usage(tempfile.gettempdir()).free:
            raise full
        file = self.enter_context(tempfile.SpooledTemporaryFile(BLOCK_BYTES))  # noqa: SIM115
        try:
            if expected > BLOCK_BYTES:
                file.rollover()
            yield file
            file.flush()
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise full from None
            raise

    def spool(self, name: str, blocks: Iterable[bytes], expected: int = 0) -> Region:
        """Keep ``blocks`` in a scratch file."""
        with self.scratch(name, expected) as file:
            for block in blocks:
                file.write(block)
                self.progress(len(block))
        return Region(name, file, 0, file.tell())


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = " ".join(as_written(error).split())[:100] or type(error).__name__
        raise InputError(
            f"{name} is damaged, or is not {kind} ({cause}): copy or save it again"
        ) from error


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names from a file, made short and printable for a message."""
    shown = [repr(str(name)[:40])[1:-1] for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def warn(text: str) -> None:
    """Tell the user something about a file that is read all the same."""
    warnings.warn(text, EigenracWarning, stacklevel=3)
