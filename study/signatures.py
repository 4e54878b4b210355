"""A picture of a family of signatures, and of how alike they are."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..files.output import whole_file
from ..model.codes import Samples
from ..model.errors import InputError
from ..model.signatures import cross_correlation, unit_rows

_MOST_DRAWN = 8


def plot_signatures(
    rows: Samples, path: Path | str, title: str, *, inputs: Iterable[Path] = ()
) -> None:
    """Draw the first few ``rows``, beside the correlation of every pair."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"a plot is .png, .svg or .pdf, not {path}: change its suffix")
    count, n = rows.shape
    drawn = min(count, _MOST_DRAWN)
    figure = Figure(figsize=(10, max(4, 0.7 * drawn + 1)), layout="constrained")
    figure.suptitle(title)
    halves = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    column = left.subplots(drawn, sharex=True, squeeze=False)[:, 0]
    for number, (axes, row) in enumerate(zip(column, rows, strict=False), 1):
        axes.axhline(0, color="0.7", linewidth=0.6)
        if n <= 128:
            axes.vlines(np.arange(n), 0, row, linewidth=1)
            axes.plot(row, "o", markersize=3)
        else:
            axes.plot(row, linewidth=0.8)
        axes.margins(y=0.15)
        axes.set_ylabel(str(number), rotation=0, labelpad=10, va="center", weight="bold")
        axes.tick_params(labelsize=8)
    if drawn < count:
        column[0].set_title(f"the first {drawn}", fontsize=10)
    column[-1].set_xlabel("sample n")
    column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    left.align_ylabels()

    axes, unit = right.subplots(), unit_rows(rows)
    edges = (0.5, count + 0.5, count + 0.5, 0.5)
    image = axes.imshow(np.abs(unit @ unit.T), cmap="Blues", vmin=0, vmax=1, extent=edges)
    axes.set_title(f"cross-correlation, at most {cross_correlation(rows):.4f}", fontsize=10)
    axes.set(xlabel="signature", ylabel="signature")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    right.colorbar(image, shrink=0.6)
    with whole_file(path, inputs=inputs) as staged:
        figure.savefig(staged, dpi=100)
