"""What the core returns. Lengths are km and areas km²; geometries are WKB."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .inputs import Aim, Mode, Objective, Risk
from .result_frames import HasFrames

# The kinds of problem that Prepare Roads finds.
NEAR_MISS, CROSSING = "near miss", "crossing"
# What may stand at the end of a prepared road.
SIGNAL = "signal"
# Its chance follows, as in "likely signal 40%".
LIKELY_SIGNAL = "likely signal"
BARRIER_TO = {
    Mode.DRIVING: "barrier to cars",
    Mode.CYCLING: "barrier to bikes",
    Mode.WALKING: "barrier to all",
}
# The classes of a trench that runs along no street: in an existing duct, from a site to its street,
# and over a gap between two lines.
DUCT, DROP, JOIN = "existing duct", "drop", "join"
# A trip this little over a limit is within it: the excess is rounding.
ROUNDING = 1e-9
# Coverage is also given for trips this many times as long, since real ones often are.
SLOWER = 1.2
# A trip that changes by less than this many km or minutes is the same: a site that has been saved
# in another CRS or format moves by centimetres.
SAME_TRIP = 1e-3


@dataclass(frozen=True)
class Density:
    """Values per km², north up, NaN outside the area, with a GDAL geotransform in `crs`."""

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str
    cell_km: float


@dataclass(frozen=True)
class SmoothedDensity:
    density: Density
    width_km: float
    total_population: float


@dataclass(frozen=True)
class Trips:
    """Trips to the facility used. `share[k]` of those who have one travel at most `within[k]`.

    Timed trips have the figures in minutes; those in km are then the routes' lengths, or NaN.
    The `unreached` have no trip, and the `unserved` no room at any facility. With a limit,
    `covered` people are served within it, and `use` is their number when use falls to zero there.
    `covered_if_slower` would be covered if each trip, to the same facility, were 20% longer.
    """

    mean_km: float
    p90_km: float
    max_km: float
    within_km: np.ndarray
    share: np.ndarray
    mean_min: float | None = None
    p90_min: float | None = None
    max_min: float | None = None
    within_min: np.ndarray | None = None
    unreached: float = 0.0
    unserved: float = 0.0
    covered: float | None = None
    use: float | None = None
    covered_if_slower: float | None = None

    @property
    def is_timed(self) -> bool:
        return self.mean_min is not None

    @property
    def mean(self) -> float:
        """This and the next three are in the unit that was minimised: minutes if timed, or km."""
        return self.mean_km if self.mean_min is None else self.mean_min

    @property
    def p90(self) -> float:
        return self.p90_km if self.p90_min is None else self.p90_min

    @property
    def longest(self) -> float:
        return self.max_km if self.max_min is None else self.max_min

    @property
    def within(self) -> np.ndarray:
        return self.within_km if self.within_min is None else self.within_min

    def uncovered(self, total: float) -> float:
        """Of so many people in all, those who are not served within the limit."""
        rest = total - (self.covered or 0.0)
        return rest if rest > ROUNDING * total else 0.0


@dataclass(frozen=True)
class Shares:
    """Rows of: this many people of this input item go this far to this facility.

    `source` indexes the input's points, polygons or cells; for cells, `xy` says where they are.
    People without a facility have -1 and a trip of NaN. `before` is their trip to the existing
    facilities alone, in minutes if trips are timed and else in km.
    """

    source: np.ndarray
    facility: np.ndarray
    people: np.ndarray
    distance_km: np.ndarray
    xy: np.ndarray | None = None
    minutes: np.ndarray | None = None
    before: np.ndarray | None = None


@dataclass(frozen=True)
class Beyond:
    """Rows of: this many people of this input item, who live here, are not served within the limit.

    A cell or polygon may have many rows. `xy` is in the population's CRS, and the `trip` is
    infinite for those who have no facility.
    """

    source: np.ndarray
    xy: np.ndarray
    people: np.ndarray
    trip: np.ndarray


@dataclass(frozen=True)
class DesireLines:
    """From people to their facility, in the population's CRS. A raster's cells are gathered."""

    wkb: list[bytes]
    facility: np.ndarray
    people: np.ndarray
    distance_km: np.ndarray
    minutes: np.ndarray | None


@dataclass(frozen=True)
class Proof:
    """No plan does better than `bound`, which is in the unit of `Facilities.value`.

    With `is_among_same_people`, that is proven only of plans that serve the same people, and
    another may leave fewer out. `caveat` says so, and why the bound is loose if it is. `omissions`
    says what the trips leave out, for no proof is better than they are. It holds among plans that
    keep the sites that were pinned, of which there are `pinned`.

    A bound on another figure than the value is in that figure's unit, and its `claim` says which.
    """

    bound: float
    gap_percent: float
    caveat: str = ""
    is_among_same_people: bool = False
    omissions: str = ""
    pinned: int = 0
    claim: str = ""


@dataclass(frozen=True)
class Closures:
    """The facilities that close, by their index among the existing, and whom each served."""

    index: np.ndarray
    xy: np.ndarray
    population: np.ndarray
    mean_before: np.ndarray
    mean_after: np.ndarray


@dataclass(frozen=True)
class Facilities(HasFrames):
    """The facilities that were given, then those that were found, in the population's CRS.

    `given` is a facility's row in the plan that the search was given, or -1. Those rows come first,
    in their order. `candidate` is the index of the candidate point that it stands on, or -1.
    `value` is the plan's objective: a mean or worst trip, a percentage of people, or a total cost.
    `rank` orders the new sites from 1 (NaN for the existing), and `gain` is how much each improves
    the objective; it is NaN for a first site of all, where there was no trip to improve.
    `capacity` is None if no facility has one, and else infinite for those that have none.
    """

    xy: np.ndarray
    existing: np.ndarray
    candidate: np.ndarray
    population: np.ndarray
    area_km2: np.ndarray
    mean_km: np.ndarray
    max_km: np.ndarray
    trips: Trips
    trips_before: Trips | None
    cells: list[bytes] | None
    allocation: Shares | None
    total_population: float
    mean_min: np.ndarray | None = None
    max_min: np.ndarray | None = None
    covered: np.ndarray | None = None
    objective: Objective | Aim = Objective.MEAN
    value: float = np.nan
    rank: np.ndarray | None = None
    gain: np.ndarray | None = None
    lines: DesireLines | None = None
    proof: Proof | None = None
    closures: Closures | None = None  # the open existing facilities keep their order
    build_cost: float | None = None
    total_cost: float | None = None
    capacity: np.ndarray | None = None
    given: np.ndarray | None = None
    key: np.ndarray | None = None  # what a table of trips calls each facility
    crs: str = ""
    id: np.ndarray | None = None  # None if the sites came without: they then count from 1
    name: list[str | None] | None = None
    beyond: Beyond | None = None  # with a limit, it comes with the allocation

    @property
    def pinned(self) -> np.ndarray:
        """Which facilities are new, and were given rather than found."""
        return ~self.existing & (False if self.given is None else self.given >= 0)


@dataclass(frozen=True)
class CountCurve(HasFrames):
    """`needed` is None without a target, or if no count allowed meets it.

    `layout` is the one that meets the target, or else the largest that was tried. No layout brings
    more than `reachable_percent` of the people within the limit.
    """

    count: np.ndarray
    mean_km: np.ndarray
    p90_km: np.ndarray
    needed: int | None
    total_population: float
    mean_min: np.ndarray | None = None
    p90_min: np.ndarray | None = None
    covered_percent: np.ndarray | None = None
    unreached: float = 0.0
    reachable_percent: float | None = None
    layout: Facilities | None = None
    covered_if_slower_percent: np.ndarray | None = None


@dataclass(frozen=True)
class TripRaster:
    """The trip from each cell, in minutes or km, with a GDAL geotransform in `crs`.

    It is NaN outside the study area, and infinite where no facility can be reached.
    """

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str


@dataclass(frozen=True)
class Isochrones:
    """Band k holds trips from `low[k]` to `high[k]`, in the population's CRS. The last is open.

    `wkb` is empty unless outlines were asked for.
    """

    wkb: list[bytes]
    low: np.ndarray
    high: np.ndarray
    people: np.ndarray


@dataclass(frozen=True)
class ZoneAccess:
    """A row for each zone. `outside` people live in none."""

    people: np.ndarray
    mean_km: np.ndarray
    mean_min: np.ndarray | None
    covered: np.ndarray | None
    unreached: np.ndarray
    outside: float
    covered_if_slower: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        """In minutes if trips are timed, and else in km."""
        return self.mean_km if self.mean_min is None else self.mean_min

    @property
    def covered_percent(self) -> np.ndarray | None:
        """NaN for a zone with nobody."""
        if self.covered is None:
            return None
        return 100 * self.covered / np.where(self.people > 0, self.people, np.nan)


@dataclass(frozen=True)
class Access(HasFrames):
    facilities: Facilities
    raster: TripRaster
    isochrones: Isochrones
    zones: ZoneAccess | None


@dataclass(frozen=True)
class FairZones:
    """A row for each zone: with the existing facilities alone, in the plain plan, and in this one.

    A zone has `most_percent` within the limit if there is a facility at every allowed place. It
    `cannot_reach` the target if that falls short.
    """

    names: list[str]
    priority: np.ndarray | None
    before: ZoneAccess | None
    plain: ZoneAccess
    after: ZoneAccess
    most_percent: np.ndarray | None
    cannot_reach: np.ndarray


@dataclass(frozen=True)
class TargetCurve:
    """The best plan found for each target, with as many facilities.

    It `is_met` if every zone has the target, or else the most that it could have.
    """

    target_percent: np.ndarray
    covered_percent: np.ndarray
    worst_zone_percent: np.ndarray
    is_met: np.ndarray


@dataclass(frozen=True)
class FairPlan(HasFrames):
    """`count` facilities were found. Every figure counts real people, whatever their priority.

    The `plain` plan has as many, for the most coverage if there is a target and else for the mean
    trip; its new sites are at `plain_xy`. All the equivalent trips have one `kappa`. `shortfall` is
    the points below the target, summed over the zones. If the count was sought, and a proof asked
    for, no fewer than `least_count` leave as little.
    """

    facilities: Facilities
    count: int
    plain: Trips
    plain_xy: np.ndarray
    equivalent_trip: float
    plain_equivalent_trip: float
    equivalent_trip_before: float | None
    kappa: float
    aversion: float
    target_percent: float | None = None
    worst_zone_percent: float | None = None
    shortfall: float | None = None
    least_count: int | None = None
    zones: FairZones | None = None
    curve: TargetCurve | None = None

    @property
    def is_proven_fewest(self) -> bool | None:
        return None if self.least_count is None else self.least_count == self.count


@dataclass(frozen=True)
class Homes:
    """The population's features, or its populated cells. `source` is an input item of each.

    For cells, `xy` has their centres, in the raster's CRS.
    """

    source: np.ndarray
    people: np.ndarray
    xy: np.ndarray | None


@dataclass(frozen=True)
class Resilience:
    """How deep one plan's cover is. The percentages are of all the people.

    `lose_cover` are the people whom each facility's loss would uncover. The other arrays have a row
    for each of the `Homes`: the facilities `in_reach` of its median resident, its people with none
    and with exactly one, and the facility that most of the latter have as their `only` one, or -1.
    """

    covered_percent: float
    twice_percent: float
    expected_percent: float
    after_loss_percent: float
    lose_cover: np.ndarray
    in_reach: np.ndarray
    uncovered: np.ndarray
    once: np.ndarray
    only: np.ndarray

    @property
    def worst(self) -> int:
        """The facility whose loss uncovers the most people, or -1 if none uncovers any."""
        return int(self.lose_cover.argmax()) if self.lose_cover.any() else -1


@dataclass(frozen=True)
class ResilientPlan(HasFrames):
    """`count` facilities were found. `before` is of the existing alone, in the rows of them all.

    If the count was sought, no plan passes `most_percent`; and with a proof, no fewer than
    `least_count` reach the target, or what was sought in its place.
    """

    facilities: Facilities
    count: int
    risk: Risk
    busy_percent: float
    after: Resilience
    before: Resilience | None
    homes: Homes
    target_percent: float | None = None
    is_met: bool | None = None
    most_percent: float | None = None
    least_count: int | None = None

    @property
    def is_proven_fewest(self) -> bool | None:
        return None if self.least_count is None else self.least_count == self.count


@dataclass(frozen=True)
class Change:
    """From one plan to another. The arrays have a row for each of the `Homes`.

    Trips are means, in minutes if timed and else in km, and NaN where there is none. `gain` is
    what those save who have a trip in both plans. `better_off` and `worse_off` are people, among
    whom are the `newly_reached` and the `cut_off`.
    """

    before: np.ndarray
    after: np.ndarray
    gain: np.ndarray
    better_off: np.ndarray
    worse_off: np.ndarray
    newly_reached: float
    cut_off: float


@dataclass(frozen=True)
class ZoneChange:
    """People, for each zone."""

    better_off: np.ndarray
    worse_off: np.ndarray


@dataclass(frozen=True)
class PlanScore:
    """One plan under one way of travelling. Its changes are from the first plan.

    `served` are the people of each site. With no limit, those `beyond` are the people with no
    trip, or one longer than the 90th percentile.
    """

    trips: Trips
    change: Change
    zones: ZoneAccess | None
    zone_change: ZoneChange | None
    served: np.ndarray
    beyond: Beyond
    steps: BuildSteps | None = None


@dataclass(frozen=True)
class ComparedPlan:
    """`xy` is in the population's CRS. `is_shared` sites are also in the first plan, and the first
    plan's sites that this one lacks are true in `drops`. `is_new` sites are yet to be built.
    """

    name: str
    xy: np.ndarray
    existing: np.ndarray
    is_shared: np.ndarray
    drops: np.ndarray

    @property
    def is_new(self) -> np.ndarray:
        """A layer of the user's own does not say which sites are new, but the first plan does."""
        return ~(self.is_shared if self.existing.all() else self.existing)


