"""Close or Move Facilities: which to close with least harm, and where to open others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from ..solvers.instance import CLOSABLE, FIXED, Instance
from ..words import tr
from .describe import Wanted
from .job import Request


def relocate_facilities(
    study: Study,
    existing: Points,
    close: int,
    count: int = 0,
    *,
    keep: np.ndarray | None = None,
    candidates: Points | Shapes | None = None,
    capacity: float | None = None,
    search: Search = Search(),
    cells: bool = True,
    allocation: bool = False,
    travel: Travel = Travel(),
    objective: Objective = Objective.MEAN,
    target_percent: float = 100.0,
    capacities: Capacities = Capacities(),
    split: bool = True,
    prove: bool = False,
    lines: bool = False,
    progress: Progress = None,
) -> Facilities:
    """Close `close` of the `existing`, but none for which `keep` is true, and open `count` new.

    The rest is as `optimal_facilities`.
    """
    is_kept = np.zeros(len(existing.xy), bool) if keep is None else np.asarray(keep, bool)
    if min(close, count) < 0:
        raise InputError(tr("CLOSE and COUNT must be zero or more."))
    if close > (~is_kept).sum():
        raise InputError(
            tr("CLOSE is {:,} but only {:,} facilities of '{}' may close; lower it.").format(
                close, (~is_kept).sum(), existing.name
            )
        )
    if close == len(is_kept) and not count:
        raise InputError(tr("That would leave no facility open; lower CLOSE or raise COUNT."))

    def with_closures(instance: Instance) -> Instance:
        kind = np.where(is_kept | (close == 0), FIXED, CLOSABLE).astype(np.int64)
        return replace(instance, existing=replace(instance.existing, kind=kind), close=close)

    given = (study, count, existing, candidates, capacity, capacities, travel)
    job = Request(
        *given, objective, target_percent, split, prove, search, Wanted(cells, allocation, lines)
    )
    return job.run(progress, with_closures)
