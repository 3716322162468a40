"""How our fields read in a table: their aliases, and people as whole numbers."""

from __future__ import annotations

from qgis.core import QgsEditorWidgetSetup, QgsVectorLayer

from ..reading.vectors import find_field
from ..text import tr

# An input may well have a field of one of these names; it is ours only beside the second.
_BESIDE = {"rank": "gain", "gain": "rank", "share": "flow", "part": "speed_kmh"}
_BESIDE |= {"facilities": "cuts_off", "off_road": "cuts_off"}
_PEOPLE: tuple[str, ...] = (
    "population",
    "people",
    "covered",
    "unreached",
    "unserved",
    "flow",
    "throughput",
)
_PEOPLE += ("better_off", "worse_off", "lose_cover")
_TRIPS = ("_km", "_km2", "_min", "minutes")
# Smaller weights are not head counts, and would lose their meaning without decimals.
_LEAST_CROWD = 100
_PIXELS_A_LETTER = 7


def describe_fields(layer: QgsVectorLayer) -> None:
    fields = layer.fields()
    for name, alias in _aliases().items():
        index = find_field(fields, name)
        if index < 0 or find_field(fields, _BESIDE.get(name, name)) < 0:
            continue
        layer.setFieldAlias(index, alias)
        if name in _PEOPLE:
            show_decimals(layer, name, 0, _LEAST_CROWD)
        elif name.endswith(_TRIPS):
            show_decimals(layer, name, 2, 1)
    widen_columns(layer)


def describe_field(layer: QgsVectorLayer, name: str, alias: str, decimals: int) -> None:
    """For a field that is ours in this layer, but whose name a user's may have in another."""
    if (index := find_field(layer.fields(), name)) >= 0:
        layer.setFieldAlias(index, alias)
        show_decimals(layer, name, decimals)
        widen_columns(layer)


def widen_columns(layer: QgsVectorLayer) -> None:
    """QGIS would cut an alias at both ends."""
    table = layer.attributeTableConfig()
    for place, column in enumerate(table.columns()):
        if alias := layer.attributeAlias(layer.fields().indexOf(column.name)):
            table.setColumnWidth(place, max(_PIXELS_A_LETTER * (len(alias) + 3), 100))
    layer.setAttributeTableConfig(table)


def show_decimals(layer: QgsVectorLayer, name: str, decimals: int, least: float = 0) -> None:
    """Round a field for the eye alone, if it has fractions and its largest value is `least`."""
    index = find_field(layer.fields(), name)
    largest = layer.maximumValue(index) if index >= 0 else None
    if isinstance(largest, float) and abs(largest) >= least:
        look = {"Precision": decimals, "AllowNull": True, "Style": "SpinBox", "Step": 1.0}
        limits = {"Min": -1e300, "Max": 1e300}
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Range", {**look, **limits}))


def _aliases() -> dict[str, str]:
    return {
        "facility_id": tr("Facility"),
        "population": tr("Population (people)"),
        "area_km2": tr("Area (km²)"),
        "mean_km": tr("Mean distance (km)"),
        "max_km": tr("Longest distance (km)"),
        "p90_km": tr("90th-percentile distance (km)"),
        "mean_min": tr("Mean trip (minutes)"),
        "max_min": tr("Longest trip (minutes)"),
        "p90_min": tr("90th-percentile trip (minutes)"),
        "existing": tr("Existing (1) or new (0)"),
        "rank": tr("Order to build"),
        "gain": tr("Gain from building it"),
        "covered": tr("Within the limit (people)"),
        "covered_percent": tr("Within the limit (%)"),
        "unreached": tr("Unable to reach a facility (people)"),
        "lose_cover": tr("Would lose cover without it (people)"),
        "better_off": tr("Better off (people)"),
        "worse_off": tr("Worse off (people)"),
        "unserved": tr("Without a facility (people)"),
        "distance_km": tr("Distance to facility (km)"),
        "minutes": tr("Time (minutes)"),
        "before_km": tr("Trip before (km)"),
        "before_min": tr("Trip before (minutes)"),
        "after_km": tr("Trip after (km)"),
        "after_min": tr("Trip after (minutes)"),
        "main_share": tr("Share using this facility (0 to 1)"),
        "shared_by": tr("All facilities used (facility: people)"),
        "speed_kmh": tr("Speed (km/h)"),
        "oneway": tr("One-way"),
        "part": tr("Connected part (1 is the largest)"),
        "pop_density": tr("Population density (people/km²)"),
        "fac_density": tr("Facility density (per km²)"),
        "residual": tr("Residual from the fitted line (log10)"),
        "ideal_count": tr("Facilities by the 2/3 law (above 1 is under-served)"),
        "area_error": tr("Area error (fraction)"),
        "from_id": tr("From facility"),
        "to_id": tr("To facility"),
        "from_name": tr("From"),
        "to_name": tr("To"),
        "length_km": tr("Length (km)"),
        "flow": tr("Flow (pairs of people)"),
        "share": tr("Share of all traffic (0 to 1)"),
        "cuts_off": tr("Traffic that its loss cuts off (0 to 1)"),
        "facilities": tr("Facilities cut off (count)"),
        "off_road": tr("Off the road (1) or a street (0)"),
        "degree": tr("Links (count)"),
        "throughput": tr("Throughput (pairs of people)"),
        "cv": tr("Spread of cell areas (CV)"),
        "control_cv": tr("Spread for random points (CV)"),
    }