@dataclass(frozen=True)
class BuildSteps:
    """`order` has the rows of a plan's new sites. The first `given` go by the plan's own rank.

    `values[k]` is with the first k built: the people within the limit or, with no limit, the mean
    trip. `helped` are those whom each site brings within the limit, or else whose trip it shortens.
    """

    order: np.ndarray
    given: int
    helped: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Comparison(HasFrames):
    """`scores[t][p]` is plan p under travel t. The first `added` plans were not given: a lone plan
    is put after its own existing facilities.
    """

    plans: list[ComparedPlan]
    scores: list[list[PlanScore]]
    homes: Homes
    total_population: float
    added: int
    crs: str = ""


@dataclass(frozen=True)
class FacilityLoads:
    """A row for each facility: the `population` that is nearest to it and within the limit.

    Everyone is `served`, `over_capacity` or `out_of_reach`. A unit of supply is room for one
    person, and an infinite or NaN supply is room for all.
    """

    population: np.ndarray
    supply: np.ndarray
    out_of_reach: float

    @property
    def people_per_unit(self) -> np.ndarray:
        """NaN without supply."""
        return self.population / np.where(self.supply > 0, self.supply, np.nan)

    @property
    def load_percent(self) -> np.ndarray:
        return 100 * self.people_per_unit

    @property
    def excess(self) -> np.ndarray:
        """The people beyond each facility's supply."""
        is_over = self.population > self.supply * (1 + ROUNDING)
        return np.where(is_over, self.population - self.supply, 0.0)

    @property
    def served(self) -> float:
        return float((self.population - self.excess).sum())

    @property
    def over_capacity(self) -> float:
        return float(self.excess.sum())


