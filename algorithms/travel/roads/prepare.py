"""Roads as they are understood, for the user to look at and to edit."""

from __future__ import annotations

import numpy as np

from ...geometry.paths import line_wkb
from ...geometry.plane import Plane
from ...geometry.projection import footprint, read_crs
from ...inputs import Mode, Roads
from ...results import CROSSING, NEAR_MISS, PreparedRoads
from ...runtime.progress import Monitor, Progress
from ...words import tr
from . import joining
from .links import RoadNetwork, contracted
from .network import NEAR_MISS_M, RoadSurvey, levels, no_lines, survey
from .rules import TIE
from .size import check_size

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
    network = contracted(found.tied, True, 60 / off_road_kmh, True, monitor)
    is_added = network.line < 0
    feature = np.where(is_added, -1, lines.feature[network.line])
    minutes = np.full(len(feature), np.nan) if roads.mode == Mode.DISTANCE else network.cost
    written = found.rules.road_class
    road_class = np.array(written.texts, object)[written.code[feature]]
    road_class[is_added] = ""
    road_class[is_added & (network.part == 0)] = TIE
    return PreparedRoads(
        crs=lines.crs,
        lines=_drawn(network, plane, lines.crs, monitor),
        feature=feature,
        speed_kmh=np.round(60 * network.km / minutes, 6),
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
        level=np.where(is_added, 0, found.rules.level[feature]),
        large_parts=found.large_parts,
        road_km=float(found.part_km.sum()),
        problem_splits=splits,
    )


def _problems(
    found: RoadSurvey, roads: Roads, monitor: Monitor
) -> tuple[np.ndarray, list[str], np.ndarray, np.ndarray]:
    """Dead ends near another line on their level, and crossings between different pieces."""
    segments = found.segments
    level, reach_m = levels(segments, roads, found.rules), max(NEAR_MISS_M, 2 * roads.join_m)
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
            "Problems: {:,} dead ends stop within {:g} m of another line, and separate pieces "
            "cross in {:,} places."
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
