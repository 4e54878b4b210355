"""The figures of ``study accuracy`` that look inside a core: its stages, and its crosstalk."""

import textwrap
from typing import Any

import numpy as np

from ..plotting import column, label, left_out, new_figure, spread
from ..report import Plot
from ..store import Row
from ..sweep import CORE_OPTIONS
from .measure import crosstalk_column

_MOST_BARS = 12
_MOST_MATRICES = 4
_NAME_CHARACTERS = 40
_DARKEST_BITS = 12
_CAUSES: dict[str, tuple[str, dict[str, Any]]] = {
    "rounding_lsb": ("rounding", {}),
    "twiddle_lsb": ("twiddles", {"alpha": 0.4}),
    "saturation_lsb": ("saturation", {"color": "black"}),
}


def _by_point(table: list[Row], swept: list[str]) -> dict[str, list[Row]]:
    points: dict[str, list[Row]] = {}
    for row in table:
        points.setdefault(label(row, swept or ["stimulus"]), []).append(row)
    return points


def _heat_map(axes: Any, values: Any, text: str, low: float, high: float) -> None:
    y_edges, x_edges = (np.arange(size + 1) - 0.5 for size in values.shape)
    axes.grid(False)
    axes.pcolormesh(x_edges, y_edges, values.clip(low, high), cmap="Blues", vmin=low, vmax=high)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (y, x), value in np.ndenumerate(values):
        if not np.isnan(value):
            colour = "white" if value > low + 0.6 * (high - low) else "black"
            shown = format(value, text) if np.isfinite(value) else "none"
            axes.text(x, y, shown, ha="center", va="center", color=colour, fontsize=7)


def stage_plots(table: list[Row], swept: list[str]) -> list[Plot]:
    """Each stage's share of the error, and the bits that each place leaves unused."""
    every = _by_point(table, swept)
    points = dict(spread(list(every.items()), _MOST_BARS))
    note = left_out(len(points), len(every), "points")
    longest = sorted(points.values(), key=len, reverse=True)
    inner = dict.fromkeys(row["stage"] for rows in longest for row in rows[:-1])
    places = [*inner, "output"]

    def matrix(name: str) -> Any:
        found = [{row["stage"]: row for row in rows} for rows in points.values()]
        return np.array([column((rows.get(at, {}) for at in places), name) for rows in found])

    names = [textwrap.fill(name, _NAME_CHARACTERS) for name in points]
    height = 1.4 + (0.24 + 0.1 * max(name.count("\n") for name in names)) * len(points)
    shares, (axes,) = new_figure(1, height + 0.3)
    errors = np.stack([matrix(name) for name in _CAUSES], axis=-1)
    powers = np.nan_to_num(errors**2)
    powers *= 100 / np.maximum(powers.sum(axis=(1, 2), keepdims=True), 1e-300)
    start = np.zeros(len(points))
    for colour, at in enumerate(np.flatnonzero(powers.any(axis=(0, 2)))):
        for kind, (cause, look) in enumerate(_CAUSES.values()):
            if np.isnan(errors[:, at, kind]).all():
                continue
            style = {"color": f"C{colour}", "label": f"{places[at]}: {cause}"} | look
            axes.barh(range(len(points)), powers[:, at, kind], left=start, **style)
            start = start + powers[:, at, kind]
    axes.set(xlim=(0, 100), ylim=(len(points) - 0.4, -0.6), xlabel="share of the error's power (%)")
    axes.set_yticks(range(len(points)), names, fontsize=8)
    if bars := len(axes.containers):
        shares.legend(loc="outside lower center", ncols=min(-(-bars // 2), 4), fontsize=7)

    ranges, (axes,) = new_figure(1, height - 0.3)
    _heat_map(axes, matrix("unused_bits"), ".1f", 0, _DARKEST_BITS)
    axes.set_yticks(range(len(points)), names, fontsize=8)
    axes.set_xticks(range(len(places)), places, fontsize=8, rotation=30, ha="right")
    axes.set_title("unused bits at the top of each place's word")
    return [
        Plot(
            "stages",
            "Where the error comes from",
            "What each stage's rounding and its rounded twiddles add at the outputs. Guard bits "
            "shrink the first kind, and twiddle bits the second. An output that is not at full "
            "width adds its rounding, and any saturation. Every other step is exact." + note,
            shares,
        ),
        Plot(
            "ranges",
            "Unused bits",
            "The bits above the largest value that was met at each place. Only an output that "
            "saturates has a negative figure, which is the number of bits that it lacks. Each "
            "unused input bit costs 6 dB of SQNR." + note,
            ranges,
        ),
    ]


def crosstalk_plot(rows: list[Row], swept: list[str]) -> Plot:
    """What each user of a few decoders leaves at the other users' outputs."""
    cores = [name for name in swept if name in (*CORE_OPTIONS, "engine")]
    every = _by_point(rows, cores or ["n"])
    points = dict(spread(list(every.items()), _MOST_MATRICES))
    figure, panels = new_figure(
        len(points), 2.4 + 0.15 * len(cores), min(1.4 + 1.9 * len(points), 7)
    )
    low = float(np.nan_to_num(column(rows, "crosstalk_db")).min(initial=-20)) - 15
    for axes, (name, (row, *_)) in zip(panels, points.items(), strict=True):
        users = row["users"]
        values = np.array([[row.get(crosstalk_column(a, b)) for b in users] for a in users], float)
        _heat_map(axes, values, ".0f", low, low / 2)
        axes.set_title(name.replace(", ", "\n"))
        axes.set_xticks(range(len(users)), list(users))
        axes.set_yticks(range(len(users)), list(users))
        axes.set_xlabel("into user")
    panels[0].set_ylabel("from user")
    figure.suptitle("crosstalk (dB)", fontsize="medium")
    caption = (
        "While one user alone sends at full scale: the power at each other user's output, in dB "
        "against its own. The rounding of the input is part of it."
    )
    return Plot(
        "crosstalk", "Crosstalk", caption + left_out(len(points), len(every), "cores"), figure
    )
