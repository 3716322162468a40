"""Run inside the QGIS desktop: a timed meeting at the Planner, on the study in `study.json`."""

from __future__ import annotations

import json
import os
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

sys.path.insert(0, os.environ["DESKTOP_HELPERS"])
sys.path.insert(0, os.environ["DESKTOP_BENCHMARKS"])

from acting import (
    FOLDER,
    canvas,
    click_at,
    drag,
    iface,
    pause,
    pixel,
    planner,
    press,
    project,
    settle,
    sites,
    wait_until,
)
from opening import open_study
from qgis.PyQt.QtCore import QPoint, QTimer

NEW = 1
beats: list[float] = []


def longest_wait(action: Callable[[], Any]) -> float:
    """Between two beats of the window's timer, until all that the action starts is drawn."""
    beats[:] = [time.perf_counter()]
    action()
    settle()
    pause(300)
    return max(later - earlier for earlier, later in zip(beats, beats[1:]))


def closing(clicks: list[list[float]]) -> dict[str, float]:
    """The longest wait of the window, and from a click on a road to its figures."""
    board, delays, waits = planner().board, [], []

    def click(lon: float, lat: float) -> None:
        scores, start = board.scores, time.perf_counter()
        click_at(pixel(lon, lat))
        wait_until(lambda: board.scores is not scores)
        delays.append(time.perf_counter() - start)

    planner().dock.map_kind.setCurrentIndex(0)
    press(planner().dock.tools["close"])
    for count, (lon, lat) in enumerate(clicks, 1):
        waits.append(longest_wait(partial(click, lon, lat)))
        if len(planner().settings.closed) != count:
            raise RuntimeError(planner().dock.message.text())
    return {"a closure": max(waits), "its figures": max(delays)} if clicks else {}


def meet() -> dict[str, float]:
    study = open_study()
    people = project.mapLayer(study["settings"]["population"])
    pause(300)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(people, people.extent()))
    canvas.refresh()
    canvas.waitWhileRendering()
    pause(300)

    def move() -> None:
        at = pixel(sites(NEW)[0].x, sites(NEW)[0].y)
        drag(at, at + QPoint(-40, 30), lambda: pause(30), steps=20)

    dock = planner().dock
    actions = {
        "first plan": planner().find,
        "a drag": move,
        "Where next": lambda: press(dock.where_next),
        "Improve": lambda: press(dock.improve),
    }
    waits = {name: longest_wait(action) for name, action in actions.items()}
    return {**waits, **closing(study["clicks"])}


def main() -> None:
    try:
        (FOLDER / "waits.json").write_text(json.dumps(meet()))
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    if planner():
        planner().close()
    # Or QGIS would ask about the edits.
    os._exit(0)


iface.mainWindow().resize(1366, 700)
heart = QTimer()
heart.timeout.connect(lambda: beats.append(time.perf_counter()))
heart.start(5)
QTimer.singleShot(300, main)
