"""What Market Share is asked."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterString

from ..text import tr
from .form import EXISTING, POINTS, Form

RIVALS, SIZE_FIELD, NEW_SIZE = "RIVALS", "SIZE_FIELD", "NEW_SIZE"
DECAY, DECAY_RATE = "DECAY", "DECAY_RATE"
SHARES = "SHARES"


def add_stores(form: Form) -> None:
    form.layer(
        EXISTING,
        tr("Our stores"),
        tr("Those that are open today. They stay where they are. A polygon is one store."),
        POINTS,
    )
    form.layer(
        RIVALS,
        tr("Rivals' stores"),
        tr("Without them, everyone in reach is our customer, and new stores shorten the trips."),
        POINTS,
    )
    form.candidates()
    # QGIS's list of fields follows one layer, and this may be a field of any of several.
    form.add(
        QgsProcessingParameterString(SIZE_FIELD, tr("Size field"), optional=True),
        tr(
            "Type the field that says how much a store draws, such as its floor area. It is read "
            "from each layer of stores or candidate points that has it. A size of 0 draws nobody. "
            "An open store without a size gets the median. Left blank, each open store has 1."
        ),
    )
    form.number(
        NEW_SIZE,
        tr("Size of a new store"),
        tr("In the units of the size field. A candidate or pinned site may have its own."),
        1.0,
    )


def add_decay(form: Form) -> None:
    form.choice(
        DECAY,
        tr("Decay", "with the length of a trip"),
        tr(
            "People split among all stores in proportion to size × exp(−rate × trip), or to size "
            "× max(trip, 1)^(−rate). Trips are in minutes if timed, and else in km. With a trip "
            "limit, nobody shops beyond it."
        ),
        [tr("Exponential"), tr("Power", "a power law")],
    )
    form.number(
        DECAY_RATE,
        tr("Decay rate"),
        tr(
            "The higher it is, the more people keep to the nearest stores. Left blank, it is 1 "
            "over the mean trip to the nearest rival, or 2 for a power, and the log gives it."
        ),
    )
