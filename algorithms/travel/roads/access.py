"""Who may pass, by OpenStreetMap's access tags."""

from __future__ import annotations

import numpy as np

from ...inputs import Mode
from .tags import Column, Tags, words

UNSAID, OPEN, BARRED = range(3)
# Each overrides those before it.
_KEYS = {
    Mode.DRIVING: ("access", "vehicle", "motor_vehicle", "motorcar"),
    Mode.WALKING: ("access", "foot"),
    Mode.CYCLING: ("access", "vehicle", "bicycle"),
}
_GENERAL_KEYS = ("access", "vehicle")
_ALLOWED = {"yes", "designated", "permissive", "destination", "official", "dismount"}
# Not for the public, or not for passing through.
_BARRED = {
    *("no", "private", "permit", "restricted", "military", "emergency", "psv", "bus"),
    *("agricultural", "forestry", "delivery", "customers", "use_sidepath"),
}
# A ferry whose `ferry` tag is one of these carries no cars.
_FOR_PASSENGERS = ("footway", "pedestrian", "path", "cycleway")


def verdict(tags: Tags, mode: Mode, heading: str = "") -> np.ndarray:
    """OPEN, BARRED or UNSAID for each row, by its most particular tag.

    `heading` is "forward" or "backward" to count the tags for that direction too.
    """
    return _last_said(tags, _KEYS.get(mode, ()), heading)


def is_invited(tags: Tags, mode: Mode, kind: Column, heading: str) -> np.ndarray:
    """Whether a tag names this mode and lets it in. `access=yes` opens no footway to cars."""
    own = tuple(key for key in _KEYS[mode] if key not in _GENERAL_KEYS)
    is_open = _last_said(tags, own, heading) == OPEN
    is_open |= kind.among("track") & (_last_said(tags, ("vehicle",), heading) == OPEN)
    return is_open & ~kind.among("unusable", "steps")


def is_barred(
    tags: Tags, mode: Mode, kind: Column, is_ferry: np.ndarray, heading: str
) -> np.ndarray:
    barred = verdict(tags, mode, heading) == BARRED
    if is_ferry.any():
        # Whoever takes a ferry is its customer.
        for_all = _last_said(tags, _KEYS[mode], heading, frozenset({"customers"}))
        barred = np.where(is_ferry, for_all == BARRED, barred)
    if mode == Mode.DRIVING:
        # A ferry that names its passengers and says nothing of cars is taken to carry none.
        is_for_others = tags["ferry"].among(*_FOR_PASSENGERS)
        is_for_others |= (_last_said(tags, ("foot", "bicycle"), "") == OPEN) & (
            verdict(tags, mode, heading) == UNSAID
        )
        is_for_others &= is_ferry
    else:
        is_for_others = tags["motorroad"].among("yes")
    return barred | (is_for_others & ~is_invited(tags, mode, kind, heading))


def _last_said(
    tags: Tags, keys: tuple[str, ...], heading: str, also_allowed: frozenset[str] = frozenset()
) -> np.ndarray:
    def meaning(text: str) -> int:
        listed = set(words(text))
        return (
            OPEN if listed & (_ALLOWED | also_allowed) else BARRED if listed & _BARRED else UNSAID
        )

    found = np.full(tags.rows, UNSAID, np.int8)
    for key in keys:
        for name in filter(tags.__contains__, (key, f"{key}:{heading}")):
            said = tags[name].each(meaning, np.int8)
            found = np.where(said == UNSAID, found, said)
    return found
