"""Results as GeoDataFrames. GeoPandas is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError
from .frames import is_frame, unexpected
from .words import tr


class ResultTable(NamedTuple):
    """`geometry` is points of shape (n, 2), or WKB. `rows` are positions in one of the inputs."""

    columns: dict[str, Any]
    geometry: Any = None
    crs: str = ""
    rows: np.ndarray | None = None


class HasFrames:
    def to_geopandas(self, layer: str | None = None, source: Any = None) -> Any:
        """One of the result's layers; by default the first.

        A layer whose rows are those of an input takes that input's GeoDataFrame as `source`, and
        has its index, geometry and columns. Without any geometry, it is a plain DataFrame.
        """
        layers = _LAYERS[type(self).__name__]
        name = next(iter(layers)) if layer is None else layer
        if name not in layers:
            listed = ", ".join(f"'{own}'" for own in layers)
            raise InputError(tr("There is no layer '{}'; choose among {}.").format(name, listed))
        if (table := layers[name](self)) is None:
            text = tr("This result has no '{}'; ask the function for that, by its keyword.")
            raise InputError(text.format(name))
        return _frame(table, source)


def _frame(table: ResultTable, source: Any) -> Any:
    try:
        import geopandas
        import pandas
    except ImportError:
        raise InputError(tr("This needs GeoPandas; install it, as with pip.")) from None
    columns = {name: own for name, own in table.columns.items() if own is not None}
    if source is not None:
        if not is_frame(source):
            raise unexpected(
                source, "source", tr("a GeoDataFrame or a GeoSeries"), takes_frames=True
            )
        if table.rows is None or table.rows.max(initial=-1) >= len(source):
            raise InputError(tr("This layer's rows are not those of 'source'; leave that out."))
        rows = source.iloc[table.rows]
        rows = rows if hasattr(rows, "columns") else geopandas.GeoDataFrame(geometry=rows)
        return rows.rename(columns={name: f"in_{name}" for name in columns}).assign(**columns)
    if table.geometry is None:
        return pandas.DataFrame(columns, index=table.rows)
    if isinstance(table.geometry, np.ndarray):
        geometry = geopandas.points_from_xy(*table.geometry.T)
    else:
        geometry = geopandas.GeoSeries.from_wkb(table.geometry).values
    return geopandas.GeoDataFrame(columns, geometry=geometry, crs=table.crs or None)


def _columns(result: Any, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}


def _ids(result: Any) -> Any:
    return np.arange(1, len(result.xy) + 1, dtype=np.int64) if result.id is None else result.id


def _sites(result: Any, geometry: Any) -> ResultTable | None:
    names = "existing population area_km2 mean_km max_km mean_min max_min covered rank gain"
    columns = {
        "facility_id": _ids(result),
        **_columns(result, f"name {names} capacity given candidate"),
    }
    return None if geometry is None else ResultTable(columns, geometry, result.crs)


def _trips(result: Any, part: Any) -> dict[str, Any]:
    """People without a facility have an id of 0."""
    used = {"facility_id": np.append(_ids(result), 0)[part.facility], "population": part.people}
    return {**used, **_columns(part, "distance_km minutes")}


def _allocation(result: Any) -> ResultTable | None:
    if (shares := result.allocation) is None:
        return None
    before = "before_km" if shares.minutes is None else "before_min"
    columns = {**_trips(result, shares), before: shares.before}
    return ResultTable(columns, shares.xy, result.crs, shares.source)


def _closed(result: Any) -> ResultTable | None:
    if (closures := result.closures) is None:
        return None
    columns = _columns(closures, "population mean_before mean_after")
    return ResultTable(
        {"given": closures.index, **columns}, closures.xy, result.crs, closures.index
    )


def _by_row(part: Any, names: str, geometry: Any = None, crs: str = "") -> ResultTable | None:
    """With a row for each of an input's."""
    if part is None:
        return None
    columns = _columns(part, names)
    count = len(next(iter(columns.values())))
    return ResultTable(columns, geometry, crs, np.arange(count, dtype=np.int64))


def _desire_lines(result: Any) -> ResultTable | None:
    lines = result.lines
    return lines and ResultTable(_trips(result, lines), lines.wkb, result.crs)


def _fair_zones(zones: Any) -> ResultTable:
    columns = {
        "name": zones.names,
        **_columns(zones.after, "people mean_km mean_min covered covered_percent unreached"),
        "before_percent": zones.before and zones.before.covered_percent,
        "plain_percent": zones.plain.covered_percent,
        **_columns(zones, "most_percent cannot_reach priority"),
    }
    return ResultTable(columns, rows=np.arange(len(zones.names), dtype=np.int64))


def _isochrones(access: Any) -> ResultTable:
    bands = access.isochrones
    return ResultTable(_columns(bands, "low high people"), bands.wkb or None, access.facilities.crs)


