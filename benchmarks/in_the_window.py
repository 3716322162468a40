"""How long the Planner keeps the QGIS window waiting."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

from bench import Bench, header, row
from in_qgis import new_profile
from lib.checkout import ROOT
from on_plans import HOSPITALS

# The middles of five viaducts in Porto Alegre, whose population is in degrees.
_VIADUCTS = [
    *([-51.18539, -30.06323], [-51.21945, -30.02665], [-51.24181, -30.07391]),
    *([-51.19122, -30.00719], [-51.17050, -30.01179]),
]


def _studies(data: Path) -> dict[str, dict[str, Any]]:
    senegal = data / "terrain/senegal"
    city = f"{data}/roads/porto_alegre.gpkg|layername="
    return {
        "Porto Alegre, 10 sites": {
            "layers": {"ROADS": f"{city}roads", "population": f"{city}population"},
            "settings": {"field": "population", "way": "roads", "count": 10},
            "clicks": _VIADUCTS,
        },
        "Senegal, 20 more hospitals": {
            "layers": {
                "FRICTION": f"{senegal}/friction.tif",
                "population": f"{senegal}/population.tif",
                "existing": f"{senegal}/facilities.gpkg|subset={HOSPITALS}",
            },
            "settings": {"field": "", "way": "friction", "count": 20},
            "clicks": [],
        },
    }


def window(bench: Bench) -> None:
    steps = "first plan", "a drag", "Where next", "Improve", "a closure", "its figures"
    header("The longest wait of the window, in ms", "study", *steps)
    profile = new_profile(bench)
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "timeout", "120"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(profile.folder)]
    for name, study in _studies(bench.data).items():
        (folder := bench.scratch / name).mkdir()
        (folder / "study.json").write_text(json.dumps(study))
        environment = {
            **profile.environment,
            "QT_QPA_PLATFORM": "xcb",
            "DESKTOP_FOLDER": str(folder),
            "DESKTOP_HELPERS": str(ROOT / "tests" / "plugin"),
        }
        code = ["--code", str(ROOT / "benchmarks" / "desktop" / "meeting.py")]
        subprocess.run([*screen, *desktop, *code], env=environment, check=True)
        waits = json.loads((folder / "waits.json").read_text())
        row(name, *(f"{1000 * waits[step]:.0f}" if step in waits else "" for step in steps))


SUITES = (window,)
