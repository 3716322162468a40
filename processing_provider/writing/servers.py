"""Outputs to a database server, whose writer keeps rows back and does not say if it loses them."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsFeatureRequest,
    QgsFields,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...algorithms import InputError
from ..host.opening import one_at_a_time
from ..text import tr

_DESTINATION = re.compile(r"(postgis|postgres|mssql|oracle|hana):(.*)", re.DOTALL)


@dataclass(frozen=True)
class ServerTable:
    provider: str
    uri: str

    @property
    def name(self) -> str:
        """For messages: the URI may hold a password."""
        uri = QgsDataSourceUri(self.uri)
        return ".".join(part for part in (uri.database(), uri.schema(), uri.table()) if part)

    def overlaps(self, other: Any) -> bool:
        return isinstance(other, ServerTable) and self._key() == other._key()

    def check_widths(self, fields: QgsFields, columns: list[list[Any]]) -> None:
        """A server holds a column to its declared width, which the input's own format may not."""
        for field, values in zip(fields, columns):
            longest = max(
                (value for value in values if isinstance(value, str)), key=len, default=""
            )
            if len(longest) > field.length() > 0:
                raise InputError(
                    tr(
                        "Could not write {}: the value '{}' is too long for field '{}', which "
                        "holds {} characters. Widen it with Refactor Fields, or write a file."
                    ).format(self.name, longest[:80], field.name(), field.length())
                )

    def rows(self) -> int:
        """Counted, since a provider's own figure may be an estimate. 0 if there is no table."""
        options = QgsVectorLayer.LayerOptions()
        options.loadDefaultStyle, options.skipCrsValidation = False, True
        with one_at_a_time():
            layer = QgsVectorLayer(self.uri, "", self.provider, options)
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()
        return sum(1 for _ in layer.getFeatures(request)) if layer.isValid() else 0

    def remove(self) -> None:
        uri = QgsDataSourceUri(self.uri)
        with suppress(QgsProviderConnectionException):
            provider = QgsProviderRegistry.instance().providerMetadata(self.provider)
            provider.createConnection(self.uri, {}).dropVectorTable(self._schema(), uri.table())

    def _schema(self) -> str:
        return str(QgsDataSourceUri(self.uri).schema() or "public" * (self.provider == "postgres"))

    def _key(self) -> tuple[str, ...]:
        uri = QgsDataSourceUri(self.uri)
        server = (self.provider, uri.service(), uri.host(), uri.port())
        return (*server, uri.database(), self._schema(), uri.table())


def server_table(destination: Any) -> ServerTable | None:
    found = _DESTINATION.match(str(destination))
    return ServerTable(found[1].replace("postgis", "postgres"), found[2]) if found else None
