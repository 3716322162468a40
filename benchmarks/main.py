"""Print the benchmark tables. Run through benchmarks/run, with nothing else busy on the machine."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from lib.checkout import ROOT, import_plugin


def main() -> None:
    import_plugin()
    import against_peers as peers
    import in_qgis
    from bench import Bench

    every: tuple[Callable[[Bench], None], ...] = (
        peers.raster,
        peers.candidates,
        peers.planar,
        peers.exact,
        peers.network,
        peers.cartograms,
        peers.threads,
    )
    every += (in_qgis.scale, in_qgis.large_networks, in_qgis.waiting, in_qgis.density)
    suites = {suite.__name__: suite for suite in every}
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(suites)}")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--peer-python", required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.suites) - set(suites):
        parser.error(f"no such suite: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.data, given.seeds, given.threads, given.peer_python, Path(scratch))
        for name in given.suites or suites:
            suites[name](bench)


if __name__ == "__main__":
    main()
