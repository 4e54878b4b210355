"""The answer, the trade-off curve and the tables of ``study wordlength``."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...model.accuracy.prediction import round_up
from ...model.config import at_full_width
from ...model.errors import with_flags
from ...model.output import output_of
from ..plotting import MARKERS, MEASURED, column, log_scale, new_figure
from ..report import Page, Plot, Table, split_options, with_auto
from ..store import Row, Study
from ..sweep import CORE_OPTIONS, config_of
from .cost import estimate_cost
from .requirements import Requirement, margin_db
from .signal import Signal

_FIGURES = (
    *("total_sqnr_db", "total_sfdr_db", "enob", "clipped", "saturated"),
    *("sqnr_db", "sfdr_db", "bound_lsb", "loss_db", "meets"),
)
_ROUTED = ("fits", "fmax_mhz", "lut", "ff", "routed_dsp", "ram")


def _scale_advice(full_scale: float) -> str:
    return f"its integers go in unscaled, and `--full-scale {full_scale:.0f}` would fill the input"


def why_none_meets(
    best: Row, requirements: list[Requirement], options: Mapping[str, Any], signal: Signal
) -> str:
    """One line on the requirement that even the ``best`` core misses by most, and on the cause."""
    missed = min(requirements, key=lambda requirement: requirement.margin_db(best))
    start = f"no core meets the requirement ({missed}) on {signal}"
    if missed.estimated and best[missed.column] == -math.inf:
        return f"{start}, which rounds to zero: lower `--back-off` or `--full-scale`"
    cure, own = "ease the requirement", missed.column.removeprefix("total_")
    if own != missed.column and best["clipped"]:
        cure = f"{best['clipped']:,} samples clip, so {signal.clipping_cure}"
    elif missed.estimated and best["saturated"]:
        cure = signal.saturation(best)
    elif best["output_bits"] is not None and not output_of(config_of(best), best["block"]).is_exact:
        cure = "raise `--output-bits`, or ease the requirement"
    elif missed.estimated and (spare := signal.spare_full_scale(max(options["bits"]))):
        cure = _scale_advice(spare)
    elif own != missed.column and best[own] >= missed.limit:
        cure = "the input's own rounding is the limit, so raise the signal's level or `--bits`"
    core = " ".join(config_of(best).options())
    return f"{start}: the best, `{core}`, has {best[missed.column]:.4g} {missed.unit}; {cure}"


def _measured(row: Row, signal: Signal | None) -> list[str]:
    """The chosen core's figures, with the totals first."""
    alone = f"SQNR {row['sqnr_db']:.1f} dB, rms error {row['rms_lsb']:.3g} LSB."
    if signal is None:
        total = f"total SQNR {row['total_sqnr_db']:.1f} dB"
        return [f"Measured on full-scale noise: {total}. The core alone has {alone}"]
    scale = f" of --full-scale {row['full_scale']:.12g}" if signal.recording else ""
    lines = [
        f"Measured on {signal}, at {row['level_dbfs']:.1f} dBFS{scale}: total SQNR "
        f"{row['total_sqnr_db']:.1f} dB, total SFDR {row['total_sfdr_db']:.1f} dB, ENOB "
        f"{row['enob']:.1f}."
        + f" The input clipped in {row['clipped']:,} of its samples." * bool(row["clipped"])
        + f" The output saturated in {row['saturated']:,} of its samples." * bool(row["saturated"]),
        f"The core alone, without the input's rounding and clipping: SFDR {row['sfdr_db']:.1f} dB, "
        + alone,
    ]
    if spare := signal.spare_full_scale(row["bits"]):
        lines.append(f"The file leaves input bits unused: {with_flags(_scale_advice(spare))}.")
    return lines


def wordlength_summary(
    row: Row,
    requirements: list[Requirement],
    options: Mapping[str, Any],
    candidates: int,
    misfit: str | None,
    signal: Signal | None,
) -> str:
    """The chosen core in words. Its second line is the core's options, and nothing else."""
    wanted = " and ".join(map(str, requirements))
    among = f"{candidates:,} candidate{'s' * (candidates > 1)}"
    output = output_of(config_of(row), row["block"])
    unless = ", unless the output saturates" * output.saturates
    lines = [
        f"The cheapest {row['block']} with {wanted}, of {among}:"
        if row["meets"]
        else f"No {row['block']} meets the requirement ({wanted}). The best of {among}:",
        "  " + " ".join(config_of(row).options()),
        *_measured(row, signal),
        f"Derived bound for every input: no error above {round_up(row['bound_lsb'], 4):g} LSB"
        f"{unless}.",
    ]
    if not output.is_exact:
        lines.append(
            f"The output has {output.format.width} of the core's {output.own.width} bits. One of "
            f"its codes is 2^{-output.format.fraction_bits} input codes."
        )
    if "loss_db" in row:
        lines.append(
            f"Measured Eb/N0 loss: {row['loss_db']:.3g} dB, with {options['symbol_bits']}-bit "
            f"symbols in {options['mode']} mode at {options['ebn0_db']:g} dB."
        )
    lines.append(
        f"DSP blocks: {row['dsp_ecp5']} on ECP5 (18-bit), {row['dsp_ice40']} on iCE40 UltraPlus "
        f"(16-bit). Costs are ranked for the target {options['target']}."
    )
    if misfit:
        lines.append(f"It does not fit the {options['device']}: {misfit}.")
    elif "fits" in row:
        lines.append(
            f"Routed on the {options['device']}: {row['fmax_mhz']:.1f} MHz, {row['lut']} LUT, "
            f"{row['ff']} FF, {row['routed_dsp']} DSP, {row['ram']} RAM."
        )
    if row["arch"] == "streaming" and "lean" not in options["arch"]:
        other = replace(at_full_width(config_of(row)), arch="lean")
        lean = estimate_cost(other, row["block"], options["target"])
        if lean.dsp < row["dsp"]:
            lines.append(
                f"At these widths the lean core takes {lean.dsp} DSP blocks, not {row['dsp']}: "
                "--arch streaming,lean lets it compete."
            )
    return "\n".join(lines)


