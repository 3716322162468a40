"""What Compare Plans is given: the plans, the ways of travelling and the zones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...algorithms import Matrix, Mode, Plan, Status, Travel
from ..parameters import travel as t
from ..parameters.form import ZONES
from ..run import Run
from ..text import tr
from .ids import layer_ids
from .layer_names import file_of, name_of
from .names import read_column, read_names
from .own_outputs import FACILITY_ID, has_plan_ids
from .site_fields import read_flags
from .site_ids import whole_id
from .study import Population, read_population
from .travel import check_settings, check_travel, is_timed, read_travel
from .travel_file import travel_name, with_travel_file
from .vectors import Layer, find_field, read_points, read_shapes

PLANS, OTHER_TRAVEL, TITLE = "PLANS", "OTHER_TRAVEL", "TITLE"


class SiteLabels(NamedTuple):
    """A site's id is its facility_id, or else its feature's."""

    ids: list[str]
    names: list[str | None]


@dataclass(frozen=True)
class ComparisonInputs:
    """`travel_runs` have the settings of each of the `travels`.

    `site_labels` and `ranks` have an item for each plan.
    """

    population: Population
    plans: list[Plan]
    travels: list[Travel]
    travel_names: list[str]
    travel_runs: list[Run]
    zones: Layer | None
    site_labels: list[SiteLabels]
    ranks: list[np.ndarray | None]


def travel_runs(run: Run) -> list[Run]:
    """The run under each way of travelling, checked, with only the limit that fits its unit."""
    paths = run.files(OTHER_TRAVEL) if run.has(OTHER_TRAVEL) else []
    runs = [run, *(with_travel_file(run, path) for path in paths if path)]
    for each in runs:
        check_settings(each)
    in_minutes = [is_timed(each) for each in runs]
    # With one unit, a limit in the other is a mistake, and is refused.
    if len(set(in_minutes)) > 1:
        runs = [
            replace(each, parameters={**each.parameters, unfit: None})
            for each, timed in zip(runs, in_minutes)
            for unfit in [t.WITHIN_KM if timed else t.WITHIN_MINUTES]
        ]
    for each in runs:
        check_travel(each)
    return runs


def read_comparison(run: Run) -> ComparisonInputs:
    population, runs = read_population(run), travel_runs(run)
    layers = [read_points(run, PLANS, source=source) for source in run.sources(PLANS)]
    plans = [
        _plan(run, layer, name, len(layers) == 1) for layer, name in zip(layers, _plan_names(run))
    ]
    zones = read_shapes(run, run.source(ZONES)) if run.has(ZONES) else None
    travels = [_travel(each, population, layers) for each in runs]
    names = _distinct([travel_name(own) or _kind(travel) for own, travel in zip(runs, travels)])
    if any(travel.limit for travel in travels):
        for name, travel in zip(names, travels):
            if travel.limit is None:
                text = tr("Trips under '{}' are in another unit; for their coverage, give {}.")
                run.warn(text.format(name, t.WITHIN_MINUTES if travel.is_timed else t.WITHIN_KM))
    return ComparisonInputs(
        population=population,
        plans=plans,
        travels=travels,
        travel_names=names,
        travel_runs=runs,
        zones=zones,
        site_labels=[_site_labels(run, layer) for layer in layers],
        ranks=[_ranks(run, layer) for layer in layers],
    )


def _site_labels(run: Run, layer: Layer) -> SiteLabels:
    own = layer_ids(run, layer, [FACILITY_ID])[0]
    ids = [text or str(key) for text, key in zip(own, layer.ids.tolist())]
    return SiteLabels(ids, read_names(run, layer))


def _ranks(run: Run, layer: Layer) -> np.ndarray | None:
    """NaN for whatever is not a whole number. A CSV has its numbers as text."""
    if (index := find_field(layer.source.fields(), "rank")) < 0:
        return None
    return np.array([whole_id(value) for value in read_column(run, layer, index)], float)


def _plan(run: Run, layer: Layer, name: str, is_lone: bool) -> Plan:
    """A layer that does not say which of its sites exist has no new ones."""
    plan, fields = replace(Plan.of(layer.data), title=name), layer.source.fields()
    # A lone plan has nothing else to be held against, so a user's own field counts too.
    if find_field(fields, "existing") < 0 or not (is_lone or has_plan_ids(fields)):
        return plan
    is_existing = read_flags(run, layer, "existing")
    return replace(plan, status=np.where(is_existing, Status.EXISTING, Status.PINNED))


def _plan_names(run: Run) -> list[str]:
    """The layers' names. Where two have one name, their tables or folders may tell them apart."""
    names, folders = [], []
    for layer in run.layers(PLANS):
        file = file_of(layer)
        names.append(name_of(layer))
        folders.append((file.stem, file.parent.name))
    told_apart = list(names)
    for name in {name for name in names if names.count(name) > 1}:
        rows = [k for k, own in enumerate(names) if own == name]
        for hints in zip(*(folders[k] for k in rows)):
            if all(hints) and len(set(hints)) == len(rows):
                for k, hint in zip(rows, hints):
                    told_apart[k] = f"{name} ({hint})"
                break
    return _distinct(told_apart)


def _distinct(names: Sequence[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        own, count = name, 1
        while own in found or (count > 1 and own in names):
            count += 1
            own = f"{name} ({count})"
        found.append(own)
    return found


def _kind(travel: Travel) -> str:
    """The name of travel that no file describes."""
    if travel.matrix:
        return travel.matrix.name
    if travel.transit:
        return tr("Public transport")
    if travel.friction:
        return tr("Across country")
    if travel.roads:
        return {
            Mode.DRIVING: tr("Driving"),
            Mode.WALKING: tr("Walking"),
            Mode.CYCLING: tr("Cycling"),
            Mode.DISTANCE: tr("Along roads"),
        }[travel.roads.mode]
    return tr("Round barriers") if travel.barriers else tr("Straight lines")


def _travel(run: Run, population: Population, layers: list[Layer]) -> Travel:
    """A table is matched to each plan on its own, since each may keep its ids in another field."""
    # The core refuses an empty plan by name, which says more than that no id matches.
    if not all(len(layer.ids) for layer in layers):
        return Travel()

    def read(plan: Layer) -> Travel:
        others = [layer for layer in layers if layer is not plan]
        return read_travel(run, population, plan, None, other_plans=others)

    travel = read(layers[0])
    if travel.matrix is None:
        return travel
    others = [read(layer).matrix for layer in layers[1:]]
    return replace(travel, matrix=_joined([travel.matrix, *filter(None, others)]))


def _joined(tables: list[Matrix]) -> Matrix:
    """Tables of the same people, with each one's sites numbered on from the last's."""
    sites, keys, first = [], [], 0
    for table in tables:
        own = np.asarray(table.existing_keys, np.int64)
        sites.append(table.site + first)
        keys.append(np.where(own < 0, -1, own + first))
        first += len(own)
    return replace(
        tables[0],
        person=np.concatenate([table.person for table in tables]),
        site=np.concatenate(sites),
        cost=np.concatenate([table.cost for table in tables]),
        population_keys=np.max([table.population_keys for table in tables], axis=0),
        existing_keys=np.concatenate(keys),
    )
