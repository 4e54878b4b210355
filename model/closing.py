"""What holds a port, a process or a file until it is closed."""

from typing import Self


class Closing:
    """A context manager that calls :meth:`close` at the end of its ``with`` block."""

    def close(self) -> None:
        """Release whatever is held."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
