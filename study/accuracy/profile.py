"""The figures of an accuracy study of one point: its error by output index, and its histogram."""

import math
from typing import Any

import numpy as np

from ..plotting import THEORY, column, curves, key, new_figure
from ..report import Plot
from ..store import Row

_MEASURED: dict[str, dict[str, Any]] = {
    "max_lsb": {"color": "C1", "linewidth": 2, "alpha": 0.6},
    "rms_lsb": {"color": "C0", "linewidth": 1.2},
    "bias_lsb": {"color": "C2", "linewidth": 0.6},
}
# On a steady signal the three coincide, so each line and marker is smaller than the last.
_MARKER_SIZES = {"max_lsb": 5.5, "rms_lsb": 3.4, "bias_lsb": 1.2}
_MOST_MARKED = 64


def _say_if_exact(axes: Any, row: Row) -> None:
    if not row["max_lsb"]:
        axes.text(0.5, 0.6, "no error", ha="center", transform=axes.transAxes)


def _index_plot(row: Row, outputs: list[Row]) -> Plot:
    """Plot the errors by output index, in a panel for each user: two users' curves can coincide."""
    from matplotlib.ticker import MaxNLocator

    drawn, _ = curves(outputs, ["user"])
    height = 1 + max(1.05 * len(drawn), 2)
    figure, panels = new_figure(1, height, rows=len(drawn), sharex=True, sharey=True)
    marker = {"marker": "o" if row["n"] <= _MOST_MARKED else "", "fillstyle": "none", "mew": 0.6}
    styles = {name: _MEASURED[name] | marker | {"ms": size} for name, size in _MARKER_SIZES.items()}
    expected, dashed = row["expected_rms_lsb"], THEORY | {"linestyle": "--"}
    for axes, (name, rows) in zip(panels, drawn.items(), strict=True):
        for figure_name, style in styles.items():
            axes.plot(column(rows, "index"), column(rows, figure_name), **style)
        if expected is not None:
            axes.axhline(expected, **dashed)
        axes.set_ylabel(f"{name or 'error'} (LSB)")
        _say_if_exact(axes, row)
    panels[-1].set(xlabel="output index", ylim=(0, 1.08 * max(row["max_lsb"], expected or 0) or 1))
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8]))
    named = dict(zip(("peak", "rms", "bias"), styles.values(), strict=True))
    if expected is not None:
        named["expected rms, all indices pooled"] = dashed
    key(figure, [], named)
    unless = ", unless the output saturates" * (row["output_fraction_bits"] is not None)
    caption = (
        "Against exact arithmetic on the same input codes, in input LSB. No input gives an error "
        f"above {row['bound_lsb']:g} LSB{unless}. The figures are in outputs.csv."
    )
    return Plot("error", "The core's own error, by output index", caption, figure)


def _histogram_plot(row: Row, bins: list[Row]) -> Plot:
    figure, (axes,) = new_figure(1, 3.2)
    counts = column(bins, "count")
    styles: dict[str, Any] = {"measured": {"color": "C0", "alpha": 0.6, "linewidth": 6}}
    axes.set(xlabel="error (input LSB)", ylabel="share of the errors in each bin", yscale="log")
    axes.set_ylim(0.3 / counts.sum(), 2 * counts.max() / counts.sum())
    _say_if_exact(axes, row)
    if rms := row["rms_lsb"]:
        edges = np.append(column(bins, "from_lsb"), bins[-1]["to_lsb"])
        axes.stairs(counts / counts.sum(), edges, fill=True, color="C0", alpha=0.6)
        errors = np.linspace(edges[0], edges[-1], 201)
        density = np.exp(-0.5 * (errors / rms) ** 2) / rms / math.sqrt(2 * math.pi)
        axes.plot(errors, density * (edges[1] - edges[0]), **THEORY)
        styles["Gaussian of the same rms"] = THEORY
    key(figure, [], styles)
    caption = "Every real component of every output. The counts are in histogram.csv."
    return Plot("histogram", "Histogram of the error", caption, figure)


def profile_plots(row: Row, tables: dict[str, list[Row]]) -> list[Plot]:
    """The error by output index, and the histogram, of a study with one ``row``."""
    return [_index_plot(row, tables["outputs"]), _histogram_plot(row, tables["histogram"])]
