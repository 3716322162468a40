"""A site keeps its trips when it is rounded or nudged, and bounds cover every free site."""

import numpy as np
import pytest
from streets import CORNER, Log, plane, roads_of, town

from facility_networks.algorithms import Travel
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.roads.model import road_model

pytestmark = pytest.mark.parametrize("from_facility", [False, True])

METRE = 0.001
# Minutes. A nudge may cost its own walk and a drive about as long.
WALK, DRIVE = 12 * METRE, 2 * METRE
NUDGES = METRE * np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2)
RING = [[(-1, 0), (-1, 1), (0, 1)], [(0, 1), (1, 1), (1, 0)], [(1, 0), (1, -1), (0, -1)]]
RING += [[(0, -1), (-1, -1), (-1, 0)]]
HOMES = np.array([(-1, 0.5), (0.5, 1), (1, -0.5), (-0.5, -1), (0.3, 0.01), (0.01, -0.7)])


def way_on(paths, one_way, from_facility, kmh=30.0):
    speed = np.resize(kmh, len(paths))
    roads = roads_of(paths, speed_kmh=speed, direction=np.array(one_way), join_m=0)
    return road_model(Travel(roads, from_facility=from_facility), plane(), Pool(1), Log())


def in_ring(streets, from_facility):
    return way_on(RING + streets, [0] * len(RING) + [1] * len(streets), from_facility)


def table(way, people, sites):
    found = way.within(people, sites, np.full(len(people), np.inf))
    cost = np.full((len(people), len(sites)), np.inf)
    cost[found.persons(), found.site] = found.cost
    return cost


def trips(way, homes, xy):
    return table(way, way.people(CORNER + homes), way.sites(xy))


def crossroads(*middle):
    """One-way from west to east through places on the x axis, each with a side street."""
    locations = [(-1, 0), *((x, 0) for x in middle), (1, 0)]
    sides = [[(x, 0), (0, 1)] if k % 2 else [(0, -1), (x, 0)] for k, x in enumerate(middle)]
    return [list(pair) for pair in zip(locations, locations[1:])] + sides


LAYOUTS = {
    "a junction": crossroads(0),
    "two junctions a metre apart": crossroads(0, METRE),
    "three in a row": crossroads(-METRE, 0, METRE),
    "junctions at the edge of each other's radius": crossroads(0, 5 * METRE),
    "a bridge over a junction": [*crossroads(0), [(0, 1), (0.5 * METRE, 0.3 * METRE), (1, -1)]],
    "a bridge over a street": [[(-1, 0), (1, 0)], [(0, -1), (0, 1)]],
    "carriageways": [[(-1, 0), (0, METRE), (1, 0)], [(1, 0), (0, -METRE), (-1, 0)]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("at_junctions", [False, True])
def test_wherever_a_free_site_stands_a_nudge_costs_only_that_walk(
    layout, at_junctions, from_facility
):
    way = in_ring(LAYOUTS[layout], from_facility)
    wished = np.random.default_rng(0).uniform(-12, 12, (300, 2)) * METRE
    xy = np.unique(way.snap(CORNER + wished, at_junctions), axis=0)
    before = trips(way, HOMES, xy)
    for nudge in NUDGES:
        assert np.abs(trips(way, HOMES, xy + nudge) - before).max() <= WALK + DRIVE + 1e-9
        assert np.abs(trips(way, HOMES, xy + nudge / 100) - before).max() <= WALK / 50


@pytest.mark.parametrize(
    "layout", [name for name in LAYOUTS if "junction" in name or "row" in name]
)
def test_a_free_site_stays_by_the_junctions_however_crowded(layout, from_facility):
    xy = in_ring(LAYOUTS[layout], from_facility).snap(CORNER[None], at_junctions=True)
    assert np.hypot(*(xy - CORNER).T) < 4 * METRE


def test_a_site_within_five_metres_of_a_junction_walks_to_it(from_facility):
    way = in_ring([*crossroads(0), [(0, 0), (0, 1)]], from_facility)
    x = METRE * np.array([0, -4.9, 4.9, -5.1, 5.1])
    cost = trips(way, HOMES, CORNER + np.column_stack([x, 0 * x]))
    assert cost[:, 1:3] - cost[:, :1] == pytest.approx(np.full((6, 2), 4.9 * WALK))
    assert (cost[:, 3:] - cost[:, :1]).max() > 1


def test_on_a_two_way_street_nothing_happens_at_the_edge_of_the_radius(from_facility):
    streets = crossroads(0)
    way = way_on(RING + streets, [0] * (len(RING) + len(streets)), from_facility)
    x = METRE * np.arange(-9, 10)
    cost = trips(way, HOMES, CORNER + np.column_stack([x, 0 * x]))
    assert np.abs(np.diff(cost)).max() == pytest.approx(DRIVE)


def test_a_site_at_somebodys_door_on_a_one_way_street_stays_there(from_facility):
    way = in_ring(crossroads(0), from_facility)
    door = np.array([[0.3, 0.0]])
    assert trips(way, door, CORNER + door + NUDGES).max() <= 2**0.5 * WALK + 1e-9
    assert trips(way, door, CORNER + door + [[-3 * METRE, 0], [3 * METRE, 0]]).max() > 1


def test_a_site_set_back_from_a_junction_is_reached_by_all_its_streets(from_facility):
    way = way_on(RING + crossroads(0)[:2] + [[(0, -1), (0, 0)]], [0] * 4 + [1, 1, 0], from_facility)
    cost = trips(way, HOMES[:4], CORNER + np.array([0, 0.02]) + np.vstack([[0, 0], NUDGES]))
    assert np.abs(cost - cost[:, :1]).max() <= 2**0.5 * WALK + 1e-9


def test_the_sites_that_a_bound_suggests_hold_still_too(from_facility):
    way = in_ring(LAYOUTS["three in a row"], from_facility)
    homes = np.array([(0.3, 0), (-0.6, 0), (3 * METRE, 0)])
    people = way.people(CORNER + homes)
    firm = way.firm(way.dominating_set(people, None, True, 100).locations, people)
    before = table(way, people, firm)
    assert before[:2].min(axis=1) == pytest.approx([0, 0], abs=1e-6)
    for nudge in NUDGES:
        assert np.abs(trips(way, homes[:2], firm.xy + nudge) - before[:2]).max() < 2 * WALK


@pytest.mark.parametrize("seed", range(4))
def test_no_free_site_beats_the_stand_ins(seed, from_facility):
    """In a town so small that most places are near a junction or somebody's door."""
    rng = np.random.default_rng(seed)
    paths, one_way, kmh = town(rng, 4)
    size = (0.004, 0.02, 0.04, 0.06)[seed]
    way = way_on([size * np.array(path) for path in paths], one_way, from_facility, kmh)
    people = way.people(CORNER + size * rng.uniform(0, 3, (12, 2)))
    free = table(way, people, way.sites(way.snap(CORNER + size * rng.uniform(0, 3, (20_000, 2)))))
    exact = way.dominating_set(people, None, True, 100)
    weights = rng.exponential(1, (300, 12)) ** 3
    best = (weights @ table(way, people, exact.locations)).min(axis=1)
    assert ((best - (weights @ free).min(axis=1)) / weights.sum(axis=1)).max() < DRIVE / 200
    spaced = way.dominating_set(people, None, False, 100)
    dearer = table(way, people, spaced.locations)[:, :, None] - free[:, None, ::10]
    assert dearer.max(axis=0).min(axis=0).max() <= spaced.slack + 1e-6
