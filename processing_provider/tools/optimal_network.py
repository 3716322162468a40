"""Optimal Network."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterField, QgsProcessingParameterString

from ...algorithms import InputError, limits
from ...algorithms.results import Network
from ..base import Algorithm
from ..parameters import FACILITIES, LINES, OUTPUT, POINTS, REPORT, Form
from ..qgis_compat import is_null
from ..reading.study import (
    check_population,
    has_population,
    read_population,
    read_search,
    working_crs,
)
from ..reading.vectors import Layer, find_field, read_points, read_shapes, require_field
from ..reports.network import network_report, network_summary
from ..reports.page import write_report
from ..run import Run
from ..text import tr
from ..writing.styles.network import HUB_STYLE, LINK_STYLE
from ..writing.tables import Table
from ..writing.vectors import LINE, POINT, points, shapes, type_of, write_layer


class OptimalNetwork(Algorithm):
    GROUP = "planning"
    TAGS = "network design,hub and spoke,spanning tree,links,routes,airline,parcel,backbone,budget"
    WEIGHT_FIELD, DELTA, TRAVEL_WEIGHT, GAMMA = "WEIGHT_FIELD", "DELTA", "TRAVEL_WEIGHT", "GAMMA"
    EXISTING_LINKS, MAX_LENGTH_KM, NODES = "EXISTING_LINKS", "MAX_LENGTH_KM", "NODES"

    def name(self) -> str:
        return "optimalnetwork"

    def displayName(self) -> str:
        return tr("Optimal Network")

    def shortHelpString(self) -> str:
        return tr(
            "Links facilities by the network that is cheapest to build and to travel, taken "
            "together. Links are straight lines.\n"
            "It needs facilities with the number of people that each serves, as Optimal "
            "Facilities writes them. If they have no such field, give a population under the "
            "advanced parameters.\n"
            "Traffic between two facilities is the product of their populations. Thick links "
            "carry most, and large nodes are hubs. A detour of 1.1 means that trips are 10% "
            "longer than the direct line."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.layer(FACILITIES, tr("Facilities"), tr("The points to link."), POINTS, optional=False)
        form.add(
            QgsProcessingParameterField(
                self.WEIGHT_FIELD,
                tr("People served field"),
                "population",
                FACILITIES,
                optional=True,
            ),
            tr(
                "The people that each facility serves. It is not used if a population layer or "
                "raster is given."
            ),
        )
        form.number(
            self.DELTA,
            tr("Dislike of changes (δ, 0 to 1)"),
            tr(
                "At 0 travellers mind only distance, as on roads. At 1 they mind only the number "
                "of legs, as on flights, and hubs form."
            ),
            0.0,
            most=1.0,
        )
        form.number(
            self.TRAVEL_WEIGHT,
            tr("Weight of travel against building"),
            tr(
                "More gives more links and more direct trips. 0 gives the least line that joins "
                "everything."
            ),
            1.0,
        )
        form.number(
            self.MAX_LENGTH_KM,
            tr("Budget of new line (km)"),
            tr(
                "Gives the best network with at most this much new line, in place of the weight "
                "of travel."
            ),
        )
        form.layer(
            self.EXISTING_LINKS,
            tr("Existing links"),
            tr("Lines whose ends lie at facilities. They are kept, and cost nothing to build."),
            LINES,
        )
        form.search()
        form.add(
            QgsProcessingParameterString(self.GAMMA, tr("Exact γ"), optional=True),
            tr("The factor in the cost T + γZ, such as 1e-14. It overrides the weight of travel."),
            advanced=True,
        )
        form.population(advanced=True)
        form.sink(
            OUTPUT,
            tr("Network links"),
            tr("Lines with from_id, to_id, length_km, flow and existing."),
            LINES,
        )
        form.sink(
            self.NODES,
            tr("Network hubs"),
            tr("The facilities with their own fields, degree and throughput."),
            POINTS,
        )
        form.report(tr("Length against mean trip, and the main hubs."))
        form.figures(
            COST=tr("Cost, T + γZ"),
            T=tr("Building cost T"),
            Z=tr("Travel cost Z"),
            GAMMA=tr("γ used"),
            LENGTH_KM=tr("Length of new line (km)"),
            TOTAL_LENGTH_KM=tr("Length with existing links (km)"),
            MEAN_TRIP_KM=tr("Mean trip (km)"),
            MEAN_LEGS=tr("Mean legs in a trip"),
            MEAN_DETOUR=tr("Mean trip over the mean direct line"),
        )

    def check(self, run: Run) -> None:
        source = run.source(FACILITIES)
        limits.check_nodes(source.featureCount())
        self._gamma(run)
        if has_population(run):
            check_population(run)
        else:
            require_field(source, self._weight_field(run))

    def execute(self, run: Run) -> dict[str, Any]:
        study = read_population(run).study if has_population(run) else None
        facilities = read_points(
            run, FACILITIES, "" if study else self._weight_field(run), keep_null=True
        )
        result = run.core.optimal_network(
            facilities.data,
            run.amount(self.DELTA),
            study=study,
            travel_weight=run.amount(self.TRAVEL_WEIGHT),
            gamma=self._gamma(run),
            existing_links=read_shapes(run, run.source(self.EXISTING_LINKS)).data
            if run.has(self.EXISTING_LINKS)
            else None,
            max_length_km=run.number(self.MAX_LENGTH_KM),
            crs=working_crs(run),
            search=read_search(run),
            alternatives=run.has(REPORT),
        )
        self._write(run, result, facilities, study is not None)
        run.info(network_summary(result))
        figures = (
            "cost",
            "t",
            "z",
            "gamma",
            "length_km",
            "mean_trip_km",
            "mean_legs",
            "mean_detour",
            "total_population",
        )
        return {
            **{name.upper(): getattr(result, name) for name in figures},
            "TOTAL_LENGTH_KM": float(result.link_km.sum()),
        }

    def _write(self, run: Run, result: Network, facilities: Layer, is_counted: bool) -> None:
        fields, crs, rows = (
            facilities.source.fields(),
            facilities.source.sourceCrs(),
            facilities.attributes(run),
        )
        kind, ids, is_own = _identifiers(run, facilities, rows)
        ends = {
            name: (kind, [ids[k] for k in column])
            for name, column in zip(("from_id", "to_id"), result.links.T)
        }
        links = Table(
            {**ends, "length_km": result.link_km, "flow": result.flow, "existing": result.existing}
        )
        write_layer(
            run,
            OUTPUT,
            links,
            shapes(result.lines),
            type_of(result.lines, LINE),
            crs,
            LINK_STYLE,
        )
        if run.has(self.NODES):
            ours: dict[str, Any] = {} if is_own else {"facility_id": (kind, ids)}
            if is_counted:
                ours["population"] = result.population
            nodes = Table({**ours, "degree": result.degree, "throughput": result.throughput}).carry(
                fields, rows
            )
            write_layer(run, self.NODES, nodes, points(facilities.data.xy), POINT, crs, HUB_STYLE)
        if run.has(REPORT):
            index = fields.lookupField("name")
            names = [
                str(key) if index < 0 or is_null(row[index]) else f"{key} ({row[index]})"
                for key, row in zip(ids, rows)
            ]
            write_report(run, network_report(result, facilities.data.name, names))

    def _weight_field(self, run: Run) -> str:
        return run.text(self.WEIGHT_FIELD) or "population"

    def _gamma(self, run: Run) -> float | None:
        given = run.raw(self.GAMMA)
        if not run.has(self.GAMMA) or not str(given).strip():
            return None
        try:
            gamma = float(str(given).replace(",", "."))
        except ValueError:
            gamma = math.nan
        if not 0 <= gamma < math.inf:
            raise InputError(
                tr("GAMMA is '{}'; give a number that is zero or more, such as 1e-14.").format(
                    given
                )
            )
        return gamma


def _identifiers(
    run: Run, facilities: Layer, rows: list[list[Any]]
) -> tuple[type, list[Any], bool]:
    """What links call the facilities: the type, the values, and if they are the layer's own."""
    index = find_field(facilities.source.fields(), "facility_id")
    if index >= 0:
        own = [row[index] for row in rows]
        if not any(map(is_null, own)) and len(set(map(str, own))) == len(own):
            if all(isinstance(value, (int, float)) and value % 1 == 0 for value in own):
                return int, [int(value) for value in own], True
            return str, [str(value) for value in own], True
        run.warn(
            tr(
                "The facility_id values are not all present and different, so links use other "
                "ids: see the hubs layer."
            )
        )
    is_unique = len(np.unique(facilities.ids)) == len(rows)
    return int, facilities.ids.tolist() if is_unique else list(range(1, len(rows) + 1)), False
