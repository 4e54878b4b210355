"""A study's figures, and its ``report.html``: one file that holds them and needs no network."""

import base64
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .store import Row, Study
from .sweep import AUTO, OUTPUT_OPTIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 200
# The first six are Okabe and Ito's, which people with any common colour blindness can tell apart.
_COLOURS = "#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #5d3a9b #8c564b #999933 #000000"
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.prop_cycle": f"cycler(color={_COLOURS.split()})",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.markeredgewidth": 0.9,
    "mathtext.default": "regular",
    "savefig.dpi": 150,
    # Publishers refuse Matplotlib's default Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "eigenrac",
}
# With no date in them, the same results give the same files.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None},
}


@dataclass(frozen=True)
class Plot:
    """A figure that is saved as ``name``.png, .svg and .pdf, and shown in the report."""

    name: str
    title: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Table:
    """A table in the report: some ``columns`` of the ``rows`` that ``name``.csv holds in full."""

    name: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Row]


@dataclass(frozen=True)
class Page:
    """What a report shows. ``fixed`` holds the options that are the same at every point."""

    title: str
    fixed: Row
    plots: Sequence[Plot]
    tables: Sequence[Table]


def with_auto(rows: list[Row]) -> list[Row]:
    """``rows`` for a reader. Where others set an option of the output, its default is named."""
    named = [name for name in OUTPUT_OPTIONS if any(row.get(name) is not None for row in rows)]
    if not named:
        return rows
    return [row | {name: AUTO for name in named if row[name] is None} for row in rows]


def split_options(rows: Sequence[Row], options: Iterable[str]) -> tuple[Row, list[str]]:
    """The options that have one value in all rows that set them, and the names of the others."""
    values = {name: {row.get(name) for row in rows} - {None} for name in options}
    fixed = {name: next(iter(found)) for name, found in values.items() if len(found) == 1}
    if fixed.pop("real", False):
        fixed["real"] = "yes"
    return fixed, [name for name, found in values.items() if len(found) > 1]


def cell(value: Any) -> str:
    """A value, to the digits that a reader needs."""
    if isinstance(value, float):
        return f"{value:.4g}" if not 1e4 <= abs(value) < 1e9 else f"{value:.0f}"
    return "-" if value is None else str(value)


def span(rows: Iterable[Row], name: str, digits: str) -> str:
    """A column's least and greatest value in the format ``digits``, or its only one."""
    values = [row[name] for row in rows]
    return " to ".join(dict.fromkeys(f"{pick(values):{digits}}" for pick in (min, max)))


def write_report(folder: Path, study: Study, make_page: Callable[[Study], Page]) -> None:
    """Write the figures and ``report.html``. The user's Matplotlib settings play no part."""
    import jinja2
    import matplotlib.style

    images = {}
    with matplotlib.style.context(["default", _STYLE]):
        page = make_page(study)
        for plot in page.plots:
            # The layout is slow, so it is settled once for all formats.
            plot.figure.set_dpi(_STYLE["savefig.dpi"])
            if layout := plot.figure.get_layout_engine():
                layout.execute(plot.figure)
            plot.figure.set_layout_engine(None)
            for suffix, metadata in _FORMATS.items():
                plot.figure.savefig(folder / f"{plot.name}.{suffix}", metadata=metadata)
            images[plot.name] = base64.b64encode(
                (folder / f"{plot.name}.png").read_bytes()
            ).decode()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = cell
    source = (resources.files(__package__) / "templates" / "report.html.j2").read_text("utf-8")
    text = environment.from_string(source).render(
        study=study, page=page, images=images, most_rows=_MOST_ROWS
    )
    (folder / "report.html").write_text(text, encoding="utf-8", errors="replace")
