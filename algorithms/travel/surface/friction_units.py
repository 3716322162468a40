"""Units of speed and of pace: those that can be chosen, and whichever a raster's band declares."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...inputs import FrictionUnits
from ...words import tr

_MILE_KM = 1.609344
_KM = {
    r"km|kilomet(?:er|re)s?": 1.0,
    r"m|met(?:er|re)s?": 0.001,
    r"mi|miles?": _MILE_KM,
    r"ft|foot|feet": 0.0003048,
}
_MINUTES = {
    r"s|secs?|seconds?": 1 / 60,
    r"mins?|minutes?": 1.0,
    r"h|hrs?|hours?": 60.0,
    r"d|days?": 1440.0,
}
_KMH = {r"kph|kmh|kmph": 1.0, r"mph": _MILE_KM, r"mps": 3.6, r"kn|kts?|knots?": 1.852}


@dataclass(frozen=True)
class FrictionUnit:
    """A value of 1 is `size` km/h if it is a speed, and else `size` minutes per km."""

    name: str
    is_speed: bool
    size: float

    def kmh(self, values: np.ndarray | float) -> np.ndarray:
        sized = np.asarray(values, float) * self.size
        return sized if self.is_speed else 60 / sized

    def is_like(self, other: FrictionUnit) -> bool:
        return self.is_speed == other.is_speed and bool(np.isclose(self.size, other.size))


def chosen_unit(choice: FrictionUnits) -> FrictionUnit:
    return {
        FrictionUnits.MINUTES_PER_METRE: FrictionUnit(tr("minutes per metre"), False, 1000.0),
        FrictionUnits.KMH: FrictionUnit(tr("km/h"), True, 1.0),
        FrictionUnits.SECONDS_PER_METRE: FrictionUnit(tr("seconds per metre"), False, 1000 / 60),
        FrictionUnits.MINUTES_PER_KM: FrictionUnit(tr("minutes per km"), False, 1.0),
        FrictionUnits.HOURS_PER_KM: FrictionUnit(tr("hours per km"), False, 60.0),
        FrictionUnits.METRES_PER_SECOND: FrictionUnit(tr("metres per second"), True, 3.6),
        FrictionUnits.MPH: FrictionUnit(tr("miles per hour"), True, _MILE_KM),
    }[choice]


def unit_in(text: str) -> FrictionUnit | None:
    """Of text such as "s/m", "km h-1" or "Speed (miles per hour)". None if it names no unit."""
    if not text.strip():  # as most are, and the patterns are slow to compile
        return None
    unit = _parsed(text.lower().replace("_", " "), text.strip())
    usual = map(chosen_unit, list(FrictionUnits)[1:])
    return unit and next(filter(unit.is_like, usual), unit)


def _parsed(text: str, name: str) -> FrictionUnit | None:
    for length, km in _KM.items():
        for time, minutes in _MINUTES.items():
            if _has_ratio(text, length, time):
                return FrictionUnit(name, True, 60 * km / minutes)
            if _has_ratio(text, time, length):
                return FrictionUnit(name, False, minutes / km)
    for speed, kmh in _KMH.items():
        if re.search(rf"\b(?:{speed})\b", text):
            return FrictionUnit(name, True, kmh)
    return None


def _has_ratio(text: str, above: str, below: str) -> bool:
    divided = rf"\.?\s*(?:/|\bper\b|\bpar\b|\bpor\b|\bpro\b)\s*(?:{below})\b"
    inverse = rf"[\s.·*]+(?:{below})\s*(?:\^|\*\*)?(?:-1|⁻¹)"
    return bool(re.search(rf"\b(?:{above})(?:{divided}|{inverse})", text))
