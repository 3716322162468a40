"""What is already built, and which facilities are on it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...geometry.paths import LINE, Paths
from ...inputs import Lines, Mode, Roads, Shapes
from ...runtime.progress import Monitor
from ...travel.roads.joining import find_crossings
from ...travel.roads.links import contracted
from ...travel.roads.network import survey
from ...travel.roads.segments import Segments
from ...words import tr
from ..ground import Ground
from ..track import Stretches, Track
from .direct import match_links, some_of
from .junctions import junction_places, thinned_samples
from .task import NO_LINKS

# Unless told, a facility is on a line within this share of the distance between neighbours: a
# town's station is seldom at its centre, but the next town's line is no use to it.
REACH = 0.05


@dataclass(frozen=True)
class Joining:
    """How existing lines join each other and the facilities."""

    reach_km: float | None
    are_direct: bool
    join_m: float
    join_crossings: bool


@dataclass(frozen=True)
class Existing:
    """Either `direct` links between facilities, or a `track` with facilities tied on at places.

    `label` is what messages call each of the track's lines.
    """

    direct: Stretches = field(default_factory=lambda: Stretches.straight(NO_LINKS, np.empty(0)))
    track: Track | None = None
    tied: tuple[np.ndarray, np.ndarray] = (np.empty(0, np.int64), np.empty(0))
    label: np.ndarray | None = None
    name: str = ""

    def stretches(self, count: int, junctions: np.ndarray) -> Stretches:
        """Between `count` facilities, then the junctions at these places, then other nodes."""
        if self.track is None:
            return self.direct
        locations = count + len(junctions)
        location = np.concatenate([self.tied[0], np.arange(count, locations, dtype=np.int64)])
        return self.track.stretches(location, np.concatenate([self.tied[1], junctions]), locations)

    def points(self, places: np.ndarray) -> np.ndarray:
        return self.track.points(places) if self.track else np.empty((0, 2))

    def places_near(self, xy: np.ndarray) -> np.ndarray:
        """Places all along the lines, as far from the facilities as they are from each other."""
        if self.track is None:
            return np.empty(0)
        places, margin = thinned_samples(self.track), np.ptp(xy, axis=0).max() / 2
        at = self.points(places)
        return places[((at > xy.min(axis=0) - margin) & (at < xy.max(axis=0) + margin)).all(axis=1)]

    def junctions(self, xy: np.ndarray, ground: Ground, spacing_km: float) -> np.ndarray:
        """The places where new links may end."""
        if self.track is None:
            return np.empty(0)
        favoured, near = np.empty(0), self.places_near(xy)
        others = np.delete(xy, self.tied[0], axis=0)
        if (ground.plane.is_globe or not ground.is_flat) and len(near) and len(others):
            favoured = near[ground.cheapest(others, self.points(near))]
        return junction_places(self.track, xy, self.tied, favoured, spacing_km)

    def warn_unused(self, places: np.ndarray, km: float, monitor: Monitor) -> None:
        if self.track is None or self.label is None or not len(places):
            return
        labels = np.unique(self.label[self.track.line_of(places)])
        monitor.warn(
            tr(
                "{:,.1f} km of the lines in '{}' reach no facility and are not worth joining, so "
                "they are left out (feature ids: {}). If they should, raise LINK_REACH_KM or "
                "JOIN_M."
            ).format(km, self.name, some_of(labels[labels >= 0].tolist()))
        )


def read_existing(
    links: Shapes | None,
    joining: Joining,
    xy: np.ndarray,
    ground: Ground,
    spacing_km: float,
    monitor: Monitor,
) -> Existing:
    paths = Paths.from_wkb(links.wkb if links else [])
    if links is None or not (paths.kind == LINE).any():
        return Existing()
    labels = list(range(len(links.wkb)) if links.ids is None else links.ids)
    plane = ground.plane
    if joining.are_direct and _are_straight(paths, links, ground):
        monitor.info(
            tr(
                "The lines of '{}' are direct links, boarded only at their ends. To use them "
                "anywhere along their length, set LINK_REACH_KM."
            ).format(links.name)
        )
        flat = plane.paths(links, whole=False)
        pairs = match_links(flat, xy, spacing_km, links.name, labels, monitor)
        return Existing(Stretches.straight(pairs, ground.apart(xy[pairs[:, 0]], xy[pairs[:, 1]])))
    lines = Lines(paths.xy, paths.start, paths.feature, links.crs, links.name, labels)
    roads = Roads(
        lines, mode=Mode.DISTANCE, join_m=joining.join_m, join_crossings=joining.join_crossings
    )
    segments = survey(roads, plane, 1.0, monitor.quiet(), tie_pieces=False).tied
    network = contracted(segments, False, 1.0, False, monitor)
    track = Track.of(network, _crossed(segments, links.name, monitor))
    label = np.where(network.line < 0, -1, np.array(labels, np.int64)[paths.feature[network.line]])
    tied = _tie(track, xy, joining.reach_km, spacing_km, links.name, monitor)
    return Existing(track=track, tied=tied, label=label, name=links.name)


def _crossed(segments: Segments, name: str, monitor: Monitor) -> np.ndarray:
    """The pairs of connected parts that cross each other."""
    if segments.part.max() < 2:
        return NO_LINKS
    found = find_crossings(segments, np.zeros(len(segments)), None, monitor).segment
    parts = np.sort(segments.part[found].T.astype(np.int64), axis=1)
    parts = parts[parts[:, 0] != parts[:, 1]]
    if len(parts):
        monitor.info(
            tr(
                "Lines of '{}' cross without a shared vertex in {:,} [place, which is taken as a "
                "bridge|places, which are taken as bridges]. If [it is a junction|they are "
                "junctions], set JOIN_CROSSINGS."
            ).format(name, len(parts))
        )
    return parts


def _are_straight(paths: Paths, links: Shapes, ground: Ground) -> bool:
    """Or on the globe, great circles."""
    has_no_bends = bool((np.diff(paths.start) == 2).all())
    if has_no_bends or not ground.plane.is_globe:
        return has_no_bends
    xy, first = ground.plane.forward(paths.xy, links.crs, links.name), paths.edge_starts()
    whole_km = ground.apart(xy[paths.start[:-1]], xy[paths.start[1:] - 1]).sum()
    return bool(ground.apart(xy[first], xy[first + 1]).sum() < 1.001 * whole_km)


def _tie(
    track: Track,
    xy: np.ndarray,
    reach_km: float | None,
    spacing_km: float,
    name: str,
    monitor: Monitor,
) -> tuple[np.ndarray, np.ndarray]:
    if reach_km is None:
        reach_km = float(f"{REACH * spacing_km:.2g}")
        monitor.info(
            tr(
                "LINK_REACH_KM is taken as {:g} km: {:.0%} of the mean distance between "
                "neighbouring facilities."
            ).format(reach_km, REACH)
        )
    places = []
    for point in xy:
        monitor.check()
        places.append(track.ties(point, reach_km))
    ties = np.array([len(own) for own in places], np.int64)
    message = tr(
        "Existing links: {:,.1f} km of '{}'. {:,} of the {:,} facilities [2:is|are] within {:g} km "
        "of them, and so on them."
    ).format(track.along[-1], name, np.count_nonzero(ties), len(xy), reach_km)
    if not ties.all():
        nearest_km = track.nearest(xy[ties == 0])[1].min()
        message += " " + tr("The nearest of the others is {:,.3g} km away.").format(nearest_km)
    monitor.info(message)
    return np.repeat(np.arange(len(xy), dtype=np.int64), ties), np.concatenate(places)
