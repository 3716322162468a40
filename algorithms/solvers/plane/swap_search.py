"""The search inside one patch when sites come from a list.

Resende and Werneck, "A fast swap-based local search procedure for location problems" (2007): the
change in cost of every swap is kept in a table, and a swap updates it only for the points affected.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import float32, inner_kernel, int32, int64, kernel, simd_kernel
from .candidates import patch_options
from .patches import Outcome, Patch, new_outcome, record

EMPTY = -1
# SIMD takes this many options at a time, and a remainder slowly: the last one is repeated to fit.
BLOCK = 32


class _SwapState(NamedTuple):
    """Putting option c into slot s changes the cost by `extra[s, c] - gain[c]`."""

    distance: np.ndarray  # (points, options)
    chosen: np.ndarray  # each slot's option, or EMPTY
    slot: np.ndarray  # (points, 2): nearest and second; the slot after the last is a held site
    near: np.ndarray  # (points, 2): their distances
    gain: np.ndarray
    extra: np.ndarray


@inner_kernel
def _account(
    state: _SwapState, i: int, weight: float, owner: int, first: float, second: float
) -> None:
    row, gain, extra = state.distance[i], state.gain, state.extra[owner]
    for c in range(len(row)):
        gain[c] += weight * max(first - row[c], float32(0))
        extra[c] += weight * (min(max(row[c], first), second) - first)


@inner_kernel
def _reassign(state: _SwapState, i: int, weight: float, cap: float) -> None:
    owner, first, before = state.slot[i, 0], state.near[i, 0], state.near[i, 1]
    _assign(state, i, cap)
    second = state.near[i, 1]
    if state.slot[i, 0] == owner and state.near[i, 0] == first:
        # Most points only change their second choice, which takes a quarter of the work.
        row, extra = state.distance[i], state.extra[owner]
        for c in range(len(row)):
            extra[c] += weight * (min(row[c], second) - min(row[c], before))
    else:
        _account(state, i, -weight, owner, first, before)
        _account(state, i, weight, state.slot[i, 0], state.near[i, 0], second)


@inner_kernel
def _assign(state: _SwapState, i: int, cap: float) -> None:
    first = second = cap
    owner = runner_up = len(state.chosen)
    for s in range(len(state.chosen)):
        if state.chosen[s] != EMPTY:
            away = state.distance[i, state.chosen[s]]
            if away < first:
                first, second, owner, runner_up = away, first, s, owner
            elif away < second:
                second, runner_up = away, s
    state.slot[i, 0], state.slot[i, 1], state.near[i, 0], state.near[i, 1] = (
        owner,
        runner_up,
        first,
        second,
    )


@inner_kernel
def _put(state: _SwapState, weight: np.ndarray, cap: np.ndarray, s: int, option: int) -> float:
    """Fill or empty a slot, and return the new cost."""
    state.chosen[s] = option
    slot, near, distance = state.slot, state.near, state.distance
    cost = 0.0
    for i in range(len(weight)):
        if (
            slot[i, 0] == s
            or slot[i, 1] == s
            or (option != EMPTY and distance[i, option] < near[i, 1])
        ):
            _reassign(state, i, weight[i], cap[i])
        cost += np.float64(weight[i]) * near[i, 0]
    return cost


@inner_kernel
def _swap_down(
    state: _SwapState, weight: np.ndarray, cap: np.ndarray, cost: float, frozen: int
) -> float:
    """Make the best swap while one helps. Slot `frozen` is left alone until nothing else does."""
    gain = state.gain
    while True:
        best_slot, best_option, best = -1, -1, float32(-1e-6 * cost)
        for s in range(len(state.chosen)):
            if state.chosen[s] == EMPTY or s == frozen:
                continue
            extra, better = state.extra[s], int32(0)
            for c in range(len(gain)):
                better += int32(extra[c] - gain[c] < best)
            for c in range(len(gain) if better else 0):
                if extra[c] - gain[c] < best:
                    best_slot, best_option, best = s, c, extra[c] - gain[c]
        if best_slot < 0:
            if frozen < 0:
                return cost
            frozen = -1
            continue
        before, cost = cost, _put(state, weight, cap, best_slot, best_option)
        if cost >= before:  # rounding in the table
            return cost


@simd_kernel
def _new_state(patch: Patch, options: np.ndarray, cap: np.ndarray) -> _SwapState:
    size, count = len(patch.x), len(patch.sites)
    columns = (len(options) + BLOCK - 1) // BLOCK * BLOCK
    state = _SwapState(
        np.empty((size, columns), np.float32),
        np.full(count + 1, EMPTY, np.int64),
        np.empty((size, 2), np.int64),
        np.empty((size, 2), np.float32),
        np.zeros(columns, np.float32),
        np.zeros((count + 2, columns), np.float32),
    )
    xs, ys = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for c in range(columns):
        xs[c], ys[c] = options[min(c, len(options) - 1), 0], options[min(c, len(options) - 1), 1]
    for s in range(count):
        state.chosen[s] = s
    for i in range(size):
        row, x, y, blur = state.distance[i], patch.x[i], patch.y[i], patch.blur[i] * patch.blur[i]
        for c in range(len(row)):
            row[c] = np.sqrt((xs[c] - x) * (xs[c] - x) + (ys[c] - y) * (ys[c] - y) + blur)
        cap[i] = np.sqrt(patch.cap[i] * patch.cap[i] + blur)
        _assign(state, i, cap[i])
        _account(state, i, patch.weight[i], state.slot[i, 0], state.near[i, 0], state.near[i, 1])
    return state


@kernel
def _record(outcome: Outcome, state: _SwapState, options: np.ndarray, change: float) -> None:
    sites, count = np.empty((len(state.chosen), 2)), 0
    for option in state.chosen:
        if option != EMPTY:
            option = min(option, len(options) - 1)
            sites[count, 0], sites[count, 1] = options[option, 0], options[option, 1]
            count += 1
    record(outcome, sites, count, change)


@inner_kernel
def _to_open(state: _SwapState, options: int) -> int:
    """The best of a random number of random options."""
    best = np.random.randint(options)
    for _ in range(int(options ** np.random.random())):
        option = np.random.randint(options)
        if state.gain[option] > state.gain[best]:
            best = option
    return best


@kernel
def _to_close(state: _SwapState, weight: np.ndarray, spared: int) -> int:
    """A filled slot, most likely one that is little missed."""
    loss = np.zeros(len(state.chosen) + 1)
    for i in range(len(weight)):
        loss[state.slot[i, 0]] += weight[i] * (state.near[i, 1] - state.near[i, 0])
    best, least, noise = spared, np.inf, 3 * np.random.random()
    for s in range(len(state.chosen)):
        noisy = loss[s] * np.exp(noise * np.random.random())
        if state.chosen[s] != EMPTY and s != spared and noisy < least:
            best, least = s, noisy
    return best


@kernel
def swap_patch(
    patch: Patch,
    xy: np.ndarray,
    near_site: np.ndarray,
    near_point: np.ndarray,
    trials: int,
    seed: int,
) -> Outcome:
    np.random.seed(seed)
    outcome, count, weight = new_outcome(patch), len(patch.sites), patch.weight
    if len(weight) == 0:  # these sites serve nobody, and one can go for nothing
        if count:
            record(outcome, patch.sites, count - 1, 0.0)
        return outcome
    options = patch_options(patch, xy, near_site, near_point)
    cap = np.empty(len(weight), np.float32)
    state = _new_state(patch, options, cap)
    none = int64(EMPTY)
    start = _put(state, weight, cap, count, none)
    cost = best = _swap_down(state, weight, cap, start, none)
    _record(outcome, state, options, cost - start)
    kept = state.chosen.copy()
    for trial in range(trials):
        spare = 0
        while state.chosen[spare] != EMPTY:
            spare += 1
        if trial % 2 == 0 or count < 2:
            cost = _put(state, weight, cap, spare, _to_open(state, len(options)))
            _record(outcome, state, options, _swap_down(state, weight, cap, cost, spare) - start)
            cost = _put(state, weight, cap, _to_close(state, weight, spare), none)
        else:
            cost = _put(state, weight, cap, _to_close(state, weight, spare), none)
            _record(outcome, state, options, _swap_down(state, weight, cap, cost, none) - start)
            cost = _put(state, weight, cap, spare, _to_open(state, len(options)))
        cost = _swap_down(state, weight, cap, cost, spare)
        _record(outcome, state, options, cost - start)
        for s in range(count + 1):
            if cost <= best:
                kept[s] = state.chosen[s]
            elif kept[s] != state.chosen[s]:
                _put(state, weight, cap, s, kept[s])
        best = min(best, cost)
    return outcome
