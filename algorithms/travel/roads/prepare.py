"""Roads as they are understood, for the user to look at and to edit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geometry.paths import line_wkb
from ...geometry.plane import Plane
from ...geometry.projection import footprint, read_crs
from ...inputs import Mode, Roads
from ...results import BARRIER_TO, CROSSING, LIKELY_SIGNAL, NEAR_MISS, SIGNAL, PreparedRoads
from ...runtime.progress import Monitor, Progress
from ...words import tr
from . import joining
from .classes import TIE
from .closures import LinkIndex
from .controls import ON_VERTEX_KM, SHORT_OF_BARRIER_KM, Controls, is_at, nearest_within
from .links import RoadNetwork, contracted
from .network import NEAR_MISS_M, RoadSurvey, no_lines, survey
from .segments import Segments
from .size import check_size
from .tags import STRUCTURES
from .turns import TurnTable, turn_table

_CHUNK = 100_000


def prepare_roads(
    roads: Roads, off_road_kmh: float = 5.0, progress: Progress = None
) -> PreparedRoads:
    """Each link lies within one input line. In `Mode.DISTANCE`, speeds and minutes are NaN."""
    monitor, lines = Monitor(progress), roads.lines
    check_size(lines.name, len(lines.feature), len(lines.xy))
    if not np.isfinite(lines.xy).all(axis=1).any():
        raise no_lines(lines.name)
    crs = read_crs(lines.crs, lines.name)
    where = footprint(lines.xy[np.isfinite(lines.xy).all(axis=1)], crs, lines.name)
    # Lengths are taken on the ground, so the plane's own error is no cause for a warning.
    plane = Plane.fitted(crs, where, None, monitor.quiet())
    found = survey(roads, plane, off_road_kmh, monitor)
    monitor.step(0.5)
    problem_xy, kinds, gap_m, splits = _problems(found, roads, monitor)
    monitor.step(0.7)
    controls = found.controls
    segments = _up_to_barriers(found.tied, controls, monitor)
    is_closed = _closed(segments, roads, controls, plane, monitor)
    stops = np.flatnonzero(is_at(segments.xy, controls.signals, monitor))
    network = contracted(segments, True, 60 / off_road_kmh, True, monitor, stops)
    turns = turn_table(network, segments, controls, monitor)
    own = network.end[:, 0] >> 1
    is_added = network.line < 0
    feature = np.where(is_added, -1, lines.feature[network.line])
    minutes = np.full(len(feature), np.nan) if roads.mode == Mode.DISTANCE else network.cost
    back_kmh = np.round(60 * network.km / network.back_cost, 6)
    speed_kmh = np.round(60 * network.km / minutes, 6)
    from_stop, to_stop = _stops(network, controls, roads.mode, monitor).T.tolist()
    from_bans, to_bans = _bans(network, turns).T.tolist()
    written = found.rules.road_class
    road_class = np.array(written.texts, object)[written.code[feature]]
    road_class[is_added] = ""
    road_class[is_added & (network.part == 0)] = TIE
    return PreparedRoads(
        crs=lines.crs,
        lines=_drawn(network, plane, lines.crs, monitor),
        feature=feature,
        speed_kmh=speed_kmh,
        is_one_way=network.is_one_way,
        length_km=network.km,
        minutes=minutes,
        part=network.part,
        parts=len(found.part_km) - 1,
        main_percent=100 * found.main_share,
        problem_xy=plane.back(problem_xy, lines.crs),
        problem_kind=kinds,
        problem_gap_m=gap_m,
        road_class=road_class.tolist(),
        level=np.nan_to_num(segments.level[own]).astype(float),
        large_parts=found.large_parts,
        road_km=float(found.part_km.sum()),
        problem_splits=splits,
        back_speed_kmh=np.where(network.is_one_way | np.isnan(minutes), np.nan, back_kmh),
        structure=[STRUCTURES[code] or "" for code in segments.structure[own].tolist()],
        is_closed=is_closed[own],
        has_delays=controls.has_delays(segments)[own],
        delay_s=_delays_s(network, turns, controls.waits_s(segments, monitor)),
        from_stop=from_stop,
        to_stop=to_stop,
        from_bans=from_bans,
        to_bans=to_bans,
    )


def _up_to_barriers(segments: Segments, controls: Controls, monitor: Monitor) -> Segments:
    """Roads are drawn right up to a barrier, so that it parts them in the same way next time."""
    barrier = nearest_within(
        segments.xy, controls.barriers, monitor, SHORT_OF_BARRIER_KM + ON_VERTEX_KM
    )
    xy = segments.xy.copy()
    xy[barrier >= 0] = controls.barriers[barrier[barrier >= 0]]
    is_across = (barrier[segments.a] >= 0) & (barrier[segments.a] == barrier[segments.b])
    return replace(segments, xy=xy).select(~is_across)


def _closed(
    segments: Segments, roads: Roads, controls: Controls, plane: Plane, monitor: Monitor
) -> np.ndarray:
    """For each segment. A closure holds from junction to junction, over any number of lines."""
    is_marked = controls.is_closed[segments.line]
    if roads.closures is None and not is_marked.any():
        return is_marked
    network = contracted(segments, False, 1.0, False, monitor)
    is_closed = LinkIndex(network, roads.lines, plane, monitor).closed_by(roads.closures).is_closed
    is_closed[network.segment_link[is_marked]] = True
    return is_closed[network.segment_link]


def _stops(network: RoadNetwork, controls: Controls, mode: Mode, monitor: Monitor) -> np.ndarray:
    """A row for each link, and a column for each end."""
    stop = np.full(len(network.node_xy), "", object)
    chance = controls.signal_chance_at(network.node_xy, monitor)
    for own in np.unique(chance[chance > 0]):
        stop[chance == own] = SIGNAL if own == 1 else f"{LIKELY_SIGNAL} {own:.0%}"
    stop[is_at(network.node_xy, controls.barriers, monitor)] = BARRIER_TO.get(mode)
    return stop[np.column_stack([network.tail, network.head])]


def _bans(network: RoadNetwork, turns: TurnTable) -> np.ndarray:
    """A row for each link, and a column for each end."""
    bans = np.full(2 * len(network.km), "", object)
    for before, after in zip(turns.before[turns.is_banned], turns.after[turns.is_banned]):
        bans[before] = f"{bans[before]} {after // 2 + 1}".strip()
    return bans.reshape(-1, 2)


def _delays_s(network: RoadNetwork, turns: TurnTable, waits_s: np.ndarray) -> np.ndarray:
    links = len(network.km)
    is_onward = ~turns.is_banned & (turns.before != turns.after)
    link = turns.before[is_onward] >> 1
    count = np.bincount(link, minlength=links).clip(1)
    turning = np.bincount(link, turns.seconds[is_onward], links) / count
    return np.round(turning + np.bincount(network.segment_link, waits_s, links), 1)


def _problems(
    found: RoadSurvey, roads: Roads, monitor: Monitor
) -> tuple[np.ndarray, list[str], np.ndarray, np.ndarray]:
    """Dead ends near another line on their level, and crossings between different pieces."""
    segments = found.segments
    level = segments.level
    reach_m = max(NEAR_MISS_M, 2 * roads.join_m)
    gaps = joining.find_gaps(segments, reach_m / 1000, monitor)
    gaps = gaps.where(level[gaps.own] == level[gaps.segment])
    # A gap between two pieces is a dead end's worst, and otherwise its nearest is.
    is_inside = segments.part[gaps.own] == segments.part[gaps.segment]
    gaps = gaps.where(np.argsort(is_inside, kind="stable"))
    gaps = gaps.where(np.sort(np.unique(gaps.vertex, return_index=True)[1]))
    crossings = joining.find_crossings(segments, level, np.flatnonzero(segments.part != 1), monitor)
    is_between = np.not_equal(*segments.part[crossings.segment])
    crossed = segments.point(crossings.segment[0, is_between], crossings.share[0, is_between])
    crossed = crossed[np.unique(crossed.round(5), axis=0, return_index=True)[1]]
    monitor.info(
        tr(
            "Problems: {:,} dead [end stops|ends stop] within {:g} m of another line, and separate "
            "pieces cross in {:,} [place|places]."
        ).format(len(gaps.km), reach_m, len(crossed))
    )
    return (
        np.concatenate([segments.xy[gaps.vertex], crossed]),
        [NEAR_MISS] * len(gaps.km) + [CROSSING] * len(crossed),
        np.concatenate([1000 * gaps.km, np.full(len(crossed), np.nan)]),
        np.r_[segments.part[gaps.own] != segments.part[gaps.segment], np.ones(len(crossed), bool)],
    )


def _drawn(network: RoadNetwork, plane: Plane, crs: str, monitor: Monitor) -> list[bytes]:
    wkb = []
    for first in range(0, len(network.km), _CHUNK):
        monitor.check()
        start = network.start[first : first + _CHUNK + 1]
        xy, cuts = plane.back(network.xy[start[0] : start[-1]], crs), (start - start[0]).tolist()
        wkb += [line_wkb(xy[low:high]) for low, high in zip(cuts, cuts[1:])]
    return wkb
