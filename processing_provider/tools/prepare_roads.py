"""Prepare Roads."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms import InputError
from ...algorithms.results import PreparedRoads
from ..base import Algorithm
from ..parameters.form import LINES, OUTPUT, POINTS, Form
from ..parameters.travel import (
    CLOSURES,
    JUNCTION_DELAYS,
    OFF_ROAD_KMH,
    ROADS,
    SPEED_PERCENT,
    SPEEDS,
    TIE_M,
    WALK_KMH,
    add_roads,
    add_travel_file,
)
from ..reading.roads import roads_source
from ..reading.travel import read_travelled_roads
from ..run import Run
from ..styles.roads import PROBLEM_STYLE, road_style
from ..text import number, tr
from ..writing.tables import Table
from ..writing.vectors import LINE, POINT, points, shapes, write_layer


class PrepareRoads(Algorithm):
    GROUP = "prepare"
    MORE_TRAVEL = (CLOSURES, SPEED_PERCENT, JUNCTION_DELAYS, TIE_M, WALK_KMH, SPEEDS)
    ONLY_DECLARED_TRAVEL = True
    PROBLEMS = "PROBLEMS"

    def name(self) -> str:
        return "prepareroads"

    def displayName(self) -> str:
        return tr("Prepare Roads")

    def search_terms(self) -> str:
        return tr(
            "roads, streets, network, openstreetmap, osm, pbf, topology, one-way, speed, check, "
            "clean"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Shows how a layer of roads is understood: which lines can be used, how fast and "
            "which way, where there are signals, barriers and turn bans, which pieces are cut "
            "off, and where lines nearly meet.\n"
            "The other algorithms take roads as they are, so run this when a result looks wrong, "
            "or to try out a change.\n"
            "Its links can be given to any of them as the roads, with the same travel mode. Edit "
            "speed_kmh or oneway, delete a bridge or draw a new one first, and the plan follows."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        add_roads(form, advanced=False)
        add_travel_file(form)
        form.sink(
            OUTPUT,
            tr("Prepared roads"),
            tr(
                "Links with source_id, highway, layer, structure, speed_kmh, back_kmh (if the way "
                "back differs), oneway, closed, length_km, minutes, delay_s (the mean wait at "
                "signals and turns) and part. One-way links are drawn forward. Part 1 is the "
                "largest piece, and part 0 is in none. For each end, from_stop and to_stop give "
                "its signal or barrier, and from_bans and to_bans the link_id of each link that "
                "may not be turned into."
            ),
            LINES,
        )
        form.sink(
            self.PROBLEMS,
            tr("Road problems"),
            tr(
                "Dead ends that stop just short of another line, with the gap_m, and places where "
                "separate pieces cross. Mend those first whose field splits is 1: they keep two "
                "pieces apart."
            ),
            POINTS,
        )
        form.figures(
            LENGTH_KM=tr("Length of usable road (km)"),
            PARTS=tr("Pieces of the network"),
            MAIN_PERCENT=tr("Length in the largest piece (%)"),
        )

    def check(self, run: Run) -> None:
        if not run.has(ROADS):
            raise InputError(tr("Give ROADS, or a travel file (TRAVEL) that has them."))
        roads_source(run)

    def execute(self, run: Run) -> dict[str, Any]:
        roads, crs = read_travelled_roads(run), roads_source(run).sourceCrs()
        result = run.core.prepare_roads(roads, run.amount(OFF_ROAD_KMH))
        table, style = _links(result, roads.lines.ids), road_style(result.large_parts)
        write_layer(run, OUTPUT, table, shapes(result.lines), LINE, crs, style)
        if run.has(self.PROBLEMS):
            table, places = _problems(result), points(result.problem_xy)
            write_layer(run, self.PROBLEMS, table, places, POINT, crs, PROBLEM_STYLE)
        run.info(
            tr("Pieces: {:,}. The largest holds {:.1f}% of the {} km of road.").format(
                result.parts, result.main_percent, number(result.road_km)
            )
        )
        return {
            "LENGTH_KM": result.road_km,
            "PARTS": result.parts,
            "MAIN_PERCENT": result.main_percent,
        }


def _problems(result: PreparedRoads) -> Table:
    return Table(
        {
            "problem": (str, result.problem_kind),
            "gap_m": result.problem_gap_m,
            "splits": result.problem_splits,
        }
    )


def _links(result: PreparedRoads, ids: Any) -> Table:
    source = np.where(result.feature < 0, np.array(None), ids[result.feature])
    # Left blank where it is the same, so that an edit of speed_kmh holds both ways.
    is_uneven = result.back_speed_kmh != result.speed_kmh
    return Table(
        {
            "source_id": (int, source.tolist()),
            "highway": _texts(result.road_class),
            "layer": result.level.astype(np.int64),
            "speed_kmh": result.speed_kmh,
            "oneway": _answers(result.is_one_way),
            "length_km": result.length_km,
            "minutes": result.minutes,
            "part": result.part,
            "link_id": np.arange(1, len(source) + 1, dtype=np.int64),
            "back_kmh": np.where(is_uneven, result.back_speed_kmh, np.nan),
            "structure": _texts(result.structure),
            "closed": _answers(result.is_closed),
            "delays": _answers(result.has_delays),
            "delay_s": result.delay_s,
            "from_stop": _texts(result.from_stop),
            "to_stop": _texts(result.to_stop),
            "from_bans": _texts(result.from_bans),
            "to_bans": _texts(result.to_bans),
        }
    )


def _texts(texts: list[str]) -> tuple[type, list[str | None]]:
    return str, [text or None for text in texts]


def _answers(flags: np.ndarray) -> tuple[type, list[str]]:
    return str, ["yes" if flag else "no" for flag in flags.tolist()]
