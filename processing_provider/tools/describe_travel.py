"""Describe Travel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination, QgsProcessingParameterString

from ..base import Algorithm
from ..parameters.form import OUTPUT, Form
from ..parameters.travel import (
    BARRIERS,
    FRICTION,
    GTFS,
    MATRIX,
    ROADS,
    SPEEDS,
    WAYS,
    add_settings,
    travel_files,
)
from ..reading.roads import on_lines
from ..reading.speeds import read_speeds
from ..reading.transit import preview_timetables
from ..reading.travel import check_settings
from ..run import Run
from ..text import tr
from ..writing.travel_file import write_travel_file


class DescribeTravel(Algorithm):
    GROUP = "prepare"
    NAME = "NAME"

    def name(self) -> str:
        return "describetravel"

    def displayName(self) -> str:
        return tr("Describe Travel")

    def search_terms(self) -> str:
        return tr(
            "travel file, scenario, season, roads, friction, barriers, matrix, mode, profile, "
            "settings, gtfs, bus"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Saves how people travel as a small file, which every algorithm that has trips takes. "
            "The dry season and the wet season are then two files.\n"
            "Give roads, timetables, a friction raster, land cover, barriers or a table of trips, "
            "with their settings. With none of them, trips are straight.\n"
            "The file names its layers by relative paths, so move or send them together. A layer "
            "that is temporary, filtered or in a database is copied beside it. It never holds a "
            "password."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.add(
            QgsProcessingParameterString(self.NAME, tr("Name"), optional=True),
            tr("What reports call it, such as Wet season. Left blank, it is the file's name."),
        )
        add_settings(form)
        form.show(FRICTION, BARRIERS, MATRIX)
        form.add(
            QgsProcessingParameterFileDestination(OUTPUT, tr("Travel file"), travel_files()),
            tr("Give it to other algorithms as their travel file."),
        )

    def check(self, run: Run) -> None:
        check_settings(run)

    def execute(self, run: Run) -> dict[str, Any]:
        if not any(map(run.has, WAYS)):
            run.info(tr("No layer is given, so trips are in straight lines."))
        if run.has(GTFS):
            preview_timetables(run)
        if run.has(SPEEDS):
            read_speeds(run)
        write_travel_file(on_lines(run) if run.has(ROADS) else run, OUTPUT, run.text(self.NAME))
        return {}
