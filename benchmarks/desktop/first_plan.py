"""Run inside the QGIS desktop: the seconds until the Planner has a plan for `study.json`."""

from __future__ import annotations

import json
import os
import sys
import time
import traceback

sys.path.insert(0, os.environ["DESKTOP_HELPERS"])
sys.path.insert(0, os.environ["DESKTOP_BENCHMARKS"])

from acting import FOLDER, planner, settle, sites, wait_until
from opening import open_study
from qgis.PyQt.QtCore import QTimer

NEW = 1


def timed() -> dict[str, float]:
    """From opening the panel, so that loading the core counts."""
    start = time.perf_counter()
    open_study()
    planner().find()
    wait_until(lambda: planner().board.plan and sites(NEW))
    shown = time.perf_counter()
    settle()
    return {"a plan is shown": shown - start, "all is done": time.perf_counter() - start}


def main() -> None:
    try:
        (FOLDER / "waits.json").write_text(json.dumps(timed()))
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    planner().close()
    # Or QGIS would ask about the edits.
    os._exit(0)


QTimer.singleShot(300, main)
