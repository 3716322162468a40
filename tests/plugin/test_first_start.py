import json
import subprocess
from pathlib import Path

from lib.profile import Profile


def test_the_desktop_compiles_once_opens_help_and_survives_a_reload(tmp_path):
    profile = Profile(tmp_path / "profile")
    settings = profile.home / "QGIS" / "QGIS3.ini"
    settings.write_text(settings.read_text().replace("compile_in_background=false", ""))
    # Display numbers of its own, since the other desktop test may be choosing one just now.
    screen = ["xvfb-run", "-n", "199", "-a", "-s", "-screen 0 1366x768x24"]
    command = [*screen, "timeout", "280", "qgis", "--nologo", "--noversioncheck", "--profiles-path"]
    done = subprocess.run(
        [*command, profile.folder, "--code", Path(__file__).with_name("first_session.py")],
        env={**profile.environment, "DESKTOP_FOLDER": str(tmp_path), "QT_QPA_PLATFORM": "xcb"},
    )
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert done.returncode == 0
    assert (seen["tasks at first"], seen["tasks after an interruption"]) == (1, 1)
    assert len(seen["progress"]) > 10
    assert seen["progress"] == sorted(seen["progress"])
    assert seen["tasks once done"] == 0
    assert seen["trips"][0] == seen["trips"][1] > 0
    assert seen["help"] == ["Optimal Network", "Power Cartogram"]
