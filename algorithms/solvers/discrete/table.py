"""A table of what each person would add to the objective at each site, by rows and by columns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, kernel
from ...travel.costs import Costs


class ValueTable(NamedTuple):
    """Rows are in rising order of value, and stop short of `beyond`: the value with no site open.

    A column's entries have their person, their value, and their `place` in the rows. Everyone for
    whom no site can do better than `beyond` is left out, and the rest are `persons`.
    """

    start: np.ndarray
    site: np.ndarray
    value: np.ndarray
    beyond: np.ndarray
    column_start: np.ndarray
    column_person: np.ndarray
    column_place: np.ndarray
    column_value: np.ndarray
    persons: np.ndarray


@kernel
def table_of(
    costs: Costs, value: np.ndarray, beyond: np.ndarray, weight: np.ndarray, sites: int
) -> ValueTable:
    """`value` has one for each trip, and `beyond` for each person. Both are then weighted."""
    start, persons = np.zeros(len(weight) + 1, np.int64), np.empty(len(weight), np.int64)
    column_start, rows = np.zeros(sites + 2, np.int64), 0
    for i in range(len(weight)):
        end = costs.start[i]
        while end < costs.start[i + 1] and value[end] < beyond[i]:
            column_start[costs.site[end] + 2] += 1
            end += 1
        if end > costs.start[i]:
            start[rows + 1], persons[rows] = start[rows] + end - costs.start[i], i
            rows += 1
    for s in range(sites):
        column_start[s + 2] += column_start[s + 1]
    size = start[rows]
    table = ValueTable(
        start[: rows + 1],
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(rows),
        column_start[:-1],
        np.empty(size, np.uint32),
        np.empty(size, np.int32),
        np.empty(size),
        persons[:rows],
    )
    for row in range(rows):
        i = persons[row]
        table.beyond[row] = weight[i] * beyond[i]
        for place in range(start[row], start[row + 1]):
            trip = costs.start[i] + place - start[row]
            s = costs.site[trip]
            at = column_start[s + 1]
            column_start[s + 1] = at + 1
            table.site[place], table.value[place] = s, weight[i] * value[trip]
            table.column_person[at], table.column_place[at] = row, place
            table.column_value[at] = table.value[place]
    return table


def nth_open(start: np.ndarray, site: np.ndarray, is_open: np.ndarray, nth: int) -> np.ndarray:
    """Where in each row its nth open site is, counting from 1, or -1."""
    place = np.full(len(start) - 1, -1, np.int64)
    _nth_open(start, site, is_open, int(nth), place)
    return place


def picked(values: np.ndarray, place: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """The values at those places."""
    return np.where(place >= 0, values[place] if len(values) else 0, otherwise)


@inner_kernel
def _nth_open(
    start: np.ndarray, site: np.ndarray, is_open: np.ndarray, nth: int, place: np.ndarray
) -> None:
    for i in range(len(place)):
        met = 0
        for at in range(start[i], start[i + 1]):
            met += is_open[site[at]]
            if met == nth:
                place[i] = at
                break
