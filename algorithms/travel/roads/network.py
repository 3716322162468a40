"""From a layer of lines to a network, with a log of what was understood and what is amiss."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...geometry.plane import Plane
from ...inputs import Mode, Raster, Roads
from ...runtime.progress import Monitor
from ...words import tr
from ..checks import check_road_settings, check_tie
from ..slopes import Heights
from . import joining, pieces
from .closures import LinkIndex
from .controls import Controls, read_controls
from .gradients import with_gradients
from .landings import with_landings
from .levels import kept_to_streets
from .links import RoadNetwork, contracted
from .rules import RoadRules, read_rules
from .segments import Segments, segments_of
from .size import check_size
from .speeds import KM_AS_MINUTES
from .turns import with_turns

# With less of its length than this in the largest piece, a network is called broken.
SOUND_SHARE = 0.8
# A dead end this near another line may have been meant to meet it.
NEAR_MISS_M = 10.0
# Segments enough to tell why a network is broken.
_SAMPLE = 100_000


@dataclass(frozen=True)
class RoadSurvey:
    """Roads once joined, and once `tied`. `part_km` is the length of each part, from part 0."""

    segments: Segments
    tied: Segments
    rules: RoadRules
    part_km: np.ndarray
    large_parts: int
    controls: Controls

    @property
    def main_share(self) -> float:
        return float(self.part_km[1:2].sum() / self.part_km.sum())


def build_network(
    roads: Roads,
    plane: Plane,
    off_road_kmh: float,
    monitor: Monitor,
    tie_pieces: bool = True,
    elevation: Raster | None = None,
) -> RoadNetwork:
    """Without `tie_pieces`, the pieces are left apart and not warned of, and small ones are used.

    That is for a caller with its own way between them, such as a friction surface. Closures
    come last, so that they change neither the pieces nor the ties.
    """
    found = survey(roads, plane, off_road_kmh, monitor, tie_pieces)
    segments = found.controls.slowed(found.tied, monitor)
    monitor.check()
    if elevation is not None:
        segments = with_gradients(segments, roads, Heights(elevation, plane, monitor), monitor)
    is_timed = roads.mode != Mode.DISTANCE
    network = contracted(segments, is_timed, 60 / off_road_kmh if is_timed else 1.0, False, monitor)
    if roads.closures is not None:
        network = LinkIndex(network, roads.lines, plane, monitor).closed_by(roads.closures)
    return with_turns(network, segments, found.controls, monitor)


def survey(
    roads: Roads, plane: Plane, off_road_kmh: float, monitor: Monitor, tie_pieces: bool = True
) -> RoadSurvey:
    name = roads.lines.name
    check_size(name, len(roads.lines.feature), len(roads.lines.xy))
    check_road_settings(off_road_kmh, roads.join_m)
    check_tie(roads.tie_m)
    rules = read_rules(roads, monitor)
    segments = segments_of(roads.lines, rules, plane, monitor)
    if not len(segments):
        raise _no_roads(roads, rules)
    controls = read_controls(roads, plane, monitor)
    segments = controls.parted(joined(segments, roads, rules, monitor), monitor)
    controls = controls.with_likely_signals(segments, rules, monitor)
    segments, part_km = pieces.with_parts(segments, monitor)
    found = RoadSurvey(segments, segments, rules, part_km, pieces.large_parts(part_km), controls)
    monitor.info(
        tr("Roads: {:,.1f} km of '{}' can be used, {:.0%} of it one-way.").format(
            part_km.sum(), name, segments.km[segments.is_one_way].sum() / part_km.sum()
        )
    )
    if not tie_pieces:
        return replace(found, tied=kept_to_streets(segments, monitor))
    if found.main_share < SOUND_SHARE:
        _explain_breaks(found, roads, monitor)
    walk_kmh = KM_AS_MINUTES if roads.mode == Mode.DISTANCE else off_road_kmh
    segments = kept_to_streets(_boardable(found, roads, monitor), monitor)
    segments, gaps = pieces.tied(segments, found.part_km, walk_kmh, roads.tie_m, monitor)
    _tell_of_gaps(gaps, roads.tie_m, monitor)
    return replace(found, tied=segments)


def _tell_of_gaps(gaps: list[pieces.Gap], tie_m: float, monitor: Monitor) -> None:
    if near := [gap.km for gap in gaps if gap.is_tied and not gap.is_strained]:
        monitor.warn(
            tr(
                "The roads have pieces that do not meet. They are tied where they come closest, "
                "by walks of up to {:,.0f} m ({:,} in all)."
            ).format(1000 * max(near), len(near))
        )
    if strained := [gap.km for gap in gaps if gap.is_strained]:
        monitor.warn(
            tr(
                "The roads seem to be clipped, so small pieces are tied to the rest by walks of up "
                "to {:,.0f} m ({:,} in all). If they are islands, set TIE_M to "
                "any value but {:g}, and no wider gap is crossed."
            ).format(1000 * max(strained), len(strained), tie_m)
        )
    if wide := [gap.km for gap in gaps if not gap.is_tied]:
        monitor.warn(
            tr(
                "The roads form {:,} islands with no trip between them, since they lie apart by "
                "more than TIE_M, {:g} m. The narrowest gap is {:,.0f} m. If people do cross, draw "
                "the road or ferry, or raise TIE_M."
            ).format(len(wide) + 1, tie_m, np.ceil(1000 * min(wide)))
        )


def _no_roads(roads: Roads, rules: RoadRules) -> InputError:
    name = roads.lines.name
    if len(rules.speed_kmh) and not rules.speed_kmh.any():
        return InputError(
            tr(
                "No line of '{}' is open to this mode of travel; choose another MODE, or give the "
                "lines a speed above 0 in a SPEED_FIELD."
            ).format(name)
        )
    return no_lines(name)


def no_lines(name: str) -> InputError:
    return InputError(
        tr("Layer '{}' has no lines with any length in this region; check it, and its CRS.").format(
            name
        )
    )


def joined(segments: Segments, roads: Roads, rules: RoadRules, monitor: Monitor) -> Segments:
    if roads.join_crossings:
        crossings = joining.find_crossings(segments, segments.level, None, monitor)
        segments = joining.join_crossings(segments, crossings)
        monitor.info(
            tr("Lines are joined at {:,} [crossing|crossings].").format(crossings.share.shape[1])
        )
    if roads.join_m > 0:
        gaps = joining.find_gaps(segments, roads.join_m / 1000, monitor)
        segments = joining.join_gaps(segments, gaps)
        if count := len(np.unique(gaps.vertex)):
            monitor.info(
                tr("{:,} dead [end is|ends are] joined to a line within {:g} m.").format(
                    count, roads.join_m
                )
            )
    monitor.check()
    return with_landings(segments, roads, rules, monitor)


def _boardable(found: RoadSurvey, roads: Roads, monitor: Monitor) -> Segments:
    segments, name = found.segments, roads.lines.name
    is_large = (segments.part > 0) & (segments.part <= found.large_parts)
    if not is_large.any():
        monitor.warn(
            tr("No round trip can be made on '{}', so many trips cannot be made at all.").format(
                name
            )
        )
        return replace(segments, can_board=np.ones(len(segments), bool))
    is_used = is_large
    if np.isfinite(roads.tie_m):  # where every gap is crossed, nothing is an island
        offshore_km = min(roads.tie_m / 1000, pieces.OFFSHORE_KM)
        is_used = is_large | pieces.is_on_island(segments, found.part_km, offshore_km, monitor)
    if not is_used.all():
        monitor.info(
            tr(
                "{:,.1f} km of road ({:.1%}) is in {:,} small [piece|pieces] or in one-way stubs. "
                "Nobody starts or ends a trip there: people walk to the nearest other road."
            ).format(
                segments.km[~is_used].sum(),
                segments.km[~is_used].sum() / segments.km.sum(),
                np.count_nonzero(np.bincount(segments.part[~is_used])[1:]),
            )
        )
    if not (is_used & segments.can_board).any():
        monitor.warn(tr("There are only motorways, so people get on them anywhere."))
        return replace(segments, can_board=is_used)
    return replace(segments, can_board=is_used & segments.can_board)


def _explain_breaks(found: RoadSurvey, roads: Roads, monitor: Monitor) -> None:
    segments, causes = found.segments, []
    # A cause is named if mending it could join this many of the pieces.
    enough = max(1, (len(found.part_km) - 2) // 10)
    outside = np.flatnonzero(segments.part != 1)
    step = 1 + len(outside) // _SAMPLE
    crossed = joining.find_crossings(segments, segments.level, outside[::step], monitor).segment
    if step * np.count_nonzero(np.diff(segments.part[crossed], axis=0)) >= enough:
        causes.append(
            tr("Lines cross but never join: unless they are bridges, set JOIN_CROSSINGS.")
        )
    gaps = joining.find_gaps(segments, max(NEAR_MISS_M, 2 * roads.join_m) / 1000, monitor)
    gaps = gaps.where(segments.part[gaps.own] != segments.part[gaps.segment])
    gap_m = 1000 * gaps.km[np.unique(gaps.vertex, return_index=True)[1]]
    if len(gap_m) >= enough:
        causes.append(
            tr(
                "{:,} dead [end stops|ends stop] just short of another piece: raise JOIN_M to {:g}."
            ).format(len(gap_m), np.floor(np.quantile(gap_m, 0.95)) + 1)
        )
    if found.part_km[0] > 0.5 * (1 - SOUND_SHARE) * found.part_km.sum():
        causes.append(
            tr(
                "{:.0%} of the length is one-way with no way back: check the directions, or clip "
                "the roads less tightly."
            ).format(found.part_km[0] / found.part_km.sum())
        )
    monitor.warn(
        tr(
            "The network is broken: its largest piece holds only {:.0%} of the roads. "
            "{likely_causes}"
        ).format(
            found.main_share,
            likely_causes=" ".join(causes)
            or tr("The pieces lie apart: they are islands, or the roads between are missing."),
        )
    )
