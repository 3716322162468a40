"""The parameters that the algorithms which choose sites have in common."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterNumber, QgsProcessingParameterString

from ..text import tr
from .form import (
    ANY_GEOMETRY,
    LINES,
    NAME_FIELD,
    OUTPUT,
    PLACE_FIELD,
    PLACES,
    POINTS,
    POLYGONS,
    Form,
)
from .travel import add_travel

COUNT, OBJECTIVE, TARGET_PERCENT, PROVE = "COUNT", "OBJECTIVE", "TARGET_PERCENT", "PROVE"
PINNED = "PINNED"
CAPACITY, CAPACITY_FIELD, SPLIT = "CAPACITY", "CAPACITY_FIELD", "SPLIT"
CELLS, ALLOCATION, DESIRE_LINES = "CELLS", "ALLOCATION", "LINES"


def objective_labels() -> list[str]:
    return [
        tr("Shortest mean trip"),
        tr("Most people within the limit"),
        tr("Shortest worst trip"),
        tr("Most use, when use falls evenly to zero at the limit"),
    ]


def add_question(form: Form) -> None:
    """What is asked of the sites, how people get there, and how hard to search."""
    form.choice(
        OBJECTIVE,
        tr("Objective"),
        tr(
            "What makes one plan better than another. The second and the last need a trip limit. "
            "Ties go to the shorter mean trip."
        ),
        objective_labels(),
    )
    form.add(
        QgsProcessingParameterNumber(
            TARGET_PERCENT,
            tr("Worst trip among this share of people (%)"),
            QgsProcessingParameterNumber.Type.Double,
            100,
            minValue=0,
            maxValue=100,
        ),
        tr("For the shortest worst trip. At 95, the remotest 5% of people do not decide the plan."),
        advanced=True,
    )
    add_travel(form)
    _add_capacity(form)
    add_names(form)
    add_search(form)


def add_count_or_fewest(form: Form) -> None:
    form.integer(
        COUNT,
        tr("Number of new facilities"),
        tr(
            "Left blank, it is the fewest that meet the target. 0 scores the existing and pinned "
            "sites as they are."
        ),
        None,
    )


def add_pinned(form: Form) -> None:
    form.layer(
        PINNED,
        tr("Pinned sites, or a plan to keep"),
        tr(
            "New sites that are already decided. They stay where they are, and are built "
            "first. If this is an earlier plan, edited or not, its existing facilities still "
            "count as existing."
        ),
        POINTS,
    )


def add_search(form: Form) -> None:
    form.search()
    form.flag(
        PROVE,
        tr("Prove how good the plan is"),
        tr(
            "Also finds a value that no plan can beat, and says how far from it this one is. It "
            "can take several times as long."
        ),
        advanced=True,
    )


def add_name_field(form: Form) -> None:
    _add_site_field(
        form,
        NAME_FIELD,
        tr("Name field"),
        tr(
            "Type the field that names the facilities, the candidate sites or any zones. Left "
            "blank, a field that is plainly a name is used."
        ),
    )


def add_names(form: Form) -> None:
    add_name_field(form)
    form.layer(
        PLACES,
        tr("Places to name new sites after"),
        tr(
            "A site without a name takes that of the nearest of these. Left blank, the "
            "population's features are used, if they have names."
        ),
        POINTS,
        POLYGONS,
        advanced=True,
    )
    form.field(
        PLACE_FIELD,
        tr("Name field of the places"),
        tr("Left blank, a field that is plainly a name is used."),
        PLACES,
        advanced=True,
    )


def add_plan_outputs(form: Form) -> None:
    add_plan_layers(form)
    form.report(tr("The answer, its map, who gains, the sites in order, and all that was assumed."))
    add_plan_numbers(form)


def add_plan_layers(form: Form, more_fields: str = "") -> None:
    fields = tr(
        "Points with facility_id, name, population, area_km2, mean_km, max_km and existing, "
        "and the fields of existing and candidate sites. rank is the order to build in, and "
        "gain what each step adds to the objective. Timed trips add mean_min and max_min, and "
        "a trip limit adds covered."
    )
    form.sink(OUTPUT, tr("Facilities"), f"{fields} {more_fields}".strip(), POINTS)
    form.sink(
        CELLS,
        tr("Catchments"),
        tr("The area that each facility serves, with the same fields."),
        POLYGONS,
    )
    form.sink(
        ALLOCATION,
        tr("Allocation", "of people to facilities"),
        tr(
            "Every population feature, or raster cell, with its facility_id and its trip: "
            "distance_km, minutes if timed, and before_km or before_min to today's facilities. "
            "They are NULL for those without a facility, whom unserved counts. Where a feature is "
            "split, main_share and shared_by say how."
        ),
        ANY_GEOMETRY,
        by_default=False,
    )
    form.sink(
        DESIRE_LINES,
        tr("Lines from people to facilities"),
        tr(
            "With facility_id, name, population and the trip. A raster's cells are gathered, so "
            "that the lines can be read."
        ),
        LINES,
        by_default=False,
    )


def add_plan_numbers(form: Form) -> None:
    add_trip_figures(form)
    form.figures(
        UNSERVED=tr("People for whom no facility has room"),
        BOUND=tr("With PROVE, a value of the objective that no plan can beat"),
        GAP_PERCENT=tr("With PROVE, the most by which another plan could be better (%)"),
    )


def add_trip_figures(form: Form) -> None:
    """Declares what `writing.facilities.trip_numbers` returns, but for TOTAL_POPULATION."""
    form.figures(
        MEAN_DISTANCE_KM=tr("Mean distance (km)"),
        MAX_DISTANCE_KM=tr("Longest distance (km)"),
        P90_DISTANCE_KM=tr("90th-percentile distance (km)"),
        MEAN_MINUTES=tr("Mean trip, if trips are timed (minutes)"),
        MAX_MINUTES=tr("Longest trip, if trips are timed (minutes)"),
        P90_MINUTES=tr("90th-percentile trip, if trips are timed (minutes)"),
        COVERED_PERCENT=tr("People within the trip limit, if there is one (%)"),
        UNREACHED=tr("People who can reach no facility"),
    )


def _add_capacity(form: Form) -> None:
    form.number(
        CAPACITY,
        tr("Capacity (people)"),
        tr(
            "No facility serves more people than this. Set it just above the total divided by "
            "the number of facilities to get equal territories."
        ),
        advanced=True,
    )
    _add_site_field(
        form,
        CAPACITY_FIELD,
        tr("Capacity field of the sites"),
        tr(
            "Type the field of the existing or candidate sites that gives each its own capacity. "
            "Where it is NULL or missing, the capacity for all holds."
        ),
    )
    form.flag(
        SPLIT,
        tr("A feature's people may be split"),
        tr("Untick it to send each feature whole to one facility: territories of whole districts."),
        True,
        advanced=True,
    )


def _add_site_field(form: Form, name: str, label: str, help_text: str) -> None:
    # QGIS's list of fields follows one layer, and this may be a field of either of two.
    form.add(QgsProcessingParameterString(name, label, optional=True), help_text, advanced=True)
