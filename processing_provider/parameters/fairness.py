"""What Fair Facilities is asked."""

from __future__ import annotations

from ..text import tr
from .form import ZONES, Form

ZONE_TARGET_PERCENT, PRIORITY_FIELD, AVERSION = "ZONE_TARGET_PERCENT", "PRIORITY_FIELD", "AVERSION"


def add_fairness(form: Form) -> None:
    form.zones()
    form.number(
        ZONE_TARGET_PERCENT,
        tr("Target for every zone (%)"),
        tr(
            "The share of each zone's people to bring within the trip limit. The plan has the "
            "least shortfall, in points summed over the zones, and then covers the most people. "
            "Left blank, the plan has the shortest equivalent trip."
        ),
        most=100,
    )
    form.field(
        PRIORITY_FIELD,
        tr("Priority field of the zones"),
        tr(
            "A number above zero: a zone with 2 counts twice in the search. NULL is 1. Every "
            "figure still counts real people."
        ),
        ZONES,
    )
    form.number(
        AVERSION,
        tr("Aversion to long trips"),
        tr(
            "How much more the long trips count in the equivalent trip. Near 0 it is the mean "
            "trip; 0.5 is mild, and 2 is strong. It does not change a plan for a target."
        ),
        1.0,
    )
