"""Progress bars, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar. It shows on a terminal, after half a second."""
    from tqdm import tqdm

    scaled = total is None or total >= 10_000
    with tqdm(
        desc=label, total=total, unit=unit, unit_scale=scaled, delay=0.5, disable=None, leave=False
    ) as bar:
        yield bar.update
