"""The rivals, and how large each store is. A site has the size of the store or candidate it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...algorithms import Points, Status
from ...processing_provider.parameters.market import SIZE_FIELD
from ...processing_provider.reading.market import check_sizes, listed_sizes, open_sizes, read_rivals
from ...processing_provider.reading.site_ids import read_site_ids
from ...processing_provider.reading.study import read_sites
from ...processing_provider.run import Run
from ...processing_provider.text import tr
from .places import Places, xy_of
from .sites import Site


@dataclass(frozen=True)
class StoreLayers:
    """A size is NaN where it is NULL. A layer whose sizes are not read has no places."""

    rivals: Points | None = None
    rival_sizes: np.ndarray | None = None
    existing: Places | None = None
    existing_sizes: np.ndarray | None = None
    candidates: Places | None = None
    candidate_sizes: np.ndarray | None = None

    def sizes(self, sites: Sequence[Site], crs: str) -> np.ndarray:
        xy, found = xy_of(sites), np.full(len(sites), np.nan)
        if self.candidates and self.candidate_sizes is not None:
            found = np.append(self.candidate_sizes, np.nan)[self.candidates.rows_at(xy, crs)]
        is_existing = np.array([site.status == Status.EXISTING for site in sites], bool)
        found[is_existing] = np.nan
        if self.existing and self.existing_sizes is not None:
            rows = self.existing.rows_at(xy, crs, [site.id for site in sites])
            found[is_existing] = np.append(self.existing_sizes, np.nan)[rows[is_existing]]
        return found


def read_stores(run: Run) -> StoreLayers:
    check_sizes(run)
    layer = read_rivals(run)
    rivals = layer.data if layer else None
    if not run.has(SIZE_FIELD):
        return StoreLayers(rivals)
    existing, candidates = read_sites(run)
    of_rivals, of_existing = open_sizes(run, layer), open_sizes(run, existing)
    of_candidates = listed_sizes(run, candidates)
    _say_odd_sizes(
        run, np.concatenate([[] if own is None else own for own in (of_rivals, of_existing)])
    )
    today = offered = None
    if existing and len(existing.ids):
        ids = read_site_ids(run, existing, candidates).existing.tolist()
        today = Places(existing.data.xy, existing.data.crs, ids=ids)
    if candidates and of_candidates is not None:
        offered = Places(candidates.data.xy, candidates.data.crs)
    return StoreLayers(rivals, of_rivals, today, of_existing, offered, of_candidates)


def _say_odd_sizes(run: Run, sizes: np.ndarray) -> None:
    if blank := int(np.isnan(sizes).sum()):
        run.warn(tr("Open stores with no size ({:,}) have the median, or else 1.").format(blank))
    if empty := int((sizes == 0).sum()):
        run.warn(tr("Open stores with a size of 0 ({:,}) draw nobody.").format(empty))
