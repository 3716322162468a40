import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from shapely import wkb
from shapely.geometry import LineString
from streets import CORNER, UTM, Log, plane, roads_of

from facility_networks.algorithms import (
    Friction,
    FrictionUnits,
    InputError,
    Mode,
    Points,
    Raster,
    Restrictions,
    RoadNodes,
    Shapes,
    Travel,
    prepare_roads,
    travel_times,
)
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.omissions import omissions
from facility_networks.algorithms.travel.roads.model import road_model

# West, east, north and south of a crossing, and a way round from the east to the north.
CROSS = [[(-1, 0), (0, 0)], [(0, 0), (1, 0)], [(0, 0), (0, 1)], [(0, 0), (0, -1)]]
ROUND = [[(1, 0), (1, 1), (0, 1)]]
WEST, EAST, NORTH, SOUTH = (-0.5, 0), (0.5, 0), (0, 0.5), (0, -0.5)
# Seconds for a km of a residential street, and for a turn at a right angle.
KM, TURN = 144, 3.75
# The town's streets each way, and the two ends of the middle one.
SIDE = 7
ENDS = [(-0.1, 0.3)], [(0.7, 0.3)]


def model_of(roads, log=None, **settings):
    return road_model(Travel(roads, **settings), plane(), Pool(1), log or Log())


def seconds(model, people, sites, limit=np.inf):
    ends = model.people(CORNER + people), model.sites(CORNER + sites)
    table = model.within(*ends, np.full(len(people), limit / 60))
    found = np.full((len(people), len(sites)), np.inf)
    found[table.persons(), table.site] = 60 * table.cost
    return found.squeeze()


def streets(paths, tags=None, **settings):
    return roads_of(paths, {"highway": ["residential"] * len(paths), **(tags or {})}, **settings)


def node(xy=(0, 0), **tags):
    return RoadNodes(1000 * (np.add(CORNER, [xy])), {key: [value] for key, value in tags.items()})


def rule(before, after, tags, via=(0, 0), is_ordered=True):
    columns = {key: [value] for key, value in tags.items()}
    return Restrictions([before], [after], 1000 * (np.add(CORNER, [via])), columns, is_ordered)


