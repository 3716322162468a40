import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from feeds import write_feed
from lib.checkout import ROOT
from lib.profile import qgis_process
from osgeo import gdal


def write_buses_and_land(folder):
    """For the sample town: a bus across the river, and a plain that rises to the east."""
    stops = {"South": (-32.96, 31.645), "North": (-32.96, 31.672)}
    calls = [("South", "08:30:00"), ("North", "08:35:00")]
    write_feed(folder / "bus.zip", stops, {"t": calls})
    (folder / "speeds.csv").write_text("class,speed\n1,5\n")
    for name, row in {"cover": np.ones(40), "heights": 40.0 * np.arange(40)}.items():
        path = str(folder / f"{name}.tif")
        raster = gdal.GetDriverByName("GTiff").Create(path, 40, 30, 1, gdal.GDT_Int16)
        raster.SetGeoTransform((499_800, 200, 0, 3_505_800, 0, -200))
        raster.SetProjection("EPSG:32625")
        raster.GetRasterBand(1).WriteArray(np.tile(row, (30, 1)))
        del raster  # which writes it


def test_a_meeting_at_the_planner(profile, tmp_path):
    """Screenshots are left in the test's folder; pytest's --basetemp says where."""
    folder = tmp_path / "a town's study"
    folder.mkdir()
    shutil.copyfile(ROOT / "resources" / "sample" / "streets.gpkg", folder / "town.gpkg")
    write_buses_and_land(folder)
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