@dataclass(frozen=True)
class ZoneSupply:
    """A row for each zone, and a last one for the people `outside` them all, if there are any.

    `supply` is for each person, and NaN where nobody lives. The last three arrays are people.
    """

    people: np.ndarray
    supply: np.ndarray
    served: np.ndarray
    over_capacity: np.ndarray
    out_of_reach: np.ndarray
    outside: float


@dataclass(frozen=True)
class SupplyDemand(HasFrames):
    """`supply` is for one person of each of the `homes`.

    `xy`, in the population's CRS, `loads` and `is_reached` have a row for each facility.
    """

    homes: Homes
    supply: np.ndarray
    xy: np.ndarray
    loads: FacilityLoads
    is_reached: np.ndarray
    zones: ZoneSupply | None
    decay_rate: float
    total_population: float
    crs: str = ""
    beyond: Beyond | None = None  # with a limit, those who are out of reach

    @property
    def unreached_supply(self) -> float:
        """With everyone's shares, it adds up to the whole supply."""
        return float(self.loads.supply[~self.is_reached].sum())


@dataclass(frozen=True)
class RateTrial:
    """At another decay `rate`, the plan wins `share_percent`, and the best found `best_percent`.

    That one's new sites are at `xy`, each `moved_km` from the same row of those that the plan
    found. One that moved no more than `near_km` is kept.
    """

    rate: float
    share_percent: float
    best_percent: float
    xy: np.ndarray
    moved_km: np.ndarray
    near_km: float

    @property
    def kept(self) -> int:
        return int((self.moved_km <= self.near_km).sum())

    @property
    def lost_points(self) -> float:
        return self.best_percent - self.share_percent


