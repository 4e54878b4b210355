"""Outputs that appear whole or not at all, and never over an input."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError


def _check_target(target: Path, inputs: Iterable[Path]) -> None:
    if not target.exists():
        return
    if not target.is_file():
        kind = "a folder" if target.is_dir() else "not a regular file"
        raise InputError(f"the output {target} is {kind}: choose another name")
    if any(source.exists() and source.samefile(target) for source in inputs):
        raise InputError(f"the output {target} is also an input: choose another name")


@contextmanager
def whole_folder(folder: Path | str, *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields an empty staging folder, whose files move into ``folder`` if the block succeeds.

    Other files in ``folder`` stay. If the block fails, no trace is left, new folders included.
    """
    folder, inputs = Path(folder), tuple(inputs)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".eigenrac-", dir=folder))
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write in {folder} ({cause}): choose another output") from None
    try:
        yield staging
        made = sorted(staging.iterdir())
        for path in made:
            _check_target(folder / path.name, inputs)
        for path in made:
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        for path in missing:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()


@contextmanager
def whole_file(target: Path | str, *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields a path of the same name to write, which becomes ``target`` if the block succeeds.

    Files written beside it, such as the other half of a SigMF pair, move with it.
    """
    target, inputs = Path(target), tuple(inputs)
    _check_target(target, inputs)
    with whole_folder(target.parent, inputs=inputs) as staging:
        yield staging / target.name
