"""The search inside one patch when sites may go anywhere: disturb, descend, keep if better."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry.region import Region, pull_inside
from ...population.quadrature import SHARE_BLURS
from ...runtime.jit import float32, inner_kernel, int32, kernel, simd_kernel, uint32
from .patches import SAME, Outcome, Patch, new_outcome, record

# A site's number rides in the low bits of its squared distance, so one integer minimum finds both.
SLOTS = 64
HELD = SLOTS - 1
MAX_PATCH_SITES = SLOTS - 2
STEP, MOMENTUM = 1.7, 0.6
MAX_STEPS = 40
# A descent is given up when it is further from its goal than this many times its last gain.
PATIENCE = 12.0
# Places tried for a new site, drawn from where trips are long.
OPENINGS = 6
# The share of trials that scatter all the sites; the rest move one.
SHAKE_SHARE = 0.4


class _Scratch(NamedTuple):
    keys: np.ndarray  # (2, points): nearest and second, as squared distance with the site's number
    pull: np.ndarray  # (2, points): w/d towards each
    sums: np.ndarray  # (SLOTS, 3): pull, and its product with x and with y
    velocity: np.ndarray


@inner_kernel
def _key(square: float, slot: int) -> int:
    return int32((float32(square).view(np.int32) & int32(-SLOTS)) | int32(slot))


@inner_kernel
def _square(key: int) -> float:
    return int32(key & int32(-SLOTS)).view(np.float32)


@inner_kernel
def _evaluate(patch: Patch, sites: np.ndarray, count: int, floor: float, work: _Scratch) -> float:
    x, y, first, second = patch.x, patch.y, work.keys[0], work.keys[1]
    cap, weight, blurs = patch.cap, patch.weight, patch.blur
    for i in range(len(x)):
        first[i] = _key(cap[i] * cap[i], HELD)
        second[i] = _key(float32(1e14), HELD)
    for s in range(count):
        sx, sy = float32(sites[s, 0]), float32(sites[s, 1])
        for i in range(len(x)):
            dx, dy = x[i] - sx, y[i] - sy
            key = _key(dx * dx + dy * dy, s)
            second[i] = min(second[i], max(first[i], key))
            first[i] = min(first[i], key)
    near_pull, far_pull = work.pull[0], work.pull[1]
    cost = 0.0
    for i in range(len(x)):
        blur = max(blurs[i], float32(floor))
        near = np.sqrt(_square(first[i]) + blur * blur)
        far = np.sqrt(_square(second[i]) + blur * blur)
        width = float32(SHARE_BLURS) * blur
        share = max(width - (far - near), float32(0)) / (width + width)
        near_pull[i] = weight[i] * (float32(1) - share) / near
        far_pull[i] = weight[i] * share / far
        cost += weight[i] * (near - share * share * width)
    return cost


@inner_kernel
def _step(patch: Patch, region: Region, sites: np.ndarray, count: int, work: _Scratch) -> None:
    sums, velocity, keys, pulls = work.sums, work.velocity, work.keys, work.pull
    for s in range(SLOTS):
        sums[s, 0] = sums[s, 1] = sums[s, 2] = 0
    xs, ys = patch.x, patch.y
    for i in range(len(xs)):
        x, y = xs[i], ys[i]
        for rank in range(2):
            s, pull = uint32(keys[rank, i] & HELD), pulls[rank, i]
            sums[s, 0] += pull
            sums[s, 1] += pull * x
            sums[s, 2] += pull * y
    for s in range(count):
        if sums[s, 0] > 0:
            dx, dy = sums[s, 1] / sums[s, 0] - sites[s, 0], sums[s, 2] / sums[s, 0] - sites[s, 1]
            carry = MOMENTUM if velocity[s, 0] * dx + velocity[s, 1] * dy > 0 else 0.0
            # A step that reverses has overshot, as it does on a heavy point: go back plainly.
            stride = STEP if velocity[s, 0] * dx + velocity[s, 1] * dy >= 0 else 1.0
            velocity[s, 0] = carry * velocity[s, 0] + stride * dx
            velocity[s, 1] = carry * velocity[s, 1] + stride * dy
            place(
                patch, region, sites, s, sites[s, 0] + velocity[s, 0], sites[s, 1] + velocity[s, 1]
            )


@inner_kernel
def place(patch: Patch, region: Region, sites: np.ndarray, s: int, x: float, y: float) -> None:
    x, y = pull_inside(region, x + patch.origin[0], y + patch.origin[1])
    sites[s, 0], sites[s, 1] = x - patch.origin[0], y - patch.origin[1]


@inner_kernel
def _descend(
    patch: Patch,
    region: Region,
    sites: np.ndarray,
    count: int,
    floor: float,
    goal: float,
    work: _Scratch,
) -> float:
    """Returns the cost of the sites as they are left, with `work` describing them."""
    for s in range(count):
        work.velocity[s, 0] = work.velocity[s, 1] = 0.0
    cost = _evaluate(patch, sites, count, floor, work)
    gain = 0.0
    for step in range(MAX_STEPS if count else 0):
        _step(patch, region, sites, count, work)
        before, cost = cost, _evaluate(patch, sites, count, floor, work)
        gain = 0.5 * (gain + abs(before - cost))
        if step > 1 and (gain < 2e-5 * cost / count or cost - goal > PATIENCE * gain):
            break
    return cost


@inner_kernel
def _open(patch: Patch, region: Region, sites: np.ndarray, count: int, work: _Scratch) -> None:
    """Put site number `count` at the best of a few places."""
    x, y, weight, near, running = patch.x, patch.y, patch.weight, work.pull[0], work.pull[1]
    total = 0.0
    for i in range(len(x)):
        near[i] = np.sqrt(_square(work.keys[0, i]))
        total += weight[i] * near[i]
        running[i] = total
    best_x, best_y, best = 0.0, 0.0, -1.0
    for _ in range(1 + np.random.randint(OPENINGS)):
        pick, high, wanted = 0, len(x) - 1, np.random.random() * total
        while pick < high:
            middle = (pick + high) // 2
            pick, high = (middle + 1, high) if running[middle] < wanted else (pick, middle)
        place(patch, region, sites, count, np.float64(x[pick]), np.float64(y[pick]))
        sx, sy, gain = float32(sites[count, 0]), float32(sites[count, 1]), float32(0)
        for i in range(len(x)):
            away = np.sqrt((x[i] - sx) * (x[i] - sx) + (y[i] - sy) * (y[i] - sy))
            gain += weight[i] * max(near[i] - away, float32(0))
        if gain > best:
            best_x, best_y, best = sites[count, 0], sites[count, 1], gain
    sites[count, 0], sites[count, 1] = best_x, best_y


@simd_kernel
def _close(patch: Patch, sites: np.ndarray, count: int, choices: int, work: _Scratch) -> None:
    """Drop one of the first `choices` sites, most likely one that is little missed."""
    loss = np.zeros(SLOTS)
    for i in range(len(patch.x)):
        first, second = work.keys[0, i], work.keys[1, i]
        loss[first & HELD] += patch.weight[i] * (np.sqrt(_square(second)) - np.sqrt(_square(first)))
    dropped, least = 0, np.inf
    for s in range(choices):
        noisy = loss[s] * np.exp(1.5 * np.random.random() ** 0.5)
        if noisy < least:
            dropped, least = s, noisy
    sites[dropped, 0], sites[dropped, 1] = sites[count - 1, 0], sites[count - 1, 1]


@kernel
def search_patch(patch: Patch, region: Region, floor: float, trials: int, seed: int) -> Outcome:
    np.random.seed(seed)
    outcome, count, size = new_outcome(patch), len(patch.sites), len(patch.x)
    sites = np.empty((count + 1, 2))
    if size == 0:  # these sites serve nobody, and one can go for nothing
        if count:
            record(outcome, patch.sites, count - 1, 0.0)
        return outcome
    work = _Scratch(
        np.empty((2, size), np.int32),
        np.empty((2, size), np.float32),
        np.empty((SLOTS, 3), np.float32),
        np.empty((count + 1, 2)),
    )
    start = _evaluate(patch, patch.sites, count, floor, work)
    for trial in range(trials):
        for s in range(count):
            sites[s, 0], sites[s, 1] = outcome.sites[SAME, s, 0], outcome.sites[SAME, s, 1]
        goal = start + outcome.change[SAME]
        _evaluate(patch, sites, count, floor, work)
        # What a facility is worth at the margin, by the 1/sqrt(p) law.
        worth = goal / (3 * count + 1)
        if count > 0 and trial > 1 and np.random.random() < SHAKE_SHARE:
            _shake(patch, region, sites, count, work)
        elif trial % 2 == 0 or count == 0:
            _open(patch, region, sites, count, work)
            cost = _descend(patch, region, sites, count + 1, floor, goal - worth, work)
            record(outcome, sites, count + 1, cost - start)
            _close(patch, sites, count + 1, max(count, 1), work)
        else:
            _close(patch, sites, count, count, work)
            cost = _descend(patch, region, sites, count - 1, floor, goal + worth, work)
            record(outcome, sites, count - 1, cost - start)
            _open(patch, region, sites, count - 1, work)
        record(
            outcome, sites, count, _descend(patch, region, sites, count, floor, goal, work) - start
        )
    return outcome


@kernel
def _shake(patch: Patch, region: Region, sites: np.ndarray, count: int, work: _Scratch) -> None:
    """Scatter the sites by a good part of their own catchments' size."""
    reach = np.zeros((SLOTS, 2))
    for i in range(len(patch.x)):
        s = work.keys[0, i] & HELD
        reach[s, 0] += patch.weight[i] * np.sqrt(_square(work.keys[0, i]))
        reach[s, 1] += patch.weight[i]
    strength = 0.4 + 0.8 * np.random.random()
    for s in range(count):
        spread = strength * reach[s, 0] / (reach[s, 1] + 1e-300)
        x, y = np.random.normal(sites[s, 0], spread), np.random.normal(sites[s, 1], spread)
        place(patch, region, sites, s, x, y)