@dataclass(frozen=True)
class Market(HasFrames):
    """Our stores, in the rows and with the names of `Facilities`. `gain` is in points of share.

    "Before" is with the existing stores alone. A new store's `customers` come `from_rivals`,
    `from_own` existing stores, or `from_nowhere`, if they had no store in reach. `share` is a
    fraction for each of the `homes`. `no_store` people have none in reach, ours or a rival's.
    """

    xy: np.ndarray
    existing: np.ndarray
    candidate: np.ndarray
    given: np.ndarray
    key: np.ndarray | None
    size: np.ndarray
    customers: np.ndarray
    customers_before: np.ndarray
    from_rivals: np.ndarray
    from_own: np.ndarray
    from_nowhere: np.ndarray
    mean_trip: np.ndarray
    rank: np.ndarray
    gain: np.ndarray
    share_percent: float
    share_before_percent: float
    no_store: float
    total_population: float
    is_timed: bool
    homes: Homes
    share: np.ndarray
    share_before: np.ndarray
    rival_xy: np.ndarray
    rival_size: np.ndarray
    rival_customers: np.ndarray
    rival_customers_before: np.ndarray
    decay: int
    decay_rate: float
    objective: Aim
    crs: str
    is_rate_default: bool = False
    proof: Proof | None = None
    rates: tuple[RateTrial, ...] = ()
    id: np.ndarray | None = None
    name: list[str | None] | None = None
    beyond: Beyond | None = None  # with a limit, those who have no store

    @property
    def pinned(self) -> np.ndarray:
        return np.asarray(~self.existing & (self.given >= 0))


