"""Weak Points, against really closing each link and leaving out each facility."""

from dataclasses import replace

import numpy as np
import pytest
from brute import SIDE, Size, places, population, round_the_world, travel_by
from planar import KM, Log, points, shapes
from shapely.geometry import LineString, Point

from facility_networks.algorithms import (
    InputError,
    Lines,
    Mode,
    Roads,
    Shapes,
    Study,
    Travel,
    Workspace,
    weak_points,
)
from facility_networks.algorithms.planning.plan import Plan
from facility_networks.algorithms.travel.roads import replacement


def roads(*lines, **settings):
    start = np.cumsum([0, *map(len, lines)], dtype=np.int64)
    xy, feature = np.concatenate(lines).astype(float), np.arange(len(lines), dtype=np.int64)
    return Roads(Lines(xy, start, feature, KM), **settings)


def limited(travel, limit):
    return replace(travel, **{"within_minutes" if travel.is_timed else "within_km": limit})


def changes(before, after):
    lose_cover = np.nan if before.covered is None else before.covered - after.covered
    return lose_cover, after.unreached - before.unreached, after.mean - before.mean


def assert_same(harm, expected):
    found = np.column_stack([harm.lose_cover, harm.cut_off, harm.added])
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


def checked_links(study, sites, travel):
    links = weak_points(study, sites, travel=travel, progress=Log()).links
    earlier = list(travel.roads.closures.wkb) if travel.roads.closures else []
    with Workspace(study, travel, threads=1, progress=Log()) as workspace:
        before, expected = workspace.score(sites), []
        for line in links.lines:
            workspace.set_closures(Shapes([*earlier, line], KM))
            expected.append(changes(before, workspace.score(sites)))
    assert_same(links.harm, expected)
    return links


@pytest.mark.every_case
@pytest.mark.parametrize(
    "way, is_from",
    [
        ("roads", False),
        ("turns", False),
        ("turns", True),
        ("closed hills", True),
        ("surface", True),
        ("slopes", False),
        ("barriers", False),
    ],
)
def test_closing_any_link_gives_its_figures(way, is_from):
    rng = np.random.default_rng(5)
    homes, sites, _ = places(rng, Size(homes=60, existing=3))
    # At junctions, beside a site on its link, and within a walk of a site.
    homes[4:8] = [2, 2], [4, 2], [2.01, 3.2], [2.4, 3.05]
    sites = np.vstack([sites[:1], [[2.3, 3], [4.003, 0.05], [2, 4]]])
    travel = travel_by(way, rng, homes, sites, sites)
    if way == "surface":
        slow = replace(travel.friction.raster, values=travel.friction.raster.values / 4)
        travel = Travel(friction=replace(travel.friction, raster=slow))
    if not travel.roads:
        travel = replace(travel, roads=travel_by("turns", rng, homes, sites, sites).roads)
    travel = limited(replace(travel, from_facility=is_from), 30 if way == "closed hills" else 8)
    links = checked_links(Study(points(homes, rng.integers(1, 9, 60))), points(sites), travel)
    assert (links.harm.lose_cover > 0).sum() > 2


def test_a_raster_of_people_with_no_limit():
    rng = np.random.default_rng(0)
    study = Study(replace(population("raster", rng, None), transform=(1.8, 0.3, 0, 2.3, 0, -0.3)))
    links = checked_links(study, points([[5, 5.9]]), travel_by("roads", rng, None, None, None))
    assert np.isnan(links.harm.lose_cover).all()
    assert links.residents.sum() == pytest.approx(study.population.values.sum())


def test_lines_drawn_on_top_of_each_other_are_lost_together():
    bridge = [(1, 0), (2, 0)]
    lines = [(0, 0), (1, 0)], bridge, bridge[::-1], [(2, 0), (3, 0)]
    travel = Travel(roads(*lines, speed_kmh=np.full(4, 30.0), direction=["no", "yes", "yes", "no"]))
    links = checked_links(Study(points([[3, 0], [0, 0]], [7, 1])), points([[0, 0]]), travel)
    assert links.harm.cut_off.tolist() == [7] * 4


def test_a_closure_can_shorten_trips():
    """A site 3 m along a closed one-way street is walked to from the junction behind it."""
    lines = [(0, 0), (1, 0)], [(1, 0), (1, 1), (0, 1), (0, 0)], [(-1, 0), (0, 0)]
    streets = roads(*lines, speed_kmh=np.full(3, 30.0), direction=["yes", "no", "no"])
    study, travel = Study(points([[-1, 0], [-0.5, 0.01]])), Travel(streets, from_facility=True)
    links = checked_links(study, points([[0.003, -0.05]]), travel)
    assert links.harm.added[links.feature == 0] < -5
    assert links.harm.rank[links.feature == 0] == 0


def test_a_walk_between_pieces_that_goes_round_a_barrier():
    pieces = roads([(0, 0), (2, 0)], [(2.1, 0), (4, 0)], mode=Mode.DISTANCE)
    travel = Travel(pieces, barriers=shapes([LineString([(2.05, -0.1), (2.05, 0.1)])]))
    links = checked_links(Study(points([[4, 0], [1, 0.1]], [5, 1])), points([[0, 0]]), travel)
    assert links.harm.cut_off[links.feature < 0] == 5


