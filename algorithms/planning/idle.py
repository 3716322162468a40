"""Warnings of facilities that serve nobody. A report leaves them out, since it names those."""

from __future__ import annotations

import numpy as np

from ..words import tr


def idle_warning(people: np.ndarray) -> str:
    """Blank if every facility has some."""
    if not (idle := int((people == 0).sum())):
        return ""
    text = tr("{:,} of the {:,} [facility|facilities] [0:serves|serve] nobody.")
    return text.format(idle, len(people))


def idle_supply_warning(is_reached: np.ndarray, supply: np.ndarray, layer: str) -> str:
    """Blank if every facility is in somebody's reach."""
    if is_reached.all():
        return ""
    lost = supply[~is_reached]
    return tr(
        "Nobody is in reach of {:,} [facility|facilities] of '{}'. [0:Its|Their] supply of "
        "{:,.10g} ({:.3g}% of all) goes to nobody."
    ).format(len(lost), layer, lost.sum(), 100 * lost.sum() / supply.sum())
