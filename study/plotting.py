"""What the studies' plots share."""

import itertools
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
MARKERS = "osD^vp<>hd"
MEASURED: dict[str, Any] = {"marker": "o", "markersize": 4, "fillstyle": "none", "linestyle": ""}
THEORY: dict[str, Any] = {"color": "0.3", "linewidth": 1}

_WIDTH_INCHES = 7.0
"""Both columns of a journal's page."""
_CURVE = "_curve "
_NEAR_POINTS = 5
_BESIDE_POINTS = 6
_MARKER_SCALES = {"s": 0.9, "D": 0.85, "p": 1.15, "h": 1.1} | dict.fromkeys("^v<>", 1.3)
"""These make shapes of one size look equally large."""

_T = TypeVar("_T")
_NAMED_BY_VALUE = ("arch", "block", "engine", "mode", "rounding", "signatures", "stimulus")


def new_figure(
    columns: int, height: float = 3.6, width: float = _WIDTH_INCHES, rows: int = 1, **layout: Any
) -> tuple["Figure", Any]:
    """A figure, of a size in inches, and its axes row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **layout).ravel()
    for axes in panels:
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def label(row: Row, options: Iterable[str]) -> str:
    """Those options of a row, in words."""
    return ", ".join(_setting(name, row[name]) for name in options if row[name] is not None)


def _setting(option: str, value: Any) -> str:
    if option in _NAMED_BY_VALUE:
        return str(value)
    if option == "back_off_db":
        return f"back-off {value:g} dB"
    return f"{words(option)} {cell(value)}"


def words(option: str) -> str:
    """An option's name, for a reader."""
    names = {"n": "N", "bits": "input bits", "back_off_db": "back-off (dB)"}
    return names.get(option, option.replace("_", " "))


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


def mark(axes: Any, index: int, x: Any, y: Any) -> None:
    """Draw the measured points of curve number ``index``. :func:`key` then sizes the markers."""
    style = MEASURED | {"marker": MARKERS[index], "color": f"C{index}"}
    axes.plot(x, y, **style, label=f"{_CURVE}{index}", zorder=3)


def _spread_markers(
    figure: "Figure", lines: list[tuple[int, Any]], ranks: int, room: float
) -> bool:
    """Move the markers of ``lines`` sideways by their rank, if x values are ``room`` points apart.

    Long curves with no such room take turns to show a marker. Returns whether either was possible.
    """
    from matplotlib.transforms import offset_copy

    if ranks * _BESIDE_POINTS <= room:
        for rank, line in lines:
            shift = (rank - (ranks - 1) / 2) * _BESIDE_POINTS
            line.set_transform(offset_copy(line.get_transform(), figure, shift, units="points"))
            line.axes.set_xmargin(0.03 + 0.02 * ranks)
        return True
    if long := all(len(line.get_xdata()) >= 2 * ranks for _, line in lines):
        for rank, line in lines:
            line.set(markevery=(rank, ranks), linestyle=":", linewidth=0.8)
    return long


def _part_markers(figure: "Figure", side_by_side: bool) -> dict[int, float]:
    """Keep the markers of different curves from hiding each other. Returns each curve's size.

    Curves whose hollow markers meet get different sizes, so that one rings the other. With
    ``side_by_side`` they are moved sideways instead or, where there is no room, take turns.
    """
    lines, meeting = dict[int, list[Any]](), set[tuple[int, int]]()
    room = math.inf
    for axes in figure.axes:
        axes.autoscale_view()
        places = {}
        for line in axes.lines:
            if (name := str(line.get_label())).startswith(_CURVE):
                lines.setdefault(index := int(name.removeprefix(_CURVE)), []).append(line)
                dots = axes.transData.transform(line.get_xydata()) * 72 / figure.dpi
                places[index] = dots[np.isfinite(dots).all(axis=1)]
        across = np.unique([x for dots in places.values() for x in dots[:, 0]])
        room = np.diff(across).min(initial=room)
        for (a, here), (b, there) in itertools.combinations(places.items(), 2):
            if any((np.hypot(*(there - dot).T) < _NEAR_POINTS).any() for dot in here):
                meeting.add((a, b))
    ranks: dict[int, int] = {}
    for index in sorted(lines):
        taken = {rank for other, rank in ranks.items() if (other, index) in meeting}
        ranks[index] = min(set(range(len(lines))) - taken)
    highest = max(ranks.values(), default=0)
    step = min(3.5, 14 / max(highest, 1))
    if side_by_side:
        crowded = {index for pair in meeting for index in pair}
        ranked = [(ranks[index], line) for index in crowded for line in lines[index]]
        step *= not _spread_markers(figure, ranked, highest + 1, room)
    sizes = {
        index: (MEASURED["markersize"] + step * rank) * _MARKER_SCALES.get(MARKERS[index], 1)
        for index, rank in ranks.items()
    }
    for index, size in sizes.items():
        for line in lines[index]:
            line.set_markersize(size)
    return sizes


def key(
    figure: "Figure",
    names: Iterable[str],
    styles: dict[str, dict[str, Any]],
    *,
    side_by_side: bool = False,
) -> None:
    """Finish a figure with a legend: each named curve's marker, then what each style means."""
    from matplotlib.lines import Line2D

    sizes = _part_markers(figure, side_by_side)
    entries: list[tuple[str, dict[str, Any]]] = [
        (
            name,
            MEASURED | {"color": f"C{at}", "marker": MARKERS[at], "markersize": min(sizes[at], 9)},
        )
        for at, name in enumerate(names)
        if name
    ]
    entries += [(name, {"color": "0.3"} | style) for name, style in styles.items()]
    handles = [Line2D([], [], label=name, **style) for name, style in entries]
    widest = max(len(name) for name, _ in entries) + 8
    columns = max(min(len(handles), int(16 * figure.get_figwidth()) // widest), 1)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)
    # A long legend adds to the figure, and takes nothing from the axes.
    more_lines = max(math.ceil(len(handles) / columns) - 3, 0)
    figure.set_figheight(figure.get_figheight() + 0.17 * more_lines)
