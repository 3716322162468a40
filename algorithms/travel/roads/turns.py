"""The turns that can be made at junctions, and how long each takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...runtime.progress import Monitor
from ...words import tr
from .controls import SIGNAL_S, Controls, TurnRules, nearest_within
from .links import RoadNetwork, Turns
from .segments import Segments, arcs_of

# As stock car profiles have them: the sharpest turn, and turning back along the same road.
SHARPEST_S, U_TURN_S = 7.5, 20.0
# The delay is a logistic curve of the angle, this steep, and half its most at a right angle.
_STEEPNESS = 13.0
# A road's bearing is taken this far from the junction, past the kinks of its drawing.
_BEARING_KM = 0.015
# More links than any real junction has. Their turns would grow as the square.
_MOST_LINKS = 16
# A turn between these angles, in half circles, is clearly to the left or to the right.
_CLEARLY = (0.1, 0.9)
# Turns that are timed together: few enough to stay in the cache.
_BATCH = 65_536


@dataclass(frozen=True)
class TurnTable:
    """Every turn that one-way streets allow at some `junctions`, from the end `before` of one link
    to the end `after` of another. Link k's tail is end 2k, and its head 2k + 1.
    """

    junctions: np.ndarray
    before: np.ndarray
    after: np.ndarray
    seconds: np.ndarray
    is_banned: np.ndarray


def with_turns(
    network: RoadNetwork, segments: Segments, controls: Controls, monitor: Monitor
) -> RoadNetwork:
    """`network` was contracted from `segments`. Links that are marked as closed are closed too."""
    is_closed = network.is_closed.copy()
    is_closed[network.segment_link[controls.is_closed[segments.line]]] = True
    table = turn_table(network, segments, controls, monitor)
    is_banned = _binding(network, table, monitor)
    is_made = ~is_banned & ~_is_futile(network, table, is_banned)
    monitor.check()
    end = network.end.ravel()
    turns = Turns(
        table.junctions,
        end[table.before[is_made]],
        end[table.after[is_made]],
        table.seconds[is_made] / 60,
    )
    return replace(network, turns=turns, is_closed=is_closed)


def turn_table(
    network: RoadNetwork, segments: Segments, controls: Controls, monitor: Monitor
) -> TurnTable:
    """At the junctions that have delays or rules, and no others."""
    monitor.check()
    ends = _LinkEnds(network)
    has_delays = controls.has_delays(segments)[network.end.ravel() >> 1]
    rules = controls.rules
    via = nearest_within(rules.via, network.node_xy, monitor)
    is_opened = np.zeros(len(network.node_xy), bool)
    is_opened[ends.node[has_delays]] = is_opened[via[via >= 0]] = True
    degree = np.bincount(ends.node, minlength=len(is_opened))
    is_opened &= degree <= _MOST_LINKS
    before, after = ends.turns_at(is_opened, monitor)
    monitor.check()
    bearing = ends.bearings() if len(before) else np.empty(0)
    is_at_junction = degree[ends.node] > 2
    seconds = np.empty(len(before))
    for first in range(0, len(before), _BATCH):
        monitor.check()
        rows = slice(first, first + _BATCH)
        one, other = before[rows].astype(np.intp), after[rows].astype(np.intp)
        turning = _seconds(np.abs(_angle(bearing[one], bearing[other]))) * is_at_junction[one]
        turning[one == other] = U_TURN_S
        seconds[rows] = turning * (has_delays[one] & has_delays[other])
    is_banned = np.zeros(len(before), bool)
    if len(via):
        line = segments.line[network.end.ravel() >> 1]
        feature = np.where(controls.is_exempt[line], -1, controls.feature[line])
        is_banned = _banned(rules, via, ends.node, feature, bearing, before, after)
    if has_delays.any():
        _tell_of_delays(controls.signal_chance, monitor)
    if is_banned.any():
        monitor.info(tr("{:,} [turn is|turns are] banned.").format(is_banned.sum()))
    return TurnTable(np.flatnonzero(is_opened).astype(np.int32), before, after, seconds, is_banned)


def _tell_of_delays(signal_chance: np.ndarray, monitor: Monitor) -> None:
    monitor.info(
        tr("A turn takes up to {:g} s, and a U-turn {:g} s (JUNCTION_DELAYS).").format(
            SHARPEST_S, U_TURN_S
        )
    )
    if known := np.count_nonzero(signal_chance == 1):
        monitor.info(
            tr("{:,} traffic [signal takes|signals take] {:g} s[0:| each].").format(known, SIGNAL_S)
        )
    if len(likely := signal_chance[signal_chance < 1]):
        monitor.info(
            tr(
                "The lines do not say where traffic signals are, so {:,} [junction on a main "
                "road|junctions on main roads] in town [takes|take] {:.1f} s more on average, by "
                "how likely each is to have one. An .osm.pbf file has the real signals."
            ).format(len(likely), SIGNAL_S * likely.mean())
        )
    if not len(signal_chance):
        monitor.info(tr("The roads have no traffic signals."))


class _LinkEnds:
    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        self.node = np.column_stack([network.tail, network.head]).ravel()
        self.can_leave = np.ones(len(self.node), bool)
        self.can_leave[1::2] = ~network.is_one_way
        self.can_arrive = self.can_leave.reshape(-1, 2)[:, ::-1].ravel()

    def turns_at(self, is_chosen: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """Each end by which traffic arrives at a chosen node, with each by which it leaves."""
        monitor.check()
        arriving = np.flatnonzero(self.can_arrive & is_chosen[self.node])
        leaving = np.flatnonzero(self.can_leave & is_chosen[self.node])
        leaving = leaving[np.argsort(self.node[leaving], kind="stable")]
        monitor.check()
        ways_out = np.bincount(self.node[leaving], minlength=len(is_chosen))
        count = ways_out[self.node[arriving]]
        skip = (np.cumsum(ways_out) - ways_out)[self.node[arriving]] - np.cumsum(count) + count
        monitor.check()
        place = skip.astype(np.int32).repeat(count)
        place += np.arange(len(place), dtype=np.int32)
        return arriving.astype(np.int32).repeat(count), leaving.astype(np.int32)[place]

    def bearings(self) -> np.ndarray:
        """Of the link away from each end, in half circles."""
        network = self._network
        near = np.minimum(_BEARING_KM, network.km / np.where(network.tail == network.head, 3, 1))
        along = np.column_stack([near, network.km - near]).ravel()
        link = np.arange(len(self.node), dtype=np.int64) >> 1
        step = network.points_along(link, along, network.along_km) - network.node_xy[self.node]
        return np.arctan2(step[:, 1], step[:, 0]) / np.pi


def _angle(bearing_before: np.ndarray, bearing_after: np.ndarray) -> np.ndarray:
    """Of a turn, in half circles: 0 is straight on, and more is to the left."""
    return (bearing_after - bearing_before) % 2 - 1


def _seconds(angle: np.ndarray) -> np.ndarray:
    """Nothing for straight on, and the same to either side, since the side driven on is unknown."""
    return SHARPEST_S / 2 * (1 + np.tanh(_STEEPNESS / 2 * (angle - 0.5)) / np.tanh(_STEEPNESS / 4))


def _banned(
    rules: TurnRules,
    via: np.ndarray,
    node: np.ndarray,
    feature: np.ndarray,
    bearing: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> np.ndarray:
    """For each turn. `via` is each rule's node, and the next three are of each link's end."""
    is_banned = np.zeros(len(before), bool)
    turns: dict[tuple[int, int, int], list[int]] = {}
    for turn in np.flatnonzero(np.isin(node, via)[before]).tolist():
        one, other = feature[before[turn]], feature[after[turn]]
        # A rule from a line to itself is of turning back, not of carrying on along it.
        if min(one, other) >= 0 and (one != other or before[turn] == after[turn]):
            turns.setdefault((node[before[turn]], one, other), []).append(turn)

    def contradicts(found: list[int], side: int) -> bool:
        if not found:
            return True
        angle = _angle(bearing[before[found[0]]], bearing[after[found[0]]])
        return bool(_CLEARLY[0] < -side * angle < _CLEARLY[1])

    allowed = []
    for at, (one, other, _, is_only, side, is_ordered, is_exact) in zip(via, zip(*rules)):
        found = turns.get((at, one, other), [])
        if not is_ordered and contradicts(found, side):
            found = turns.get((at, other, one), found)
        if len(found) > 1 and not is_exact:
            continue
        if is_only:
            allowed += found
        else:
            is_banned[found] = True
    has_only = np.zeros(len(node), bool)
    has_only[before[allowed]] = True
    is_other = has_only[before]
    is_other[allowed] = False
    return is_banned | is_other


def _binding(network: RoadNetwork, table: TurnTable, monitor: Monitor) -> np.ndarray:
    """The bans, less those that would leave a street with no way in or no way out.

    Such a ban is nearly always a slip in the map, or the way round it was clipped off.
    """
    is_banned = table.is_banned
    if not is_banned.any():
        return is_banned
    ends = _LinkEnds(network)
    is_plain = np.ones(len(network.node_xy), bool)
    is_plain[table.junctions] = False
    # A link is travelled from one of its ends, which names that way along it. Nodes come after.
    ways = len(ends.node)
    arrives, leaves = (
        np.flatnonzero(can & is_plain[ends.node]) for can in (ends.can_arrive, ends.can_leave)
    )
    links = np.flatnonzero(network.part > 0)
    for is_last_resort in (False, True):
        monitor.check()
        tail = np.concatenate([table.before[~is_banned] ^ 1, arrives ^ 1, ways + ends.node[leaves]])
        head = np.concatenate([table.after[~is_banned], ways + ends.node[arrives], leaves])
        arcs = arcs_of(tail, head, ways + len(is_plain))
        label = connected_components(arcs, connection="strong")[1]
        is_stranded = _stranded(network, links, label)
        if not is_stranded.any():
            break
        one, other = label[table.before ^ 1], label[table.after]
        is_lifted = one != other
        if not is_last_resort:
            cut_off = label[:ways].reshape(-1, 2)[links[is_stranded]]
            is_lifted &= np.isin(one, cut_off) | np.isin(other, cut_off)
        is_banned = is_banned & ~is_lifted
    if lifted := int(table.is_banned.sum() - is_banned.sum()):
        monitor.info(
            tr("{:,} of those turns [is|are] allowed, or streets would be cut off.").format(lifted)
        )
    return is_banned


def _is_futile(network: RoadNetwork, table: TurnTable, is_banned: np.ndarray) -> np.ndarray:
    """A U-turn takes longer than any other turn, so it only pays back to a junction with a ban."""
    node = np.column_stack([network.tail, network.head]).ravel()
    has_ban = np.zeros(len(network.node_xy), bool)
    has_ban[node[table.before[is_banned]]] = True
    return (table.seconds == U_TURN_S) & ~has_ban[node][table.before ^ 1]


def _stranded(network: RoadNetwork, links: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Whether neither way along each link is in the largest strong component of its part."""
    own = label[: 2 * len(network.km)].reshape(-1, 2)[links]
    size = np.bincount(label)[own]
    best = own[np.arange(len(own), dtype=np.int64), size.argmax(axis=1)]
    order = np.argsort(size.max(axis=1), kind="stable")
    main = np.zeros(network.part.max() + 1, label.dtype)
    main[network.part[links[order]]] = best[order]
    return (own != main[network.part[links], None]).all(axis=1)
