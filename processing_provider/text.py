"""Words for the user."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    # Qt's tools file a bare tr() under this context.
    return QCoreApplication.translate("@default", text)


def number(value: float | None, digits: int = 3) -> str:
    """To about `digits` significant figures, never in scientific notation."""
    if value is None or not math.isfinite(value):
        return "–"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{min(decimals, 9)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
