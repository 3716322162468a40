"""Density, facilities and network for the bundled towns, through qgis_process."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from lib import maps
from lib.checkout import ROOT
from lib.maps import styles
from lib.profile import Profile
from qgis.core import QgsProject, QgsReferencedRectangle

SAMPLE = ROOT / "resources" / "sample" / "us_towns.gpkg"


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
            print(f"{algorithm} (a first run compiles for up to 20 seconds)", flush=True)
            print("   ", profile.run(algorithm, **parameters)["log"][-1], flush=True)


def draw(density: Path, package: Path, folder: Path) -> None:
    layers = [
        maps.vector(f"{package}|layername=facilities", "Facilities", styles.FACILITY_STYLE),
        maps.vector(f"{package}|layername=links", "Network links", styles.LINK_STYLE),
        maps.vector(f"{package}|layername=catchments", "Catchments", styles.CATCHMENT_STYLE),
        maps.density(density, "Population density (people/km²)"),
    ]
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


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    density, package = folder / "density.tif", folder / "demo.gpkg"
    package.unlink(missing_ok=True)
    run_chain(density, package)
    application = maps.start_qgis()
    draw(density, package, folder)
    application.exitQgis()
    print(f"Wrote demo.png, demo.qgz, demo.gpkg and density.tif to {folder}")


if __name__ == "__main__":
    main()