def _rising(rows: list[Row], requirements: list[Requirement]) -> list[Row]:
    """Those of ``rows``, which come cheapest first, that are better than every cheaper one."""
    rising = rows[:1]
    for row in rows:
        if margin_db(requirements, row) > margin_db(requirements, rising[-1]):
            rising.append(row)
    return rising


def _draw(axes: Any, study: Study, rising: list[Row], requirement: Requirement) -> None:
    """Draw every candidate's figure against its cost, and join the cores in ``rising``."""

    def figures(rows: list[Row], name: str) -> tuple[Any, Any]:
        return column(rows, "logic_bits") / 1000, column(rows, name, positive=logarithmic)

    logarithmic = not requirement.is_floor
    how = "estimated" if requirement.estimated else "predicted"
    everything = figures(study.tables["candidates"], requirement.predicted)
    axes.plot(*everything, ".", color="0.85", markersize=2, label=f"other candidates, {how}")
    several = len({row["arch"] for row in study.tables["candidates"]}) > 1
    # The other cores that were measured lie so close together that their markers would overlap.
    shown = [row for row in study.rows if row["finalist"] or row in rising]
    for index, (dsp, arch) in enumerate(sorted({(row["dsp"], row["arch"]) for row in shown})):
        group = [row for row in shown if (row["dsp"], row["arch"]) == (dsp, arch)]
        joined = figures([row for row in group if row in rising], requirement.column)
        axes.plot(*joined, drawstyle="steps-post", color=f"C{index}", linewidth=1)
        style = MEASURED | {"marker": MARKERS[index % len(MARKERS)], "markersize": 3.5}
        style |= {"color": f"C{index}", "label": f"{dsp} DSP" + f", {arch}" * several}
        axes.plot(*figures(group, requirement.column), **style)
    if requirement.limit > 0 or not logarithmic:
        axes.axhline(requirement.limit, color="0.2", linestyle="--", linewidth=1, label="required")
    (x,), (y,) = figures([row for row in study.rows if row["chosen"]], requirement.column)
    # The arrow comes from the side that has no candidates, so it covers no marker.
    place = {"xytext": (-14, -24 if logarithmic else 24), "textcoords": "offset points"}
    axes.annotate("chosen", (x, y), **place, ha="center", arrowprops={"arrowstyle": "->"})
    axes.set_xlabel("storage and logic (kbit, estimated)")
    axes.set_ylabel(f"{requirement.name} ({requirement.unit})")
    if logarithmic:
        log_scale(axes)


def wordlength_page(study: Study, requirements: list[Requirement], target: str) -> Page:
    """The report."""
    figure, panels = new_figure(len(requirements), 4.2)
    for axes, requirement in zip(panels, requirements, strict=True):
        _draw(axes, study, _rising(study.rows, requirements), requirement)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4)
    caption = (
        f"Each core on a line is better than every cheaper one. Cores are ranked by their DSP "
        f"blocks on the target {target} first, and by their bits second."
    )
    fixed, swept = split_options(with_auto(study.tables["candidates"]), (*CORE_OPTIONS, "block"))
    if fixed["block"] == "fft":
        del fixed["users"]
    figures = [name for name in _FIGURES if name in study.rows[0]]
    estimated = ["dsp", "logic_bits"]
    real = [name for name in _ROUTED if name in study.rows[0]] or estimated
    columns = [*swept, *estimated, *figures]
    rows = with_auto(study.rows)
    finalists = [row for row in rows if row["finalist"]]
    about = "The cheapest balances of widths that meet the requirement, or else the best core."
    tables = [
        Table("results", "Finalists", about, [*swept, *real, *figures], finalists),
        Table("results", "The curve", "Cheapest first, each one measured.", columns, rows),
    ]
    return Page("Word lengths", fixed, [Plot("tradeoff", "Trade-off", caption, figure)], tables)