def _links(network: Any) -> ResultTable:
    ends = {"from_row": network.links[:, 0], "to_row": network.links[:, 1]}
    own = _columns(network, "flow existing link_cost cuts_off")
    columns = {**ends, "length_km": network.link_km, **own}
    return ResultTable(columns, network.lines, network.crs)


def _stretches(trench: Any) -> ResultTable:
    sizes = {"length_km": trench.stretch_km, "cost": trench.stretch_cost}
    columns = {**sizes, **_columns(trench, "downstream existing road_class access highway")}
    return ResultTable(columns, trench.lines, trench.crs)


def _weak_stretches(network: Any) -> ResultTable | None:
    weak = network.weak_stretches
    if weak is None:
        return None
    columns = {"length_km": weak.km, **_columns(weak, "cuts_off facilities is_off_road")}
    return ResultTable(columns, weak.lines, network.crs)


def _road_links(roads: Any) -> ResultTable:
    names = (
        "feature road_class speed_kmh is_one_way length_km minutes part level back_speed_kmh "
        "structure is_closed has_delays delay_s from_stop to_stop from_bans to_bans"
    )
    return ResultTable(_columns(roads, names), roads.lines, roads.crs)


def _road_problems(roads: Any) -> ResultTable:
    columns = {name: getattr(roads, f"problem_{name}") for name in ("kind", "gap_m", "splits")}
    return ResultTable(columns, roads.problem_xy, roads.crs)


def _trip_table(table: Any) -> ResultTable:
    return ResultTable(
        _columns(table, "origin destination minutes km rank"), table.routes, table.crs
    )


def _scores(comparison: Any) -> list[tuple[dict[str, Any], Any]]:
    """Each plan's score under each way of travelling, with the columns that say which it is."""
    return [
        ({"plan": plan.name, "travel": travel}, score)
        for travel, scores in enumerate(comparison.scores)
        for plan, score in zip(comparison.plans, scores)
    ]


def _compared(comparison: Any) -> ResultTable:
    rows = [
        {
            **which,
            **_columns(score.trips, "mean_km p90_km max_km mean_min p90_min max_min"),
            **_columns(score.trips, "covered unreached"),
            "better_off": score.change.better_off.sum(),
            "worse_off": score.change.worse_off.sum(),
        }
        for which, score in _scores(comparison)
    ]
    return ResultTable({name: [row[name] for row in rows] for name in rows[0]})


def _changes(comparison: Any) -> ResultTable:
    """Every home, once for each score."""
    homes, scores = comparison.homes, _scores(comparison)
    columns = {
        name: np.repeat([which[name] for which, _ in scores], len(homes.source))
        for name in ("plan", "travel")
    }
    for name in ("before", "after", "gain", "better_off", "worse_off"):
        columns[name] = np.concatenate([getattr(score.change, name) for _, score in scores])
    xy = None if homes.xy is None else np.tile(homes.xy, (len(scores), 1))
    return ResultTable(columns, xy, comparison.crs, np.tile(homes.source, len(scores)))


def _supplied(result: Any) -> ResultTable:
    homes = result.homes
    cells = {} if homes.xy is None else {"population": homes.people}
    return ResultTable({**cells, "supply": result.supply}, homes.xy, result.crs, homes.source)


def _resilient_sites(plan: Any, geometry: Any) -> ResultTable | None:
    table = _sites(plan.facilities, geometry)
    return table and table._replace(columns={**table.columns, "lose_cover": plan.after.lose_cover})


def _cover(plan: Any) -> ResultTable:
    """People who depend on no one facility have an id of 0."""
    homes = plan.homes
    columns = {
        "population": None if homes.xy is None else homes.people,
        **_columns(plan.after, "in_reach uncovered once"),
        "only_id": np.append(_ids(plan.facilities), 0)[plan.after.only],
        "in_reach_before": plan.before and plan.before.in_reach,
    }
    return ResultTable(columns, homes.xy, plan.facilities.crs, homes.source)


def _loads(result: Any) -> ResultTable:
    loads = result.loads
    columns = _columns(loads, "population load_percent people_per_unit")
    rows = np.arange(len(result.xy), dtype=np.int64)
    return ResultTable({**columns, "over_capacity": loads.excess}, result.xy, result.crs, rows)


def _zone_supply(result: Any) -> ResultTable | None:
    """Without the row of those outside, which is none of the zones'."""
    if (zones := result.zones) is None:
        return None
    rows = np.arange(len(zones.people) - bool(zones.outside), dtype=np.int64)
    columns = _columns(zones, "people supply served over_capacity out_of_reach")
    return ResultTable({name: own[rows] for name, own in columns.items()}, rows=rows)


def _stores(market: Any) -> ResultTable:
    names = "name existing size customers customers_before from_rivals from_own from_nowhere"
    own = _columns(market, f"{names} mean_trip rank gain given candidate")
    return ResultTable({"facility_id": _ids(market), **own}, market.xy, market.crs)


