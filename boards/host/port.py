"""A serial port that carries packets, and whose every failure is a clear message."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial
from serial.tools.list_ports import comports

from ...model.errors import EigenracError, InputError
from ..protocol import BAUD_RATES, Packet, Parser

_POLL_SECONDS = 0.02


def _refusal(name: str, error: OSError) -> EigenracError:
    # On Windows pyserial gives no number, only the text of the error behind it.
    text = str(error)
    if error.errno in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError" in text:
        found = ", ".join(sorted(port.device for port in comports())) or "none"
        return InputError(
            f"there is no serial port {name}: plug the board in, and "
            f"check `--port` (found: {found})"
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return EigenracError(f"the port {name} is busy: close the program that is using it")
    if error.errno == errno.EACCES:
        return EigenracError(
            f"you may not open {name}: join its group (often dialout), and log in again"
        )
    return InputError(f"{name} is not a serial port: give `--port` a name such as /dev/ttyUSB1")


def _reads(process: Path, device: str) -> bool:
    """Whether a process in ``/proc`` has ``device`` open for reading, and is not its far end."""
    targets = set()
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):
            if descriptor.lstat().st_mode & stat.S_IRUSR:
                targets.add(str(descriptor.readlink()))
    # A virtual board holds both ends of its pseudo-terminal.
    serves = device.startswith("/dev/pts/") and any(to.endswith("/ptmx") for to in targets)
    return device in targets and not serves


def _other_readers(name: str) -> list[str]:
    """The other programs that can read the port ``name``. Only Linux tells, and not of them all."""
    device, readers = os.path.realpath(name), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int(process.name) != os.getpid() and _reads(process, device):
                program = (process / "comm").read_text(errors="replace").strip()
                readers.append(f"{program!r}, process {process.name}")
    return readers


class Port:
    """The port ``name``, locked against other programs. ``heard`` counts the bytes received.

    The lock binds only programs that ask for it. Any other can still read the board's replies.
    """

    def __init__(self, name: str | os.PathLike[str]) -> None:
        self.name, self.heard = os.fspath(name), 0
        self._parser = Parser()
        try:
            # Every port takes the slowest rate.
            self._serial = serial.Serial(
                self.name, min(BAUD_RATES), timeout=_POLL_SECONDS, exclusive=True
            )
        except OSError as error:
            raise _refusal(self.name, error) from None

    @property
    def baud(self) -> int:
        """The present rate."""
        return int(self._serial.baudrate)

    def try_baud(self, baud: int) -> None:
        """Change the rate, unless the port cannot do that one."""
        before = self.baud
        with self._attached():
            try:
                self._serial.baudrate = baud
            except (ValueError, NotImplementedError, OSError):
                self._serial.baudrate = before

    def blame(self, otherwise: str) -> str:
        """The message for lost replies: that another program reads the port, or ``otherwise``."""
        if readers := _other_readers(self.name):
            return (
                f"another program is reading {self.name} ({'; '.join(readers)}), and takes the "
                "board's replies: close it"
            )
        return otherwise

    @contextmanager
    def _attached(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise EigenracError(
                f"the device on {self.name} takes no more bytes: check that it is the board"
            ) from None
        except serial.PortNotOpenError:
            raise EigenracError(f"{self.name} has been closed: open the board again") from None
        except OSError:
            advice = "check the board's cable, and that no other program reads it"
            raise EigenracError(self.blame(f"{self.name} has gone: {advice}")) from None

    def send(self, encoded: bytes, timeout: float) -> None:
        """Write an encoded packet."""
        with self._attached():
            if self._serial.write_timeout != timeout:
                self._serial.write_timeout = timeout
            self._serial.write(encoded)

    def receive(self) -> list[Packet]:
        """The intact packets that have come. Waits a moment if no byte has."""
        with self._attached():
            received = self._serial.read(1)
            received += self._serial.read(self._serial.in_waiting)
        self.heard += len(received)
        return self._parser.feed(received)

    def close(self) -> None:
        """Release the port."""
        self._serial.close()
