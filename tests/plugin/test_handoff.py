"""The plan that the Planner hands to Processing."""

import pytest
from layers import EAST, NORTH, UTM, at, column, layer, run, saved
from qgis.core import QgsCoordinateTransformContext, QgsProcessingFeedback, QgsVectorLayer

from facility_networks.algorithms import Status
from facility_networks.plugin.panel.handoff import written_plan
from facility_networks.plugin.panel.scenarios import Scenario
from facility_networks.plugin.panel.settings import Settings
from facility_networks.plugin.panel.sites import Site
from facility_networks.plugin.panel.study import new_run


@pytest.mark.usefixtures("provider")
def test_existing_sites_keep_their_own_fields_though_one_is_dropped_and_one_moved(tmp_path):
    rows = [(f"POINT({at(10 * k, 0)})", 100 * k, f"k{k}") for k in (1, 2, 3)]
    today = saved(layer("Point", rows, "capacity:integer kind:string"), tmp_path / "today.gpkg")
    offered = layer("Point", [(f"POINT({at(40, 0)})", 400.5, "k4")], "capacity:double kind:string")
    sites = (
        Site(EAST + 31_000, NORTH, int(Status.EXISTING), 3),
        Site(EAST + 10_000, NORTH, int(Status.EXISTING), 1),
        Site(EAST + 40_000, NORTH, int(Status.NEW), 4),
    )
    given = {"EXISTING": QgsVectorLayer(today, "today", "ogr"), "CANDIDATES": offered}
    job = new_run(given, QgsCoordinateTransformContext(), QgsProcessingFeedback())
    path = written_plan(job, Scenario("Plan", Settings(), UTM, sites), tmp_path)
    people = layer("Point", [(f"POINT({at(x, 1)})", 1000) for x in (10, 30, 40)])
    scored = run(
        "optimalfacilities",
        POPULATION=people,
        FIELD="people",
        PINNED=path,
        CANDIDATES=offered,
        COUNT=0,
        OBJECTIVE=1,
        WITHIN_KM=5,
        CAPACITY_FIELD="capacity",
        OUTPUT="TEMPORARY_OUTPUT",
    )["OUTPUT"]
    served = dict(zip(column(scored, "kind"), column(scored, "population")))
    assert served == pytest.approx({"k1": 100, "k3": 300, "k4": 400.5})
