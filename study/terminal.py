"""A study's rows, as text for a terminal."""

from .accuracy.report import accuracy_columns
from .accuracy.sweep_figures import only_predicted
from .ber.report import ber_columns
from .report import cell, with_auto
from .store import Study

_MOST_ROWS = 60


def results_text(study: Study) -> str:
    """The main columns of the first rows, aligned, and then the summary."""
    pick_columns = {"accuracy": accuracy_columns, "ber": ber_columns}.get(study.kind)
    if pick_columns is None:
        return study.summary
    columns = pick_columns(study.rows)
    rows = with_auto(study.rows)[:_MOST_ROWS]
    if study.kind == "accuracy":
        rows = only_predicted(rows)
    cells = [columns, *([cell(row[name]) for name in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in cells]
    if len(study.rows) > _MOST_ROWS:
        lines.append(f"... and {len(study.rows) - _MOST_ROWS} more in results.csv")
    return "\n".join([*lines, "", study.summary])
