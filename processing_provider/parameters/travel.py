"""The parameters that say how people travel: by road, over a surface, or by a table of trips."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..text import tr
from .form import ANY_GEOMETRY, LINES, POPULATION, TABLE, Form

TRAVEL = "TRAVEL"
ROADS, MODE, TRIP = "ROADS", "MODE", "TRIP"
SPEED_FIELD, DIRECTION_FIELD = "SPEED_FIELD", "DIRECTION_FIELD"
OFF_ROAD_KMH, JOIN_M, JOIN_CROSSINGS = "OFF_ROAD_KMH", "JOIN_M", "JOIN_CROSSINGS"
FRICTION, FRICTION_UNITS, BARRIERS = "FRICTION", "FRICTION_UNITS", "BARRIERS"
MATRIX, MATRIX_UNITS = "MATRIX", "MATRIX_UNITS"
MATRIX_FROM, MATRIX_TO, MATRIX_COST = "MATRIX_FROM", "MATRIX_TO", "MATRIX_COST"
POPULATION_ID, SITE_ID = "POPULATION_ID", "SITE_ID"
WITHIN_KM, WITHIN_MINUTES = "WITHIN_KM", "WITHIN_MINUTES"
CLOSURES, SPEED_PERCENT, JUNCTION_DELAYS = "CLOSURES", "SPEED_PERCENT", "JUNCTION_DELAYS"
TIE_M, WALK_KMH = "TIE_M", "WALK_KMH"
LAND_COVER, SPEEDS, ELEVATION = "LAND_COVER", "SPEEDS", "ELEVATION"
GTFS, DEPARTURE, WINDOW_MINUTES = "GTFS", "DEPARTURE", "WINDOW_MINUTES"
MAX_RIDES, MAX_WALK_MINUTES = "MAX_RIDES", "MAX_WALK_MINUTES"

# With none of these, trips are straight.
WAYS = (ROADS, FRICTION, LAND_COVER, BARRIERS, MATRIX, GTFS)


def add_travel_group(form: Form, *, matrix: bool = True) -> None:
    """What a new algorithm with trips declares: TRAVEL, ROADS, MODE, FRICTION, MATRIX, the limits.

    Its `check` calls `reading.travel.check_travel`, and its `execute` calls `read_travel`. Every
    other setting comes through TRAVEL, and is read from the run as if it were declared.
    """
    add_travel_file(form)
    settings = travel_settings()
    for name in (ROADS, MODE, FRICTION, *[MATRIX] * matrix):
        form.add(settings[name], settings[name].help())
    _add_limits(form)


def add_settings(form: Form) -> None:
    """All that a travel file can hold, as Describe Travel shows it.

    A parameter that is declared here is saved, read back, checked for its type and listed in
    reports. It may be a layer, layers, files, a number, a choice, a flag, text, or a date and time.
    """
    add_roads(form)
    _add_conditions(form)
    _add_timetables(form)
    _add_land(form)
    _add_surface(form)
    _add_direction(form)
    _add_matrix(form, has_population=False)


def travel_settings() -> dict[str, Any]:
    """New definitions of the parameters of `add_settings`, by name. No algorithm owns them."""
    collected = _Collected()
    add_settings(Form(collected))
    return collected


class _Collected(dict[str, Any]):
    """Stands in for an algorithm."""

    def addParameter(self, parameter: Any) -> None:
        self[parameter.name()] = parameter


def add_travel_file(form: Form) -> None:
    form.add(
        QgsProcessingParameterFile(
            TRAVEL, tr("Travel file"), optional=True, fileFilter=travel_files()
        ),
        tr(
            "How people travel, as saved by Describe Travel. A travel setting here that is not at "
            "its default overrides the file's."
        ),
    )


def mode_labels() -> list[str]:
    return [tr("Driving"), tr("Walking"), tr("Cycling"), tr("Distance along every line")]


def travel_files() -> str:
    return tr("Travel files") + " (*.json)"


def add_travel(form: Form, *, matrix: bool = True) -> None:
    """The longer group of the algorithms that were released before there were travel files."""
    add_travel_file(form)
    add_roads(form)
    _add_direction(form)
    _add_surface(form)
    if matrix:
        _add_matrix(form, has_population=True)
    _add_limits(form)


def _add_direction(form: Form) -> None:
    form.choice(
        TRIP,
        tr("Direction of trips"),
        tr(
            "Patients and pupils go to the facility; ambulances and deliveries come from it. It "
            "matters on one-way streets, on slopes, and in a table of trips."
        ),
        [tr("To the facility"), tr("From the facility")],
        advanced=True,
    )


def _add_limits(form: Form) -> None:
    form.number(
        WITHIN_MINUTES,
        tr("Trip limit (minutes)"),
        tr(
            "People within this time of a facility count as covered. It is for trips that are "
            "timed: by road, across country, by public transport or from a table of times."
        ),
    )
    form.number(
        WITHIN_KM,
        tr("Trip limit (km)"),
        tr(
            "People within this distance of a facility count as covered. It is for straight "
            "lines, barriers alone, distance along roads or a table of distances."
        ),
    )


def add_roads(form: Form, advanced: bool = True) -> None:
    form.layer(
        ROADS,
        tr("Roads"),
        tr(
            "Lines to travel on. OpenStreetMap needs no settings, whether it is a .pbf file or a "
            "layer from QuickOSM or Geofabrik. Your own lines will do too."
        ),
        LINES,
    )
    form.choice(
        MODE,
        tr("Travel mode"),
        tr(
            "It decides which roads can be used, how fast and which way. Distance counts "
            "kilometres along every line, both ways, in place of minutes."
        ),
        mode_labels(),
    )
    form.field(
        SPEED_FIELD,
        tr("Speed field (km/h)"),
        tr(
            "It overrides the speed from a road's class and tags. A line with 0 is closed, and one "
            "with NULL goes by its tags. A name such as speed_mph gives another unit."
        ),
        ROADS,
        advanced=advanced,
    )
    form.field(
        DIRECTION_FIELD,
        tr("One-way field"),
        tr(
            "It overrides the tags, in every mode. One-way as drawn is yes, 1, F or FT; the "
            "reverse is -1, T or TF; both ways is no, 0 or B. A line is closed by 'closed', or by "
            "N in a field that has FT or TF."
        ),
        ROADS,
        advanced=advanced,
    )
    form.number(
        OFF_ROAD_KMH,
        tr("Speed off the road (km/h)"),
        tr("People walk at this speed between the road and their home or the facility."),
        5.0,
        advanced=True,
    )
    add_joining(form, advanced=advanced)


def add_ground(form: Form) -> None:
    """What the links of a network are laid over."""
    add_travel_file(form)
    form.layer(
        ROADS,
        tr("Roads to follow"),
        tr("Links are laid along these lines, in either direction."),
        LINES,
    )
    add_joining(form, advanced=True)
    _add_surface(form)


def add_joining(form: Form, advanced: bool) -> None:
    form.number(
        JOIN_M,
        tr("Join dead ends within (m)"),
        tr(
            "Lines join wherever they share a vertex. A dead end this near another line joins "
            "it too; 0 turns that off."
        ),
        1.0,
        advanced=advanced,
    )
    form.flag(
        JOIN_CROSSINGS,
        tr("Join lines where they cross"),
        tr(
            "For lines that were drawn without a vertex at each junction. Those tagged as a "
            "bridge or a tunnel still pass over or under."
        ),
        advanced=advanced,
    )


def _add_surface(form: Form) -> None:
    form.add(
        QgsProcessingParameterRasterLayer(FRICTION, tr("Friction or speed raster"), optional=True),
        tr(
            "How slow each cell is to cross, for travel off the roads. Nodata cannot be crossed, "
            "nor can 0 km/h."
        ),
        advanced=True,
    )
    form.choice(
        FRICTION_UNITS,
        tr("Friction units"),
        tr(
            "Automatic follows the unit that the band declares, or else tells minutes per metre "
            "from km/h by the values where people live. The log says which it chose."
        ),
        [
            tr("Automatic"),
            tr("Minutes per metre"),
            tr("km/h"),
            tr("Seconds per metre"),
            tr("Minutes per km"),
            tr("Hours per km"),
            tr("Metres per second"),
            tr("Miles per hour"),
        ],
        advanced=True,
    )
    form.add(
        QgsProcessingParameterMultipleLayers(BARRIERS, tr("Barriers"), ANY_GEOMETRY, optional=True),
        tr("Layers of rivers, lakes or fences, as lines or polygons. Only a road may cross them."),
        advanced=True,
    )


def _add_conditions(form: Form) -> None:
    form.layer(
        CLOSURES,
        tr("Closed roads"),
        tr(
            "Points, lines or polygons, such as a flood. Each road that they touch is closed "
            "from junction to junction."
        ),
        ANY_GEOMETRY,
    )
    form.number(
        SPEED_PERCENT,
        tr("Road speeds (% of usual)"),
        tr("It scales all speeds but those of ferries: try 70 for the rush hour."),
        100.0,
    )
    form.flag(
        JUNCTION_DELAYS,
        tr("Turns and signals take time"),
        tr("It is for driving, wherever speeds come from the tags and not from a speed field."),
        True,
        advanced=True,
    )
    form.number(
        TIE_M,
        tr("Tie pieces of the network within (m)"),
        tr(
            "Pieces that come this close are tied by a walk. Across a wider gap there is no trip. "
            "Left at 200, the small pieces of a clipped extract are tied across up to 2 km, with "
            "a warning."
        ),
        200.0,
        advanced=True,
    )
    form.number(
        WALK_KMH,
        tr("Walking speed on streets (km/h)"),
        tr("It is for walking, also to and from public transport."),
        5.0,
        advanced=True,
    )


def _add_land(form: Form) -> None:
    form.add(
        QgsProcessingParameterRasterLayer(LAND_COVER, tr("Land cover raster"), optional=True),
        tr("In place of friction: a class in each cell, which the table of speeds lists."),
    )
    form.layer(
        SPEEDS,
        tr("Table of speeds"),
        tr(
            "A row for each class of land cover or of road: class, speed in km/h, and optionally "
            "mode, as in AccessMod. A season is one such table."
        ),
        TABLE,
    )
    form.add(
        QgsProcessingParameterRasterLayer(ELEVATION, tr("Elevation raster (m)"), optional=True),
        tr(
            "Slopes slow those who walk or cycle, on streets and across country. Any CRS and grid "
            "will do. Heights are in metres unless the band declares feet, and nodata is flat."
        ),
    )


def _add_timetables(form: Form) -> None:
    files = QgsProcessing.SourceType.TypeFile
    form.add(
        QgsProcessingParameterMultipleLayers(GTFS, tr("Timetables (GTFS)"), files, optional=True),
        tr(
            "One or more feeds of public transport, each a ZIP file, a folder or the stops.txt in "
            "one. People walk to the stops along the roads, if any are given."
        ),
    )
    form.add(
        QgsProcessingParameterDateTime(DEPARTURE, tr("Date and time of departure"), optional=True),
        tr("In the first feed's local time. Left blank, it is near 08:00 on the busiest weekday."),
    )
    form.integer(
        WINDOW_MINUTES,
        tr("Window of departures (minutes)"),
        tr("A trip is the median over a departure in each minute of this window, waits included."),
        60,
        least=1,
        advanced=True,
    )
    form.integer(
        MAX_RIDES,
        tr("Most rides in a trip"),
        tr("One more than the number of changes of vehicle."),
        3,
        least=1,
        advanced=True,
    )
    form.number(
        MAX_WALK_MINUTES,
        tr("Longest walk to or from a stop (minutes)"),
        tr(
            "Nobody walks for longer than this to the first stop, from the last, or to change "
            "vehicles. A walk to change is also 1 km at most."
        ),
        30.0,
        advanced=True,
    )


def _add_matrix(form: Form, has_population: bool) -> None:
    form.layer(
        MATRIX,
        tr("Table of trips"),
        tr(
            "In place of roads: a row for each trip between people and a site, or a column for "
            "each site. Tables from r5py, QNEAT3, ORS Tools and Distance Matrix need no fields "
            "chosen. A pair that is missing cannot be travelled."
        ),
        TABLE,
        advanced=True,
    )
    fields = (
        (MATRIX_FROM, tr("Table's origin field"), tr("The id of the place where a trip starts.")),
        (MATRIX_TO, tr("Table's destination field"), tr("The id of the place where it ends.")),
        (MATRIX_COST, tr("Table's cost field"), tr("The time or the length of the trip.")),
    )
    for name, label, help_text in fields:
        form.field(name, label, help_text, MATRIX, advanced=True)
    units = [tr("Minutes"), tr("Seconds"), tr("Hours"), tr("Kilometres"), tr("Metres")]
    units += [tr("Feet"), tr("Miles")]
    form.add(
        QgsProcessingParameterEnum(MATRIX_UNITS, tr("Table's units"), units, optional=True),
        tr(
            "Left blank, they are those in the cost field's name, such as DURATION_H. Otherwise a "
            "distance is in the unit that fits the map, and any other cost in minutes."
        ),
        advanced=True,
    )
    label = tr("Population's id field")
    help_text = tr(
        "The ids that the table uses for people. Left blank, it is the field that matches."
    )
    if has_population:
        form.field(POPULATION_ID, label, help_text, POPULATION, advanced=True)
    else:
        form.add(
            QgsProcessingParameterString(POPULATION_ID, label, optional=True),
            help_text,
            advanced=True,
        )
    # Text, because it names a field of two layers, either of which may be left out.
    form.add(
        QgsProcessingParameterString(SITE_ID, tr("Sites' id field"), optional=True),
        tr(
            "Type the field with the ids that the table uses for facilities and candidate sites. "
            "Left blank, it is the field that matches."
        ),
        advanced=True,
    )