@dataclass(frozen=True)
class PreparedRoads(HasFrames):
    """Links as they were understood, in the roads' CRS, with one-way ones drawn forward.

    `feature` is the input's, or -1 for a link that was added. Part 1 is the largest, and
    those up to `large_parts` are boarded. `road_km` leaves out the ties between them. `level` is
    over the ground. `problem_splits` says whether a problem's two lines are in different parts.

    `from_stop` and `to_stop` are the signal or barrier at each end, and `from_bans` and `to_bans`
    the links, counted from 1, that may not be turned into there. `delay_s` is the mean for a trip
    along a link and on to another, and is not in its `minutes`.
    """

    lines: list[bytes]
    feature: np.ndarray
    speed_kmh: np.ndarray
    is_one_way: np.ndarray
    length_km: np.ndarray
    minutes: np.ndarray
    part: np.ndarray
    parts: int
    main_percent: float
    problem_xy: np.ndarray
    problem_kind: list[str]
    problem_gap_m: np.ndarray
    problem_splits: np.ndarray
    road_class: list[str]
    level: np.ndarray
    large_parts: int
    road_km: float
    back_speed_kmh: np.ndarray
    structure: list[str]
    is_closed: np.ndarray
    has_delays: np.ndarray
    delay_s: np.ndarray
    from_stop: list[str]
    to_stop: list[str]
    from_bans: list[str]
    to_bans: list[str]
    crs: str = ""


