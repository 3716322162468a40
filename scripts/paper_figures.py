"""Draw the five figures of Gastner and Newman (2006) from a population layer."""

from __future__ import annotations

import argparse
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from lib import maps
from lib.profile import Profile
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer

DELTAS = (0, 0.5, 0.8, 1)
CARTOGRAMS = {"1": 1, "2/3": 2 / 3}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/reproduce-paper", description=__doc__)
    parser.add_argument("population", help="points, polygons or a raster (.tif)")
    parser.add_argument("--field", help="the population field")
    parser.add_argument("--area", help="study area polygons")
    parser.add_argument(
        "--tolerance", default=20, help="count people this many km outside the area"
    )
    parser.add_argument("--width", default=20, help="smoothing width in km")
    parser.add_argument("--cell", default=4, help="cell size in km")
    parser.add_argument("--count", default=5000, help="facilities in figures 1 to 4")
    parser.add_argument("--nodes", default=200, help="facilities in figure 5")
    parser.add_argument("--output", type=Path, default=Path("paper-output"))
    return parser.parse_args()


def compute(given: argparse.Namespace, profile: Profile, out: Path) -> None:
    numbers = {}

    def run(key: str, algorithm: str, **parameters: Any) -> None:
        results = profile.run(
            algorithm, **{name: value for name, value in parameters.items() if value is not None}
        )
        print(f"{key}: {results['log'][-1]}", flush=True)
        numbers[key] = {
            name: value for name, value in results.items() if isinstance(value, (int, float))
        }

    source = (
        "RASTER" if given.population.lower().endswith((".tif", ".tiff", ".vrt")) else "POPULATION"
    )
    raster, many, few = out / "density.tif", out / "facilities.gpkg", out / "nodes.gpkg"
    run(
        "density",
        "smoothdensity",
        **{source: given.population},
        FIELD=given.field,
        AREA=given.area,
        AREA_TOLERANCE_KM=given.tolerance,
        WIDTH_KM=given.width,
        CELL_KM=given.cell,
        OUTPUT=raster,
    )
    run(
        "facilities",
        "optimalfacilities",
        RASTER=raster,
        COUNT=given.count,
        OUTPUT=many,
        CELLS=out / "cells.gpkg",
    )
    run(
        "fit",
        "voronoidensityfit",
        RASTER=raster,
        FACILITIES=many,
        OUTPUT=out / "fit.gpkg",
        REPORT=out / "fit.html",
    )
    for index, (label, exponent) in enumerate(CARTOGRAMS.items()):
        run(
            f"cartogram {label}",
            "powercartogram",
            RASTER=raster,
            EXPONENT=exponent,
            FACILITIES=many,
            OUTPUT=out / f"land{index}.gpkg",
            OUTPUT_FACILITIES=out / f"moved{index}.gpkg",
            CELLS=out / f"cells{index}.gpkg",
        )
    run(
        "exponent",
        "exponenttest",
        RASTER=raster,
        FACILITIES=many,
        OUTPUT=out / "exponents.csv",
        REPORT=out / "exponents.html",
    )
    run("nodes", "optimalfacilities", RASTER=raster, COUNT=given.nodes, OUTPUT=few)
    for delta in DELTAS:
        run(
            f"network {delta}",
            "optimalnetwork",
            FACILITIES=few,
            DELTA=delta,
            OUTPUT=out / f"links{delta}.gpkg",
            NODES=out / f"hubs{delta}.gpkg",
        )
    run("outline", "powercartogram", RASTER=raster, EXPONENT=0, OUTPUT=out / "outline.gpkg")
    (out / "numbers.json").write_text(json.dumps(numbers, indent=2))


def chart(report: Path) -> QImage:
    """The last drawing of a report, which may have a map before it."""
    renderer = QSvgRenderer(re.findall(rb"(?s)<svg.*?</svg>", report.read_bytes())[-1])
    size = renderer.defaultSize() * 1.5
    picture = maps.blank(size.width(), size.height())
    painter = QPainter(picture)
    renderer.render(painter)
    painter.end()
    return picture


def draw(out: Path) -> None:
    def picture(width: int, caption: str = "", **layers: maps.Style) -> QImage:
        drawn = [maps.vector(out / f"{name}.gpkg", name, style) for name, style in layers.items()]
        for layer in drawn:  # hundreds of numbers would hide the networks
            layer.setLabelsEnabled(False)
        return maps.render(drawn, width, caption)

    def sites(points: str, cells: str, land: str, caption: str = "") -> QImage:
        return picture(
            1300,
            caption,
            **{
                points: maps.plain.SITE_STYLE,
                cells: maps.facilities.CATCHMENT_STYLE,
                land: maps.plain.LAND_STYLE,
            },
        )

    maps.save([sites("facilities", "cells", "outline")], out / "figure1.png")
    maps.save([chart(out / "fit.html")], out / "figure2.png")
    maps.save(
        [
            sites(f"moved{k}", f"cells{k}", f"land{k}", f"x = {label}")
            for k, label in enumerate(CARTOGRAMS)
        ],
        out / "figure3.png",
    )
    maps.save([chart(out / "exponents.html")], out / "figure4.png")
    networks = [
        picture(
            850,
            f"δ = {delta}",
            **{
                f"hubs{delta}": maps.network.HUB_STYLE,
                f"links{delta}": maps.network.LINK_STYLE,
                "outline": maps.plain.LAND_STYLE,
            },
        )
        for delta in DELTAS
    ]
    maps.save(networks, out / "figure5.png", columns=2)


def main() -> None:
    given = arguments()
    out = given.output.resolve()
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        compute(given, Profile(Path(scratch)), out)
    application = maps.start_qgis()
    draw(out)
    application.exitQgis()
    print(f"Wrote figure1.png to figure5.png and numbers.json to {out}")


if __name__ == "__main__":
    main()
