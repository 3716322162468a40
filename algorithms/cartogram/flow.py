"""Moving the mesh with a flow that evens out density.

The diffusion method is Gastner and Newman's (2004); the flow method is that of Gastner, Seguy and
More (2018). Both carry points from one density to the next along a flux without curl. Diffusion
passes through the solutions of the heat equation, and the flow method goes straight to the mean.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..geometry.coverage import cover
from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor
from .mesh import Mesh, pinned, triangle_areas

# Cells along the grid's side, for a mesh of under so many triangles.
GRIDS = ((64, 6000), (128, 20_000), (256, np.inf))
# The blur of the first pass, in cells, which halves down to the last. Early passes open up what
# later ones resolve.
FIRST_BLUR, LAST_BLUR = 4.0, 0.7
# Passes end when this share of the map is misplaced at the grid's scale, or at the limit.
SETTLED, MOST_PASSES = 0.01, 30
# One pass shrinks no place to less than about this, which the mesh can follow without folding.
MOST_SHRINK = 0.3
# Motion fades out between these distances from the edge of the square.
FADE = (0.06, 0.2)
# A triangle is mended if a pass leaves it less than this share of the area it had or should have.
CRUSHED = 0.1
# Sweeps of mending before a pass is halved instead. A nudge is not worth as many.
UNFOLD_SWEEPS, NUDGE_SWEEPS, OVERSHOOT = 1000, 40, 1.5


class Flow:
    """Moves a mesh by flows on a grid. `ideal` is the area that each triangle should have."""

    def __init__(self, mesh: Mesh, ideal: np.ndarray) -> None:
        self._mesh, self._ideal, self._held = mesh, ideal, pinned(mesh)
        self._cells = cells = next(size for size, most in GRIDS if len(ideal) < most)
        wave = (np.pi * np.arange(cells, dtype=float)) ** 2 / cells**2
        self._wave = wave[:, None] + wave

    def equalise(
        self, is_diffusion: bool, smooth: Callable[[np.ndarray], object], monitor: Monitor
    ) -> np.ndarray:
        """Vertex positions that give each triangle roughly its ideal area, with none flipped.

        `smooth` tidies them in place after each pass.
        """
        xy, misplaced = self._mesh.xy.copy(), np.inf
        land = np.abs(self._ideal - triangle_areas(self._mesh, xy)).sum() + 0.05
        for done in range(MOST_PASSES):
            monitor.step(done / (done + 8))
            area = triangle_areas(self._mesh, xy)
            density = self._on_grid(xy, self._ideal / area)
            earlier, misplaced = misplaced, np.abs(density - 1).mean() / land
            if misplaced < SETTLED or (done > 4 and misplaced > 0.97 * earlier):
                break
            blur = max(FIRST_BLUR / 2**done, LAST_BLUR)
            self._move(
                xy, area, self._shift(xy, density, blur, is_diffusion, monitor), UNFOLD_SWEEPS
            )
            smooth(xy)
        return xy

    def nudge(self, xy: np.ndarray, growth: np.ndarray, monitor: Monitor) -> bool:
        """One pass, in place, in which each triangle grows by about this factor, if it can."""
        shift = self._shift(xy, self._on_grid(xy, growth), LAST_BLUR, False, monitor)
        return self._move(xy, triangle_areas(self._mesh, xy), shift, NUDGE_SWEEPS)

    def _on_grid(self, xy: np.ndarray, density: np.ndarray) -> np.ndarray:
        return cover(
            (xy * self._cells).take(self._mesh.triangle, axis=0), density, self._wave.shape
        )

    def _shift(
        self, xy: np.ndarray, density: np.ndarray, blur: float, is_diffusion: bool, monitor: Monitor
    ) -> np.ndarray:
        cells, wave = self._cells, self._wave
        density = 1 + (density - 1) * (1 - MOST_SHRINK) / max(1 - density.min(), 1 - MOST_SHRINK)
        spectrum = fft.dctn(density, norm="ortho") * np.exp(-wave * blur**2 / 2)
        doublings = np.arange(int(2 * np.log2(cells / blur)) if is_diffusion else 0, dtype=float)
        moved, before = xy * cells, spectrum
        start = fft.idctn(before, norm="ortho")
        for time in [*(blur**2 * 2**doublings), None]:
            monitor.check()
            after = spectrum * (np.exp(-wave * time) if time else wave == 0)
            end = fft.idctn(after, norm="ortho")
            potential = np.pad(
                fft.idctn((before - after) / np.maximum(wave, wave[0, 1]), norm="ortho"), 1, "edge"
            )
            flux = [
                potential[1:-1, :-2] - potential[1:-1, 2:],
                potential[:-2, 1:-1] - potential[2:, 1:-1],
            ]
            _advect(np.stack([flux[0] / 2, flux[1] / 2, start, end], axis=2), moved)
            before, start = after, end
        inward = np.clip((np.minimum(xy, 1 - xy) - FADE[0]) / (FADE[1] - FADE[0]), 0, 1)
        fade = inward * inward * (3 - 2 * inward)
        return (moved / cells - xy) * (fade[:, 0] * fade[:, 1] * ~self._held)[:, None]

    def _move(self, xy: np.ndarray, area: np.ndarray, shift: np.ndarray, sweeps: int) -> bool:
        """By as much of the shift as leaves no triangle crushed."""
        least = CRUSHED * np.minimum(area, self._ideal)
        for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16):
            trial = xy + share * shift
            if _unfold(self._mesh.triangle, trial, least, self._held, sweeps):
                xy[:] = trial
                return True
        return False


@kernel
def _unfold(
    triangle: np.ndarray, xy: np.ndarray, least: np.ndarray, held: np.ndarray, sweeps: int
) -> bool:
    """Thicken each crushed triangle by the smallest move. Returns whether none is left."""
    moved_at = np.zeros(len(xy), np.int64)
    for sweep in range(sweeps):
        is_clear = True
        for t in range(len(triangle)):
            a, b, c = triangle[t, 0], triangle[t, 1], triangle[t, 2]
            if max(moved_at[a], moved_at[b], moved_at[c]) < sweep:
                continue
            bx, by, cx, cy = (
                xy[b, 0] - xy[a, 0],
                xy[b, 1] - xy[a, 1],
                xy[c, 0] - xy[a, 0],
                xy[c, 1] - xy[a, 1],
            )
            area = (bx * cy - by * cx) / 2
            if area >= least[t]:
                continue
            is_clear = False
            moves = ((a, by - cy, cx - bx), (b, cy, -cx), (c, -by, bx))
            norm = 1e-300
            for v, nx, ny in moves:
                norm += 0.0 if held[v] else nx * nx + ny * ny
            # Going well past the mark leaves room for the neighbours' moves.
            step = 2 * (OVERSHOOT * (least[t] - area) + 2 * least[t]) / norm
            for v, nx, ny in moves:
                if not held[v]:
                    xy[v, 0], xy[v, 1], moved_at[v] = (
                        xy[v, 0] + step * nx,
                        xy[v, 1] + step * ny,
                        sweep + 1,
                    )
        if is_clear:
            return True
    return False


@inner_kernel
def _velocity(field: np.ndarray, x: float, y: float, time: float) -> tuple[float, float]:
    last = len(field) - 1.000001
    x, y = min(max(x - 0.5, 0.0), last), min(max(y - 0.5, 0.0), last)
    column, row = int(x), int(y)
    flux_x = flux_y = density = 0.0
    for corner in range(4):
        c, r = column + corner % 2, row + corner // 2
        weight = (1 - abs(x - c)) * (1 - abs(y - r))
        flux_x, flux_y = flux_x + weight * field[r, c, 0], flux_y + weight * field[r, c, 1]
        density += weight * ((1 - time) * field[r, c, 2] + time * field[r, c, 3])
    density = max(density, 1e-3)
    return flux_x / density, flux_y / density


@inner_kernel
def _advect(field: np.ndarray, xy: np.ndarray) -> None:
    """`field` has the flux and the densities at times 0 and 1. Midpoint steps of half a cell at
    most.
    """
    for i in range(len(xy)):
        x, y, time = xy[i, 0], xy[i, 1], 0.0
        while time < 1:
            vx, vy = _velocity(field, x, y, time)
            step = min(1 - time, 0.5 / (np.sqrt(vx * vx + vy * vy) + 1e-9))
            vx, vy = _velocity(field, x + vx * step / 2, y + vy * step / 2, time + step / 2)
            x, y, time = x + vx * step, y + vy * step, time + max(step, 1e-9)
        xy[i, 0], xy[i, 1] = x, y
