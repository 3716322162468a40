"""Resilient Facilities: whole qgis_process runs in Porto Alegre, and known optima."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import instances
import numpy as np
from against_routers import NO_TRIP
from bench import Bench, header, row, timed
from in_qgis import new_profile
from on_comparisons import cpu_seconds
from osgeo import ogr
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Risk, resilient_facilities

# Within 5 minutes of OSRM's times from the station: the risk, the count, and the best known.
PORTO_ALEGRE = [
    (Risk.BUSY, 16, 76.97),
    (Risk.BUSY, 24, 86.48),
    (Risk.LOSS, 16, 89.30),
    (Risk.LOSS, 24, 95.49),
]
FIGURES = {Risk.BUSY: "EXPECTED_PERCENT", Risk.LOSS: "AFTER_LOSS_PERCENT"}


def _on_osrm(data: Path, folder: Path) -> dict[str, Any]:
    """The whole table, turned round so that each trip is from the station."""
    dataset = ogr.Open(str(data / "roads" / "porto_alegre.gpkg"))
    layer = dataset.GetLayerByName("population")
    homes, table = folder / "hexagons.csv", folder / "from_stations.csv"
    with homes.open("w", newline="") as file:
        rows = [(*own.geometry().GetPoint_2D(), own["population"] or 0) for own in layer]
        csv.writer(file).writerow(["id", "lon", "lat", "population"])
        csv.writer(file).writerows((key, *own) for key, own in enumerate(rows))
    seconds = np.load(data / "routers" / "porto_alegre_car_osrm.npz")["seconds"]
    site, person = np.nonzero(seconds != NO_TRIP)
    trips = zip(person.tolist(), site.tolist(), seconds[site, person].tolist())
    table.write_text("from_id,to_id,seconds\n" + "".join(f"{a},{b},{c}\n" for a, b, c in trips))
    return {"POPULATION": homes, "FIELD": "population", "CANDIDATES": homes, "MATRIX": table}


def resilient(bench: Bench) -> None:
    columns = "best known", "found", "whole run", "CPU"
    header("Resilient Facilities in Porto Alegre, on OSRM's times", "risk", "stations", *columns)
    profile = new_profile(bench)
    job = {**_on_osrm(bench.data, bench.scratch), "WITHIN_MINUTES": 5, "OUTPUT": "TEMPORARY_OUTPUT"}
    for risk, count, best in PORTO_ALEGRE:
        before = cpu_seconds()
        found, seconds = timed(
            profile.run, "resilientfacilities", RISK=int(risk), COUNT=count, **job
        )
        times = f"{seconds:.1f} s", f"{cpu_seconds() - before:.1f} s"
        row(risk.name.lower(), count, f"{best:.2f}%", f"{found[FIGURES[risk]]:.2f}%", *times)


def resilient_fewest(bench: Bench) -> None:
    title = "90% of Porto Alegre within 4 minutes by road, after any one station is lost"
    header(title, "sites", "junction delays", "stations", "after the loss", "whole run", "CPU")
    profile, city = new_profile(bench), bench.data / "roads" / "porto_alegre.gpkg"
    homes, travel = f"{city}|layername=population", bench.scratch / "from_stations.json"
    job = {"POPULATION": homes, "FIELD": "population", "TRAVEL": travel, "WITHIN_MINUTES": 4}
    job.update(RISK=int(Risk.LOSS), TARGET_PERCENT=90, OUTPUT="TEMPORARY_OUTPUT")
    for delays in (False, True):
        roads = {"ROADS": f"{city}|layername=roads", "JUNCTION_DELAYS": delays, "TRIP": 1}
        profile.run("describetravel", OUTPUT=travel, **roads)
        for label, sites in (("hexagons", {"CANDIDATES": homes}), ("free", {})):
            before = cpu_seconds()
            found, seconds = timed(profile.run, "resilientfacilities", **job, **sites)
            times = f"{seconds:.1f} s", f"{cpu_seconds() - before:.1f} s"
            figures = found["COUNT"], f"{found['AFTER_LOSS_PERCENT']:.2f}%"
            row(label, "yes" if delays else "no", *figures, *times)


def resilient_optima(bench: Bench) -> None:
    columns = "sites", "radius", "busy", "found", "optimum", "proven gap", "time"
    header("Expected cover, in people", "instance", *columns)
    town = instances.planar(bench.data, "SJC324")
    tables: dict[str, tuple[np.ndarray, Any]] = {
        "san_francisco": instances.san_francisco(bench.data),
        "SJC324": (cdist(town.xy, town.xy), town.people),
    }
    with (bench.data / "optima" / "backup" / "best_known.csv").open() as table:
        optima = [known for known in csv.DictReader(table) if "MEXCLP" in known["parameters"]]
    for known in optima:
        terms = dict(term.split("=") for term in known["parameters"].split(";") if "=" in term)
        found, seconds = timed(
            resilient_facilities,
            **instances.tabled(*tables[known["instance"]], float(terms["radius"])),
            count=int(terms["p"]),
            busy_percent=100 * float(terms["busy"]),
            search=bench.search(),
            prove=True,
            progress=lambda _: False,
        )
        plan = found.facilities
        figures = f"{plan.value * plan.total_population / 100:.3f}", known["value"]
        proof = f"{plan.proof.gap_percent:.2f}%", f"{seconds:.1f} s"
        row(known["instance"], terms["p"], terms["radius"], terms["busy"], *figures, *proof)


SUITES = [resilient, resilient_fewest, resilient_optima]
