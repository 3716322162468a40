"""The field of a layer that holds people."""

from __future__ import annotations

import re
from collections import Counter
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsProcessingFeatureSource

from ...algorithms import InputError
from ..run import Run
from ..text import figure, tr
from .numbers import check_people, is_code, people_from

# What statistical offices call a count of people, and words that make a field something else.
_LIKELY = re.compile(
    r"(?<![a-z])(?:tot(?:al)?|est)?(?:pop(?:ulation|ulacao|olazione|tot(?:al)?|est|n|ul\w*)?"
    r"|pob(?:lacion|tot)?|people|persons|inhabitants|residents|habitant(?:s|es)|hab|einwohner\w*"
    r"|ewz|inwoners|abitanti|tot_p|p\d\d_pop|pmun|ptot)(?![a-z])"
)
_UNLIKELY = re.compile(r"dens|km|sq|pct|perc|share|rate|rank|class|year|name|code|(?<![a-z])id$")


def likely_fields(fields: QgsFields) -> list[str]:
    """Those whose names say that they count people."""
    return [
        name
        for name in fields.names()
        if _LIKELY.search(name.lower()) and not _UNLIKELY.search(name.lower())
    ]


class Counts:
    """With an `index` of -1 there is no such field, and each feature is one person."""

    def __init__(
        self, source: QgsProcessingFeatureSource, index: int, skip_codes: bool = False
    ) -> None:
        self.source, self.index, self.skip_codes = source, index, skip_codes
        self.field = source.fields().at(index).name() if index >= 0 else ""
        self.request = QgsFeatureRequest().setSubsetOfAttributes([index] if self.field else [])
        self.codes = 0

    def of(self, feature: QgsFeature) -> Any:
        return feature.attribute(self.index) if self.field else 1

    def people(self, run: Run, values: list[Any] | np.ndarray, ids: Any) -> np.ndarray:
        """One value for each feature, with NaN for NULL."""
        name = self.source.sourceName()

        def describe(row: int) -> str:
            return tr("Field '{}' of feature {} in '{}'").format(self.field, ids[row], name)

        if self.skip_codes:
            values = self._without_codes(run, values)
        if isinstance(values, np.ndarray):
            check_people(values, describe)
            return values
        return people_from(values, describe)

    def nulls(self, people: np.ndarray) -> int:
        """How many are NULL, beyond the codes. It is an error if no value is left."""
        unknown = int(np.isnan(people).sum())
        if 0 < unknown == len(people):
            raise InputError(
                tr(
                    "Every value of field '{}' in '{}' is NULL or skipped; choose another field, "
                    "or check the join that should have filled it."
                ).format(self.field, self.source.sourceName())
            )
        return unknown - self.codes

    def _without_codes(self, run: Run, values: list[Any] | np.ndarray) -> list[Any]:
        given = values.tolist() if isinstance(values, np.ndarray) else values
        are_codes = [is_code(value) for value in given]
        found = Counter(
            f"{value:.12g}" if isinstance(value, float) else str(value)
            for value in compress(given, are_codes)
        )
        self.codes = sum(are_codes)
        listed = ", ".join(f"'{code}' ({figure(count)})" for code, count in found.most_common(5))
        reason = tr("the field '{}' is not a count, but {}").format(self.field, listed)
        run.warn_skipped(self.codes, self.source.sourceName(), reason)
        return [None if skip else value for value, skip in zip(given, are_codes)]
