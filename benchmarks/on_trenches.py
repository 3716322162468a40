"""Trenches along real streets, as whole `qgis_process` runs."""

from __future__ import annotations

import csv
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row
from in_qgis import new_profile
from lib.profile import Profile
from osgeo import ogr

# Sites, a budget in km, and the best known length or value.
HEIDELBERG = ((50, None, 23.899), (300, None, 53.938), (300, 10, 4091), (300, 20, 6754))
NEW_YORK_SITES = 5000


def _run(profile: Profile, **parameters: Any) -> tuple[dict[str, Any], list[str]]:
    """The results; and the seconds, CPU seconds and peak memory as cells."""
    command = profile.command("trenchnetwork", OUTPUT="TEMPORARY_OUTPUT", **parameters)
    done = subprocess.run(
        ["time", "-f", "%e %U %S %M", *command],
        env=profile.environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    wall, user, system, kilobytes = map(float, done.stderr.split()[-4:])
    spent = [f"{wall:.1f} s", f"{user + system:.1f} s", f"{kilobytes * 1024 / 1e9:.2f} GB"]
    return json.loads(done.stdout)["results"], spent


def _length(result: dict[str, Any]) -> list[str]:
    return [f"{result['LENGTH_KM']:,.3f} km", f"{result['GAP_PERCENT']:.2f}%"]


def _write_new_york_sites(bench: Bench, path: Path) -> None:
    dataset = ogr.Open(str(bench.data / "roads/new_york.gpkg"))
    places = [own.geometry().GetPoint_2D() for own in dataset.GetLayerByName("population")]
    chosen = np.random.default_rng(0).permutation(len(places))[:NEW_YORK_SITES]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("lon", "lat"), *(places[k] for k in chosen)])


def trenches(bench: Bench) -> None:
    columns = ("work", "best known", "found", "proven within", "whole run", "CPU", "peak memory")
    header("Trenches along streets", *columns)
    profile = new_profile(bench)
    streets = f"{bench.data / 'roads/heidelberg.gpkg'}|layername=roads"
    for k, (count, budget, best) in enumerate(HEIDELBERG):
        sites = bench.data / f"trench/trench_sites_{count}.csv"
        given = {"FACILITIES": sites, "ROADS": streets, "THREADS": bench.threads}
        if not k:
            # A new profile begins with a trial of numba.
            _run(profile, **given, EFFORT=0)
        if budget is None:
            result, spent = _run(profile, **given, PROVE=True)
            row(f"Heidelberg, {count} sites", f"{best} km", *_length(result), *spent)
        else:
            result, spent = _run(profile, **given, VALUE_FIELD="population", BUDGET=budget)
            found = f"{result['VALUE']:,.0f} on {result['LENGTH_KM']:.3f} km"
            row(f"Heidelberg, most value on {budget} km", f"{best:,}", found, "", *spent)
    _write_new_york_sites(bench, sites := bench.scratch / "new_york_sites.csv")
    streets = f"{bench.data / 'roads/new_york.gpkg'}|layername=roads"
    result, spent = _run(
        profile, FACILITIES=sites, ROADS=streets, PROVE=True, THREADS=bench.threads
    )
    row(f"New York, {result['CONNECTED']:,} sites", "", *_length(result), *spent)


SUITES = (trenches,)
