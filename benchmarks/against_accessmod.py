"""Table of Trips beside the 90 trips that AccessMod finds in its own demonstration of Malawi."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
from bench import Bench, header, row
from in_qgis import measured, new_profile


def _minutes(path: Path, *fields: str) -> dict[tuple[str, str], float]:
    """`fields` are those of the origin, the destination and the minutes."""
    with path.open(encoding="utf-8-sig") as table:
        rows = [[own[field] for field in fields] for own in csv.DictReader(table)]
    return {(start, end): float(minutes) for start, end, minutes in rows if start != end}


def accessmod(bench: Bench) -> None:
    header(
        "Malawi's 90 trips between facilities, beside AccessMod's",
        *("travel", "median error", "90th percentile", "mean ratio"),
        *("there less back: correlation", "its mean size, ours and theirs", "whole run"),
    )
    profile, malawi = new_profile(bench), bench.data / "terrain" / "malawi"
    reference = _minutes(malawi / "referral_by_accessmod.csv", "from__cat", "to__cat", "time_m")
    pairs = sorted(reference)
    back = [pairs.index(pair[::-1]) for pair in pairs]
    theirs = np.array([reference[pair] for pair in pairs])
    sites = f"{malawi / 'malawi.gpkg'}|layername=facilities"
    ends = {"ORIGINS": sites, "DESTINATIONS": sites, "ORIGIN_ID": "cat", "DESTINATION_ID": "cat"}
    land = {"LAND_COVER": malawi / "land_cover_with_roads.tif", "SPEEDS": malawi / "speeds.csv"}
    travel, table = bench.scratch / "malawi.json", bench.scratch / "malawi.csv"
    for name, more in {"with slopes": {"ELEVATION": malawi / "elevation.tif"}, "flat": {}}.items():
        measured(profile, "describetravel", **land, **more, OUTPUT=travel)
        seconds, _ = measured(profile, "traveltimes", **ends, TRAVEL=travel, OUTPUT=table)
        found = _minutes(table, "from_id", "to_id", "minutes")
        ours = np.array([found[pair] for pair in pairs])
        error = np.abs(ours / theirs - 1)
        uphill = [own - own[back] for own in (ours, theirs)]
        row(
            name,
            *(f"{own:.1%}" for own in np.percentile(error, [50, 90])),
            f"{np.mean(ours / theirs):.3f}",
            f"{np.corrcoef(*uphill)[0, 1]:.3f}" if more else "",
            " and ".join(f"{np.abs(own).mean():.1f}" for own in uphill) + " min",
            f"{seconds:.1f} s",
        )


SUITES = (accessmod,)
