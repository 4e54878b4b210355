"""What the studies' plots share."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..model.codes import Samples
from .report import cell
from .store import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CURVES = 10
MARKERS = "osD^vP<>Xh"

_T = TypeVar("_T")
_NAMED_BY_VALUE = ("arch", "block", "engine", "mode", "rounding", "signatures", "stimulus")


def new_figure(
    columns: int, height: float = 4.4, width: float = 10, **layout: Any
) -> tuple["Figure", Any]:
    """A figure and its axes, side by side. It leaves Matplotlib's global state alone."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False, **layout)[0]
    for axes in panels:
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def label(row: Row, options: Iterable[str]) -> str:
    """Those options of a row, in words."""
    return ", ".join(
        row[name] if name in _NAMED_BY_VALUE else f"{words(name)} {cell(row[name])}"
        for name in options
        if row[name] is not None
    )


def words(option: str) -> str:
    """An option's name, for a reader."""
    return {"n": "N", "bits": "input bits"}.get(option, option.replace("_", " "))


def spread(items: Sequence[_T], most: int) -> list[_T]:
    """At most ``most`` items, evenly spaced, with the first and the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def curves(rows: Iterable[Row], options: Sequence[str]) -> tuple[dict[str, list[Row]], str]:
    """The rows of as many curves as a plot can hold, by label, and a sentence on any left out."""
    every: dict[str, list[Row]] = {}
    for row in rows:
        every.setdefault(label(row, options), []).append(row)
    drawn = dict(spread(list(every.items()), MOST_CURVES))
    return drawn, left_out(len(drawn), len(every), "curves")


def left_out(drawn: int, total: int, things: str) -> str:
    """A sentence for a caption, if not everything is drawn."""
    return f" It shows {drawn} of the {total} {things}." if drawn < total else ""


def column(rows: Iterable[Row], name: str, *, positive: bool = False) -> Samples:
    """A column to plot, with NaN where there is nothing that an axis could show."""
    values = np.array([math.nan if row.get(name) is None else row[name] for row in rows], float)
    return np.where(np.isfinite(values) & ((values > 0) | (not positive)), values, math.nan)


def log_scale(axes: Any) -> None:
    """A logarithmic y axis with plain numbers, if anything is drawn that it can show."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = axes.dataLim.intervaly
    if not 0 < low <= high < math.inf:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no error", ha="center", transform=axes.transAxes)
        return
    axes.set(yscale="log", ylim=(low / 1.6, high * 1.6))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def key(figure: "Figure", names: Iterable[str], styles: dict[str, dict[str, Any]]) -> None:
    """A legend below the axes: a colour for each named curve, then what each style means."""
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], color=f"C{index}", marker=MARKERS[index], linestyle="", label=name)
        for index, name in enumerate(names)
        if name
    ]
    handles += [Line2D([], [], color="0.3", label=name, **style) for name, style in styles.items()]
    widest = max(len(str(handle.get_label())) for handle in handles) + 8
    columns = max(min(len(handles), int(13 * figure.get_figwidth()) // widest), 1)
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
