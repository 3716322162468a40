"""What a column's name says of its values: a time, a length or a speed, and in which unit."""

from __future__ import annotations

import re
from enum import IntEnum

from ..text import tr
from .vectors import SHORT_NAME


class CostUnit(IntEnum):
    """In the order of MATRIX_UNITS, which stops at miles."""

    MINUTES = 0
    SECONDS = 1
    HOURS = 2
    KM = 3
    METRES = 4
    FEET = 5
    MILES = 6
    MILLISECONDS = 7

    @property
    def scale(self) -> float:
        """Minutes or km in one."""
        return (1.0, 1 / 60, 60.0, 1.0, 0.001, 0.0003048, 1.609344, 1 / 60_000)[self]

    @property
    def label(self) -> str:
        times = tr("minutes"), tr("seconds"), tr("hours")
        return (*times, tr("km"), tr("metres"), tr("feet"), tr("miles"), tr("milliseconds"))[self]


TIMES = (CostUnit.MINUTES, CostUnit.SECONDS, CostUnit.HOURS, CostUnit.MILLISECONDS)
LENGTHS = (CostUnit.KM, CostUnit.METRES, CostUnit.FEET, CostUnit.MILES)
_SPELLINGS = {
    CostUnit.MINUTES: "min mins minute minutes minuten minutos minuti",
    CostUnit.SECONDS: "s sec secs second seconds sekunden secondes segundos",
    CostUnit.HOURS: "h hr hrs hour hours stunden heures horas",
    CostUnit.KM: "km kms kilometre kilometres kilometer kilometers",
    CostUnit.METRES: "m metre metres meter meters metros",
    CostUnit.FEET: "ft feet ftus usft",
    CostUnit.MILES: "mi mile miles",
    CostUnit.MILLISECONDS: "ms msec millis milliseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TIME = re.compile(r"time|\btim\b|\bdur|\btt\b|\btotal trav\b|zeit|dauer|temps|tiempo|tempo")
_LENGTH = re.compile(r"dist(?!r)|\bleng|\blen\b|entfernung")
_SPEED = re.compile(r"spee|\bspd\b|veloc|vitesse|geschw|\bpace\b|\b(kmh|kph|kmph|mph|mps)\b")
# Moments, parts of a trip, and the length of the line that draws it.
_NO_TRIP = re.compile(r"\b(depart|arriv|start|end\b|wait|entry|exit|date|shape)|stamp")
_NO_TRIP_TIME = re.compile(r"\b(transfer|egress|period|of day|time (zone|window|slot))")
# Before the end of a name these are ordinary words, as in last_mile_cost.
_ALSO_WORDS = ("hour", "second", "minute", "mile", "meter", "metre")
_OF_A_TOTAL = re.compile(r"total( (travel|trav|trip))?( \w+)?")


def is_speed(name: str) -> bool:
    words = [word for word in _words(name) if word != "per"]
    units = [_UNITS.get(word) for word in words]
    # As in km_h.
    is_ratio = any(a in LENGTHS and b in TIMES for a, b in zip(units, units[1:]))
    return bool(_SPEED.search(" ".join(words))) or is_ratio or _is_unit_per_unit(name)


def is_total(name: str) -> bool:
    """As Total_TravelTime is, and total_walk_time is not."""
    words = _words(name)
    return any(_OF_A_TOTAL.fullmatch(" ".join(own)) for own in (words, _without_unit(words)))


def is_whole_trip(name: str) -> bool:
    text = " ".join(_words(name))
    return not (is_speed(name) or _NO_TRIP.search(text) or _NO_TRIP_TIME.search(text))


def kind_of(name: str) -> tuple[CostUnit, ...]:
    """TIMES or LENGTHS, by its unit or else by its words; empty if neither says."""
    if units := units_of(name):
        return TIMES if units[0] in TIMES else LENGTHS
    return _worded_kind(name)


def units_of(name: str) -> list[CostUnit]:
    """Those that the name can mean, the likeliest first."""
    words = re.sub(r"\b(peak|rush) hours?\b", "peak", " ".join(_words(name))).split()
    if not words or len(name) < 2 or is_speed(name):
        return []
    kind = _worded_kind(name)
    last = words[-1]
    # Before the end of a name, min may be a minimum and a single letter anything.
    inner = [word for word in words[:-1] if word in _UNITS and len(word) > 1]
    inner = [word for word in inner if word not in _ALSO_WORDS]
    inner = [word for word in inner if word != "min" or (kind == TIMES and words[0] != "min")]
    found = [_UNITS[word] for word in (last, *inner[::-1]) if word in _UNITS][:1]
    is_cut = len(name) == SHORT_NAME and name.lower().endswith(last) and len(words) > 1
    if is_cut or (kind == TIMES and last in ("m", "mi")):
        begun = [unit for word, unit in _UNITS.items() if word.startswith(last)]
        found += [unit for unit in begun if unit != CostUnit.MILLISECONDS]
    found = list(dict.fromkeys(found))
    fitting = [unit for unit in found if unit in kind]
    # A distance may be told in minutes, but no time in metres.
    return fitting if fitting or kind == TIMES else found


def _is_unit_per_unit(name: str) -> bool:
    words = _words(name)
    triples = zip(words, words[1:], words[2:])
    return any(a in _UNITS and per == "per" and b in _UNITS for a, per, b in triples)


def _without_unit(words: list[str]) -> list[str]:
    return [word for word in words if word not in _UNITS]


def _worded_kind(name: str) -> tuple[CostUnit, ...]:
    text = " ".join(_words(name))
    return TIMES if _TIME.search(text) else LENGTHS if _LENGTH.search(text) else ()


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
