import json
import subprocess
from pathlib import Path


def test_the_desktop_runs_dialogs_and_shows_styled_layers(profile, tmp_path):
    """Screenshots are left in the test's folder; pytest's --basetemp says where."""
    script = Path(__file__).with_name("desktop_session.py")
    environment = {**profile.environment, "QT_QPA_PLATFORM": "xcb", "DESKTOP_FOLDER": str(tmp_path)}
    # QGIS names a layer after its file only where that lies outside the temporary folder.
    (tmp_path / "temporary").mkdir()
    environment["TMPDIR"] = str(tmp_path / "temporary")
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1600x1000x24",
        "timeout",
        "400",
        "qgis",
        "--nologo",
        "--noversioncheck",
    ]
    done = subprocess.run(
        [*command, "--profiles-path", profile.folder, "--code", script], env=environment
    )
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert done.returncode == 0

    def drawn(step):
        return [
            (layer["name"], layer["renderer"])
            for layer in seen[step]
            if not layer["name"].startswith("US ")
        ]

    facilities, catchments = ("Facilities", "categorizedSymbol"), ("Catchments", "singleSymbol")
    links = ("Network links", "RuleRenderer")
    assert drawn("twice") == [facilities, facilities, catchments, catchments]
    assert seen["twice"][0]["aliases"]["mean_km"] == "Mean distance (km)"
    assert drawn("model") == [
        facilities,
        links,
        catchments,
        ("Population density (people/km²)", "singlebandpseudocolor"),
    ]
    assert drawn("fit") == [
        ("Network hubs", "singleSymbol"),
        facilities,
        links,
        ("Cells by level of service", "RuleRenderer"),
    ]

    def shown(step, key):
        return [layer[key] for layer in seen[step] if layer["is_drawn"]]

    assert "Cells by level of service" in shown("check", "name")
    assert set(shown("check", "group")) == {""}
    assert shown("cartogram", "name") == ["Facilities on the cartogram", "Cartogram"]
    assert all(shown("cartogram", "group"))
    assert shown("again", "count") == [8, 8, 49]
    assert drawn("batch") == [
        ("thirty", "categorizedSymbol"),
        ("ten", "categorizedSymbol"),
        ("cells", "singleSymbol"),
    ]
    assert any("Manual" in title for title in seen["windows"])
    assert any("Check a layout" in title for title in seen["windows"])
    assert seen["unloaded"]
