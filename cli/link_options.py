"""What ``signatures``, ``transmit`` and ``receive`` share."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..files import read_matrix
from ..model.codes import Samples
from ..model.config import flag, whole_number
from ..model.errors import InputError
from ..model.link import MODES, Link
from ..model.link.framed.layout import check_layout
from ..model.signatures import FAMILIES, LENGTHS
from .progress import progress_bar
from .samples import input_options

DEFAULTS = {"bound": "exact", "offset": 0}


def add_link_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that both ends share, but ``--n`` and ``--users``. Each defaults to None."""
    add = parser.add_argument
    add("--symbol-bits", type=int, metavar="B", help="1 to 16 (default 2)")
    add(
        "--mode",
        choices=MODES,
        help="a signature a user (the default); many users in turn; a whole eigenspace a user",
    )
    add(
        "--signatures",
        metavar="FAMILY|FILE",
        help="orthonormal (the default), generated, integer, or a file with one signature a row",
    )
    add("--framed", action="store_true", help="the waveform for real channels")
    add(
        "--chip-rate",
        type=float,
        metavar="HZ",
        help="with --framed: the frames' values a second (default 12000)",
    )


def typed_link(args: argparse.Namespace, users: str, **settled: Any) -> Link:
    """The link that the options name. ``users`` stands in for ``--users``, if that is not given."""
    typed = {name: getattr(args, name) for name in ("symbol_bits", "mode")}
    options = {name: value for name, value in typed.items() if value is not None}
    if getattr(args, "framed", False):
        check_layout(args.n, options.get("mode", Link.mode))
    if args.signatures is not None:
        options["signatures"] = family_or_rows(args, "--signatures", args.signatures)
    return Link(args.n, users=args.users or users, **options, **settled)


def signature_files(args: argparse.Namespace) -> list[Path]:
    """The file that ``--signatures`` names, if it names one."""
    return [] if args.signatures in (None, *FAMILIES) else [Path(args.signatures)]


def refuse_options(args: argparse.Namespace, names: Iterable[str], why: str) -> None:
    """Refuse any of these options that was given a value other than its default."""
    for name in names:
        if getattr(args, name) != DEFAULTS.get(name):
            raise InputError(f"{flag(name)} {why}")


def family_or_rows(args: argparse.Namespace, option: str, name: str) -> str | Samples:
    """A family's name as it is, or else the rows in the file of that name."""
    if name in FAMILIES:
        return name
    if not Path(name).exists():
        raise InputError(f"{option} takes {', '.join(FAMILIES)} or a file, and {name!r} is neither")
    return read_matrix(name, whole_number("--n", args.n, LENGTHS), **input_options(args))


def check_link_options(args: argparse.Namespace, link: Link) -> None:
    """Refuse an option that was typed, and that disagrees with a stored ``link``."""
    for name in ("n", "users", "mode", "symbol_bits"):
        typed, stored = getattr(args, name, None), getattr(link, name)
        if typed not in (None, stored):
            raise InputError(
                f"the link has N = {link.n} and users {link.users}, with {link.symbol_bits}-bit "
                f"symbols in {link.mode} mode, so {flag(name)} {typed} does not agree: leave it out"
            )
    typed, named = getattr(args, "signatures", None), isinstance(link.signatures, str)
    stored = link.signatures if named else "given"
    if typed is not None and (typed if typed in FAMILIES else "given") != stored:
        raise InputError(f"the link has {stored} signatures: leave out --signatures")


@contextmanager
def sample_bar(label: str, unit: str = "sample") -> Iterator[Callable[[int, int | None], None]]:
    """Yields a function that shows progress. It takes the samples done, and their total."""
    with ExitStack() as stack:
        advance: Callable[[int], None] | None = None
        shown = 0

        def show(done: int, total: int | None) -> None:
            nonlocal advance, shown
            advance = advance or stack.enter_context(progress_bar(label, total, unit))
            advance(done - shown)
            shown = done

        yield show
