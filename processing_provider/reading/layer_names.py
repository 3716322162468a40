"""What to call a layer before a reader."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry


def file_of(layer: Any) -> Path:
    """Blank if it has none. An address is none, since it can hold a password."""
    path = str(_parts(layer).get("path") or "")
    return Path("" if "://" in path else path)


def name_of(layer: Any) -> str:
    """Outside a project, older versions of QGIS name every layer of a file after the file."""
    table = _parts(layer).get("layerName")
    return str(table if table and layer.name() == file_of(layer).stem else layer.name())


def _parts(layer: Any) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))