class Grid:
    """Straight streets with a speed each way, one-way streets, signals and bans; and the trips on
    them, worked out from street to street with none of the model's own parts.
    """

    def __init__(self, seed, side=4):
        rng = self.rng = np.random.default_rng(seed)
        cells = list(itertools.product(range(side), repeat=2))
        self.xy = {cell: 0.2 * (cell + rng.uniform(-0.25, 0.25, 2)) for cell in cells}
        self.streets = [
            (a, b)
            for a, b in itertools.combinations(cells, 2)
            if np.abs(np.subtract(a, b)).sum() == 1
        ]
        self.is_one_way = [a[0] == b[0] == 1 or a[1] == b[1] == 2 for a, b in self.streets]
        self.kmh = rng.uniform(15, 50, (len(self.streets), 2))
        self.signals = [(1, 1), (2, 3), (0, 0)]
        self.ways = [(k, a, b, self.kmh[k, 0]) for k, (a, b) in enumerate(self.streets)]
        self.ways += [
            (k, b, a, self.kmh[k, 1])
            for k, (a, b) in enumerate(self.streets)
            if not self.is_one_way[k]
        ]
        turns = [
            (one[0], other[0], one[2])
            for one, other in itertools.product(self.ways, repeat=2)
            if one[2] == other[1] and self.degree(one[2]) == 4
        ]
        self.bans = [turns[k] for k in rng.choice(len(turns), 9, replace=False)]

    def degree(self, corner):
        return sum(corner in street for street in self.streets)

    def roads(self):
        count = len(self.streets)
        tags = {
            "speed_kmh": self.kmh[:, 0],
            "back_kmh": self.kmh[:, 1],
            "oneway": ["yes" if flag else "no" for flag in self.is_one_way],
            "delays": ["yes"] * count,
            "from_stop": ["signal" * (a in self.signals) for a, _ in self.streets],
            "to_stop": ["signal" * (b in self.signals) for _, b in self.streets],
        }
        before, after, via = zip(*self.bans)
        via = 1000 * (np.add(CORNER, [self.xy[corner] for corner in via]))
        bans = Restrictions(before, after, via, {"restriction": ["no_entry"] * len(via)})
        return roads_of(
            [[self.xy[a], self.xy[b]] for a, b in self.streets], tags, restrictions=bans
        )

    def stops(self, count):
        """Rows of a street and a share of the way along it. The last few are at corners."""
        share = np.append(self.rng.uniform(0.1, 0.9, count), [0, 1, 0, 1, 0, 1])
        stops = list(zip(self.rng.integers(len(self.streets), size=len(share)), share))
        ends = [[self.xy[corner] for corner in self.streets[k]] for k, _ in stops]
        return stops, np.array([a + own * (b - a) for (a, b), own in zip(ends, share)])

    def turn(self, one, other):
        corner, is_back = one[2], one[0] == other[0]
        if corner != other[1] or (one[0], other[0], corner) in self.bans:
            return np.inf
        if self.degree(corner) == 2:
            return np.inf if is_back else 0.0
        u, v = (self.xy[way[2]] - self.xy[way[1]] for way in (one, other))
        angle = np.arccos(np.clip(u @ v / np.hypot(*u) / np.hypot(*v), -1, 1)) / np.pi
        low, own, high = 1 / (1 + np.exp(6.5 - 13 * np.array([0, angle, 1])))
        return 20.0 if is_back else 7.5 * (own - low) / (high - low)

    def trips(self, origins, destinations, closed=()):
        ways = [way for way in self.ways if way[0] not in closed]
        along = np.array(
            [
                3600 * np.hypot(*(self.xy[a] - self.xy[b])) / kmh
                + (a in self.signals)
                + (b in self.signals)
                for _, a, b, kmh in ways
            ]
        )
        step = along[:, None] + [[self.turn(one, other) for other in ways] for one in ways]
        # From the start of one way to the start of another, by at least one turn.
        onward = (step[:, :, None] + dijkstra(np.where(np.isinf(step), 0, step))).min(axis=1)

        def on(stop):
            street, share = stop
            if share in (0, 1):
                corner = self.streets[street][int(share)]
                return [
                    (k, way[1:3].index(corner)) for k, way in enumerate(ways) if corner in way[1:3]
                ]
            return [
                (k, share if way[1] == self.streets[street][0] else 1 - share)
                for k, way in enumerate(ways)
                if way[0] == street
            ]

        def trip(starts, ends):
            return min(
                (
                    (0 if i == j and s <= t else onward[i, j]) - s * along[i] + t * along[j]
                    for (i, s), (j, t) in itertools.product(starts, ends)
                ),
                default=np.inf,
            )

        ends = list(map(on, destinations))
        return np.array([[trip(starts, own) for own in ends] for starts in map(on, origins)])


@pytest.mark.parametrize(("seed", "from_facility"), [(0, False), (1, True), (2, False), (3, True)])
def test_trips_are_those_found_from_street_to_street(seed, from_facility):
    grid, log = Grid(seed), Log()
    model = model_of(grid.roads(), log, from_facility=from_facility)
    assert "9 turns are banned" in log and "of those turns" not in log
    (homes, people), (stops, sites) = grid.stops(40), grid.stops(20)

    def expected(closed=()):
        return (
            grid.trips(stops, homes, closed).T
            if from_facility
            else grid.trips(homes, stops, closed)
        )

    trips = expected()
    assert seconds(model, people, sites) == pytest.approx(trips, abs=1e-4)
    assert seconds(model, people[:5], sites, 40) == pytest.approx(
        np.where(trips <= 40, trips, np.inf)[:5], abs=1e-4
    )
    ends = model.people(CORNER + people), model.sites(CORNER + sites)
    best = model.nearest(*ends, 2)
    assert 60 * best.cost == pytest.approx(np.sort(trips)[:, :2], abs=1e-4)
    routes = model.routes(ends[0], ends[1].select(best.site[:, 1]))
    drawn_km = [np.hypot(*np.diff(xy, axis=0).T).sum() for xy in routes]
    assert drawn_km == pytest.approx(best.km[:, 1], abs=1e-6)
    for kept in (slice(0, 20), slice(2, 24)):
        again = model.nearest_again(ends[0], ends[1].select(kept))
        assert 60 * again.cost[:, 0] == pytest.approx(trips[:, kept].min(axis=1), abs=1e-4)

    closed = [
        k for k, street in enumerate(grid.streets) if street in [((1, 1), (2, 1)), ((2, 2), (2, 3))]
    ]
    shut = model.with_network(replace(model.network, is_closed=np.isin(model.network.line, closed)))
    assert seconds(shut, people, sites) == pytest.approx(expected(closed), abs=1e-4)
    assert seconds(model, people, sites) == pytest.approx(trips, abs=1e-4)


