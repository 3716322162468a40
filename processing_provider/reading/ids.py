"""Matching the ids in a table to a layer's features, whether they are kept as text or numbers."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest

from ..qgis_compat import is_null
from ..run import Run
from ..text import tr
from .vectors import Layer, features, find_field

_NUMBER = re.compile(r"\+?0*(\d+?)(?:[.,](\d*?)0*)?")
_NAMED_AT_MOST = 5


@dataclass(frozen=True)
class Ids:
    """Row k has the id `texts[code[k]]`. The texts differ, and NULL is the empty one."""

    code: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, code: np.ndarray, texts: Sequence[str]) -> Ids:
        """From texts that may repeat."""
        index = {text: k for k, text in enumerate(dict.fromkeys(texts))}
        if len(index) < len(texts):
            code = np.array([index[text] for text in texts], np.int32)[code]
        return cls(code, list(index))

    def is_blank(self) -> np.ndarray:
        return self.code == (self.texts.index("") if "" in self.texts else -1)

    def where(self, kept: np.ndarray) -> Ids:
        return Ids(self.code[kept], self.texts)

    def places(self, own: Sequence[str]) -> np.ndarray:
        """For each of `texts`, the first place of that id among `own`, or -1.

        Ids that have no exact match are compared without case, and as numbers: 007 is 7.0.
        """
        exact = {text: k for k, text in reversed(list(enumerate(own))) if text}
        place = np.array([exact.get(text, -1) for text in self.texts], np.int32)
        if (place < 0).any():
            left = {text: _loose(text) for text in exact.keys() - set(self.texts)}
            times = Counter(left.values())
            loose = {form: exact[text] for text, form in left.items() if times[form] == 1}
            for k in np.flatnonzero(place < 0).tolist() if loose else ():
                place[k] = loose.get(_loose(self.texts[k]), -1)
            # A table may spell one whole number in two ways, but 1.1 and 1.10 may be two tracts.
            for k in np.flatnonzero(place < 0).tolist():
                if (form := _loose(self.texts[k])).isdigit() and "." in self.texts[k]:
                    place[k] = exact.get(form, -1)
        return place


def id_text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, float):
        value = int(value) if value.is_integer() else None if np.isnan(value) else value
    text = "" if is_null(value) else str(value).strip()
    # No one can see which kind of space it is, or how an accent is composed.
    return text if text.isascii() else " ".join(unicodedata.normalize("NFC", text).split())


def layer_ids(run: Run, layer: Layer, fields: Sequence[str]) -> list[list[str]]:
    """For each field, the id of each of the layer's items. A field that it lacks is all blank."""
    indices = [find_field(layer.source.fields(), name) for name in fields]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes([k for k in indices if k >= 0])
    rows = {
        feature.id(): [id_text(feature.attribute(k)) if k >= 0 else "" for k in indices]
        for feature in features(run, layer.source, request, False)
    }
    items = [rows[key] for key in layer.ids.tolist()]
    return [[row[k] for row in items] for k in range(len(fields))]


def some_of(texts: Iterable[str]) -> str:
    """A few ids, for a message."""
    distinct = list(dict.fromkeys(texts))
    named = [f"'{text[:40]}'" for text in distinct[:_NAMED_AT_MOST]]
    listed = ", ".join(named)
    return tr("{} and others").format(listed) if len(distinct) > _NAMED_AT_MOST else listed


def _loose(text: str) -> str:
    # A spreadsheet keeps leading zeros by writing ="007" or '007.
    text = text.lstrip("='").strip('"')
    if number := _NUMBER.fullmatch(text):
        return f"{number[1]}.{number[2]}" if number[2] else number[1]
    return " ".join(text.casefold().split())
