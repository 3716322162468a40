"""A site of a plan, as plain values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ...algorithms import Status
from ...processing_provider.text import tr


@dataclass(frozen=True)
class Site:
    """`more` has the values of any fields that the user has added to the plan's layer."""

    x: float
    y: float
    status: int = int(Status.NEW)
    id: int | None = None
    name: str | None = None
    more: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Site:
        site = cls(**stored)
        is_named = isinstance(site.name, (str, type(None))) and isinstance(site.more, dict)
        if not (is_named and isinstance(site.id, (int, type(None)))):
            raise ValueError(stored)
        if not math.isfinite(site.x + site.y):
            raise ValueError(stored)
        return replace(site, status=int(Status(site.status)))

    @property
    def label(self) -> str:
        return self.name or (tr("Site {}").format(self.id) if self.id else tr("Unnamed site"))
