"""How long the Planner keeps the QGIS window waiting."""

from __future__ import annotations

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from bench import Bench, header, row
from in_qgis import TOWNS, new_profile
from lib.checkout import ROOT
from lib.profile import Profile
from on_plans import HOSPITALS

_SCRIPTS = ROOT / "benchmarks" / "desktop"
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


def _samples() -> dict[str, dict[str, Any]]:
    town = f"{ROOT}/resources/sample/streets.gpkg|layername="
    walking = {"field": "population", "way": "roads", "MODE": 1, "limit": 15.0, "count": 5}
    return {
        "Nebraska, 10 sites in straight lines": {
            "layers": {"population": f"{TOWNS}|subset=state = 'NE'"},
            "settings": {"field": "population", "way": "straight", "count": 10},
        },
        "the sample town, 5 more clinics": {
            "layers": {
                "ROADS": f"{town}streets",
                "population": f"{town}blocks",
                "existing": f"{town}clinics",
            },
            "settings": walking,
        },
    }


def _session(
    bench: Bench, profile: Profile, script: str, study: dict[str, Any]
) -> dict[str, float]:
    """The waits that a script measures, in a desktop of its own."""
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    (folder / "study.json").write_text(json.dumps(study))
    environment = {
        **profile.environment,
        "QT_QPA_PLATFORM": "xcb",
        "DESKTOP_FOLDER": str(folder),
        "DESKTOP_HELPERS": str(ROOT / "tests" / "plugin"),
        "DESKTOP_BENCHMARKS": str(_SCRIPTS),
    }
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "timeout", "120"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", str(profile.folder)]
    subprocess.run([*screen, *desktop, "--code", _SCRIPTS / script], env=environment, check=True)
    return dict(json.loads((folder / "waits.json").read_text()))


def window(bench: Bench) -> None:
    steps = "first plan", "a drag", "Where next", "Improve", "a closure", "its figures"
    header("The longest wait of the window, in ms", "study", *steps)
    profile = new_profile(bench)
    for name, study in _studies(bench.data).items():
        waits = _session(bench, profile, "meeting.py", study)
        row(name, *(f"{1000 * waits[step]:.0f}" if step in waits else "" for step in steps))


def first_plan(bench: Bench) -> None:
    steps = "a plan is shown", "all is done"
    header("Seconds to a first plan in the Planner, on an empty compile cache", "study", *steps)
    profile = new_profile(bench)
    for name, study in {**_samples(), **_studies(bench.data)}.items():
        profile.environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=bench.scratch)
        waits = _session(bench, profile, "first_plan.py", study)
        row(name, *(f"{waits[step]:.1f}" for step in steps))


SUITES = (window, first_plan)
