"""The figures of an accuracy study of several points: its errors against what is swept."""

from typing import Any

import numpy as np

from ..plotting import MEASURED, THEORY, column, curves, key, log_scale, mark, new_figure, words
from ..report import Plot
from ..store import Row
from ..sweep import AUTO, OUTPUT_OPTIONS

_ALONG_X = (*OUTPUT_OPTIONS, "twiddle_bits", "bits", "guard_bits", "n", "back_off_db")
_SIDE_BY_SIDE = " Markers that would meet stand side by side, or take turns along a dotted line."


def is_predicted(row: Row) -> bool:
    """Whether the ``expected_`` columns predict this row's own stimulus and arithmetic."""
    known = np.isfinite(column([row], "expected_rms_lsb")[0]) and not row["saturated"]
    return bool(known and row["stimulus"] == "noise" and row["engine"] != "float")


def only_predicted(rows: list[Row]) -> list[Row]:
    """``rows`` for a reader, with no prediction beside a stimulus that it is not for."""
    blank = dict.fromkeys(name for name in rows[0] if name.startswith("expected_"))
    return [row if is_predicted(row) else row | blank for row in rows]


def _x_option(rows: list[Row], swept: list[str]) -> str:
    """The swept number with the most values, or else any swept option."""
    choices = [name for name in _ALONG_X if name in swept] or swept
    return max(choices, key=lambda name: len({row[name] for row in rows}))


def _draw(
    axes: Any, drawn: dict[str, list[Row]], x: str, dots: str, line: str, linestyle: str
) -> None:
    """A measured column as dots and a predicted one as a line, against the option ``x``."""
    from matplotlib.ticker import MaxNLocator

    values = list(dict.fromkeys(row[x] for rows in drawn.values() for row in rows))
    numeric, positive = x in _ALONG_X and AUTO not in values, dots.endswith("_lsb")
    lines: dict[tuple[float, ...], Any] = {}
    for index, rows in enumerate(drawn.values()):
        at = [row[x] if numeric else values.index(row[x]) for row in rows]
        measured, predicted = (column(rows, name, positive=positive) for name in (dots, line))
        mark(axes, index, at, measured)
        # Curves that differ only in their stimulus share one bound, which is drawn in grey.
        if shared := lines.get(shape := (*at, *(row[line] for row in rows))):
            shared.set_color("0.3")
            continue
        joined = numeric and np.isfinite(predicted).sum() > 1
        style = {"linestyle": linestyle} if joined else {"linestyle": "", "marker": "_", "ms": 24}
        (lines[shape],) = axes.plot(at, predicted, color=f"C{index}", linewidth=1, **style)
    axes.set_xlabel(words(x))
    if not numeric:
        axes.set_xticks(range(len(values)), [*map(str, values)], rotation=25 * (len(values) > 4))
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif x == "n" and max(values) >= 8 * min(values):
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if numeric and len(values) <= 9:
        axes.set_xticks(values)
    if positive:
        log_scale(axes)


def _styles(rows: list[Row]) -> dict[str, dict[str, Any]]:
    predicted = {"expected on noise": THEORY} if any(map(is_predicted, rows)) else {}
    return {"measured": MEASURED} | predicted


def _level_plot(rows: list[Row], swept: list[str]) -> Plot:
    drawn, note = curves(rows, [name for name in swept if name != "back_off_db"])
    figure, (left, right) = new_figure(2, sharex=True)
    own, clips = {"linestyle": ":", "linewidth": 1}, {"marker": "x", "linestyle": "", "ms": 3}
    styles = _styles(rows) | {"the core alone": own}
    for index, curve in enumerate(drawn.values()):
        level, colour = column(curve, "level_dbfs"), f"C{index}"
        clipped = column(curve, "clipped") > 0
        left.plot(level, column(curve, "expected_total_sqnr_db"), **THEORY)
        for axes, name in ((left, "sqnr_db"), (right, "sfdr_db")):
            total = column(curve, f"total_{name}")
            axes.plot(level, column(curve, name), color=colour, **own)
            axes.plot(level, total, color=colour, linewidth=2.5, alpha=0.2)
            axes.plot(level[clipped], total[clipped], color="black", zorder=4, **clips)
            mark(axes, index, level, total)
        if clipped.any():
            styles["the input clips"] = clips
    left.set(xlabel="input level (dBFS, rms)", ylabel="total SQNR (dB)")
    right.set(xlabel="input level (dBFS, rms)", ylabel="total SFDR (dB)")
    key(figure, drawn, styles)
    caption = (
        "The totals count the input's rounding, which limits a weak signal, and its clipping, "
        "which limits a strong one. 0 dBFS is the power of a full-scale tone." + note
    )
    return Plot("level", "SQNR against level", caption, figure)


def _sqnr_plot(drawn: dict[str, list[Row]], x: str, styles: dict[str, Any], note: str) -> Plot:
    figure, (left, right) = new_figure(2, sharey=True)
    _draw(left, drawn, x, "total_sqnr_db", "expected_total_sqnr_db", "-")
    _draw(right, drawn, x, "sqnr_db", "expected_sqnr_db", "-")
    left.set(title="in total", ylabel="SQNR (dB)")
    right.set(title="the core alone")
    key(figure, drawn, styles, side_by_side=True)
    caption = (
        "The power of the exact outputs, over that of the error. The total counts the input's "
        "rounding and clipping as error too."
    )
    return Plot("sqnr", "SQNR", caption + note, figure)


def sweep_plots(rows: list[Row], swept: list[str]) -> list[Plot]:
    """The SQNR and the errors against the main swept option, and against the level if that is."""
    x = _x_option(rows, swept)
    drawn, note = curves(rows, [name for name in swept if name != x])
    note = _SIDE_BY_SIDE * (len(drawn) > 1) + note
    styles = _styles(rows)
    plots = [_level_plot(rows, swept)] if "back_off_db" in swept else []
    if x != "back_off_db":
        plots.append(_sqnr_plot(drawn, x, styles, note))

    errors, (left, right) = new_figure(2)
    _draw(left, drawn, x, "rms_lsb", "expected_rms_lsb", "-")
    _draw(right, drawn, x, "max_lsb", "bound_lsb", "--")
    left.set(title="rms error", ylabel="input LSB")
    right.set(title="peak error, and the derived bound", ylabel="input LSB")
    unless = ", unless it saturates" * any(row["saturated"] for row in rows)
    styles[f"bound on every input{unless}"] = THEORY | {"linestyle": "--"}
    key(errors, drawn, styles, side_by_side=True)
    caption = (
        "Against exact arithmetic on the same input codes, for each real component of an output. "
        "The lines come from the configuration alone, with no simulation." + note
    )
    return [*plots, Plot("error", "The core's own error", caption, errors)]
