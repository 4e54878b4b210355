"""The spectrum of an FFT's output in dBFS: exact, in fixed point, and their difference."""

from typing import Any

import numpy as np

from ..plotting import column, curves, key, left_out, new_figure
from ..report import Plot
from ..store import Row

_CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "exact_dbfs": ("exact", {"color": "0.65", "linewidth": 2.5}),
    "fixed_dbfs": ("fixed point", {"color": "C0", "linewidth": 0.8}),
    "total_error_dbfs": ("total error", {"color": "C1", "linewidth": 4, "alpha": 0.35}),
}
_BELOW_ERROR_DB = 25
_RANGE_DB = 200


def spectrum_plot(table: list[Row], swept: list[str], ffts: int) -> Plot:
    """A panel for each point in ``table``, which holds some of the study's ``ffts``."""
    from matplotlib.ticker import MaxNLocator

    drawn, _ = curves(table, swept)
    figure, panels = new_figure(1, 1.6 + 1.7 * len(drawn), rows=len(drawn), sharey=True)
    top = 10 + max(np.nan_to_num(column(table, name), nan=-_RANGE_DB).max() for name in _CURVES)
    floor = top - 60
    for axes, (name, rows) in zip(panels, drawn.items(), strict=True):
        n = len(rows)
        negative = 0 if rows[0].get("real") else n // 2
        for heading, (_, style) in _CURVES.items():
            # A bin with no power at all falls off the bottom of the plot, and leaves no gap.
            levels = np.nan_to_num(column(rows, heading), nan=top - 2 * _RANGE_DB)
            bins, levels = np.arange(n) - negative, np.roll(levels, negative)
            if heading == "total_error_dbfs":
                shade = {"color": style["color"], "alpha": style["alpha"], "linewidth": 0}
                axes.fill_between(bins, levels, top - 2 * _RANGE_DB, **shade)
            else:
                axes.plot(bins, levels, **style)
        errors = column(rows, "total_error_dbfs")
        if (errors := errors[errors > top - _RANGE_DB]).size:
            floor = min(floor, float(np.median(errors)) - _BELOW_ERROR_DB)
        axes.set(title=name, ylabel="dBFS")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8]))
    panels[-1].set(xlabel="bin", ylim=(floor, top))
    key(figure, [], dict(_CURVES.values()))
    caption = (
        "The mean power in each bin. The exact spectrum is that of the input before its rounding. "
        "A full-scale tone on a bin reads 0 dBFS with no window. A "
        "tone is right to 1 dB where it stands 20 dB above the total error. The figures are in "
        f"spectrum.csv{', where bin -k is bin N - k' * bool(negative)}."
        + left_out(len(drawn), ffts, "FFTs")
    )
    return Plot("spectrum", "Spectrum", caption, figure)
