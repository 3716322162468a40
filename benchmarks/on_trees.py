"""Steiner trees against published optima, beside networkx and GRASS's `v.net.steiner`."""

from __future__ import annotations

import csv
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bench import Bench, header, row, timed
from osgeo import ogr

from facility_networks.algorithms import Effort, steiner_tree
from facility_networks.algorithms.network.trench.prizes import prize_tree

LIMIT_S = 30
# v.net.steiner keeps the distance between every two nodes, so it is held to 2 GB. Only it is timed.
GRASS = """set -e
v.in.ogr -o input="$1" output=graph --quiet
ulimit -v 2000000
command time -f "took %e" timeout "$3" v.net.steiner input=graph output=tree arc_layer=1 \
    node_layer=2 acolumn=cost terminal_cats="1-$2" --quiet
v.category input=tree option=print layer=1 type=line
"""


def _optima(folder: Path) -> list[dict[str, str]]:
    """Each instance's row, with its parameters as further columns."""
    with (folder / "best_known.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [own | dict(part.split("=") for part in own["parameters"].split(";")) for own in rows]


def _table(folder: Path, instance: str, part: str) -> np.ndarray:
    return np.loadtxt(folder / f"{instance}_{part}.csv", delimiter=",", skiprows=1)


def _cell(cost: float, best: float, seconds: float) -> str:
    return f"{round(cost / best - 1, 7) + 0.0:.3%} in {seconds:.1f} s"


def _networkx(bench: Bench, edges: np.ndarray, terminals: np.ndarray, best: float) -> str:
    try:
        cost, seconds = bench.peer(
            "networkx_steiner", edges=edges, nodes=terminals, limit_s=LIMIT_S
        )
    except subprocess.CalledProcessError as error:
        if error.returncode > 0:
            raise
        return f"over {LIMIT_S} s"
    return _cell(cost, best, seconds)


def _write(path: Path, edges: np.ndarray, terminals: np.ndarray) -> None:
    """GRASS joins lines by their ends alone, so the nodes may stand anywhere: here on a lattice."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    lines = dataset.CreateLayer("edges", geom_type=ogr.wkbLineString)
    lines.CreateField(ogr.FieldDefn("cost", ogr.OFTReal))
    points = dataset.CreateLayer("terminals", geom_type=ogr.wkbPoint)

    def add(layer: ogr.Layer, nodes: np.ndarray, cost: float | None = None) -> None:
        feature = ogr.Feature(layer.GetLayerDefn())
        geometry = ogr.Geometry(layer.GetGeomType())
        for node in nodes:
            geometry.AddPoint_2D(*divmod(float(node), 300))
        feature.SetGeometry(geometry)
        if cost is not None:
            feature["cost"] = float(cost)
        layer.CreateFeature(feature)

    dataset.StartTransaction()
    for edge in edges:
        add(lines, edge[:2], edge[2])
    for terminal in terminals[:, None]:
        add(points, terminal)
    dataset.CommitTransaction()


def _grass(bench: Bench, edges: np.ndarray, terminals: np.ndarray, best: float) -> str:
    home = tempfile.mkdtemp(dir=bench.scratch)
    path = Path(home) / "graph.gpkg"
    # GRASS holds costs in thousandths, as 32-bit integers.
    _write(path, edges * (1, 1, min(1, 1000 / edges[:, 2].max())), terminals)
    given = [str(path), str(len(terminals)), str(LIMIT_S)]
    done = subprocess.run(
        ["grass", "--tmp-location", "XY", "--exec", "bash", "-c", GRASS, "-", *given],
        env={**os.environ, "HOME": home, "LC_ALL": "C"},
        capture_output=True,
        text=True,
    )
    if "status 124" in done.stderr:
        return f"over {LIMIT_S} s"
    if re.search("unable to allocate|Memory Exhausted", done.stderr):
        return "over 2 GB"
    if done.returncode:
        raise RuntimeError(done.stderr)
    used = np.unique(np.array(done.stdout.split(), np.int64)) - 1
    return _cell(edges[used, 2].sum(), best, float(re.findall(r"took ([\d.]+)", done.stderr)[0]))


def _ours(
    bench: Bench, edges: np.ndarray, terminals: np.ndarray, best: float, effort: Effort
) -> tuple[str, str]:
    """The median run over the seeds, and its proof."""
    given = edges[:, :2], edges[:, 2], terminals
    searches = [bench.search(effort, seed) for seed in range(bench.seeds)]
    runs = [timed(steiner_tree, *given, search=search) for search in searches]
    tree, seconds = sorted(runs, key=lambda run: run[0].cost)[len(runs) // 2]
    if tree.bound > best:
        raise RuntimeError(f"The bound {tree.bound} is above the optimum, {best}.")
    return _cell(tree.cost, best, seconds), f"{tree.cost / tree.bound - 1:.2%}"


def steiner(bench: Bench) -> None:
    columns = "standard", "proven within", "thorough", "networkx", "v.net.steiner"
    header("Steiner trees, above the optimum", "instance", "nodes", "terminals", *columns)
    folder = bench.data / "optima/steiner"
    for k, own in enumerate(_optima(folder)):
        name = own["instance"]
        terminals = _table(folder, name, "terminals").astype(np.int64)
        given = bench, _table(folder, name, "edges"), terminals, float(own["value"])
        if k == 0:
            _ours(*given, Effort.QUICK)  # to compile
        thorough = _ours(*given, Effort.THOROUGH)[0] if name.startswith("G") else ""
        ours = *_ours(*given, Effort.STANDARD), thorough
        row(name, own["nodes"], own["terminals"], *ours, _networkx(*given), _grass(*given))


def steiner_prize(bench: Bench) -> None:
    header("Prize-collecting trees, above the optimum", "instance", "nodes", "prizes", "standard")
    folder = bench.data / "optima/steiner_prize"
    for k, own in enumerate(_optima(folder)):
        edges, prizes = (_table(folder, own["instance"], part) for part in ("edges", "prizes"))
        prize = np.bincount(prizes[:, 0].astype(np.int64), prizes[:, 1], int(own["nodes"]) + 1)
        root = None if own["root"] == "none" else int(own["root"])
        given = edges[:, :2], edges[:, 2], prize
        if k == 0:
            prize_tree(*given, root=root, search=bench.search(Effort.QUICK))  # to compile
        searches = [bench.search(seed=seed) for seed in range(bench.seeds)]
        runs = [timed(prize_tree, *given, root=root, search=search) for search in searches]
        # The published cost is the tree's, plus the prizes that it leaves out.
        scores = [(tree.cost + prize.sum() - tree.value, seconds) for tree, seconds in runs]
        cost, seconds = np.median(scores, axis=0)
        row(own["instance"], own["nodes"], own["prizes"], _cell(cost, float(own["value"]), seconds))


SUITES = (steiner, steiner_prize)
