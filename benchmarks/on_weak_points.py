"""Weak Points, as whole qgis_process runs, and against really closing its worst links."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bench import Bench, header, row
from in_qgis import measured, new_profile
from lib.profile import Profile
from on_comparisons import cpu_seconds
from osgeo import ogr

# A city, its stations, and the trip limit in minutes.
CITIES = (("porto_alegre", 16, 5), ("new_york", 100, 10))
CLOSED = 3


def _largest_error(profile: Profile, links: Path, job: dict[str, Any]) -> float:
    """Of lose_cover and cut_off in people, and of added_min, for the worst few."""
    dataset, errors = ogr.Open(str(links)), []
    layer, travel = dataset.GetLayer(0), links.with_name("closed.json")
    layer.SetAttributeFilter(f"rank <= {CLOSED}")
    scored = {name: job[name] for name in ("POPULATION", "FIELD", "WITHIN_MINUTES")}
    scored |= {"COUNT": 0, "EXISTING": job["FACILITIES"], "OUTPUT": "TEMPORARY_OUTPUT"}
    before = profile.run("optimalfacilities", ROADS=job["ROADS"], **scored)
    for link in layer:
        closure = f"{links}|subset=rank = {link['rank']}"
        profile.run("describetravel", ROADS=job["ROADS"], CLOSURES=closure, OUTPUT=travel)
        after = profile.run("optimalfacilities", TRAVEL=travel, **scored)
        lost = (before["COVERED_PERCENT"] - after["COVERED_PERCENT"]) / 100
        errors += [
            link["lose_cover"] - lost * before["TOTAL_POPULATION"],
            link["cut_off"] - (after["UNREACHED"] - before["UNREACHED"]),
            link["added_min"] - (after["MEAN_MINUTES"] - before["MEAN_MINUTES"]),
        ]
    return float(max(map(abs, errors)))


def weak(bench: Bench) -> None:
    title = "Weak Points, driving, with both layers and the report"
    header(title, "city", "stations", "links", "whole run", "CPU", "memory", "largest error")
    profile, folder = new_profile(bench), bench.scratch
    for city, count, minutes in CITIES:
        source, links = bench.data / "roads" / f"{city}.gpkg", folder / f"{city}_links.gpkg"
        job: dict[str, Any] = {
            "POPULATION": f"{source}|layername=population",
            "FIELD": "population",
            "ROADS": f"{source}|layername=roads",
            "WITHIN_MINUTES": minutes,
        }
        stations = folder / f"{city}_stations.gpkg"
        profile.run("optimalfacilities", COUNT=count, EFFORT=0, OUTPUT=stations, **job)
        job["FACILITIES"] = stations
        outputs = {"SITES": folder / f"{city}_sites.gpkg", "REPORT": folder / f"{city}.html"}
        started = cpu_seconds()
        seconds, memory = measured(profile, "weaklinks", OUTPUT=links, **job, **outputs)
        cpu, dataset = cpu_seconds() - started, ogr.Open(str(links))
        sizes = count, f"{dataset.GetLayer(0).GetFeatureCount():,}"
        error = _largest_error(profile, links, job)
        row(city, *sizes, f"{seconds:.1f} s", f"{cpu:.1f} s", f"{memory:.2f} GB", f"{error:.1g}")


SUITES = [weak]
