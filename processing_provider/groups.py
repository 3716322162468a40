"""The toolbox's groups, which follow a planner's steps."""

from __future__ import annotations

from .text import tr


def group_names() -> dict[str, str]:
    """By id, in order. QGIS sorts groups by name, so each has a number that is not translated."""
    steps = {
        "prepare": tr("Prepare the data"),
        "measure": tr("Measure today's access"),
        "choose": tr("Choose sites"),
        "compare": tr("Test and compare plans"),
        "link": tr("Link the sites"),
        "law": tr("The 2/3 law and cartograms"),
        "models": tr("Ready-made models"),
    }
    return {key: f"{place} {step}" for place, (key, step) in enumerate(steps.items(), 1)}
