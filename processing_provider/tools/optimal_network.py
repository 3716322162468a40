"""Optimal Network."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingParameterField, QgsProcessingParameterString

from ...algorithms import InputError, limits
from ..base import Algorithm
from ..parameters.form import FACILITIES, LINES, NAME_FIELD, OUTPUT, POINTS, REPORT, TABLE, Form
from ..parameters.travel import JOIN_CROSSINGS, JOIN_M, LAND_COVER, SPEEDS, add_ground
from ..reading.flows import FLOW_FIELD, FLOW_FROM, FLOW_TO, FLOWS, ID_FIELD, check_flows, read_flows
from ..reading.links import EXISTING_LINKS, LINK_REACH_KM, check_links, read_links
from ..reading.shifts import datum_shifts
from ..reading.study import (
    check_population,
    has_population,
    read_population,
    read_search,
    working_crs,
)
from ..reading.travel import check_ground, read_ground
from ..reading.vectors import Layer, find_field, read_points, require_field
from ..reports.network import NetworkInputs, mean_minutes, network_report, network_summary
from ..run import Run
from ..text import tr
from ..writing.network import Nodes, write_hubs, write_links, write_weak_stretches
from ..writing.report import write_report

_FIGURES = "cost t z gamma length_km mean_trip_km mean_legs mean_detour shared_km"


class OptimalNetwork(Algorithm):
    GROUP = "link"
    ONLY_DECLARED_TRAVEL = True
    MORE_TRAVEL = (LAND_COVER, SPEEDS)
    WEIGHT_FIELD, DELTA, TRAVEL_WEIGHT, GAMMA = "WEIGHT_FIELD", "DELTA", "TRAVEL_WEIGHT", "GAMMA"
    MAX_LENGTH_KM, NODES = "MAX_LENGTH_KM", "NODES"
    SURVIVE, WEAK_STRETCHES = "SURVIVE", "WEAK_STRETCHES"

    def name(self) -> str:
        return "optimalnetwork"

    def displayName(self) -> str:
        return tr("Optimal Network")

    def search_terms(self) -> str:
        return tr(
            "network design, hub and spoke, spanning tree, links, routes, airline, parcel, "
            "backbone, budget, fibre, pipe, railway, flows, survivable, resilience, redundancy, "
            "ring"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Links facilities by the network that is cheapest to build and to travel, taken "
            "together. Links are straight, or follow roads or terrain, and can start from "
            "what is already built.\n"
            "It needs facilities with the number of people that each serves, as Optimal "
            "Facilities writes them, or a table of the traffic between them. With neither, give "
            "a population under the advanced parameters.\n"
            "Without a table, traffic between two facilities is the product of their "
            "populations. Thick links carry most, and large nodes are hubs."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.layer(
            FACILITIES,
            tr("Facilities"),
            tr("The places to link: points, polygons, or a table with longitude and latitude."),
            POINTS,
            optional=False,
        )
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
                "raster is given, and does not shape the network if a table of traffic is."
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
        form.flag(
            self.SURVIVE,
            tr("Survive the loss of any one link"),
            tr(
                "Gives the cheapest network found in which no single link, new or existing, cuts "
                "anybody off. Along roads, links that share a street fail together, so they take "
                "separate routes where that matters and there are any."
            ),
        )
        form.layer(
            EXISTING_LINKS,
            tr("Existing links"),
            tr(
                "Lines that are built already, and cost nothing. Travel follows them, and a new "
                "link may end on one."
            ),
            LINES,
        )
        form.number(
            LINK_REACH_KM,
            tr("A facility is on an existing link within (km)"),
            tr(
                "Left blank, it is a twentieth of the mean distance between neighbouring "
                "facilities. The log gives it."
            ),
            advanced=True,
        )
        add_ground(form)
        _add_flows(form)
        form.node_names()
        form.search()
        form.add(
            QgsProcessingParameterString(self.GAMMA, tr("Exact γ"), optional=True),
            tr(
                "The factor in the cost T + γZ, of building and of travel, such as 1e-14. It "
                "overrides the weight of travel."
            ),
            advanced=True,
        )
        form.population(advanced=True)
        form.sink(
            OUTPUT,
            tr("Network links"),
            tr(
                "Lines with from_id, to_id, length_km, flow, existing, from_name, to_name, their "
                "share of all traffic, and cuts_off, the share that has no other way; over "
                "friction, minutes too. A junction on an existing link has an id below zero, or "
                "one such as junction 3 among ids that are text."
            ),
            LINES,
        )
        form.sink(
            self.NODES,
            tr("Network hubs"),
            tr(
                "The facilities with their own fields, degree (the links at each), and the traffic "
                "that starts, ends or passes there: throughput, and its share of all."
            ),
            POINTS,
        )
        form.sink(
            self.WEAK_STRETCHES,
            tr("Stretches with no way round"),
            tr(
                "For a network that survives along roads: the lines whose loss still cuts "
                "facilities off, with length_km, cuts_off, facilities (those on its smaller side) "
                "and off_road (1 for the way from a facility to its road). Otherwise it is not "
                "written."
            ),
            LINES,
        )
        form.report(
            tr("A map, the main hubs, the new links, and what more or less line would bring.")
        )
        form.figures(
            COST=tr("Cost, T + γZ"),
            T=tr("Building cost T"),
            Z=tr("Travel cost Z"),
            GAMMA=tr("γ used"),
            LENGTH_KM=tr("Length of new line (km)"),
            TOTAL_LENGTH_KM=tr("Length with existing links (km)"),
            MEAN_TRIP_KM=tr("Mean trip (km)"),
            MEAN_LEGS=tr("Mean legs in a trip"),
            MEAN_DETOUR=tr("Mean trip divided by the mean direct line"),
            MEAN_MINUTES=tr("Mean trip over friction (minutes)"),
            SHARED_KM=tr("Route that several new links share (km)"),
        )

    def check(self, run: Run) -> None:
        source = run.source(FACILITIES)
        limits.check_nodes(source.featureCount())
        self._gamma(run)
        if has_population(run):
            check_population(run)
        elif not run.has(FLOWS):
            require_field(source, self._weight_field(run))
        for field in filter(run.has, (ID_FIELD, NAME_FIELD)):
            require_field(source, run.text(field))
        check_links(run)
        check_ground(run)
        check_flows(run)

    def execute(self, run: Run) -> dict[str, Any]:
        study = read_population(run).study if has_population(run) else None
        facilities, has_people = self._read_facilities(run)
        flows, id_field = (
            read_flows(run, facilities) if run.has(FLOWS) else (None, run.text(ID_FIELD))
        )
        travel, (links, are_direct) = read_ground(run), read_links(run)
        result = run.core.optimal_network(
            facilities.data,
            run.amount(self.DELTA),
            study=study,
            travel_weight=run.amount(self.TRAVEL_WEIGHT),
            gamma=self._gamma(run),
            existing_links=links,
            max_length_km=run.number(self.MAX_LENGTH_KM),
            crs=working_crs(run),
            search=read_search(run),
            alternatives=run.has(REPORT),
            travel=travel,
            flows=flows,
            link_reach_km=run.number(LINK_REACH_KM),
            links_are_direct=are_direct,
            join_m=run.amount(JOIN_M),
            join_crossings=run.flag(JOIN_CROSSINGS),
            datum_shifts=datum_shifts(run),
            survive=run.flag(self.SURVIVE),
        )
        nodes = Nodes.of(run, facilities, id_field)
        write_links(run, OUTPUT, result, nodes, flows is not None)
        if run.has(self.NODES):
            field = None if study else self._weight_field(run)
            write_hubs(run, self.NODES, result, nodes, field, flows is not None)
        if run.has(self.WEAK_STRETCHES) and result.weak_stretches:
            write_weak_stretches(run, self.WEAK_STRETCHES, result.weak_stretches, nodes)
        if run.has(REPORT):
            setting = NetworkInputs(
                facilities.data, nodes.labels, has_people, run.amount(self.DELTA), travel, flows
            )
            write_report(run, network_report(result, setting))
        run.info(network_summary(result))
        return {
            **{name.upper(): getattr(result, name) for name in _FIGURES.split()},
            "TOTAL_LENGTH_KM": result.link_km.sum(),
            "TOTAL_POPULATION": result.total_population if has_people else None,
            "MEAN_MINUTES": mean_minutes(result),
        }

    def _read_facilities(self, run: Run) -> tuple[Layer, bool]:
        """And whether their people are known."""
        field = self._weight_field(run)
        if has_population(run):
            return read_points(run, FACILITIES), True
        if not run.has(FLOWS):
            return read_points(run, FACILITIES, field, keep_null=True), True
        if find_field(run.source(FACILITIES).fields(), field) >= 0:
            # With flows, people are only reported, so a fault in them need not stop the run.
            with suppress(InputError):
                return read_points(run, FACILITIES, field, keep_null=True), True
        return read_points(run, FACILITIES), False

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


def _add_flows(form: Form) -> None:
    form.layer(
        FLOWS,
        tr("Table of traffic"),
        tr(
            "Rows of origin, destination and amount, in place of the product of the populations. "
            "The two directions are added together. Without amounts, each row is one trip. Their "
            "unit does not change the network."
        ),
        TABLE,
    )
    usual = tr("Left blank, it is the field with a usual name, such as '{}'.")
    for name, label, example in (
        (FLOW_FROM, tr("Traffic's origin field"), "origin"),
        (FLOW_TO, tr("Traffic's destination field"), "destination"),
        (FLOW_FIELD, tr("Traffic's amount field"), "trips"),
    ):
        form.field(name, label, usual.format(example), FLOWS, advanced=True)
    form.field(
        ID_FIELD,
        tr("Facilities' id field"),
        tr(
            "The ids that the table of traffic uses, and that the links get. Left blank, it is "
            "the field that matches the table, or else facility_id."
        ),
        FACILITIES,
        advanced=True,
    )
