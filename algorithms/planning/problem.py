"""What is asked of a plan, and which parts of the answer are wanted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Aim, Objective, Points, Shapes, as_layer


@dataclass(frozen=True)
class Problem:
    """Add `count` new sites to a plan, move those that are new already, and `close` existing ones.

    `candidates` are points to choose among, or polygons to build in. `capacity` is in people, for
    any site without one of its own. The worst trip is the one that `target_percent` of people keep
    within. Without `split`, each feature goes whole to one facility. No site closes whose row of
    the plan is true in `keep`. `candidate_sizes` are for an objective in which a larger site draws
    more people.

    With no `count`, money decides: the `candidate_costs` stay within the `budget`, and weigh
    against the trips at `travel_cost` for one person's minute or km.
    """

    count: int | None = 0
    objective: Objective | Aim = Objective.MEAN
    target_percent: float = 100.0
    candidates: Points | Shapes | None = None
    capacity: float | None = None
    candidate_capacities: np.ndarray | None = None
    split: bool = True
    close: int = 0
    keep: np.ndarray | None = None
    candidate_costs: np.ndarray | None = None
    budget: float | None = None
    travel_cost: float | None = None
    candidate_sizes: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.candidates is not None:
            object.__setattr__(self, "candidates", as_layer(self.candidates, name="candidates"))

    def scoring(self) -> Problem:
        """What it takes to score a plan as it stands: the objective and the capacities."""
        return Problem(
            objective=self.objective,
            target_percent=self.target_percent,
            capacity=self.capacity,
            split=self.split,
        )


@dataclass(frozen=True)
class Wanted:
    """The parts of a result that take time, and can be done without."""

    cells: bool = True
    allocation: bool = False
    lines: bool = False