@pytest.mark.parametrize("from_facility", [False, True])
def test_no_free_site_beats_the_dominating_set(from_facility):
    grid = Grid(5)
    model = model_of(grid.roads(), from_facility=from_facility)
    people = model.people(CORNER + grid.stops(30)[1])
    free = model.sites(model.snap(CORNER + grid.stops(300)[1]))

    def table(sites):
        found = model.within(people, sites, np.full(len(people), np.inf))
        cost = np.full((len(people), len(sites)), np.inf)
        cost[found.persons(), found.site] = found.cost
        return cost

    weights = np.random.default_rng(0).random((200, len(people))) ** 20
    exact = table(model.dominating_set(people, None, True, 100).locations)
    assert ((weights @ exact).min(axis=1) <= (weights @ table(free)).min(axis=1) + 1e-9).all()
    sampled = model.dominating_set(people, None, False, 100)
    excess = (table(sampled.locations)[:, :, None] - table(free)[:, None]).max(axis=0)
    assert excess.min(axis=0).max() <= sampled.slack + 1e-9


def test_turns_and_signals_take_time_only_when_driving_by_the_tags():
    lights = node(highway="traffic_signals")

    def from_the_west(**settings):
        return seconds(model_of(streets(CROSS, nodes=lights, **settings)), [WEST], [EAST, NORTH])

    assert from_the_west() == pytest.approx([KM + 1, KM + 1 + TURN])
    assert from_the_west(junction_delays=False) == pytest.approx([KM, KM])
    assert from_the_west(speed_kmh=np.full(4, 25.0)) == pytest.approx([KM, KM])
    assert from_the_west(tags={"speed_kmh": [25] * 4}) == pytest.approx([KM, KM])
    assert from_the_west(mode=Mode.CYCLING) == pytest.approx([240, 240])
    whole = seconds(model_of(streets(CROSS, nodes=lights)), [(-1, 0)], [(1, 0)])
    assert whole == pytest.approx(2 * KM + 2)


@pytest.mark.parametrize(
    ("after", "tags", "mode", "is_banned"),
    [
        (2, {"restriction": "no_left_turn"}, Mode.DRIVING, True),
        (1, {"restriction": "only_straight_on"}, Mode.DRIVING, True),
        (2, {"restriction": "only_left_turn"}, Mode.DRIVING, False),
        (-1, {"restriction": "only_straight_on"}, Mode.DRIVING, False),
        (2, {"restriction:motorcar": "no_left_turn"}, Mode.DRIVING, True),
        (2, {"restriction:hgv": "no_left_turn"}, Mode.DRIVING, False),
        (2, {"restriction": "no_left_turn", "type": "restriction:bus"}, Mode.DRIVING, False),
        (2, {"restriction": "no_left_turn_on_red"}, Mode.DRIVING, False),
        (2, {"restriction": "no_left_turn", "except": "psv;motorcar"}, Mode.DRIVING, False),
        (2, {"restriction": "no_left_turn", "except": "bicycle"}, Mode.DRIVING, True),
        (2, {"restriction": "no_left_turn", "except": "bicycle"}, Mode.CYCLING, False),
        (2, {"restriction": "no_left_turn"}, Mode.CYCLING, True),
        (2, {"restriction": "no_left_turn"}, Mode.WALKING, False),
    ],
)
def test_a_restriction_holds_for_those_whom_it_names(after, tags, mode, is_banned):
    roads = streets(
        CROSS + ROUND, mode=mode, junction_delays=False, restrictions=rule(0, after, tags)
    )
    there, back = np.diag(seconds(model_of(roads), [WEST, NORTH], [NORTH, WEST]))
    assert (there > 2 * back) == is_banned


