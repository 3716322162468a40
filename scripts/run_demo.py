"""A network for the bundled towns and a plan for the bundled streets, through qgis_process."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from lib import maps
from lib.checkout import ROOT
from lib.profile import Profile
from qgis.core import QgsProject, QgsReferencedRectangle, QgsVectorLayer

SAMPLE = ROOT / "resources" / "sample" / "us_towns.gpkg"
STREETS = SAMPLE.with_name("streets.gpkg")
ON_FOOT: dict[str, Any] = {
    "POPULATION": f"{STREETS}|layername=blocks",
    "FIELD": "population",
    "ROADS": f"{STREETS}|layername=streets",
    "MODE": 1,
    "WITHIN_MINUTES": 15,
}


def run_chain(density: Path, package: Path) -> None:
    def table(name: str) -> str:
        return f"ogr:dbname='{package}' table=\"{name}\" (geom)"

    steps = {
        "smoothdensity": {
            "POPULATION": f"{SAMPLE}|layername=towns",
            "FIELD": "population",
            "AREA": f"{SAMPLE}|layername=states",
            "AREA_TOLERANCE_KM": 20,
            "OUTPUT": density,
        },
        "optimalfacilities": {
            "RASTER": density,
            "COUNT": 100,
            "OUTPUT": table("facilities"),
            "CELLS": table("catchments"),
        },
        "optimalnetwork": {
            "FACILITIES": f"{package}|layername=facilities",
            "DELTA": 0.3,
            "OUTPUT": table("links"),
        },
    }
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch))
        for algorithm, parameters in steps.items():
            print(f"{algorithm} (a first run compiles for up to a minute)", flush=True)
            print("   ", profile.run(algorithm, **parameters)["log"][-1], flush=True)


def draw(density: Path, package: Path, folder: Path) -> None:
    layers = [
        maps.vector(
            f"{package}|layername=facilities", "Facilities", maps.facilities.FACILITY_STYLE
        ),
        maps.vector(f"{package}|layername=links", "Network links", maps.network.LINK_STYLE),
        maps.vector(
            f"{package}|layername=catchments", "Catchments", maps.facilities.CATCHMENT_STYLE
        ),
        maps.density(density, "Population density (people/km²)"),
    ]
    layers[0].setLabelsEnabled(False)  # a hundred numbers would hide the network
    maps.save([maps.render(layers, 1400)], folder / "demo.png")
    project = QgsProject.instance()
    project.setCrs(layers[-1].crs())
    for layer in reversed(layers):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(layers[-1].extent(), layers[-1].crs())
    )
    if not project.write(str(folder / "demo.qgz")):
        raise OSError(project.error())
    project.clear()


def plan_by_road(folder: Path) -> None:
    outputs = {"OUTPUT": "clinics", "CELLS": "catchments", "ALLOCATION": "blocks"}
    with tempfile.TemporaryDirectory() as scratch:
        print("optimalfacilities, on foot along the streets", flush=True)
        results = Profile(Path(scratch)).run(
            "optimalfacilities",
            **ON_FOOT,
            EXISTING=f"{STREETS}|layername=clinics",
            COUNT=5,
            REPORT=folder / "road-report.html",
            **{key: folder / f"road-{name}.gpkg" for key, name in outputs.items()},
        )
    print("   ", results["log"][-1], flush=True)


def make_pack(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print("compareplans, for a pack to hand on", flush=True)
        Profile(Path(scratch)).run(
            "compareplans",
            **ON_FOOT,
            PLANS=shutil.copyfile(folder / "road-clinics.gpkg", Path(scratch, "Five more.gpkg")),
            TITLE="Five new clinics for the town",
            OUTPUT=Path(scratch, "plans.csv"),
            PDF=folder / "pack.pdf",
            WORKBOOK=folder / "pack.xlsx",
        )


def draw_road_plan(folder: Path) -> None:
    """A GeoPackage that the plugin wrote opens in its own style."""
    clinics, catchments, blocks = (
        QgsVectorLayer(str(folder / f"road-{name}.gpkg"), name.capitalize())
        for name in ("clinics", "catchments", "blocks")
    )
    streets = QgsVectorLayer(f"{STREETS}|layername=streets", "Streets")
    maps.plain.draw_lines("#9a958a", 0.15, streets)
    picture = maps.render([clinics, catchments, streets, blocks], 1000)
    maps.save([maps.with_legend(picture, [clinics, blocks])], folder / "road-plan.png")


def photograph(report: Path) -> None:
    """The report's first screen, if there is a browser that can run without a window."""
    if browser := shutil.which("chromium") or shutil.which("google-chrome"):
        options = ["--headless", "--hide-scrollbars", "--window-size=790,1000"]
        # Its sandbox refuses to start for root, as in a container.
        options += ["--no-sandbox"] * (os.getuid() == 0)
        with tempfile.TemporaryDirectory() as scratch:
            options += [f"--user-data-dir={scratch}", f"--screenshot={report.with_suffix('.png')}"]
            subprocess.run([browser, *options, report.as_uri()], capture_output=True, timeout=120)


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    density, package = folder / "density.tif", folder / "demo.gpkg"
    package.unlink(missing_ok=True)
    run_chain(density, package)
    plan_by_road(folder)
    make_pack(folder)
    photograph(folder / "road-report.html")
    application = maps.start_qgis()
    draw(density, package, folder)
    draw_road_plan(folder)
    application.exitQgis()
    print(f"Wrote demo.png, demo.qgz, road-plan.png, road-report.html and pack.pdf to {folder}")


if __name__ == "__main__":
    main()
