"""A study's ``report.html``: one file, with its plots inside it, that needs no network."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .store import Row, Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 200
_DPI = 110


@dataclass(frozen=True)
class Plot:
    """Saved as ``name``.png, and shown in the report."""

    name: str
    title: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Table:
    """Those ``columns`` of the rows of ``name``.csv."""

    name: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Row]


@dataclass(frozen=True)
class Page:
    """``fixed`` holds the options that are the same at every point."""

    title: str
    fixed: Row
    plots: Sequence[Plot]
    tables: Sequence[Table]


def split_options(rows: Sequence[Row], options: Iterable[str]) -> tuple[Row, list[str]]:
    """The options that have one value in all rows that set them, and the names of the others."""
    values = {name: {row[name] for row in rows} - {None} for name in options}
    fixed = {name: next(iter(found)) for name, found in values.items() if len(found) == 1}
    return fixed, [name for name, found in values.items() if len(found) > 1]


def cell(value: Any) -> str:
    """A value, to the digits that a reader needs."""
    if isinstance(value, float):
        return f"{value:.4g}" if not 1e4 <= abs(value) < 1e9 else f"{value:.0f}"
    return "-" if value is None else str(value)


def text_table(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """Aligned columns, for a terminal."""
    lines = [list(columns), *([cell(row[name]) for name in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def write_report(folder: Path, study: Study, page: Page) -> None:
    """Write the plots and ``report.html``."""
    import jinja2

    images = {}
    for plot in page.plots:
        path = folder / f"{plot.name}.png"
        plot.figure.savefig(path, dpi=_DPI, metadata={"Software": None})
        images[plot.name] = base64.b64encode(path.read_bytes()).decode()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = cell
    source = (resources.files(__package__) / "templates" / "report.html.j2").read_text("utf-8")
    text = environment.from_string(source).render(
        study=study, page=page, images=images, most_rows=_MOST_ROWS
    )
    (folder / "report.html").write_text(text, encoding="utf-8", errors="replace")
