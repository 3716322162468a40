"""The mesh laid over a map, and what lies in each of its triangles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..population.demand import Demand
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from .grading import graded_mesh
from .mesh import Mesh, overlay, triangle_areas

# The mesh's side over the land's longer side. The sea gives way as the coast moves.
PADDING = 2.1
# Land lies within this share of the side from the middle; further out, vertices are held.
REACH = 0.43
SAMPLES_PER_SQUARE = 6
_BATCH = 50_000


def bounds(xy: np.ndarray) -> np.ndarray:
    """The lowest x and y, and the highest. numpy is ten times slower along an axis."""
    return np.array([[pick(xy[..., 0]), pick(xy[..., 1])] for pick in (np.min, np.max)])


@dataclass(frozen=True)
class Frame:
    """The square of the working plane that the mesh covers."""

    origin: np.ndarray
    side: float

    @classmethod
    def around(cls, *layers: Demand) -> Frame:
        ends = np.concatenate([bounds(layer.corners) for layer in layers])
        low, high = bounds(ends)
        side = PADDING * float((high - low).max())
        # Off centre by an odd amount, so that mesh edges do not run along a grid in the data.
        return cls((low + high) / 2 - side * (0.5 + 1e-3 * np.array([np.pi, np.e])), side)

    def to_unit(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.origin) / self.side

    def from_unit(self, xy: np.ndarray) -> np.ndarray:
        return xy * self.side + self.origin

    def reached(self, parts: Demand) -> Demand:
        """Without the polygons that reach beyond the mesh, which cannot be fitted."""
        is_beyond = (np.abs(self.to_unit(parts.corners) - 0.5) > REACH).any(axis=(1, 2))
        return parts.select(~np.isin(parts.source, parts.source[is_beyond]))


@dataclass(frozen=True)
class Overlay:
    """Rows of: this piece covers this share of this triangle, whose whole area is in `area`."""

    piece: np.ndarray
    triangle: np.ndarray
    share: np.ndarray
    area: np.ndarray

    def spread(self, density: np.ndarray) -> np.ndarray:
        """Each triangle's sum of a density that is given for each piece."""
        found = np.bincount(self.triangle, self.share * density[self.piece], len(self.area))
        return found * self.area

    def rows(self, row: np.ndarray) -> sparse.csr_matrix:
        """The share of each triangle in each row, given the row of each piece."""
        shape = (int(row.max()) + 1, len(self.area))
        return sparse.csc_matrix((self.share, (row[self.piece], self.triangle)), shape).tocsr()


@dataclass(frozen=True)
class Sheet:
    """`area` is each triangle's, as a share of the frame."""

    frame: Frame
    mesh: Mesh
    area: np.ndarray

    @classmethod
    def graded(cls, frame: Frame, needs: Sequence[Demand], widest_km: float) -> Sheet:
        """The `people` of `needs` are squares of mesh. Land has none wider than `widest_km`."""
        samples = []
        for need in needs:
            # Slivers get no more samples than their length calls for.
            spacing = np.sqrt(need.area / np.maximum(SAMPLES_PER_SQUARE * need.people, 1e-300))
            samples.append(need.samples(np.minimum(spacing, widest_km)))
        mesh = graded_mesh(
            frame.to_unit(np.concatenate([sample.xy for sample in samples])),
            np.concatenate([sample.people for sample in samples]),
        )
        return cls(frame, mesh, triangle_areas(mesh, mesh.xy))

    def overlay(self, pieces: Demand, monitor: Monitor) -> Overlay:
        def cut(batch: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            monitor.check()
            corners = self.frame.to_unit(pieces.corners[slice(*batch)])
            piece, triangle, area = overlay(self.mesh, corners)
            return batch[0] + piece, triangle.copy(), area / self.area[triangle]

        with Pool() as pool:
            found = pool.map(cut, ranges(len(pieces.xy), 2 + len(pieces.xy) // _BATCH))
        piece, triangle, share = map(np.concatenate, zip(*found))
        return Overlay(piece, triangle, share, self.area)
