"""Knowing the plugin's own layers when they come back as inputs, and which fields it wrote."""

from __future__ import annotations

from qgis.core import QgsFields

from .vectors import find_field

FACILITY_ID = "facility_id"
# Put before the name of an input field that would collide with another.
PREFIX = "in_"
_PLAN = (FACILITY_ID, "population", "area_km2", "mean_km", "max_km", "existing")
STORE_SIZE = "store_size"
_STORES = (FACILITY_ID, "existing", STORE_SIZE, "customers", "from_rivals", "from_own")
_MORE_OF_STORES = ("customers_before", "from_nowhere", "mean_km", "mean_min", "rank", "gain")
# A user's layer may well have one of these names, but hardly all those of a row.
_WRITTEN_TOGETHER = (
    _PLAN,
    (*_PLAN, "name"),
    _STORES,
    (*_STORES, "name"),
    (FACILITY_ID, "population", "before_km", "after_km"),
    (FACILITY_ID, "population", "before_min", "after_min"),
    (FACILITY_ID, "distance_km", "main_share", "shared_by"),
    *(("shared_by", name) for name in ("minutes", "before_km", "before_min", "unserved")),
    ("population", "area_km2", "pop_density", "fac_density", "residual", "ideal_count"),
    ("population", "mean_km", "unreached"),
    ("unreached", "mean_min"),
    ("unreached", "covered", "covered_percent"),
    ("population", "load_percent", "over_capacity", "people_per_unit"),
    ("population", "supply", "served", "over_capacity", "out_of_reach"),
    *(("unreached", "plain_percent", name) for name in ("most_percent", "before_percent")),
    ("unreached", "plain_percent", "shortfall"),
    *(("unreached", f"plain_{unit}") for unit in ("km", "min")),
    *(("unreached", f"plain_{unit}", f"before_{unit}") for unit in ("km", "min")),
    ("in_reach", "uncovered", "only_one", "depends_on"),
    ("in_reach", "only_one", "before_in_reach"),
    *(
        ("rank", "lose_cover", "cut_off", f"added_{unit}", "detoured", f"detour_{unit}")
        for unit in ("km", "min")
    ),
    ("degree", "throughput", "share"),
    # Hubs whose people were counted anew.
    ("throughput", "population", "in_population"),
    ("area_error",),
)
# What the format of a file adds to a layer.
_OF_THE_FORMAT = ("fid", "x", "y", "longitude", "latitude", "wkt")


def is_plan(fields: QgsFields) -> bool:
    """Facilities or their catchments, as a planning algorithm writes them."""
    return bool(_all_of(fields, _PLAN)) or is_market_plan(fields)


def is_market_plan(fields: QgsFields) -> bool:
    """The stores that Market Share writes."""
    return bool(_all_of(fields, _STORES))


def has_plan_ids(fields: QgsFields) -> bool:
    """A plan's figures may have been deleted, so these two fields are enough to know one by."""
    return bool(_all_of(fields, (FACILITY_ID, "existing")))


def plan_figures(fields: QgsFields) -> set[int]:
    """The fields that hold only for the plan that they came with. None, if it is no plan."""
    if is_market_plan(fields):
        return {find_field(fields, name) for name in (*_STORES[1:], *_MORE_OF_STORES)} - {-1}
    if not is_plan(fields):
        return set()
    found = _all_of(fields, _PLAN[1:])
    found |= _all_of(fields, ("mean_min", "max_min")) | _all_of(fields, ("rank", "gain"))
    found |= _all_of(fields, ("lose_cover",))
    covered, people = find_field(fields, "covered"), find_field(fields, "population")
    # A user's own `covered` is a yes or a no.
    if covered >= 0 and fields.at(covered).type() == fields.at(people).type():
        found.add(covered)
    return found


def users_field(fields: QgsFields, name: str) -> str:
    """What the user's field is called here: a plan renames one that has a figure's name."""
    is_figure = find_field(fields, name) in plan_figures(fields)
    return PREFIX + name if is_figure and find_field(fields, PREFIX + name) >= 0 else name


def written_by_us(fields: QgsFields) -> set[int]:
    found = plan_figures(fields).union(*(_all_of(fields, names) for names in _WRITTEN_TOGETHER))
    if found:
        found.update(*(_all_of(fields, (name,)) for name in _OF_THE_FORMAT))
    return found


def _all_of(fields: QgsFields, names: tuple[str, ...]) -> set[int]:
    found = {find_field(fields, name) for name in names}
    return set() if -1 in found else found