def _home_shares(market: Any) -> ResultTable:
    homes = market.homes
    cells = {} if homes.xy is None else {"population": homes.people}
    columns = {**cells, **_columns(market, "share share_before")}
    return ResultTable(columns, homes.xy, market.crs, homes.source)


def _rivals(market: Any) -> ResultTable:
    names = ("size", "customers", "customers_before")
    columns = {name: getattr(market, f"rival_{name}") for name in names}
    rows = np.arange(len(market.rival_xy), dtype=np.int64)
    return ResultTable(columns, market.rival_xy, market.crs, rows)


def harm_columns(harm: Any, is_timed: bool) -> dict[str, Any]:
    unit = "min" if is_timed else "km"
    return {
        **_columns(harm, "rank lose_cover cut_off"),
        f"added_{unit}": harm.added,
        "detoured": harm.detoured,
        f"detour_{unit}": harm.detour,
    }


def _weak_links(result: Any) -> ResultTable:
    if (links := result.links) is None:
        raise InputError(tr("This result ranks no roads; ask for its layer 'sites'."))
    own = _columns(links, "residents facilities name road_class length_km feature")
    columns = {**harm_columns(links.harm, result.trips.is_timed), **own}
    return ResultTable(columns, links.lines, links.crs)


def _weak_sites(result: Any) -> ResultTable:
    columns = harm_columns(result.sites, result.trips.is_timed)
    return ResultTable(columns, result.xy, result.crs, np.arange(len(result.xy), dtype=np.int64))


_FIT = "population area_km2 pop_density fac_density residual ideal_count"
_CURVE = "count mean_km p90_km mean_min p90_min covered_percent"
_TARGETS = "target_percent covered_percent worst_zone_percent is_met"
_LAYERS: dict[str, dict[str, Callable[[Any], ResultTable | None]]] = {
    "Facilities": {
        "facilities": lambda plan: _sites(plan, plan.xy),
        "catchments": lambda plan: _sites(plan, plan.cells),
        "allocation": _allocation,
        "lines": _desire_lines,
        "closed": _closed,
    },
    "FairPlan": {
        "facilities": lambda fair: _sites(fair.facilities, fair.facilities.xy),
        "catchments": lambda fair: _sites(fair.facilities, fair.facilities.cells),
        "allocation": lambda fair: _allocation(fair.facilities),
        "lines": lambda fair: _desire_lines(fair.facilities),
        "zones": lambda fair: fair.zones and _fair_zones(fair.zones),
        "curve": lambda fair: fair.curve and ResultTable(_columns(fair.curve, _TARGETS)),
    },
    "ResilientPlan": {
        "facilities": lambda plan: _resilient_sites(plan, plan.facilities.xy),
        "catchments": lambda plan: _resilient_sites(plan, plan.facilities.cells),
        "allocation": lambda plan: _allocation(plan.facilities),
        "lines": lambda plan: _desire_lines(plan.facilities),
        "cover": _cover,
    },
    "CountCurve": {
        "curve": lambda curve: ResultTable(_columns(curve, _CURVE)),
        "facilities": lambda curve: curve.layout and _sites(curve.layout, curve.layout.xy),
    },
    "Access": {
        "facilities": lambda access: _sites(access.facilities, access.facilities.xy),
        "catchments": lambda access: _sites(access.facilities, access.facilities.cells),
        "isochrones": _isochrones,
        "zones": lambda access: _by_row(access.zones, "people mean_km mean_min covered unreached"),
    },
    "Network": {
        "links": _links,
        "weak_stretches": _weak_stretches,
        "nodes": lambda network: _by_row(network, "population degree throughput"),
    },
    "Trench": {
        "stretches": _stretches,
        "nodes": lambda trench: _by_row(trench, "connected reachable route_km"),
    },
    "TripTable": {"trips": _trip_table},
    "Comparison": {"plans": _compared, "change": _changes},
    "SupplyDemand": {"supply": _supplied, "loads": _loads, "zones": _zone_supply},
    "Market": {"facilities": _stores, "shares": _home_shares, "rivals": _rivals},
    "WeakPoints": {"links": _weak_links, "sites": _weak_sites},
    "PreparedRoads": {"links": _road_links, "problems": _road_problems},
    "DensityFit": {"cells": lambda fit: _by_row(fit, _FIT, fit.cells, fit.crs)},
    "Cartogram": {
        "shapes": lambda drawn: ResultTable(
            _columns(drawn, "area_error people"), drawn.shapes, drawn.crs
        ),
        "grid": lambda drawn: ResultTable({}, drawn.grid, drawn.crs),
    },
    "ExponentCurve": {
        "curve": lambda curve: ResultTable(_columns(curve, "exponent cv control_cv"))
    },
}
