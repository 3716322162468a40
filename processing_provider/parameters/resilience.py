"""What Resilient Facilities is asked."""

from __future__ import annotations

from ..text import tr
from .form import Form
from .planning import TARGET_PERCENT

RISK, BUSY_PERCENT = "RISK", "BUSY_PERCENT"
COVER = "COVER"


def risk_labels() -> list[str]:
    return [tr("Facilities are busy some of the time"), tr("Any one facility is lost")]


def add_risk(form: Form) -> None:
    form.choice(
        RISK,
        tr("Risk to plan for"),
        tr(
            "The first gives the most expected cover: the chance of a free facility within the "
            "trip limit. The second gives the most cover after the worst single loss."
        ),
        risk_labels(),
    )
    form.number(
        BUSY_PERCENT,
        tr("Time that a facility is busy (%)"),
        tr(
            "The same for each, whatever the others are doing. At 30, one facility in reach "
            "covers 70% of the calls, and two cover 91%. It does not change a plan for a loss."
        ),
        30.0,
        most=100,
    )
    form.number(
        TARGET_PERCENT,
        tr("Target cover (%)"),
        tr(
            "Of the expected cover, or of the cover after the worst loss. With a number of new "
            "facilities, the log only says whether they meet it."
        ),
        most=100,
    )
