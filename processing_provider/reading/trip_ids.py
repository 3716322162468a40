"""What a table of trips calls the places of a layer."""

from __future__ import annotations

import re
from typing import Any

from ...algorithms import InputError
from ..run import Run
from ..text import tr
from .ids import layer_ids
from .own_outputs import plan_figures
from .vectors import Layer, require_field

# These fit the whole numbers of every format.
_SMALL_WHOLE = re.compile(r"-?\d{1,9}")


def read_trip_ids(run: Run, layer: Layer, parameter: str) -> list[Any]:
    """An id for each item, from the field in `parameter`: all whole numbers, or else all text."""
    name = layer.data.name
    field = run.text(parameter) if run.has(parameter) else _lookalike(run, layer)
    if field and not run.has(parameter):
        run.info(tr("{} is blank, so '{}' goes by its field '{}'.").format(parameter, name, field))
    elif not field:
        run.info(tr("{} is blank, so '{}' goes by its feature ids.").format(parameter, name))
    if field:
        texts = layer_ids(run, layer, [field])[0]
        is_numeric = layer.source.fields().at(require_field(layer.source, field)).isNumeric()
    else:
        texts, is_numeric = feature_ids(layer), True
    if "" in texts:
        raise InputError(
            tr("Feature {} of '{}' has no '{}'; fill it in, or choose another as {}.").format(
                layer.ids[texts.index("")], name, field, parameter
            )
        )
    if repeats := len(texts) - len(set(texts)):
        run.warn(
            tr(
                "{:,} [place|places] of '{}' [0:repeats|repeat] an id, so [0:its|their] rows "
                "cannot be told apart."
            ).format(repeats, name)
        )
    is_whole = is_numeric and all(map(_SMALL_WHOLE.fullmatch, texts))
    return list(map(int, texts)) if is_whole else texts


def feature_ids(layer: Layer) -> list[str]:
    return list(map(str, layer.ids.tolist()))


def id_fields(layer: Layer) -> list[str]:
    """The fields that could hold ids, which a plan's figures never do."""
    fields = layer.source.fields()
    figures = plan_figures(fields)
    return [name for k, name in enumerate(fields.names()) if k not in figures]


def _could_pass_for(own: list[str], features: list[str]) -> bool:
    """Whether a field numbers the features much as their ids do, perhaps in another order."""
    distinct, ids = set(own), set(features)
    return "" not in distinct and len(distinct) == len(ids) <= 2 * len(distinct & ids)


def _lookalike(run: Run, layer: Layer) -> str:
    """A field that a reader of the table would take the feature ids for, and so is used instead."""
    names, features = id_fields(layer), feature_ids(layer)
    columns = zip(names, layer_ids(run, layer, names))
    found = (name for name, own in columns if name != "fid" and _could_pass_for(own, features))
    return next(found, "")
