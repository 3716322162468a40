"""What Market Share is given: our stores, the rivals', and the size of each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...algorithms import Capacities, Plan, Points
from ..parameters.form import CANDIDATES, EXISTING
from ..parameters.market import RIVALS, SIZE_FIELD
from ..parameters.planning import PINNED
from ..run import Run
from ..text import tr
from .names import check_site_field
from .own_outputs import STORE_SIZE, is_market_plan, users_field
from .question import PlanInputs, given_sites, read_inputs
from .site_fields import read_amounts
from .vectors import Layer, find_field, read_points


@dataclass(frozen=True)
class MarketInputs:
    """The plans are as the core takes them, with their sizes and any keys of a table of trips."""

    plan: PlanInputs
    existing: Plan | None
    pinned: Plan | None
    candidate_sizes: np.ndarray | None
    rivals: Plan | None
    rival_layer: Layer | None


def check_sizes(run: Run) -> None:
    check_site_field(run, SIZE_FIELD, [PINNED, CANDIDATES, EXISTING, RIVALS])


def read_rivals(run: Run) -> Layer | None:
    layer = read_points(run, RIVALS) if run.has(RIVALS) else None
    if layer and not len(layer.ids):
        run.warn(tr("Layer '{}' has no rivals' stores.").format(layer.data.name))
        return None
    return layer


def read_market(run: Run) -> MarketInputs:
    layer = read_rivals(run)
    inputs = read_inputs(run, rivals=layer)
    rivals = None
    if layer:
        rivals = Plan.of(layer.data, size=open_sizes(run, layer), key=inputs.rival_keys)
    of_existing = open_sizes(run, inputs.existing)
    of_candidates = listed_sizes(run, inputs.candidates)
    existing, pinned = _with_sizes(run, inputs, of_existing, of_candidates)
    return MarketInputs(inputs, existing, pinned, of_candidates, rivals, layer)


def _with_sizes(
    run: Run, inputs: PlanInputs, of_existing: np.ndarray | None, of_candidates: np.ndarray | None
) -> tuple[Plan | None, Plan | None]:
    """Our stores that PINNED does not repeat, and its own."""
    existing, pinned = given_sites(run, inputs, Capacities())
    if not (inputs.pinned and pinned):
        keys = inputs.travel.matrix.existing_keys if inputs.travel.matrix else None
        return None if existing is None else Plan.of(existing, size=of_existing, key=keys), None
    if of_existing is not None:
        existing = Plan.of(existing, size=of_existing[inputs.pinned.other_existing])
    if run.has(SIZE_FIELD):
        layer = inputs.pinned.layer
        sizes = _filled(
            listed_sizes(run, layer), inputs.pinned.of_twins(of_existing, of_candidates)
        )
        pinned = replace(pinned, size=_as_planned(run, layer, sizes, inputs.pinned.is_existing))
    return Plan.of(existing), pinned


def open_sizes(run: Run, layer: Layer | None) -> np.ndarray | None:
    if not (layer and run.has(SIZE_FIELD)):
        return None
    sizes = _filled(listed_sizes(run, layer), np.full(len(layer.ids), np.nan))
    return _as_planned(run, layer, sizes, np.ones(len(sizes), bool))


def listed_sizes(run: Run, layer: Layer | None) -> np.ndarray | None:
    """From SIZE_FIELD, if the layer has it. NULL is NaN."""
    if not (layer and run.has(SIZE_FIELD)):
        return None
    field = users_field(layer.source.fields(), run.text(SIZE_FIELD))
    if find_field(layer.source.fields(), field) < 0:
        return None
    if not isinstance(layer.data, Points):
        text = tr(
            "The polygons of '{}' are land to build on, so their '{}' is not read, and each new "
            "store has NEW_SIZE. To choose among sites of their own sizes, use their centroids."
        )
        run.warn(text.format(layer.data.name, field))
        return None
    run.info(tr("The sizes of '{}' are read from its field '{}'.").format(layer.data.name, field))
    return read_amounts(run, layer, field)


def _as_planned(run: Run, layer: Layer, sizes: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """The stores that an earlier plan added have nothing in the field that sized the others."""
    is_blank = np.isnan(sizes) & is_open
    if not (is_blank.any() and is_market_plan(layer.source.fields())):
        return sizes
    text = tr("Stores of '{}' without a '{}' keep the size that they had in that plan: {:,}.")
    run.info(text.format(layer.data.name, run.text(SIZE_FIELD), int(is_blank.sum())))
    return np.where(is_blank, read_amounts(run, layer, STORE_SIZE), sizes)


def _filled(sizes: np.ndarray | None, others: np.ndarray) -> np.ndarray:
    return others if sizes is None else np.where(np.isnan(sizes), others, sizes)