@dataclass(frozen=True)
class DensityFit(HasFrames):
    """One row for each facility. The line is log10(fac) = intercept + slope log10(pop).

    Figures that cannot be had, such as an empty cell's residual, are NaN.
    """

    cells: list[bytes]
    population: np.ndarray
    area_km2: np.ndarray
    pop_density: np.ndarray
    fac_density: np.ndarray
    residual: np.ndarray
    ideal_count: np.ndarray
    slope: float
    slope_error: float
    intercept: float
    r_squared: float
    mean_distance_km: float
    ideal_mean_km: float
    ideal_density: Density | None
    total_population: float
    is_too_few: bool = False  # for the law to hold
    crs: str = ""


@dataclass(frozen=True)
class TradeOff:
    """A network's new line, and the mean trip on it, weighted by traffic."""

    length_km: float
    mean_trip_km: float


@dataclass(frozen=True)
class WeakStretches:
    """Where all the links to some facilities share a street, or the way to it: `is_off_road`.

    `behind` are the rows of those facilities, and `facilities` is how many they are.
    """

    lines: list[bytes]
    km: np.ndarray
    cuts_off: np.ndarray
    is_off_road: np.ndarray
    behind: list[np.ndarray]

    @property
    def facilities(self) -> np.ndarray:
        return np.array([len(rows) for rows in self.behind], np.int64)


@dataclass(frozen=True)
class Network(HasFrames):
    """`links` are pairs of indices into the facilities; `lines` are in the facilities' CRS."""

    links: np.ndarray
    lines: list[bytes]
    link_km: np.ndarray
    flow: np.ndarray
    existing: np.ndarray
    population: np.ndarray
    degree: np.ndarray
    throughput: np.ndarray
    cost: float
    t: float
    z: float
    gamma: float
    unit_km: float
    length_km: float
    mean_trip_km: float
    direct_trip_km: float
    mean_legs: float
    mean_detour: float
    spanning_tree: TradeOff
    alternatives: list[TradeOff]
    total_population: float
    total_traffic: float = np.nan
    shared_km: float = 0.0  # line that more than one link runs along
    link_cost: np.ndarray | None = None  # minutes, where those take the place of length
    junctions: np.ndarray | None = None  # on existing lines; `links` number them after facilities
    crs: str = ""
    # For each link, the share of all traffic that has no other way.
    cuts_off: np.ndarray = field(default_factory=lambda: np.empty(0))
    survives: bool = False  # it was asked to, and so does `spanning_tree`, the least line found
    weak_stretches: WeakStretches | None = None  # of one that survives, along roads


@dataclass(frozen=True)
class TrenchProof:
    """Of connecting every site that can be reached: the `cost` found, and what none is below."""

    cost: float
    bound: float

    @property
    def gap_percent(self) -> float:
        return 100 * (1 - self.bound / self.cost) if self.cost else 0.0


@dataclass(frozen=True)
class Trench(HasFrames):
    """Stretches of a tree, in the facilities' CRS, each drawn away from the source.

    A stretch feeds `downstream` sites. Its `access` is "private", "no" or blank. `route_km` is a
    site's way to the source, or without one to the first site that is connected; NaN if it is not.
    """

    # A row for each stretch.
    lines: list[bytes]
    stretch_km: np.ndarray
    stretch_cost: np.ndarray
    downstream: np.ndarray
    existing: np.ndarray
    road_class: list[str]
    access: list[str]
    highway: list[str]
    # A row for each site.
    connected: np.ndarray
    reachable: np.ndarray
    route_km: np.ndarray
    site_value: np.ndarray
    proof: TrenchProof | None = None
    crs: str = ""

    @property
    def length_km(self) -> float:
        """Of new trench."""
        return float(self.stretch_km[~self.existing].sum())

    @property
    def cost(self) -> float:
        return float(self.stretch_cost.sum())

    @property
    def value(self) -> float:
        return float(self.site_value[self.connected].sum())


