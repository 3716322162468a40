"""GeoDataFrames give what the same arrays give, and anything else is refused."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from lib.checkout import ROOT

from facility_networks import algorithms as core
from facility_networks.algorithms import InputError, Points, Roads, Study, Travel

geopandas = pytest.importorskip("geopandas")
UTM, CORNER = "EPSG:32632", np.array([500_000, 5_500_000])
XY = CORNER + np.random.default_rng(0).uniform(0, 9000, (40, 2))
PEOPLE = np.arange(40) + 10.0


def homes():
    geometry = geopandas.points_from_xy(*XY.T)
    return geopandas.GeoDataFrame(
        {"people": PEOPLE}, range(140, 100, -1), geometry=geometry, crs=UTM
    )


def study():
    return Study(homes(), column="people")


def test_frames_give_what_arrays_give():
    existing = homes().geometry.iloc[:2].to_crs(4326)
    result = core.optimal_facilities(
        study(), 3, existing=existing, candidates=homes(), allocation=True, lines=True
    )
    plain = core.optimal_facilities(
        Study(Points(XY, UTM, PEOPLE)), 3, existing=Points(XY[:2], UTM), candidates=Points(XY, UTM)
    )
    sites = result.to_geopandas()
    assert np.column_stack([sites.geometry.x, sites.geometry.y]) == pytest.approx(plain.xy)
    assert result.to_geopandas("catchments").buffer(1).contains(sites).all()
    assert result.to_geopandas("lines").crs == UTM
    allocation = result.to_geopandas("allocation", homes())
    assert allocation.population.tolist() == allocation.people.tolist()
    assert allocation.groupby("facility_id").people.sum().tolist() == sites.population.tolist()
    links = core.optimal_network(sites).to_geopandas()
    assert links.length.to_numpy() / 1000 == pytest.approx(links.length_km.to_numpy(), rel=1e-2)


def test_a_plan_comes_back_pinned_and_counts_nobody_twice():
    existing = homes().iloc[:2]
    plan = core.optimal_facilities(study(), 2, existing=existing).to_geopandas()
    again = core.optimal_facilities(study(), 1, existing=existing, pinned=plan.to_crs(4326))
    assert again.existing.tolist() == [True, True, False, False, False]
    assert again.rank[2:].tolist() == [*plan["rank"][2:], 3]


def test_a_road_is_driven_by_its_columns():
    line = geopandas.GeoSeries.from_wkt(
        ["LINESTRING Z (500000 5500000 1, 510000 5500000 2)"], crs=UTM
    )
    road = geopandas.GeoDataFrame({"kmh": [30], "HIGHWAY": [["primary", "trunk"]]}, geometry=line)
    ends = geopandas.GeoSeries(geopandas.points_from_xy([5e5, 5.1e5], [5.5e6] * 2), crs=UTM)
    with core.Workspace(Study(ends), Travel(Roads(road, speed_kmh="kmh"))) as workspace:
        assert workspace.score(ends.iloc[:1]).max_min == pytest.approx(20, rel=1e-2)
    assert core.prepare_roads(road).to_geopandas().length.sum() == pytest.approx(10_000)


def test_trips_and_comparisons():
    sites = homes().iloc[:3]
    trips = core.travel_times(homes(), sites, nearest=1, routes=True).to_geopandas()
    assert trips.crs == UTM
    assert trips.length.to_numpy() / 1000 == pytest.approx(trips.km.to_numpy(), rel=1e-2)
    compared = core.compare_plans(study(), [sites.iloc[:1], sites])
    plans = compared.to_geopandas()
    assert plans.mean_km[1] == pytest.approx(np.average(trips.km, weights=PEOPLE), rel=1e-4)
    change = compared.to_geopandas("change", homes())
    assert change.people[change.gain > 0].sum() == plans.better_off[1]


def test_polygons_as_people_area_and_zones():
    blocks = homes().set_geometry(homes().buffer(100, 2))
    zones = geopandas.GeoSeries([blocks.buffer(10).unary_union.envelope], crs=UTM)
    access = core.access_to_facilities(
        Study(blocks, zones, column="people"), blocks.iloc[:3], zones=zones
    )
    assert access.to_geopandas("zones", zones).people.tolist() == pytest.approx([PEOPLE.sum()])
    assert access.to_geopandas("isochrones").people.sum() == pytest.approx(PEOPLE.sum())


@pytest.mark.parametrize(
    "call, said",
    [
        (lambda: Study(homes().drop(columns="geometry")), "not DataFrame"),
        (lambda: Study("homes.gpkg"), "read_file"),
        (lambda: Study(geopandas.GeoSeries(geopandas.points_from_xy([0], [0]))), "no CRS"),
        (lambda: Study(homes(), column="pop"), "its columns are: 'people'"),
        (lambda: Study(homes().assign(people="many"), column="people"), "must hold numbers"),
        (lambda: Study(homes(), "people"), "column="),
        (lambda: Travel(roads=homes()), "must be lines"),
        (lambda: Travel(barriers=[1]), "'barriers' must be Shapes"),
        (lambda: core.optimal_facilities(homes(), 1), "must be a Study"),
        (lambda: core.optimal_facilities(study(), 1, existing=[(0, 0)]), "'existing' must be"),
        (lambda: core.Workspace(study(), homes()), "must be a Travel"),
        (lambda: core.power_cartogram(study(), extra_layers=homes()), "must be a list"),
    ],
)
def test_anything_else_is_refused(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_the_functions_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(core.optimal_facilities)) is core.optimal_facilities


def test_geopandas_is_not_imported_unasked():
    code = (
        f"import sys; sys.path.insert(0, {str(ROOT / 'scripts')!r});"
        "from lib.checkout import import_plugin; import_plugin();"
        "from facility_networks.algorithms import Points, Study;"
        "Study(Points([[0, 0]], 'EPSG:4326')); assert 'geopandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("labels", [{}, {"facility_id": [30, 7, 12], "name": ["A", "B", "C"]}])
def test_a_moved_facility_counts_once_and_keeps_its_id_and_name(labels):
    existing = homes().iloc[:3].assign(**labels)
    plan = core.optimal_facilities(study(), 1, existing=existing).to_geopandas()
    ids = [30, 7, 12, 31, 32] if labels else [1, 2, 3, 4, 5]
    plan["name"] = ["A", "Moved", "C", "New"]
    plan.loc[1, "geometry"] = homes().geometry.iloc[9]
    again = core.optimal_facilities(study(), 1, existing=existing, pinned=plan, allocation=True)
    sites = again.to_geopandas()
    assert sites.facility_id.tolist() == ids
    assert sites["name"].tolist()[:4] == ["A", "Moved", "C", "New"]
    assert again.xy[1] == pytest.approx(XY[9])
    served = again.to_geopandas("allocation").groupby("facility_id").population.sum()
    assert served[ids].tolist() == sites.population.tolist()


def test_zones_of_a_workspace_may_be_a_frame():
    from facility_networks.algorithms.planning import compare

    with core.Workspace(study(), Travel()) as workspace:
        zoning = compare.zoning_of(workspace, homes().iloc[:1].buffer(1))
        figures = compare.zone_figures(zoning, compare.solution_of(workspace, homes().iloc[:2]))
    assert figures.people == pytest.approx(PEOPLE[:1])
