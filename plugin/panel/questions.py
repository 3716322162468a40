"""What step 3 can ask. A question is one entry here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...algorithms import (
    CoverAfterLoss,
    EquivalentTrip,
    ExpectedCover,
    Huff,
    HuffDecay,
    Objective,
    Problem,
    Risk,
    ZoneTarget,
)
from ...algorithms.planning.views import Score
from ...processing_provider.parameters.fairness import AVERSION, PRIORITY_FIELD, ZONE_TARGET_PERCENT
from ...processing_provider.parameters.market import DECAY, DECAY_RATE, NEW_SIZE, RIVALS, SIZE_FIELD
from ...processing_provider.parameters.planning import OBJECTIVE, TARGET_PERCENT, objective_labels
from ...processing_provider.parameters.resilience import BUSY_PERCENT, RISK
from ...processing_provider.reading.zones import read_priorities, read_zones
from ...processing_provider.reports.sentences import percent, trip
from ...processing_provider.run import Run
from ...processing_provider.text import figure, headcount, number, tr
from ...processing_provider.tools.fair_facilities import FairFacilities
from ...processing_provider.tools.market_share import MarketShare
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from ...processing_provider.tools.resilient_facilities import ResilientFacilities
from .painting import REACH_MAP, SHARE_MAP, TRIP_MAP, ZONE_MAP
from .stores import StoreLayers, read_stores

MEAN_TRIP = "mean"
# Among a question's values: the stores that were read, and what a table of trips calls the rivals.
STORES, RIVAL_KEYS = "stores", "rival keys"
# A difference that is smaller than this share of the figure is rounding.
SAME = 1e-7
Values = Mapping[str, Any]
FigureRows = dict[str, Callable[[Score], str]]


@dataclass(frozen=True)
class PanelQuestion:
    """`algorithm` gives the same figures in Processing, when it has the `fixed` parameters.

    `inputs` are those of its parameters that step 3 shows: numbers, choices, layers or fields.
    `read` turns the layers and fields into plain data, on the worker's thread; its run also has
    the zones and the sites. `problem` gets the inputs' values, and there what was read as well.
    It `needs` some settings, each with a sentence for when it is blank.

    `figures` are its own rows, and `change` says how one score differs from another in them.
    Where next lists `next_columns` of such a change, before its gain. `shows` is the map that it
    opens with. It `holds` some figures of the plan on the map, to score others by.

    Unless it `has_trips`, people do not go to the nearest, and the usual figures are left out.
    """

    label: str
    problem: Callable[[Values], Problem]
    algorithm: Any = OptimalFacilities
    fixed: Values = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
    needs: Mapping[str, str] = field(default_factory=dict)
    read: Callable[[Run], Values] | None = None
    figures: Callable[[Values, str], FigureRows] = lambda _, unit: {}
    change: Callable[[Score, Score], str] = lambda *_: ""
    next_columns: Mapping[str, Callable[[Score, Score], str]] = field(default_factory=dict)
    holds: tuple[str, ...] = ()
    shows: str = TRIP_MAP
    has_trips: bool = True


def questions() -> dict[str, PanelQuestion]:
    """By the keys that projects store."""
    limit = {"limit": tr("This question needs a trip limit; give one in step 3.")}
    worst = tr("adds {} to the worst trip"), tr("takes {} off the worst trip")
    equivalent = tr("adds {} to the equivalent trip"), tr("takes {} off the equivalent trip")
    expected = (
        tr("gains {} [point|points] of expected cover"),
        tr("costs {} [point|points] of expected cover"),
    )
    after_loss = (
        tr("gains {} [point|points] of cover after a loss"),
        tr("costs {} [point|points] of cover after a loss"),
    )
    return {
        MEAN_TRIP: _optimal(Objective.MEAN),
        "coverage": _optimal(Objective.COVERAGE, needs=limit),
        "worst": _optimal(
            Objective.WORST,
            inputs=(TARGET_PERCENT,),
            figures=_worst_of_most,
            change=partial(_longer, *worst),
        ),
        "use": _optimal(Objective.USE, needs=limit),
        "zone target": PanelQuestion(
            tr("Least shortfall from a target in every zone"),
            _zone_target,
            FairFacilities,
            inputs=(ZONE_TARGET_PERCENT, PRIORITY_FIELD),
            needs={
                "zones": tr("This question needs zones; choose them in step 1."),
                ZONE_TARGET_PERCENT: tr("This question needs a target; give one in step 3."),
                **limit,
            },
            read=_read_priority,
            figures=_zone_figures,
            change=_shortfall_change,
            next_columns={tr("Shortfall cut"): lambda after, now: number(_added(now, after), 2)},
            shows=ZONE_MAP,
        ),
        "equivalent trip": PanelQuestion(
            tr("Shortest equivalent trip, in which long ones count more"),
            _equivalent_trip,
            FairFacilities,
            inputs=(AVERSION, PRIORITY_FIELD),
            read=_read_priority,
            figures=_equivalent_figure,
            change=partial(_longer, *equivalent),
            holds=("kappa",),
        ),
        "market share": PanelQuestion(
            tr("Largest market share, against rivals"),
            _market,
            MarketShare,
            inputs=(RIVALS, SIZE_FIELD, NEW_SIZE, DECAY, DECAY_RATE),
            needs={RIVALS: tr("This question needs rivals; choose their stores in step 3.")},
            read=_read_stores,
            figures=_market_figures,
            change=_share_change,
            shows=SHARE_MAP,
            has_trips=False,
        ),
        "expected cover": PanelQuestion(
            tr("Most expected cover, when facilities are busy"),
            lambda values: Problem(objective=ExpectedCover(values[BUSY_PERCENT])),
            ResilientFacilities,
            fixed={RISK: int(Risk.BUSY)},
            inputs=(BUSY_PERCENT,),
            needs=limit,
            figures=partial(_cover_figures, tr("Expected cover")),
            change=partial(_cover_change, *expected),
            shows=REACH_MAP,
        ),
        "after loss": PanelQuestion(
            tr("Most cover after any one facility is lost"),
            lambda _: Problem(objective=CoverAfterLoss()),
            ResilientFacilities,
            fixed={RISK: int(Risk.LOSS)},
            needs=limit,
            figures=partial(_cover_figures, tr("After the worst loss")),
            change=partial(_cover_change, *after_loss),
            shows=REACH_MAP,
        ),
    }


def _optimal(objective: Objective, **more: Any) -> PanelQuestion:
    def problem(values: Values) -> Problem:
        return Problem(objective=objective, target_percent=values.get(TARGET_PERCENT, 100.0))

    fixed = {OBJECTIVE: int(objective)}
    return PanelQuestion(objective_labels()[objective], problem, fixed=fixed, **more)


def _worst_of_most(values: Values, _: str) -> FigureRows:
    if (share := values[TARGET_PERCENT]) == 100:
        return {}
    return {tr("Worst among {:g}%").format(share): lambda score: number(score.value, 3)}


def _longer(adds: str, takes: str, now: Score, other: Score) -> str:
    """For a question whose value is a trip."""
    longer = now.value - other.value
    if not abs(longer) > SAME * now.value:
        return ""
    return (adds if longer > 0 else takes).format(trip(abs(longer), now.trips.is_timed, 2))


def _read_priority(run: Run) -> Values:
    zones = read_zones(run) if run.has(PRIORITY_FIELD) else None
    return {"priority": read_priorities(run, zones, run.text(PRIORITY_FIELD))} if zones else {}


def _zone_target(values: Values) -> Problem:
    aim = ZoneTarget(values[ZONE_TARGET_PERCENT], priority=values.get("priority"))
    return Problem(objective=aim)


def _zone_figures(values: Values, _: str) -> FigureRows:
    below = tr("Zones below {:g}%").format(values[ZONE_TARGET_PERCENT])
    return {
        tr("Worst zone"): lambda score: percent(score.figures["worst_zone_percent"], 100),
        below: lambda score: figure(score.figures["zones_below"], ",.0f"),
    }


def _added(now: Score, other: Score) -> float:
    """Points of shortfall."""
    added = now.figures["shortfall"] - other.figures["shortfall"]
    return added if abs(added) > SAME else 0.0


def _shortfall_change(now: Score, other: Score) -> str:
    if not (added := _added(now, other)):
        return ""
    text = (
        tr("adds {} [point|points] of shortfall")
        if added > 0
        else tr("cuts {} [point|points] of shortfall")
    )
    return text.format(number(abs(added), 2))


def _equivalent_trip(values: Values) -> Problem:
    priority, kappa = values.get("priority"), values.get("kappa")
    return Problem(objective=EquivalentTrip(values[AVERSION], priority=priority, kappa=kappa))


def _equivalent_figure(_: Values, unit: str) -> FigureRows:
    return {tr("Equivalent trip ({})").format(unit): lambda score: number(score.value, 4)}


def _read_stores(run: Run) -> Values:
    return {STORES: read_stores(run)}


def _market(values: Values) -> Problem:
    stores = values.get(STORES, StoreLayers())
    aim = Huff(
        rivals=stores.rivals,
        rival_sizes=stores.rival_sizes,
        rival_keys=values.get(RIVAL_KEYS),
        new_size=values[NEW_SIZE],
        decay=HuffDecay(values[DECAY]),
        rate=None if values[DECAY_RATE] == "" else values[DECAY_RATE],
    )
    return Problem(objective=aim, candidate_sizes=stores.candidate_sizes)


def people_in(percentage: float, score: Score) -> float:
    return percentage * score.total_population / 100


def _market_figures(*_: object) -> FigureRows:
    def no_store(score: Score) -> str:
        return headcount(people_in(score.figures["no_store_percent"], score))

    return {
        tr("Our share"): lambda score: figure(score.value / 100, ".2%"),
        tr("Our customers"): lambda score: headcount(people_in(score.value, score)),
        tr("People with no store"): no_store,
    }


def _share_change(now: Score, other: Score) -> str:
    won = now.value - other.value
    if (customers := people_in(abs(won), now)) < 0.5:
        return ""
    text = tr("gains {} [point|points] of share, {:,.0f} [customer|customers]")
    text = text if won > 0 else tr("costs {} [point|points] of share, {:,.0f} [customer|customers]")
    return text.format(number(abs(won), 2), customers)


def _cover_figures(label: str, *_: object) -> FigureRows:
    return {
        label: lambda score: percent(score.value, 100),
        tr("Covered twice"): lambda score: percent(score.figures["twice_percent"], 100),
    }


def _cover_change(gains: str, costs: str, now: Score, other: Score) -> str:
    if abs(gained := now.value - other.value) <= 100 * SAME:
        return ""
    return (gains if gained > 0 else costs).format(number(abs(gained), 2))