@pytest.mark.parametrize("members", [(0, 2), (2, 0)])
def test_members_without_roles_are_told_apart_by_the_side_of_the_turn(members):
    ban = rule(*members, {"restriction": "no_left_turn"}, is_ordered=False)
    trips = seconds(model_of(streets(CROSS, restrictions=ban)), [WEST, NORTH], [NORTH, WEST])
    assert np.diag(trips) == pytest.approx([3 * KM + 20 + TURN, KM + TURN])


def test_a_site_beside_a_junction_is_reached_without_a_turn():
    model = model_of(streets(CROSS, restrictions=rule(0, 2, {"restriction": "no_left_turn"})))
    assert seconds(model, [WEST], [(0, 0), (0, 0.002)]) == pytest.approx([KM / 2, KM / 2 + 1.44])


def test_a_ban_that_would_cut_a_street_off_is_lifted():
    loop = [[(-1, 0), (0, 0)], [(0, 0), (0, 1), (-1, 0)], [(0, 0), (1, 0), (-1, -1), (-1, 0)]]
    ban, log = rule(0, 1, {"restriction": "no_left_turn"}), Log()
    model = model_of(streets(loop, {"oneway": ["yes"] * 3}, restrictions=ban), log)
    assert seconds(model, [WEST], [NORTH]) == pytest.approx(KM + TURN)
    assert "1 of those turns is allowed" in log


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ({"barrier": "bollard"}, [Mode.DRIVING]),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, []),
        ({"barrier": "bollard", "bollard": "rising"}, []),
        ({"barrier": "gate"}, []),
        ({"barrier": "toll_booth"}, []),
        ({"barrier": "gate", "access": "private", "foot": "yes"}, [Mode.DRIVING, Mode.CYCLING]),
        ({"barrier": "stile"}, [Mode.DRIVING, Mode.CYCLING]),
        ({"barrier": "gate", "locked": "yes"}, [Mode.DRIVING, Mode.CYCLING, Mode.WALKING]),
    ],
)
def test_a_barrier_stops_some_modes(tags, stopped):
    ring = [[(-1, 0), (0, 0), (1, 0)], [(1, 0), (1, 1), (-1, 1), (-1, 0)]]
    for mode in Mode:
        model = model_of(streets(ring, mode=mode, nodes=node(**tags)))
        km = model.nearest(
            model.people(np.add(CORNER, [WEST])), model.sites(np.add(CORNER, [(0.003, 0)]))
        ).km
        assert km.item() == pytest.approx(5.5 if mode in stopped else 0.503, abs=0.004)


def town(along="primary", across="residential", block_km=0.1, tags=None, **settings):
    """A grid of side streets, but for the middle one each way."""
    reach = block_km * np.arange(-1, SIDE + 1)
    rows = [[(x, y) for x in reach] for y in reach[1:-1]]
    paths = rows + [[point[::-1] for point in row] for row in rows]
    classes = ["residential"] * len(paths)
    classes[3] = along
    classes[SIDE + 3] = across
    return roads_of(paths, {"highway": classes, **(tags or {})}, **settings)


def waited(roads, scale=1):
    """Beyond the same trip where it is known that there are no signals."""
    known = replace(roads, nodes=node(highway="crossing"))
    ends = [scale * np.array(end) for end in ENDS]
    return seconds(model_of(roads), *ends) - seconds(model_of(known), *ends)


@pytest.mark.parametrize(
    ("along", "across", "chances"),
    [
        ("primary", "residential", 7 * 0.4),
        ("primary", "tertiary", 6 * 0.4 + 0.95),
        ("tertiary", "secondary", 6 * 0.05 + 0.65),
        ("primary", "primary_link", 6 * 0.4),
        ("primary", "service", 6 * 0.4),
        ("residential", "residential", 0),
    ],
)
def test_signals_are_likelier_where_greater_roads_meet(along, across, chances):
    assert waited(town(along, across)) == pytest.approx(2 * chances, abs=1e-6)


def test_no_signals_are_assumed_in_the_country_at_roundabouts_or_with_given_speeds():
    assert waited(town(block_km=1), scale=10) == 0
    assert waited(town(speed_kmh=np.full(2 * SIDE, 30.0))) == 0
    assert waited(town(junction_delays=False)) == 0
    round_about = {"junction": [None] * SIDE + ["roundabout"] * SIDE}
    assert waited(town(tags=round_about)) == 0


