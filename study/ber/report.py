"""The summary and the report of ``study ber``."""

import math
from typing import TYPE_CHECKING

from ..plotting import curves
from ..report import Page, Plot, Table, span, split_options
from ..store import Row, Study
from ..sweep import CORE_OPTIONS
from .counting import CONFIDENCE
from .figures import rate_figure, skew_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPARED = ("orthonormal", "generated")
"""The families whose wrong identities token mode counts. ``generated`` is the paper's."""

_OPTIONS = (*CORE_OPTIONS, "engine", "mode", "symbol_bits", "senders", "signatures")
_OPTIONS += ("skew", "late_user")
_FIGURES = ("ebn0_db", "ber", "ber_low", "ber_high", "theory", "errors", "bits_sent")
_EXTRAS = ("cycles", "crosstalk_db", "interference_db", "loss_db")


def ber_summary(rows: list[Row]) -> str:
    """How the counts compare with theory, and what a skew costs."""
    sent = sum(row["bits_sent"] for row in rows)
    lines = [f"{len(rows)} point{'s' * (len(rows) > 1)}, {sent:,} bits sent."]
    skewed = [row for row in rows if row.get("skew")]
    if known := [row for row in rows if not math.isnan(row["theory"]) and not row.get("skew")]:
        inside = sum(row["ber_low"] <= row["theory"] <= row["ber_high"] for row in known)
        lines.append(
            f"Exact theory lies inside the {CONFIDENCE:.0%} confidence interval at {inside} of "
            f"{len(known)}{' with no skew' * bool(skewed)}."
        )
    if skewed:
        top = max(row["ebn0_db"] for row in skewed)
        best = [row for row in skewed if row["ebn0_db"] == top]
        lines.append(
            f"With a skew, the crosstalk is {span(best, 'crosstalk_db', '.1f')} dB, and the "
            f"worst user loses {span(best, 'loss_db', '.3g')} dB at an Eb/N0 of {top:g} dB."
        )
    if clean := sum(row["errors"] == 0 for row in rows):
        lines.append(
            f"{clean} had no errors, so ber_high is all that is known: raise --max-bits, and the "
            "study goes on from here."
        )
    return "\n".join(lines)


def _swept(rows: list[Row]) -> list[str]:
    """The options that tell curves apart. The count of senders only does so in token mode."""
    swept = split_options(rows, _OPTIONS)[1]
    counts = {row["senders"] for row in rows if row["mode"] == "token"}
    return [name for name in swept if name != "senders" or len(counts) > 1]


def ber_columns(rows: list[Row]) -> list[str]:
    """The columns that a reader needs first."""
    extras = [name for name in rows[0] if name.startswith((*_EXTRAS, "identity_error_rate_"))]
    return [*_swept(rows), *["user"] * ("user" in rows[0]), *_FIGURES, *extras]


def _rate_plot(rows: list[Row], swept: list[str], identities: bool) -> tuple["Figure", str]:
    """Plot the rates against Eb/N0 or, if that has one value, against the skew.

    Returns the figure, and a sentence for its caption if any curves are left out.
    """
    x = "skew" if "skew" in swept and len({row["ebn0_db"] for row in rows}) == 1 else "ebn0_db"
    drawn, note = curves(rows, [name for name in swept if name != x])
    return rate_figure(drawn, x, identities=identities), note


def _skew_plot(skewed: list[Row]) -> Plot:
    top = max(row["ebn0_db"] for row in skewed)
    rows = [row for row in skewed if row["ebn0_db"] == top]
    drawn, note = curves(rows, [name for name in _swept(rows) if name != "skew"])
    caption = (
        "Crosstalk is the late user's power in another user's levels, over their own. The loss is "
        "the rise in the power of the error at the slicer, over the noise alone. Time division "
        "carries the same bits, with each user's chips in a slot of their own." + note
    )
    return Plot("skew", "A late user", caption, skew_figure(drawn, top))


def _identities(tokens: list[Row]) -> tuple[Plot, Table]:
    swept = [*(name for name in _swept(tokens) if name != "signatures"), "signatures"]
    figure, note = _rate_plot(tokens, swept, identities=True)
    if not any(row["signatures"] == "generated" for row in tokens):
        note += " They are left out here: a lab has none, and there are too few for many --senders."
    caption = (
        "How often the receiver names the wrong sender. The generated signatures are the "
        "paper's g[n, m]: they correlate, so they have no exact theory here." + note
    )
    plot = Plot("identities", "Wrong identities", caption, figure)
    columns = [*swept, "ebn0_db", "identity_error_rate", "identity_low", "identity_high"]
    columns += ["identity_theory", "identity_errors", "symbols_sent", "ber"]
    caption = "Each point of token mode, with each family of signatures."
    return plot, Table("identities", "Identities", caption, columns, tokens)


def ber_page(study: Study) -> Page:
    """The report."""
    figure, note = _rate_plot(study.rows, _swept(study.rows), identities=False)
    skewed = [row for row in study.rows if row.get("skew")]
    caption = (
        "White Gaussian noise on the adder channel, users pooled. Theory is for an ideal receiver, "
        f"so a gap above it is the cost of {'skew and of ' * bool(skewed)}fixed point. Of several "
        "points in a row with no errors, one is drawn." + note
    )
    plots = [Plot("ber", "Bit errors", caption, figure)]
    caption = f"ber_low to ber_high is the {CONFIDENCE:.0%} confidence interval."
    tables = [Table("results", "Results", caption, ber_columns(study.rows), study.rows)]
    if skewed:
        plots.append(_skew_plot(skewed))
    if users := study.tables.get("users"):
        caption = "The same counts, for each user alone."
        tables.append(Table("users", "Users", caption, ber_columns(users), users))
    if tokens := study.tables.get("identities"):
        plot, table = _identities(tokens)
        plots.append(plot)
        tables.append(table)
    return Page("Error rates in noise", split_options(study.rows, _OPTIONS)[0], plots, tables)
