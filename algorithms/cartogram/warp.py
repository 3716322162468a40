"""The one transformation through which every layer of a cartogram is drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.paths import Paths
from .accuracy import Accuracy
from .mesh import map_points, split_at_mesh
from .sheet import Sheet


@dataclass(frozen=True)
class Warp:
    """Without a sheet it is the identity. `accuracy` is of the regions that it was fitted to."""

    sheet: Sheet | None
    moved: np.ndarray
    accuracy: Accuracy

    @classmethod
    def identity(cls) -> Warp:
        return cls(None, np.empty((0, 2)), Accuracy(np.zeros(1)))

    def points(self, xy: np.ndarray) -> np.ndarray:
        if self.sheet is None:
            return xy
        frame = self.sheet.frame
        return frame.from_unit(map_points(self.sheet.mesh, self.moved, frame.to_unit(xy)))

    def paths(self, paths: Paths) -> Paths:
        if self.sheet is None:
            return paths
        mesh, frame = self.sheet.mesh, self.sheet.frame
        split = split_at_mesh(mesh, paths.moved(frame.to_unit(paths.xy)))
        return split.moved(frame.from_unit(map_points(mesh, self.moved, split.xy)))
