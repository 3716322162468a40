"""Moving the mesh with a flow that evens out density.

The diffusion method is Gastner and Newman's (2004); the flow method is that of Gastner, Seguy and
More (2018). Both carry points from one density to the next along a flux without curl. Diffusion
passes through the solutions of the heat equation, and the flow method goes straight to the mean.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..geometry.coverage import cover
from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor
from .correction import Corrector
from .mesh import Mesh, pinned, triangle_areas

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
UNFOLD_SWEEPS, OVERSHOOT = 1000, 1.5


def equalise(
    mesh: Mesh, target: np.ndarray, is_diffusion: bool, corrector: Corrector, monitor: Monitor
) -> np.ndarray:
    """Vertex positions that give each triangle roughly its `target` area, with none flipped."""
    xy, held = mesh.xy.copy(), pinned(mesh)
    cells = 128 if len(target) < 20_000 else 256
    wave = (np.pi * np.arange(cells)) ** 2 / cells**2
    wave = wave[:, None] + wave
    land, misplaced = np.abs(target - triangle_areas(mesh, xy)).sum() + 0.05, np.inf
    for done in range(MOST_PASSES):
        monitor.step(done / (done + 8))
        blur = max(FIRST_BLUR / 2**done, LAST_BLUR)
        area = triangle_areas(mesh, xy)
        density = cover((xy * cells).take(mesh.triangle, axis=0), target / area, (cells, cells))
        earlier, misplaced = misplaced, np.abs(density - 1).mean() / land
        if misplaced < SETTLED or (done > 4 and misplaced > 0.97 * earlier):
            break
        density = 1 + (density - 1) * min(1.0, (1 - MOST_SHRINK) / (1 - density.min()))
        spectrum = fft.dctn(density, norm="ortho") * np.exp(-wave * blur**2 / 2)
        times = blur**2 * 2.0 ** np.arange(int(2 * np.log2(cells / blur))) if is_diffusion else []
        moved, before = xy * cells, spectrum
        start = fft.idctn(before, norm="ortho")
        for time in [*times, 1e300]:
            monitor.check()
            after = spectrum * np.exp(-wave * time)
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
        fade = (inward * inward * (3 - 2 * inward)).prod(axis=1) * ~held
        shift = (moved / cells - xy) * fade[:, None]
        for share in 0.5 ** np.arange(5):
            trial = xy + share * shift
            if _unfold(mesh.triangle, trial, CRUSHED * np.minimum(area, target), held):
                xy = trial
                break
        corrector.sweep(xy, sweeps=3)
    return xy


@kernel
def _unfold(triangle: np.ndarray, xy: np.ndarray, least: np.ndarray, held: np.ndarray) -> bool:
    """Thicken each crushed triangle by the smallest move. Returns whether none is left."""
    moved_at = np.zeros(len(xy), np.int64)
    for sweep in range(UNFOLD_SWEEPS):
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
