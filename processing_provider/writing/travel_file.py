"""Writing a travel file. It names the layers that are plain files, and has the rest copied."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsProviderRegistry, QgsRasterLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...algorithms import InputError
from ..parameters.travel import GTFS, travel_settings
from ..place import Place
from ..reading.batches import whole_layer
from ..reading.layer_files import is_temporary, open_layer
from ..reading.transit import feed_paths
from ..reading.travel_file import LAYER_KINDS, is_changed, plain_value, takes_files
from ..run import Run
from ..text import tr
from ..travel_file import TEXT_OPTIONS, LayerFile, TravelFile, path_from
from .destinations import write_error
from .layer_copies import copy_features, copy_feed, copy_file, copy_raster


def write_travel_file(run: Run, output: str, name: str) -> None:
    """An earlier file at that path, and its copies, stay whole until the new one is written."""
    path = Path(
        os.path.abspath(run.algorithm.parameterAsFileOutput(run.parameters, output, run.context))
    )
    earlier, settings = _copies_of(path), {}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for setting, definition in travel_settings().items():
            if is_changed(run, setting):
                settings[setting] = _stored(run, definition, path)
        run.check_cancel()
        path.write_text(TravelFile(path, name, settings).json() + "\n", "utf-8", "replace")
    except OSError as error:
        raise write_error(path, error.strerror or error) from None
    run.outputs[output] = str(path)
    inputs = [source for setting in settings for source in _sources(run, setting)]
    inputs += _named_by_neighbours(path) if earlier else []
    for copy in earlier:
        if not any(copy.name in source for source in inputs):
            Place(copy).remove()


def _copies_of(path: Path) -> list[Path]:
    """Those that were made for the travel file at `path`, if there is one."""
    copies = []
    with suppress(InputError, ValueError):
        for setting, stored in TravelFile.read(path).settings.items():
            for entry in stored if isinstance(stored, list) else [stored]:
                if isinstance(entry, dict) and (named := LayerFile.of(entry)).is_copy:
                    copy = path.with_name(named.path)
                    own_name = re.escape(f"{path.stem}_{setting.lower()}") + r"(_\d+)?\.\w+"
                    is_own = setting in travel_settings() and bool(
                        re.fullmatch(own_name, copy.name)
                    )
                    copies += [copy] * (is_own and copy.is_file())
    return copies


def _named_by_neighbours(path: Path) -> list[str]:
    """What the other travel files in this folder hold, since they may name a copy too."""
    found = []
    for other in set(path.parent.glob(f"*{path.suffix}")) - {path}:
        with suppress(InputError):
            found.append(TravelFile.read(other).json())
    return found


def _sources(run: Run, setting: str) -> list[str]:
    definition = run.definition(setting)
    if takes_files(definition):
        return _paths(run, setting)
    layers = run.layers(setting) if definition.type() in LAYER_KINDS else []
    return [QUrl.fromPercentEncoding(layer.source().encode()) for layer in layers]


def _paths(run: Run, setting: str) -> list[str]:
    return list(feed_paths(run)) if setting == GTFS else run.files(setting)


def _stored(run: Run, definition: Any, path: Path) -> Any:
    setting, kind = definition.name(), definition.type()
    if kind not in LAYER_KINDS:
        return plain_value(run, setting)
    stem = path.with_name(f"{path.stem}_{setting.lower()}")
    if takes_files(definition):
        files = [_file(run, own, stem) for own in _paths(run, setting)]
    else:
        files = [_layer(run, definition, layer, stem) for layer in run.layers(setting)]
    for file in files:
        if file.is_copy:
            run.info(
                tr(
                    "{} is saved beside the travel file as '{}', since it is not all of a lasting "
                    "file. Later changes to the layer do not reach that copy."
                ).format(setting, file.path)
            )
        elif os.path.isabs(file.path):
            run.warn(
                tr(
                    "{} is on another drive, so the travel file has its full path, and it will not "
                    "be found if it moves."
                ).format(setting)
            )
    entries = [file.entry() for file in files]
    return entries if kind == "multilayer" else entries[0]


def _file(run: Run, path: str, stem: Path) -> LayerFile:
    if is_temporary(run, path):
        copy = (copy_feed if os.path.isdir(path) else copy_file)(run, Path(path), stem)
        return LayerFile(copy.name, is_copy=True)
    return LayerFile(path_from(stem.parent, path))


def _layer(run: Run, definition: Any, layer: Any, stem: Path) -> LayerFile:
    setting, kind = definition.name(), definition.type()
    is_raster = kind == "raster"
    is_whole = is_raster or _is_as_stored(layer)
    is_whole &= kind != "source" or whole_layer(run, setting) is not None
    found = _as_file(run, layer, is_raster) if is_whole else None
    if found and not is_temporary(run, found.path):
        return replace(found, path=path_from(stem.parent, found.path))
    # Text is copied as it is, since our own reader makes more of it than QGIS does.
    if found and Path(found.path).suffix.lower() in (".csv", ".tsv", ".txt"):
        return replace(found, path=copy_file(run, Path(found.path), stem).name, is_copy=True)
    if is_raster:
        copy = LayerFile(copy_raster(run, layer, stem).name, is_copy=True)
        return _with_nodata(copy, layer)
    source = run.source(setting) if kind == "source" else layer
    return LayerFile(copy_features(run, source, stem).name, is_copy=True)


def lasting_source(run: Run, layer: Any, stem: Path) -> str:
    """What a command line can name a layer by: its own file if that says it all, or else a copy."""
    is_raster = isinstance(layer, QgsRasterLayer)
    found = _as_file(run, layer, is_raster) if is_raster or _is_as_stored(layer) else None
    is_plain = found and found == LayerFile(found.path, found.layer, found.archive, found.inside)
    if is_plain and found and not is_temporary(run, found.path):
        return str(layer.source())
    return str((copy_raster if is_raster else copy_features)(run, layer, stem))


def _is_as_stored(layer: Any) -> bool:
    """With no filter, unsaved edit, join or virtual field."""
    fields, stored = layer.fields(), QgsFields.FieldOrigin.OriginProvider
    has_others = any(fields.fieldOrigin(k) != stored for k in range(fields.count()))
    return not (layer.subsetString() or layer.isModified() or has_others)


def _as_file(run: Run, layer: Any, is_raster: bool) -> LayerFile | None:
    """With its full path. None unless opening it again gives the same layer."""
    named = _named(layer)
    if named is None or not os.path.exists(named.path):
        return None
    again = open_layer(run, named, Path(named.path), is_raster)
    if again is None:
        return None
    if again.crs() != layer.crs():
        wkt = layer.crs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        is_known = layer.crs().authid().startswith(("EPSG:", "ESRI:"))
        named = replace(named, crs=layer.crs().authid() if is_known else wkt)
    if is_raster:
        is_same = (again.width(), again.height()) == (layer.width(), layer.height())
        return _with_nodata(named, layer) if is_same else None
    if (
        not named.text
        and (encoding := layer.dataProvider().encoding()) != again.dataProvider().encoding()
    ):
        named = replace(named, encoding=encoding)
        again.setProviderEncoding(encoding)
    is_same = again.fields().names() == layer.fields().names()
    return named if is_same and again.wkbType() == layer.wkbType() else None


def _named(layer: Any) -> LayerFile | None:
    """None for whatever needs more than a file's name: a server, a query, or options."""
    provider = layer.providerType()
    if provider == "delimitedtext":
        url = QUrl.fromEncoded(layer.source().encode())
        options = [
            f"{key}={value}" for key, value in QUrlQuery(url).queryItems() if key in TEXT_OPTIONS
        ]
        return LayerFile(url.toLocalFile(), text=options or ["type=csv"])
    if provider not in ("ogr", "gdal"):
        return None
    parts = QgsProviderRegistry.instance().decodeUri(provider, layer.source())
    parts = {key: value for key, value in parts.items() if value}
    keys = {"path": "path", "layerName": "layer", "vsiPrefix": "archive", "vsiSuffix": "inside"}
    try:
        named = LayerFile.of({keys.get(key, key): value for key, value in parts.items()})
    except ValueError:
        return None
    return replace(named, path=os.path.abspath(named.path))


def _with_nodata(named: LayerFile, layer: Any) -> LayerFile:
    provider = layer.dataProvider()
    return replace(
        named,
        nodata=[f"{own.min()!r} {own.max()!r}" for own in provider.userNoDataValues(1)],
        ignores_own_nodata=provider.sourceHasNoDataValue(1)
        and not provider.useSourceNoDataValue(1),
    )
