import json
import shutil
import subprocess
from pathlib import Path

import pytest
from lib.checkout import ROOT
from lib.profile import qgis_process


def test_a_meeting_at_the_planner(profile, tmp_path):
    """Screenshots are left in the test's folder; pytest's --basetemp says where."""
    folder = tmp_path / "a town's study"
    folder.mkdir()
    shutil.copyfile(ROOT / "resources" / "sample" / "streets.gpkg", folder / "town.gpkg")
    script = Path(__file__).with_name("planner_session.py")
    environment = {
        **profile.environment,
        "QT_QPA_PLATFORM": "xcb",
        "DESKTOP_FOLDER": str(folder),
        "DESKTOP_HELPERS": str(script.parent),
    }
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "timeout", "280"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", profile.folder]
    done = subprocess.run([*screen, *desktop, "--code", script], env=environment)
    seen = json.loads((folder / "seen.json").read_text())
    assert not seen["faults"], "\n".join([*seen["passed"], *seen["faults"]])
    assert seen.get("is_whole"), seen["passed"]
    assert done.returncode == 0
    command = [qgis_process(), "--json", *seen["command"][1:]]
    said = subprocess.run(command, env=profile.environment, capture_output=True, check=True).stdout
    assert json.loads(said)["results"]["MEAN_MINUTES"] == pytest.approx(seen["mean"], rel=1e-9)
