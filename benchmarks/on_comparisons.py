"""Compare Plans, as a whole qgis_process run."""

from __future__ import annotations

import resource
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row
from in_qgis import measured, new_profile
from osgeo import gdal


def senegal_plans(data: Path, folder: Path) -> dict[str, Any]:
    """Today's hospitals, and three plans that each make hospitals of 20 other facilities."""
    senegal, plans = data / "terrain" / "senegal", []
    source = gdal.OpenEx(str(senegal / "facilities.gpkg"))
    ours = [own for own in source.GetLayer(0) if own["country"] == "Senegal"]
    hospitals = [own.GetFID() for own in ours if "hospital" in own["type9"].lower()]
    others = [own.GetFID() for own in ours if own.GetFID() not in hospitals]
    for seed, name in enumerate(["Today", "Plan A", "Plan B", "Plan C"]):
        added = np.random.default_rng(seed).choice(others, 20 if seed else 0, replace=False)
        listed = ", ".join(map(str, [*hospitals, *added]))
        plans.append(str(folder / f"{name}.gpkg"))
        gdal.VectorTranslate(plans[-1], source, where=f"fid IN ({listed})", layerName=name)
    return {
        "PLANS": plans,
        "RASTER": senegal / "population.tif",
        "FRICTION": senegal / "friction.tif",
        "WITHIN_MINUTES": 60,
        "ZONES": senegal / "regions.gpkg",
    }


def compare(bench: Bench) -> None:
    header("Four plans for Senegal, with its regions", "outputs", "whole run", "CPU", "memory")
    profile, job = new_profile(bench), senegal_plans(bench.data, bench.scratch)
    page = {"REPORT": bench.scratch / "plans.html", "ZONE_OUTPUT": bench.scratch / "zones.gpkg"}
    pack = {"PDF": bench.scratch / "pack.pdf", "WORKBOOK": bench.scratch / "pack.xlsx"}
    for label, outputs in (
        ("table", {}),
        ("table, zones and report", page),
        ("those, and every cell's change", {**page, "CHANGE": bench.scratch / "change.gpkg"}),
        ("the PDF and the workbook", pack),
    ):
        runs = []
        for _ in range(3):
            before = cpu_seconds()
            seconds, memory = measured(profile, "compareplans", **job, **outputs)
            runs.append((seconds, cpu_seconds() - before, memory))
        seconds, cpu, memory = np.median(runs, axis=0)
        row(label, f"{seconds:.1f} s", f"{cpu:.1f} s", f"{memory:.2f} GB")


def cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


SUITES = [compare]