@dataclass(frozen=True)
class Harm:
    """What the loss of each link or facility would do, by itself.

    `lose_cover` people leave the limit (NaN without one), and `cut_off` people have no trip left.
    `added` is the change in the mean trip of those who have one, and so is below 0 if the people
    cut off had long trips. `detoured` people still have a trip, longer by `detour` on average.

    `rank` is 1 for the worst, and 0 for a loss that harms nobody. It goes by `lose_cover`, then by
    `cut_off`, and then by the sum of the detours.
    """

    rank: np.ndarray
    lose_cover: np.ndarray
    cut_off: np.ndarray
    added: np.ndarray
    detoured: np.ndarray
    detour: np.ndarray

    def worst(self, count: int) -> np.ndarray:
        """The rows of the first ranks, in order."""
        rows = np.flatnonzero((self.rank > 0) & (self.rank <= count))
        return rows[np.argsort(self.rank[rows])]


@dataclass(frozen=True)
class WeakRoads:
    """A row for each link, from junction to junction. `feature` is the roads' at its middle.

    Of the people cut off, `residents` get on at the link itself. So do the `facilities` that its
    loss leaves with no road.
    """

    harm: Harm
    lines: list[bytes]
    crs: str
    feature: np.ndarray
    name: list[str]
    road_class: list[str]
    length_km: np.ndarray
    residents: np.ndarray
    facilities: np.ndarray


@dataclass(frozen=True)
class WeakPoints(HasFrames):
    """`trips` are with nothing lost. There are no `links` without roads, or by public transport."""

    links: WeakRoads | None
    sites: Harm
    xy: np.ndarray
    crs: str
    trips: Trips
    total_population: float


@dataclass(frozen=True)
class Cartogram(HasFrames):
    """Everything is in `crs`, the working plane. `area_error` has a row for each of `shapes`.

    `people` are those inside each, if they are polygons of another layer than the population.
    """

    crs: str
    shapes: list[bytes]
    area_error: np.ndarray
    extra_layers: list[list[bytes]]
    facilities: np.ndarray | None
    cells: list[bytes] | None
    cell_area_km2: np.ndarray | None
    grid: list[bytes]
    median_area_error: float
    max_area_error: float
    cell_cv: float | None
    total_population: float
    people: np.ndarray | None = None


@dataclass(frozen=True)
class ExponentCurve(HasFrames):
    exponent: np.ndarray
    cv: np.ndarray
    control_cv: np.ndarray
    best_exponent: float
    min_cv: float
    control_best_exponent: float
    control_min_cv: float
    total_population: float


@dataclass(frozen=True)
class TripTable(HasFrames):
    """A row for each trip, by `origin` and then by `rank`, which is 1 for its cheapest.

    `origin` and `destination` index the points. `minutes` is None unless trips are timed, and `km`
    is NaN for a table of times. `routes` are lines in the origins' CRS, drawn as travelled.
    """

    origin: np.ndarray
    destination: np.ndarray
    minutes: np.ndarray | None
    km: np.ndarray
    rank: np.ndarray
    routes: list[bytes] | None = None
    crs: str = ""

    @classmethod
    def empty(cls, is_timed: bool, has_routes: bool = False) -> TripTable:
        whole, real = np.empty(0, np.int32), np.empty(0)
        return cls(
            whole, whole, real if is_timed else None, real, whole, [] if has_routes else None
        )

    @classmethod
    def joined(cls, parts: list[TripTable]) -> TripTable:
        def column(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in parts])

        minutes = None if parts[0].minutes is None else column("minutes")
        lines = [line for part in parts for line in part.routes or ()]
        routes = None if parts[0].routes is None else lines
        return cls(
            column("origin"), column("destination"), minutes, column("km"), column("rank"), routes
        )

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def cost(self) -> np.ndarray:
        """What the trips are ranked by."""
        return self.km if self.minutes is None else self.minutes

    def select(self, rows: np.ndarray | slice) -> TripTable:
        minutes = None if self.minutes is None else self.minutes[rows]
        routes = self.routes and np.array(self.routes, object)[rows].tolist()
        ends = self.origin[rows], self.destination[rows]
        return TripTable(*ends, minutes, self.km[rows], self.rank[rows], routes, self.crs)
