"""Print the benchmark tables. Run through benchmarks/run, with nothing else busy on the machine."""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from lib.checkout import ROOT, import_plugin


def main() -> None:
    import_plugin()
    from bench import Bench

    # Each file with an underscore in its name lists its suites.
    files = sorted(Path(__file__).parent.glob("*_*.py"))
    every = [suite for file in files for suite in import_module(file.stem).SUITES]
    suites = {suite.__name__: suite for suite in every}
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(suites)}")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--seeds", type=int, default=1)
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
