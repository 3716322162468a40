"""Rebuild docs/limits.md from the constants: /usr/bin/python3 scripts/make_limits.py"""

from __future__ import annotations

from lib.checkout import ROOT, import_plugin

import_plugin()

from facility_networks.algorithms import limits  # noqa: E402
from facility_networks.algorithms.objectives import equivalent_trip, huff  # noqa: E402
from facility_networks.algorithms.planning import bands, grounds  # noqa: E402
from facility_networks.algorithms.travel import checks  # noqa: E402
from facility_networks.algorithms.travel.roads import model, size  # noqa: E402
from facility_networks.algorithms.travel.surface import barriers, corners  # noqa: E402
from facility_networks.processing_provider.parameters import pack  # noqa: E402
from facility_networks.processing_provider.reading import rasters, speeds, tables  # noqa: E402
from facility_networks.processing_provider.writing import trips, workbook  # noqa: E402

TARGET = ROOT / "docs" / "limits.md"
HEAD = """# Limits (generated from the code)

`scripts/make_limits.py` reads these from the code. Input past them is refused, as are
[some combinations of settings](methods.md#limits).

| what | at most |
|---|---|"""
LIMITS: dict[str, float] = {
    "new facilities for the mean straight trip on a flat map, or facilities in a test of the "
    "2/3 law": limits.MAX_FACILITIES,
    "new facilities otherwise, or with closings, whole features, or both candidate points and "
    "polygons": limits.MAX_ROUTED_FACILITIES,
    "new and existing facilities, with capacities": limits.MAX_CAPACITY_FACILITIES,
    "facilities of an Optimal Network": limits.MAX_NODES,
    "population cells, round the study area": limits.MAX_POPULATION_CELLS,
    "population cells placed by control points": rasters.MOST_CELLS,
    "cells of Smooth Density's output": limits.MAX_GRID_CELLS,
    "friction or land cover cells": limits.MAX_FRICTION_CELLS,
    "elevation cells to read": limits.MAX_ELEVATION_CELLS,
    "cells of a trench's cost raster": limits.MAX_TRENCH_CELLS,
    "road lines": size.MAX_LINES,
    "road vertices": size.MAX_VERTICES,
    "joins made between roads": size.MAX_JOINS,
    "km between the roads and the nearest person, without friction": model._ELSEWHERE_KM,
    "barrier vertices": barriers.MAX_VERTICES,
    "barrier corners, without friction": corners.MAX_CORNERS,
    "values in a table of trips or flows": tables.MAX_AMOUNTS,
    "trips written": trips.MAX_ROWS,
    "trips written to a Shapefile": trips._MOST_ROWS[".shp"],
    "trips written to a spreadsheet": trips._MOST_ROWS[".xlsx"],
    "zones, with `ZONE_PAGES`": pack.MOST_ZONE_PAGES,
    "rows in a sheet of `WORKBOOK`": workbook.MOST_ROWS,
    "GTFS stop times": limits.MAX_STOP_TIMES,
    "stops, trips or services in a feed": limits.MAX_FEED_IDS,
    "bytes in a feed's file, unpacked": limits.MAX_FEED_FILE_BYTES,
    "`WINDOW_MINUTES`": limits.MAX_WINDOW_MINUTES,
    "`MAX_RIDES`": limits.MAX_RIDES,
    "`MAX_WALK_MINUTES`": limits.MAX_WALK_MINUTES,
    "`JOIN_M`": checks.MAX_JOIN_M,
    "km/h in `SPEEDS`": speeds._TOP_KMH,
    "numbers in `BANDS`": bands.MAX_BANDS,
    "`AVERSION`": equivalent_trip.MOST_AVERSION,
    "ratio of two zones' priorities": grounds.MOST_PRIORITY_RATIO,
    "Market Share's `DECAY_RATE`": huff.MOST_RATE,
    "a cartogram's exponent": limits.MAX_EXPONENT,
    "numbers in `EXPONENTS`": limits.MAX_EXPONENTS,
}


def page() -> str:
    return "\n".join([HEAD, *(f"| {what} | {most:,.0f} |" for what, most in LIMITS.items()), ""])


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8")
