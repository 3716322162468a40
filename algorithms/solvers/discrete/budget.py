"""How much work a search may do."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .table import ValueTable

# A budget's sweeps are those for this many sites, or for a table of this many entries.
USUAL_COUNT, SMALL_TABLE = 55, 5000


@dataclass(frozen=True)
class SearchBudget:
    """So many `sweeps` of the sites, but no more than `work` entries.

    `heat` is 1 to start afresh, and less to adjust a layout. Without `breaks_ties`, the mean trip
    is not shortened among layouts that are otherwise as good.
    """

    sweeps: float
    work: float
    heat: float = 1.0
    breaks_ties: bool = True

    @property
    def is_fresh(self) -> bool:
        return self.heat == 1

    def times(self, share: float) -> SearchBudget:
        return replace(self, sweeps=share * self.sweeps, work=share * self.work)

    def sweeps_of(self, table: ValueTable, count: int) -> float:
        """A few sites have few layouts worth trying."""
        size = len(table.site) + 20 * len(table.column_start)
        share = max(min((count + 2) / USUAL_COUNT, 2), min(SMALL_TABLE / size, 0.5))
        return min(self.sweeps * share, self.work / size)
