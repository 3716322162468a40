"""SPEEDS, a table of classes with their speeds and modes, as AccessMod's travel scenarios are."""

from __future__ import annotations

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from ...algorithms import InputError, Mode
from ..parameters.travel import SPEEDS
from ..run import Run
from ..text import tr
from .tables import TableSource

_CLASS_FIELDS = ("class", "classe", "clase", "code", "value", "highway", "fclass")
_SPEED_FIELDS = ("speed", "speed_kmh", "speed (km/h)", "kmh", "km/h", "vitesse", "velocidad")
_MODE_FIELDS = ("mode", "travel_mode", "modo")
_MODES = {
    Mode.WALKING: r"walk(?:ing)?|(?:on )?foot|pedestrian|marche|a pieds?|a pie",
    Mode.CYCLING: r"(?:bi)?cycl(?:e|ing)|bik(?:e|ing)|velo|bicicleta",
    Mode.DRIVING: r"motori[sz](?:ed?|ado)|motor|driv(?:e|ing)|car|vehicle",
}
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[., ']\d{3})+")
# No ground is crossed faster, in km/h: such a number has lost its decimal mark, or is a class.
_TOP_KMH = 400.0


@dataclass(frozen=True)
class ClassSpeed:
    """A row of the table. `code` and `label` are as `class_code` spells them."""

    row: int
    code: str
    label: str
    kmh: float
    mode: Mode | None


def speeds_table(run: Run) -> TableSource:
    """Checked as far as can be without reading it."""
    table = TableSource(run, SPEEDS)
    for names in (_CLASS_FIELDS, _SPEED_FIELDS):
        if table.find(*names) is None:
            table.require(names[0])
    return table


def read_speeds(run: Run) -> list[ClassSpeed]:
    """A row for each class."""
    table = speeds_table(run)
    fields = [table.find(*own) for own in (_CLASS_FIELDS, _SPEED_FIELDS, _MODE_FIELDS, ["label"])]
    given = list(filter(None, fields))
    read = table.read(given, given[1:2])
    texts = {field: [ids.texts[k] for k in ids.code] for field, ids in zip(given, read.ids)}
    codes, _, modes, labels = (texts.get(field or "", [""] * len(read.amounts)) for field in fields)
    rows: dict[str, ClassSpeed] = {}
    for k, kmh in enumerate(read.amounts[:, 0].tolist()):
        mode = _mode(modes[k], k + 1, table.name)
        row = ClassSpeed(k + 1, class_code(codes[k]), class_code(labels[k]), kmh, mode)
        _check(row, rows.setdefault(row.code, row), table.name)
    if not rows:
        raise InputError(tr("Table '{}' has no rows; add one for each class.").format(table.name))
    return list(rows.values())


def class_code(text: str) -> str:
    """A whole number has one spelling, however a spreadsheet wrote it: 01, 1.0 or 1,001."""
    text = text.strip().lower()
    with suppress(ValueError):
        if (number := float(text.replace(",", "."))).is_integer():
            return str(int(number))
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text


def _mode(text: str, row: int, table: str) -> Mode | None:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    if plain in ("", "na", "n/a", "null", "none", "-"):
        return None
    for mode, pattern in _MODES.items():
        if re.fullmatch(pattern, plain):
            return mode
    raise InputError(
        tr(
            "Row {:,} of '{}' has the mode '{}', which is not known; write 'WALKING', 'BICYCLING' "
            "or 'MOTORIZED'."
        ).format(row, table, text)
    )


def _check(row: ClassSpeed, first: ClassSpeed, table: str) -> None:
    """`first` is the first row of the same class."""
    if not row.code:
        raise InputError(
            tr("Row {:,} of '{}' has no class; give it one, or delete it.").format(row.row, table)
        )
    if math.isnan(row.kmh):
        raise InputError(
            tr(
                "Row {:,} of '{}' has no speed for class '{}'; give it one in km/h, or 0 if it "
                "cannot be crossed."
            ).format(row.row, table, row.code)
        )
    if row.kmh > _TOP_KMH:
        raise InputError(
            tr("Row {:,} of '{}' gives class '{}' a speed of {:g} km/h; correct it.").format(
                row.row, table, row.code, row.kmh
            )
        )
    if (row.kmh, row.mode) != (first.kmh, first.mode):
        raise InputError(
            tr(
                "Rows {:,} and {:,} of '{}' give class '{}' different speeds or modes; keep one of "
                "them."
            ).format(first.row, row.row, table, row.code)
        )
