"""The summary and the report of ``study accuracy``."""

import math

from ..report import Page, Table, span, split_options, with_auto
from ..store import Row, Study
from ..sweep import CORE_OPTIONS
from .core_figures import crosstalk_plot, stage_plots
from .profile import profile_plots
from .spectrum import spectrum_plot
from .sweep_figures import is_predicted, only_predicted, sweep_plots

_OPTIONS = (*CORE_OPTIONS, "block", "stimulus", "engine", "back_off_db", "window")
_ONE_DB_RIGHT_DB = 20
"""An error this far below a tone changes the tone's level by less than 1 dB."""


def _overload(rows: list[Row], end: str, column: str) -> str:
    """A sentence for the headline, if any input ``clipped``, or any output ``saturated``."""
    counts = [row[column] for row in rows if row[column]]
    if not counts:
        return ""
    samples = f"{max(counts):,} of its samples"
    if len(rows) == 1:
        return f" The {end} {column} in {samples}."
    return f" At {len(counts)} of the points the {end} {column}, in up to {samples}."


def accuracy_summary(rows: list[Row]) -> str:
    """The total error first. Then the core's own, beside the prediction and the bound."""
    points = f"{len(rows)} point{'s' * (len(rows) > 1)}"
    lines = []
    if heard := [row for row in rows if row["total_sqnr_db"] > -math.inf]:
        lines = [
            f"{points}: total SQNR {span(heard, 'total_sqnr_db', '.1f')} dB, total SFDR "
            f"{span(heard, 'total_sfdr_db', '.1f')} dB, ENOB {span(heard, 'enob', '.1f')}."
            + _overload(rows, "input", "clipped")
            + _overload(rows, "output", "saturated"),
            f"The core alone, without the input's rounding and clipping: SQNR "
            f"{span(heard, 'sqnr_db', '.1f')} dB, rms error {span(heard, 'rms_lsb', '.3g')} LSB, "
            f"peak error {span(heard, 'max_lsb', '.3g')} LSB.",
        ]
    if silent := len(rows) - len(heard):
        lines.append(f"At {silent} of {points}, the signal is so weak that it rounds to zero.")
    row, *others = rows
    weakest_db = row["total_sfdr_db"] - _ONE_DB_RIGHT_DB
    if not others and (row["block"], row["stimulus"]) == ("fft", "file") and 0 < weakest_db < 400:
        lines.append(
            f"A tone more than {weakest_db:.0f} dB below the strongest may be wrong by over 1 dB."
        )
    gaps = [
        abs(20 * math.log10(row["rms_lsb"] / row["expected_rms_lsb"]))
        for row in rows
        if is_predicted(row) and row["rms_lsb"] and row["expected_rms_lsb"]
    ]
    if gaps:
        lines.append(f"On noise, the rms error is within {max(gaps):.2f} dB of the expected one.")
    within = [row for row in rows if not row["saturated"]]
    if shares := [row["max_lsb"] / row["bound_lsb"] for row in within if row["bound_lsb"]]:
        lines.append(f"The peak error reaches {max(shares):.0%} of its derived bound at most.")
    if len(within) < len(rows):
        lines.append("The prediction and the bound do not cover outputs that saturate.")
    return "\n".join(lines)


def accuracy_columns(rows: list[Row]) -> list[str]:
    """The columns that a reader needs first."""
    counts = [name for name in ("clipped", "saturated") if any(row[name] for row in rows)]
    totals = ["total_sqnr_db", "total_sfdr_db", "enob", *counts]
    expected = ["expected_rms_lsb"] * any(map(is_predicted, rows))
    own = ["sqnr_db", "rms_lsb", *expected, "max_lsb", "bound_lsb"]
    return [*split_options(with_auto(rows), _OPTIONS)[1], *totals, *own]


def accuracy_page(study: Study) -> Page:
    """The report."""
    rows = with_auto(only_predicted(study.rows))
    fixed, swept = split_options(rows, _OPTIONS)
    decoders = [row for row in rows if row["block"] == "decoder"]
    plots = sweep_plots(rows, swept) if rows[1:] else profile_plots(rows[0], study.tables)
    if spectrum := study.tables.get("spectrum"):
        plot = spectrum_plot(with_auto(spectrum), swept, len(rows) - len(decoders))
        plots.insert(int("back_off_db" in swept), plot)
    caption = (
        "The totals and enob count the input's rounding and clipping as error, and the columns "
        "from sqnr_db on do not. bias_lsb is the largest mean error of any output."
    )
    columns = [*accuracy_columns(rows), "bias_lsb", "sfdr_db", "level_dbfs", "frames"]
    if decoders:
        caption += " crosstalk_db is for the worst pair of users."
        columns.append("crosstalk_db")
    else:
        fixed.pop("users", None)
    tables = [Table("results", "Results", caption, columns, rows)]
    if stages := with_auto(study.tables.get("stages", [])):
        plots += stage_plots(stages, swept)
        columns = [*swept, *(name for name in stages[0] if name not in _OPTIONS)]
        caption = "Each place's width and range, and the rms of its errors at the outputs."
        tables.append(Table("stages", "Stages", caption, columns, stages))
    if decoders:
        plots.append(crosstalk_plot(decoders, swept))
    return Page("Fixed-point accuracy", fixed, plots, tables)
