"""What ``signatures``, ``transmit`` and ``receive`` share."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..files import read_matrix
from ..model.codes import Samples
from ..model.config import whole_number
from ..model.errors import InputError
from ..model.signatures import FAMILIES, LENGTHS
from .progress import progress_bar
from .samples import input_options


def family_or_rows(args: argparse.Namespace, flag: str, name: str) -> str | Samples:
    """A family's name as it is, or else the rows in the file of that name."""
    if name in FAMILIES:
        return name
    if not Path(name).exists():
        raise InputError(f"{flag} takes {', '.join(FAMILIES)} or a file, and {name!r} is neither")
    return read_matrix(name, whole_number("--n", args.n, LENGTHS), **input_options(args))


@contextmanager
def sample_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the samples done and their total, which its first call settles."""
    with ExitStack() as stack:
        advance: Callable[[int], None] | None = None
        shown = 0

        def show(done: int, total: int) -> None:
            nonlocal advance, shown
            advance = advance or stack.enter_context(progress_bar(label, total, "sample"))
            advance(done - shown)
            shown = done

        yield show
