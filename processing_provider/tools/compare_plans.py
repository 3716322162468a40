"""Compare Plans."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ...algorithms import InputError
from ...algorithms.language.rules import Language
from ..base import Algorithm
from ..host.opening import one_at_a_time
from ..parameters.form import ANY_GEOMETRY, OUTPUT, POLYGONS, TABLE, ZONE_OUTPUT, ZONES, Form
from ..parameters.pack import (
    add_pack_outputs,
    add_pack_settings,
    check_pack,
    pack_language,
    wants_pack,
)
from ..parameters.travel import add_travel_group
from ..reading.comparison import (
    OTHER_TRAVEL,
    PLANS,
    TITLE,
    read_comparison,
    travel_runs,
)
from ..reading.study import check_population, data_of
from ..reading.zones import check_zones
from ..run import Run
from ..text import tr
from ..writing.comparison import CHANGE, write_comparison
from ..writing.destinations import check_destinations
from ..writing.pdf import check_fonts


class ComparePlans(Algorithm):
    GROUP = "compare"

    def name(self) -> str:
        return "compareplans"

    def displayName(self) -> str:
        return tr("Compare Plans")

    def search_terms(self) -> str:
        return tr(
            "compare, scenarios, options, alternatives, before and after, winners, losers, "
            "seasons, equity, PDF, Excel, workbook, pack, briefing"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Scores several plans on the same people, and puts them on one page: their figures "
            "side by side, a map of each, who gains and who loses, and a table by zone.\n"
            "A plan is any layer of facilities, such as today's or one from Optimal Facilities. "
            "Everyone goes to the nearest. Gains and losses are against the first plan; a lone "
            "plan is held against its existing facilities.\n"
            "With more travel files, such as a wet season's, each plan is scored under each.\n"
            "For those who decide, it makes a PDF and a workbook, in English, French, Spanish or "
            "Portuguese."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.add(
            QgsProcessingParameterMultipleLayers(PLANS, tr("Plans"), TABLE),
            tr(
                "A layer of points for each plan, with all its facilities, old and new. The others "
                "are held against the first. A plan takes its layer's name."
            ),
        )
        form.population()
        add_travel_group(form)
        files = QgsProcessing.SourceType.TypeFile
        form.add(
            QgsProcessingParameterMultipleLayers(
                OTHER_TRAVEL, tr("More travel files"), files, optional=True
            ),
            tr(
                "Files from Describe Travel. Each plan is scored under each of these too. If some "
                "are in minutes and some in km, give both trip limits."
            ),
        )
        form.layer(
            ZONES,
            tr("Zones"),
            tr("Polygons to sum up by, such as districts. Each person is counted in one."),
            POLYGONS,
        )
        form.add(
            QgsProcessingParameterString(TITLE, tr("Title of the report"), optional=True),
            tr("Such as: Three options for new hospitals. If blank, it says what the plan is."),
        )
        add_pack_settings(form)
        _add_outputs(form)
        add_pack_outputs(form)

    def second_language(self, run: Run) -> Language:
        return pack_language(run)

    def check(self, run: Run) -> None:
        if not run.sources(PLANS):
            raise InputError(tr("No plans are given; choose one or more layers as PLANS."))
        check_population(run)
        check_zones(run)
        check_pack(run)
        check_fonts(run)
        for other in travel_runs(run)[1:]:
            with one_at_a_time():
                check_destinations(other)

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_comparison(run)
        result = run.core.compare_plans(
            inputs.population.study,
            inputs.plans,
            travels=inputs.travels,
            zones=data_of(inputs.zones),
            build_order=wants_pack(run),
            after_loss=wants_pack(run),
            ranks=inputs.ranks,
        )
        write_comparison(run, inputs, result)
        return {"TOTAL_POPULATION": result.total_population}


def _add_outputs(form: Form) -> None:
    form.sink(
        OUTPUT,
        tr("Plans compared"),
        tr(
            "A row for each plan under each travel: plan, travel, facilities, the mean, "
            "90th-percentile and longest trips, covered_percent, unreached, and the people who are "
            "better_off and worse_off than under the first plan."
        ),
        TABLE,
    )
    form.sink(
        CHANGE,
        tr("Who gains and who loses"),
        tr(
            "The population, or a point for each cell, with its trip before and after the second "
            "plan, and its gain. With more plans or travels, each row of the table has a trip and "
            "a gain, such as trip3_min and gain3_min."
        ),
        ANY_GEOMETRY,
        by_default=False,
    )
    form.sink(
        ZONE_OUTPUT,
        tr("Plans by zone"),
        tr(
            "Each zone once for each row of the table, with its own figures. Any people outside "
            "all zones have rows with no geometry."
        ),
        POLYGONS,
    )
    form.report(tr("The figures, the maps and the zones, on one page."))
