"""CLOSURES and TIE_M, through a travel file, on the sample town."""

import pytest
from layers import UTM, at, layer, run, villages
from lib.checkout import ROOT
from osgeo import ogr, osr

pytestmark = pytest.mark.usefixtures("provider")
TOWN = f"{ROOT / 'resources' / 'sample' / 'streets.gpkg'}|layername="


def unreached(folder, **settings):
    """With one clinic, so that the far bank has none."""
    travel = run("describetravel", OUTPUT=str(folder / "travel.json"), **settings)["OUTPUT"]
    people = {"POPULATION": TOWN + "blocks", "FIELD": "population", "CELLS": None}
    clinic = TOWN + "clinics|subset=fid = 1"
    result = run("optimalfacilities", TRAVEL=travel, EXISTING=clinic, COUNT=0, **people)
    return result["UNREACHED"], result["log"] + result["warnings"]


def test_closed_bridges_cut_off_the_people_that_deleted_ones_do(tmp_path):
    streets, bridges = TOWN + "streets", "coalesce(bridge, '') = 'yes'"
    closed, log = unreached(tmp_path, ROADS=streets, CLOSURES=f"{streets}|subset={bridges}")
    assert "closes 2 links" in log
    deleted, log = unreached(tmp_path, ROADS=f"{streets}|subset=NOT {bridges}")
    assert "TIE_M" in log
    assert closed == pytest.approx(deleted)
    assert closed > 20_000
    assert unreached(tmp_path, ROADS=f"{streets}|subset=NOT {bridges}", TIE_M=400)[0] == 0


def test_a_layer_may_mix_points_lines_and_polygons(tmp_path):
    crs, path = osr.SpatialReference(), str(tmp_path / "mixed.gpkg")
    crs.SetFromUserInput(UTM)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    mixed = package.CreateLayer("mixed", crs, ogr.wkbUnknown)
    for text in (
        f"POINT({at(5, 0)})",
        f"LINESTRING({at(9, 5)}, {at(11, 5)})",
        f"POLYGON(({at(4, 9)}, {at(6, 9)}, {at(5, 11)}, {at(4, 9)}))",
    ):
        feature = ogr.Feature(mixed.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(text))
        mixed.CreateFeature(feature)
    del feature, mixed, package
    sides = [((-1, 0), (11, 0)), ((10, -1), (10, 11)), ((-1, 10), (11, 10)), ((0, -1), (0, 11))]
    roads = layer("LineString", [(f"LINESTRING({at(*a)}, {at(*b)})", 1) for a, b in sides])
    settings = {"ROADS": roads, "JOIN_CROSSINGS": True, "CLOSURES": path}
    travel = run("describetravel", OUTPUT=str(tmp_path / "travel.json"), **settings)["OUTPUT"]
    places = villages()
    log = run("traveltimes", ORIGINS=places, DESTINATIONS=places, TRAVEL=travel)["log"]
    assert "closes 3 links, with 30.00 km" in log