def test_cutting_off_far_people_lowers_the_mean_and_still_ranks_first():
    lines = [(0, 0), (1, 0)], [(0, 0), (0, 1), (1, 0)], [(1, 0), (9, 0)], [(-1, 0), (0, 0)]
    tags = {"name": ["High Street", None, "", None], "ref": [None, "B 7", None, None]}
    streets = roads(*lines, mode=Mode.DISTANCE, tags={**tags, "highway": ["primary"] * 4})
    study = Study(points([[1, 0], [8, 0]], [90, 10]))
    links = weak_points(study, points([[0, 0]]), travel=Travel(streets), progress=Log()).links
    harm, rows = links.harm, np.argsort(links.feature)
    assert harm.rank[rows].tolist() == [2, 0, 1, 0]
    assert harm.added[rows] == pytest.approx([2**0.5, 0, -0.7, 0], abs=1e-3)
    assert harm.detoured[rows].tolist() == [100, 0, 0, 0]
    assert links.residents[rows].tolist() == [0, 0, 10, 0]
    assert [links.name[k] for k in rows] == ["High Street", "B 7", "", ""]


@pytest.mark.parametrize("step", [1, -1])
def test_a_link_through_several_lines_is_named_at_its_middle(step):
    lines = [(0, 0), (0.1, 0)], [(0.1, 0), (1, 0.1), (4, 0)][::step], [(4, 0), (4.2, 0)]
    streets = roads(*lines, mode=Mode.DISTANCE, tags={"name": [None, "Avenue", "Yard"]})
    study, travel = Study(points([[4, 0], [1, 0]])), Travel(streets)
    links = weak_points(study, points([[0, 0]]), travel=travel, progress=Log()).links
    assert (links.name, links.feature.tolist()) == (["Avenue"], [1])


def test_a_full_heap_keeps_the_entries_that_count():
    tree = replacement._TripTree(np.array([3.0, 1.0, 9.0]), None, None, None, 2)
    work = replacement._regrowth_of(tree, 1)
    work.keys[:], work.items[:] = [3, 4, 5, 6], [0, 1, 0, 1]
    assert replacement._queued(work, 1, 4) == 2
    assert work.items[:2].tolist() == [1, 0]


@pytest.mark.parametrize(
    "way, demand, count",
    [
        *((way, "points", 4) for way in ("turns", "surface", "short table", "walls", "buses")),
        ("globe", "points", 4),
        ("straight", "polygons", 4),
        ("straight", "raster", 1),
    ],
)
def test_leaving_out_any_facility_gives_its_figures(way, demand, count):
    rng = np.random.default_rng(2)
    homes, xy, others = places(rng, Size(homes=30, existing=count))
    xy[-1] = xy[0]
    people, sites = population(demand, rng, homes), points(xy)
    if way == "globe":
        people, sites = map(round_the_world, (people, sites))
    travel = travel_by(way, rng, homes, xy, others)
    travel = limited(travel, 7000 if way == "globe" else 10 if way == "buses" else SIDE / 2)
    log = Log()
    result = weak_points(Study(people), sites, travel=travel, progress=log)
    assert (result.links is None) == ("only the facilities" in log.text) == (way != "turns")
    if count == 1:
        assert_same(result.sites, [(result.trips.covered, result.total_population, np.nan)])
        return
    with Workspace(Study(people), travel, threads=1, progress=Log()) as workspace:

        def score(rows):
            keys = None if travel.site_keys is None else travel.site_keys[rows]
            return workspace.score(Plan.of(replace(sites, xy=sites.xy[rows]), key=keys))

        rows = np.arange(count)
        expected = [changes(score(rows), score(np.delete(rows, k))) for k in rows]
    assert_same(result.sites, expected)
    assert result.sites.rank.any()


def test_streets_walked_to_a_bus_are_not_ranked():
    rng, log = np.random.default_rng(0), Log()
    streets, buses = (travel_by(way, rng, None, None, None) for way in ("roads", "buses"))
    travel = replace(buses, roads=streets.roads)
    result = weak_points(
        Study(points([[1, 2], [5, 4]])), points([[0, 0]]), travel=travel, progress=log
    )
    assert result.links is None
    assert "With public transport only the facilities are ranked" in log.text
    assert result.sites.cut_off.tolist() == [2]


def test_geodataframes():
    geopandas = pytest.importorskip("geopandas")
    streets = geopandas.GeoDataFrame(
        {"Name": ["Quay"]}, geometry=[LineString([(0, 0), (2, 0)])], crs=KM
    )
    sites = geopandas.GeoDataFrame({"beds": [4]}, geometry=[Point(0, 0)], crs=KM)
    study = Study(points([[1, 0], [2, 0.1]]))
    result = weak_points(study, sites, travel=Travel(streets), progress=Log())
    assert result.to_geopandas()[["name", "cut_off"]].values.tolist() == [["Quay", 2]]
    assert result.to_geopandas("sites", sites)[["beds", "rank"]].values.tolist() == [[4, 1]]
    with pytest.raises(InputError, match="ranks no roads"):
        weak_points(study, sites, progress=Log()).to_geopandas()


def test_no_facilities():
    with pytest.raises(InputError, match="has no facilities"):
        weak_points(Study(points([[0, 0], [1, 1]])), points(np.empty((0, 2))))
