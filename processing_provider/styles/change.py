"""The look of gains and losses between plans, the same on the canvas and in the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from qgis.core import QgsExpression, QgsRuleBasedRenderer, QgsVectorLayer

from ...algorithms.results import Change
from ..text import number, tr
from .access import Bands
from .allocation import GAINS, LOSSES, NEWLY_SERVED, SAME, draw_cases, in_unit
from .fields import show_decimals, widen_columns
from .symbols import (
    AREAS,
    NOBODY,
    PEOPLE,
    Style,
    column_of,
    fill,
    round_breaks,
    set_renderer,
    spread,
)

CUT_OFF = "#c51b3a"
# The palest of the usual ramp cannot be told from the grey of no change.
_LOSSES = ("#d5b3dc", *LOSSES[1:])
# Classes of gain, and of loss. More cannot be told apart on a small map.
_STEPS = 3


@dataclass(frozen=True)
class ChangeClasses:
    """From the largest loss to the largest gain, and then: newly reached, cut off, unreached."""

    breaks: list[float]
    colours: list[str]
    labels: list[str]

    @classmethod
    def of(cls, changes: Sequence[Change], people: np.ndarray, is_timed: bool) -> ChangeClasses:
        sizes = np.abs(np.concatenate([change.gain for change in changes]))
        breaks = round_breaks(sizes, np.tile(people, len(changes)), _STEPS)
        ends = [number(end) for end in breaks]
        tops = [in_unit(end, is_timed) for end in ends]
        lost, gained = [tr("Loses", "has a longer trip")], [tr("Gains", "has a shorter trip")]
        if ends:
            spans = list(zip(ends, tops[1:]))
            lost = [
                tr("Loses up to {}").format(tops[0]),
                *(tr("Loses {} to {}").format(*span) for span in spans),
                tr("Loses over {}").format(tops[-1]),
            ]
            gained = [
                tr("Gains up to {}").format(tops[0]),
                *(tr("Gains {} to {}").format(*span) for span in spans),
                tr("Gains over {}").format(tops[-1]),
            ]
        gains, losses = (spread(ramp[::-1], len(lost)) for ramp in (GAINS[1:], _LOSSES))
        labels = [
            *lost[::-1],
            tr("No change"),
            *gained,
            *(tr("Newly reached"), tr("No longer reached"), tr("Unreached in both")),
        ]
        return cls(breaks, [*losses, SAME, *gains[::-1], NEWLY_SERVED, CUT_OFF, NOBODY], labels)

    @property
    def same(self) -> int:
        return len(self.breaks) + 1

    def kinds(self, change: Change) -> np.ndarray:
        gain, last = np.nan_to_num(change.gain), len(self.colours) - 1
        steps = np.sign(gain).astype(np.int64) * (1 + np.searchsorted(self.breaks, np.abs(gain)))
        had, has = np.isfinite(change.before), np.isfinite(change.after)
        return np.select([had & has, has, had], [self.same + steps, last - 2, last - 1], last)

    def tests(self, unit: str) -> list[str]:
        """An expression for each class. A feature is in the first that holds."""
        before, after, gain = (f'"{name}_{unit}"' for name in ("before", "after", "gain"))
        return [
            *(f"{gain} < {-end!r}" for end in self.breaks[::-1]),
            *(f"{gain} < 0", f"{gain} = 0"),
            *(f"{gain} <= {end!r}" for end in self.breaks),
            *(f"{gain} > 0", f"{after} IS NOT NULL", f"{before} IS NOT NULL"),
            '"change" IS NOT NULL',
        ]


def change_style(
    change: Change,
    people: np.ndarray,
    is_timed: bool,
    aliases: dict[str, str],
    is_points: bool,
    cell_m: float,
) -> Style:
    classes = ChangeClasses.of([change], people, is_timed)
    tests = classes.tests("min" if is_timed else "km")
    present = np.unique(classes.kinds(change)).tolist()
    cases = [(tests[k], classes.colours[k], classes.labels[k]) for k in present]

    def draw(layer: QgsVectorLayer) -> None:
        draw_cases(cases, cell_m, layer)
        _name_fields(aliases, layer)

    return Style(PEOPLE if is_points and not cell_m else AREAS, draw)


def table_style(aliases: dict[str, str]) -> Style:
    return Style(AREAS, partial(_name_fields, aliases))


def zones_style(rows: Sequence[tuple[str, Bands]], shown: int, aliases: dict[str, str]) -> Style:
    """The zones lie on each other, so the legend has a group to tick for each row of the table."""

    def draw(layer: QgsVectorLayer) -> None:
        rule, root = QgsRuleBasedRenderer.Rule, QgsRuleBasedRenderer.Rule(None)
        row = QgsExpression.quotedColumnRef(column_of(layer, "row")[0])
        for k, (title, bands) in enumerate(rows):
            mean = '"mean_min"' if bands.is_timed else '"mean_km"'
            ends = [-1.0, *bands.breaks, 1e300]
            tests = [f"{mean} > {low!r} AND {mean} <= {top!r}" for low, top in zip(ends, ends[1:])]
            tests.append(f'{mean} IS NULL AND "unreached" > 0')
            labels = [tr("Mean: {range}").format(range=label) for label in bands.labels[:-1]]
            labels.append(bands.labels[-1])
            group = rule(None, 0, 0, f"{row} = {k + 1}", title)
            for test, colour, label in zip(tests, bands.colours, labels):
                group.appendChild(rule(fill(layer, colour, "white"), 0, 0, test, label))
            group.setActive(k == shown)
            root.appendChild(group)
        set_renderer(layer, QgsRuleBasedRenderer(root))
        _name_fields(aliases, layer)

    return Style(AREAS, draw)


def _name_fields(aliases: dict[str, str], layer: QgsVectorLayer) -> None:
    for name, alias in aliases.items():
        if (index := layer.fields().lookupField(name)) >= 0:
            layer.setFieldAlias(index, alias)
            show_decimals(layer, name, 2, 0.1)
    widen_columns(layer)
