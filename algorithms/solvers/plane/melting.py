"""Melting a layout and cooling it slowly, all sites at once: Langevin dynamics.

On smooth demand the best layouts are crystals of hexagons. Local moves leave them full of faults,
which sites that jostle for long enough work out, while also evening out their density.
"""

from __future__ import annotations

import numpy as np

from ...geometry.region import pull_all_inside
from ...population.quadrature import Quadrature
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .descent import Layout, cost_of, pulls

# The first temperature, as a share of one facility's cost: just enough to melt the hexagons.
HOT = 0.012
# Little friction lets sites travel far; with less they cannot shed their heat in time.
STEP, MOMENTUM = 2.2, 0.95
# Towns that pin sites more than this stop a crystal from forming, and local moves do better.
MOST_PINNED = 0.045
# With fewer new sites, local moves find the best layout by themselves.
LEAST_SITES = 100


def can_melt(points: Quadrature, layout: Layout, floor: float, pool: Pool) -> bool:
    """Whether the demand is so smooth that shifting every site by its mean trip costs little."""
    if len(layout.xy) - layout.fixed < LEAST_SITES:
        return False
    sums = pulls(points, layout.xy, pool, floor)
    trip = np.sqrt(sums[:, 3:] / (sums[:, :1] + 1e-300))
    shifted = [
        cost_of(points, layout.xy + trip * model, pool) for model in ([0.6, 0.8], [-0.8, 0.6])
    ]
    return bool(np.mean(shifted) < (1 + MOST_PINNED) * sums[:, 3].sum() and points.blur.any())


def melt(
    points: Quadrature,
    layout: Layout,
    steps: int,
    floor: float,
    generator: np.random.Generator,
    pool: Pool,
    monitor: Monitor,
) -> Layout:
    xy, free = layout.xy.copy(), slice(layout.fixed, None)
    velocity = np.zeros_like(xy[free])
    for step in range(steps):
        monitor.step(step / steps)
        sums = pulls(points, xy, pool, floor)
        temperature = HOT * (1 - step / steps) * sums[:, 3].mean()
        stiffness = sums[free, :1]
        move = np.where(stiffness > 0, sums[free, 1:3] / (stiffness + 1e-300) - xy[free], 0.0)
        # A site that serves almost nobody would otherwise be thrown off the map.
        stiffness = np.maximum(stiffness, 0.01 * np.median(stiffness) + 1e-300)
        spread = np.sqrt(2 * temperature * STEP * (1 - MOMENTUM) / stiffness)
        velocity = MOMENTUM * velocity + STEP * move + spread * generator.normal(size=move.shape)
        target = pull_all_inside(layout.region, xy[free] + velocity)
        velocity, xy[free] = target - xy[free], target
    return layout.moved(xy)
