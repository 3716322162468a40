"""How long a ferry takes: its `duration`, or else a guess from its length."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...runtime.progress import Monitor
from ...words import tr
from .classes import FERRY_CLASS, SPEEDS
from .tags import Tags

# Without a duration, this is added for casting off and landing, which is most of a river crossing.
DOCKING_MINUTES = 5.0
_SAILING_KMH = SPEEDS[FERRY_CLASS][0]
# A duration is a mistake if it beats a hydrofoil, or takes hours at less than a walk, as "15:00"
# for a quarter of an hour does.
_FASTEST_KMH = 120.0
_SLOWEST_KMH = 2.0
_LONG_MINUTES = 180.0

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_CLOCK = re.compile(r"(\d+):(\d\d?)(?::(\d\d?))?")
# ISO 8601, as PT1H30M, and what people write, as "1 h 30 min" or "45".
_UNITS = re.compile(
    rf"p?(?:{_NUMBER}d(?:ays?)?)?t?(?:{_NUMBER}h(?:(?:ou)?rs?)?)?"
    rf"(?:{_NUMBER}(?:m(?:in(?:ute)?s?)?|$))?(?:{_NUMBER}s)?"
)


@dataclass(frozen=True)
class Ferries:
    """The `rows` whose speed waits for their length. Those of a `crossing` share its `minutes`."""

    rows: np.ndarray
    crossing: np.ndarray
    minutes: np.ndarray

    def speeds(self, km: np.ndarray, monitor: Monitor) -> np.ndarray:
        """km/h, from the length of each of the rows."""
        km = np.bincount(self.crossing, km, len(self.minutes))
        kmh = 60 * km / self.minutes
        is_there = km > 0
        is_wrong = (kmh > _FASTEST_KMH) | ((kmh < _SLOWEST_KMH) & (self.minutes > _LONG_MINUTES))
        is_guessed = is_wrong | np.isnan(kmh)
        if count := int(is_there.sum()):
            monitor.info(
                tr("{:,} [ferry is|ferries are] open to this mode. Waits are not counted.").format(
                    count
                )
            )
        if count := int((is_guessed & is_there).sum()):
            monitor.warn(
                tr(
                    "{:,} [ferry has|ferries have] no likely 'duration', and [is|are] taken to "
                    "need {:g} minutes and then to sail at {:g} km/h. To set [0:its time|their "
                    "times], fill it in as hh:mm."
                ).format(count, DOCKING_MINUTES, _SAILING_KMH)
            )
        guess = 60 * km / (DOCKING_MINUTES + 60 * km / _SAILING_KMH)
        return np.where(is_guessed, guess, kmh)[self.crossing]


def read_ferries(tags: Tags, rows: np.ndarray, feature: np.ndarray) -> Ferries:
    """`feature` is that of each of the rows."""
    if not len(rows):
        return Ferries(rows, rows, np.empty(0))
    # The pieces of a way that has been cut up all have the duration of the whole.
    ids = tags.texts("osm_id", rows)
    names = [text or f"feature {own}" for text, own in zip(ids, feature.tolist())]
    _, first, crossing = np.unique(names, return_index=True, return_inverse=True)
    minutes = [duration_minutes(text) for text in tags.texts("duration", rows[first])]
    return Ferries(rows, crossing, np.array(minutes, float))


def duration_minutes(text: str) -> float:
    """NaN if it is not understood."""
    text = text.replace(" ", "")
    if found := _CLOCK.fullmatch(text):
        minutes_in: tuple[float, ...] = (60, 1, 1 / 60)
    elif found := _UNITS.fullmatch(text):
        minutes_in = (1440, 60, 1, 1 / 60)
    else:
        return np.nan
    counts = (float(count.replace(",", ".")) for count in found.groups("0"))
    return sum(count * unit for count, unit in zip(counts, minutes_in)) or np.nan