def test_likely_signals_are_told_of_and_read_back_from_prepared_roads():
    roads, log = town(across="tertiary"), Log()
    trip = seconds(model_of(roads, log), *ENDS)
    assert "13 junctions on main roads in town" in log
    made = prepare_roads(roads, progress=lambda _: False)
    assert made.from_stop.count("likely signal 95%") + made.to_stop.count("likely signal 95%") == 4
    paths = [np.array(wkb.loads(line).coords) / 1000 - CORNER for line in made.lines]
    fields = {
        "highway": made.road_class,
        "speed_kmh": made.speed_kmh,
        "delays": ["yes"] * len(paths),
        "from_stop": made.from_stop,
        "to_stop": made.to_stop,
    }
    assert seconds(model_of(roads_of(paths, fields)), *ENDS) == pytest.approx(trip, abs=1e-4)


@pytest.mark.parametrize("key", ["restriction:conditional", "restriction:motorcar:conditional"])
def test_bans_for_certain_hours_are_counted_and_left_out(key):
    ban, log = rule(0, 2, {key: "no_left_turn @ (07:00-09:00)"}), Log()
    model = model_of(streets(CROSS, restrictions=ban), log)
    assert seconds(model, [WEST], [NORTH]) == pytest.approx(KM + TURN)
    assert "1 turn ban holds only at times" in log


def test_a_field_of_speeds_is_taken_as_it_is_whatever_bans_come_with_it():
    ban = rule(0, 2, {"restriction": "no_left_turn"})
    model = model_of(streets(CROSS, {"speed_kmh": [25] * 4}, restrictions=ban))
    assert seconds(model, [WEST], [NORTH]) == pytest.approx(KM)


def test_a_large_piece_behind_a_bollard_is_tied_unless_no_gap_may_be():
    def trip(**settings):
        roads = streets(CROSS[:2], nodes=node(barrier="bollard"), **settings)
        return seconds(model_of(roads), [WEST], [(0.5, 0)])

    assert trip() == pytest.approx(KM, abs=1)
    assert trip(tie_m=0) == np.inf


def test_nodes_must_have_a_row_of_tags_each():
    nodes = RoadNodes(np.zeros((2, 2)), {"barrier": ["gate"]})
    with pytest.raises(InputError, match="one row for each point"):
        model_of(streets(CROSS, nodes=nodes))


@pytest.mark.parametrize("ground", ["friction", "barriers"])
def test_turns_hold_on_roads_across_country(ground):
    west, north = 1000 * np.add(CORNER, (-2, 2))
    slow = Raster(np.full((16, 16), 0.01), (west, 250, 0, north, 0, -250), UTM)
    fence = LineString(1000 * np.add(CORNER, [(-0.9, 0.9), (-0.2, 0.2)]))
    given = {"friction": Friction(slow, FrictionUnits.KMH), "barriers": Shapes([fence.wkb], UTM)}
    roads = streets(CROSS, restrictions=rule(0, 2, {"restriction": "no_left_turn"}))
    ends = Points(1000 * np.add(CORNER, [WEST, NORTH]), UTM)
    travel = Travel(roads, **{ground: given[ground]})
    table = travel_times(ends, ends, travel, routes=True, progress=lambda _: False)
    trips = dict(zip(zip(table.origin.tolist(), table.destination.tolist()), 60 * table.minutes))
    assert trips[1, 0] == pytest.approx(KM + TURN, abs=0.5)
    assert trips[0, 1] > trips[1, 0] + 30


def test_what_the_times_leave_out_depends_on_what_the_roads_have():
    def left_out(**settings):
        said = omissions(Travel(streets(CROSS, **settings)))
        return "waits at junctions" in said, "turn bans" in said

    ban = rule(0, 2, {"restriction": "no_left_turn"})
    assert left_out(restrictions=ban) == (False, False)
    assert left_out(restrictions=ban, junction_delays=False) == (True, False)
    assert left_out(restrictions=ban, speed_kmh=np.full(4, 25.0)) == (True, True)
    assert left_out() == (False, True)
    assumed = {"from_stop": ["likely signal 5%"] * 4, "delays": ["yes"] * 4}
    assert left_out(tags=assumed) == (False, True)
    assert left_out(tags={"from_stop": [None] * 4, "delays": ["no"] * 4}) == (True, True)
