"""What the suites share: the data, timing, and running a peer."""

from __future__ import annotations

import csv
import os
import pickle
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from facility_networks.algorithms import Effort, Method, Raster, Search

# The published instances have plane coordinates; any CRS serves that is true to scale there.
PLANE = "+proj=laea +lat_0=0 +lon_0=0 +datum=WGS84 +units=m +type=crs"


@dataclass(frozen=True)
class Bench:
    data: Path
    seeds: int
    threads: int
    peer_python: str
    scratch: Path

    def search(
        self, effort: Effort = Effort.STANDARD, seed: int = 0, method: Method = Method.TUNED
    ) -> Search:
        return Search(effort, method, seed, self.threads)

    def median(
        self,
        work: Callable[[int], tuple[Any, float]],
        score: Callable[[Any], float],
        seeds: int = 0,
    ) -> tuple[float, float]:
        """The median score and the median time, over the seeds."""
        runs = [work(seed) for seed in range(seeds or self.seeds)]
        return float(np.median([score(result) for result, _ in runs])), float(
            np.median([seconds for _, seconds in runs])
        )

    def peer(self, name: str, **given: Any) -> tuple[Any, float]:
        file = self.scratch / "peer.pickle"
        file.write_bytes(
            pickle.dumps(
                {
                    key: value.tolist() if isinstance(value, np.ndarray) else value
                    for key, value in given.items()
                }
            )
        )
        limits = dict.fromkeys(
            ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), str(self.threads)
        )
        script = Path(__file__).with_name("peers.py")
        subprocess.run(
            [self.peer_python, "-W", "ignore", script, name, file],
            env={**os.environ, **limits},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return pickle.loads(file.read_bytes())

    def us_raster(self) -> Raster:
        dataset = gdal.Open(str(self.data / "us" / "people_per_cell_2000.tif"))
        values = dataset.ReadAsArray().astype(float)
        return Raster(np.where(values < 0, np.nan, values), dataset.GetGeoTransform(), "EPSG:5070")

    def layer(self, name: str, field: str) -> tuple[list[Any], np.ndarray]:
        """Geometries in EPSG:5070, and a field."""
        dataset, albers = ogr.Open(str(self.data / name)), osr.SpatialReference()
        albers.ImportFromEPSG(5070)
        features = list(dataset.GetLayer(0))
        geometries = [feature.geometry().Clone() for feature in features]
        route = osr.CoordinateTransformation(dataset.GetLayer(0).GetSpatialRef(), albers)
        for geometry in geometries:
            geometry.Transform(route)
        return geometries, np.array([feature[field] for feature in features], float)

    def tsplib(self, name: str) -> tuple[np.ndarray, dict[int, float]]:
        """The points, and the best known cost for each p."""
        lines = (self.data / "tsplib" / f"{name}.tsp").read_text().splitlines()
        with (self.data / "tsplib" / "best_known.csv").open() as table:
            best = {
                int(row["p"]): float(row["value"])
                for row in csv.DictReader(table)
                if row["instance"] == name
            }
        return np.array(
            [line.split()[1:] for line in lines if line.strip()[:1].isdigit()], float
        ), best


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - start


def header(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
