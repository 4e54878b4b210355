"""What a user asks of a core, and by how much a candidate meets or misses it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...model.accuracy.prediction import decibels

_DOUBT_DB = {"sqnr_db": 3.0, "sfdr_db": 8.0}
"""How far a core may beat its estimate. Errors in one bin can cancel, so an SFDR is less sure."""


@dataclass(frozen=True)
class Requirement:
    """A ``limit`` on a figure: a floor for an SQNR or an SFDR, and a ceiling for the others.

    A figure that is ``estimated`` from other candidates' measurements has no true prediction.
    """

    column: str
    limit: float
    estimated: bool = False

    @property
    def name(self) -> str:
        """The figure, in words."""
        return {
            "sqnr_db": "SQNR",
            "total_sqnr_db": "total SQNR",
            "sfdr_db": "SFDR",
            "total_sfdr_db": "total SFDR",
            "bound_lsb": "worst-case error",
            "loss_db": "Eb/N0 loss",
        }[self.column]

    @property
    def unit(self) -> str:
        """The figure's unit."""
        return "LSB" if self.column == "bound_lsb" else "dB"

    @property
    def is_floor(self) -> bool:
        """Whether more is better."""
        return self.column.endswith(("sqnr_db", "sfdr_db"))

    @property
    def predicted(self) -> str:
        """The column that every candidate has."""
        if self.column == "bound_lsb":
            return self.column
        return f"{'estimated' if self.estimated else 'expected'}_{self.column}"

    def margin_db(self, row: Mapping[str, Any]) -> float:
        """The lesser margin of the prediction and, if ``row`` has one, the measurement.

        An estimate gives way to the measurement.
        """
        if self.estimated:
            return float(row.get(self.column, row[self.predicted]) - self.limit)
        values = [row[name] for name in (self.predicted, self.column) if name in row]
        if self.is_floor:
            return float(min(values) - self.limit)
        # Even against a limit of zero, a smaller figure must have the better margin.
        return decibels(max(self.limit, 1e-100), max(values)) * (
            2 if self.column == "bound_lsb" else 1
        )

    def may_be_met(self, row: Mapping[str, Any]) -> bool:
        """Whether ``row`` meets it, or has only an estimate that is too near to rule that out."""
        unsure = self.estimated and self.column not in row
        doubt_db = _DOUBT_DB[self.column.removeprefix("total_")] if unsure else 0
        return self.margin_db(row) + doubt_db >= 0

    def __str__(self) -> str:
        return (
            f"{self.name} of at {'least' if self.is_floor else 'most'} {self.limit:g} {self.unit}"
        )


def margin_db(requirements: Iterable[Requirement], row: Mapping[str, Any]) -> float:
    """The least margin of any requirement. A candidate meets them all if it is not negative."""
    return min(requirement.margin_db(row) for requirement in requirements)
