"""Market Share."""

from __future__ import annotations

from typing import Any

from ...algorithms import HuffDecay
from ...algorithms.objectives.huff import check_market
from ..base import Algorithm
from ..parameters.form import ANY_GEOMETRY, OUTPUT, POINTS, REPORT, Form
from ..parameters.market import DECAY, DECAY_RATE, NEW_SIZE, RIVALS, SHARES, add_decay, add_stores
from ..parameters.planning import COUNT, PROVE, add_names, add_pinned, add_search
from ..parameters.travel import add_travel_group
from ..reading.market import check_sizes, read_market
from ..reading.question import check_aimed_plan
from ..reading.study import data_of, read_search
from ..run import Run
from ..text import tr
from ..writing.market import write_market


class MarketShare(Algorithm):
    GROUP = "choose"

    def name(self) -> str:
        return "marketshare"

    def displayName(self) -> str:
        return tr("Market Share")

    def search_terms(self) -> str:
        return tr(
            "Huff, gravity model, retail, stores, competitors, rivals, cannibalisation, "
            "cannibalization, trade area, maximum capture, competitive location"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Scores our stores against the rivals', or places new ones for the largest share of "
            "the market.\n"
            "By Huff's model, people split among all the stores: more go to the larger and the "
            "nearer. For each new store it tells what is won from rivals, and what is only taken "
            "from our own. A field of spending can stand in for the population.\n"
            "The decay rate is seldom known, so the report also plans for half and twice the "
            "rate, and says how far the sites change."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.integer(
            COUNT,
            tr("Number of new stores"),
            tr("These are added to our stores and any pinned sites. 0 scores those as they are."),
            0,
        )
        add_stores(form)
        add_decay(form)
        add_pinned(form)
        add_travel_group(form)
        add_names(form)
        add_search(form)
        _add_outputs(form)

    def prepare_run(self, run: Run) -> None:
        super().prepare_run(run)
        # Ahead of QGIS's own check of a number's range, which names no remedy.
        check_market(run.amount(NEW_SIZE), run.choice(DECAY), run.number(DECAY_RATE))

    def check(self, run: Run) -> None:
        check_aimed_plan(run, RIVALS)
        check_sizes(run)

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_market(run)
        result = run.core.market_share(
            inputs.plan.population.study,
            run.integer(COUNT),
            existing=inputs.existing,
            pinned=inputs.pinned,
            rivals=inputs.rivals,
            candidates=data_of(inputs.plan.candidates),
            candidate_sizes=inputs.candidate_sizes,
            new_size=run.amount(NEW_SIZE),
            decay=HuffDecay(run.choice(DECAY)),
            decay_rate=run.number(DECAY_RATE),
            travel=inputs.plan.travel,
            search=read_search(run),
            prove=run.flag(PROVE),
            sensitivity=run.has(REPORT),
        )
        return write_market(run, inputs, result)


def _add_outputs(form: Form) -> None:
    form.sink(
        OUTPUT,
        tr("Stores"),
        tr(
            "Ours, with their own fields, facility_id, name, existing, store_size, customers, and "
            "their mean_km or mean_min. An existing store has customers_before. A new one's "
            "customers are from_rivals, from_own, or from_nowhere if they had no store in reach; "
            "rank is the order to build in, and gain the points of share that each step adds."
        ),
        POINTS,
    )
    form.sink(
        SHARES,
        tr("Our share"),
        tr(
            "The population, or a point for each cell, with our share of it, from 0 to 1. With "
            "both existing and new stores, share_before is today's."
        ),
        ANY_GEOMETRY,
    )
    form.report(
        tr("The answer, its maps, where the customers come from, and what the decay rate changes.")
    )
    form.figures(
        SHARE_PERCENT=tr("Our customers, of all the people (%)"),
        BOUND=tr("With PROVE, a share that no plan can beat (%)"),
        GAP_PERCENT=tr("With PROVE, the most by which another plan could be better (%)"),
    )
