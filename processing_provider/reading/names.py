"""What sites are called: their own names, or those of the nearest places."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
    QgsSpatialIndex,
)

from ...algorithms import InputError, Points
from ..parameters.form import NAME_FIELD, PLACE_FIELD, PLACES
from ..qgis_compat import is_null
from ..reproject import on_sphere, reproject
from ..run import Run
from ..text import tr
from .own_outputs import is_plan
from .study import Population
from .vectors import Layer, features, find_field, read_layer, require_field

_WORD = "(name|nom|nome|nombre|naam|navn|namn|nimi|nazwa|nazev|nama|название|名称)"
_KIND = "(facility|site|place|town|city|village|commune|school|hospital|clinic|store|fac|hf)"
# Best first. A field such as state_name or name_of_owner is not the feature's own name.
_PLAINLY_A_NAME = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "name",
        _WORD,
        f"{_KIND}[ _]?{_WORD}|{_WORD}[ _]?({_KIND}|com)|facility[ _]n(a|am)?",
        r"name[ _:]?(en|\d\d|lsad\d*)|(ascii|short|full|official)[ _]?name|label|libelle|title",
    )
]


def name_field(fields: QgsFields) -> int:
    """The text field that is plainly a name, or -1."""
    for pattern in _PLAINLY_A_NAME:
        for index, field in enumerate(fields):
            if pattern.fullmatch(field.name()) and not field.isNumeric():
                return index
    return -1


def named_by(run: Run, source: QgsProcessingFeatureSource, parameter: str = NAME_FIELD) -> int:
    """The field that `parameter` names, or else a plain one, or -1."""
    index = find_field(source.fields(), run.text(parameter)) if run.has(parameter) else -1
    return index if index >= 0 else name_field(source.fields())


def check_site_field(run: Run, parameter: str, layers: Sequence[str]) -> None:
    """The field that `parameter` names must be in at least one of the layer parameters."""
    if not run.has(parameter):
        return
    field, sources = run.text(parameter), [run.source(name) for name in layers if run.has(name)]
    if not sources:
        raise InputError(
            tr("{} is a field of {}, but no such layer is given; leave it blank.").format(
                parameter, tr(" or ").join(layers)
            )
        )
    if all(find_field(source.fields(), field) < 0 for source in sources):
        require_field(sources[-1], field)


def check_names(run: Run, *layers: str) -> None:
    check_site_field(run, NAME_FIELD, layers)
    check_site_field(run, PLACE_FIELD, [PLACES])
    if run.has(PLACES) and not run.has(PLACE_FIELD):
        source = run.source(PLACES)
        if name_field(source.fields()) < 0:
            raise InputError(
                tr("No field of '{}' is plainly a name; choose one as PLACE_FIELD.").format(
                    source.sourceName()
                )
            )


def read_column(run: Run, layer: Layer, index: int) -> list[Any]:
    """A field's value for each item of the layer."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    found = features(run, layer.source, request.setSubsetOfAttributes([index]), False)
    by_id = {feature.id(): feature.attribute(index) for feature in found}
    return [by_id[key] for key in layer.ids.tolist()]


def read_names(run: Run, layer: Layer, parameter: str = NAME_FIELD) -> list[str | None]:
    """For each item of the layer: from the field that `parameter` names, or else a plain one."""
    index = named_by(run, layer.source, parameter)
    if index < 0:
        return [None] * len(layer.ids)
    names = [name_from(value) for value in read_column(run, layer, index)]
    fields = layer.source.fields()
    given = find_field(fields, "name")
    # The sites that a plan added have a name, but nothing in the field that named the others.
    if is_plan(fields) and given not in (-1, index):
        return [name or name_from(own) for name, own in zip(names, read_column(run, layer, given))]
    return names


def place_names(
    run: Run, xy: np.ndarray, crs: str, population: Population | None = None
) -> list[str | None]:
    """For each point, the nearest of PLACES, or else of the named population features."""
    if run.has(PLACES) and len(xy):
        return nearest_names(run, xy, crs, read_layer(run, PLACES), PLACE_FIELD)
    if population and population.layer:
        return nearest_names(run, xy, crs, population.layer, "")
    return [None] * len(xy)


def nearest_names(
    run: Run, xy: np.ndarray, crs: str, layer: Layer, parameter: str
) -> list[str | None]:
    names = read_names(run, layer, parameter) if len(xy) else []
    named = np.flatnonzero([name is not None for name in names])
    if not len(named):
        return [None] * len(xy)
    said = tr("Where there is no name, it is that of the nearest feature of '{}'.")
    if all(line.message != said.format(layer.data.name) for line in run.log):
        run.info(said.format(layer.data.name))
    if isinstance(layer.data, Points):
        nearest = _nearest_point(
            reproject(xy, crs), reproject(layer.data.xy[named], layer.data.crs)
        )
    else:
        shapes = [layer.data.wkb[k] for k in named]
        nearest = _nearest_shape(run, reproject(xy, crs, layer.data.crs), shapes)
    return [names[named[k]] if k >= 0 else None for k in nearest]


def name_from(value: Any) -> str | None:
    if is_null(value):
        return None
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text if text.strip() else None


def _nearest_point(sites: np.ndarray, places: np.ndarray) -> list[int]:
    # Loading the plugin must not import scipy.
    from scipy.spatial import cKDTree

    nearest = np.full(len(sites), -1, np.int64)
    asked, known = (np.flatnonzero(~np.isnan(lonlat[:, 0])) for lonlat in (sites, places))
    if len(asked) and len(known):
        tree = cKDTree(on_sphere(places[known]), balanced_tree=False)
        nearest[asked] = known[tree.query(on_sphere(sites[asked]))[1]]
    return list(nearest.tolist())


def _nearest_shape(run: Run, sites: np.ndarray, shapes: Sequence[bytes]) -> list[int]:
    index, geometries = QgsSpatialIndex(), []
    for k, data in enumerate(shapes):
        geometries.append(QgsGeometry())
        geometries[k].fromWkb(data)
        index.addFeature(k, geometries[k].boundingBox())
    nearest = []
    for x, y in sites.tolist():
        run.check_cancel()
        point = QgsGeometry.fromPointXY(QgsPointXY(x, y))
        found = [] if np.isnan(x) else index.nearestNeighbor(QgsPointXY(x, y), 1)
        # The nearest box need not hold the nearest shape, but it says how far to look.
        if found and (gap := min(geometries[k].distance(point) for k in found)) > 0:
            found += index.intersects(point.boundingBox().buffered(gap))
        nearest.append(min(sorted(found), key=lambda k: geometries[k].distance(point), default=-1))
    return nearest
