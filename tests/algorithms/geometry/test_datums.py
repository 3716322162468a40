import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from lib.checkout import ROOT
from pyproj import CRS

from facility_networks.algorithms.geometry.datums import Datums
from facility_networks.algorithms.geometry.projection import transform
from facility_networks.algorithms.runtime.progress import Monitor

# Each platform has its own build of PROJ.
pytestmark = pytest.mark.every_case

ED50, WGS84, ETRS89 = "EPSG:4230", "EPSG:4326", "EPSG:4258"
EASTWARDS = "+proj=affine +xoff=0.01"
MADRID = np.array([[-3.7, 40.4], [-3.6, 40.5]])


def moved(rows, source, target, direction="FORWARD"):
    said = []
    route = Datums(rows, Monitor(said.append)).route(CRS(source), CRS(target))
    return transform(route, MADRID, direction) - MADRID, [s.message for s in said if s.is_warning]


@pytest.mark.parametrize(
    ("source", "target", "direction", "east"),
    [
        (ED50, WGS84, "FORWARD", 0.01),
        (ED50, WGS84, "INVERSE", -0.01),
        (WGS84, ED50, "FORWARD", -0.01),
        (ED50, ETRS89, "FORWARD", 0.01),
        (ETRS89, ED50, "FORWARD", -0.01),
        (ETRS89, WGS84, "FORWARD", 0),
    ],
)
def test_a_chosen_shift_applies_to_its_own_datum_alone(source, target, direction, east):
    change, _ = moved([(ED50, WGS84, EASTWARDS)], source, target, direction)
    assert change == pytest.approx(np.array([[east, 0]] * 2), abs=1e-8)


def test_a_chosen_shift_without_its_grid_falls_back():
    change, warnings = moved([(ED50, WGS84, "+proj=hgridshift +grids=./absent.gsb")], ED50, WGS84)
    assert change == pytest.approx(moved([], ED50, WGS84)[0])
    assert "cannot be used" in warnings[0]


SCRIPT = """
import json
from lib.checkout import import_plugin
import_plugin()
import numpy as np
from pyproj import CRS
from facility_networks.algorithms.geometry.datums import Datums
from facility_networks.algorithms.runtime.progress import Monitor
said = []
route = Datums([], Monitor(said.append)).route(CRS("EPSG:4277"), CRS("EPSG:4326"))
x, y = route.transform(np.array([-1.0, -2.0]), np.array([52.0, 53.0]))
print(json.dumps([x[0], y[0], [line.message for line in said]]))
"""


def test_a_grid_that_cannot_be_downloaded_is_done_without(tmp_path):
    # A port that is ours, and on which nothing listens.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        environment = {
            key: value for key, value in os.environ.items() if "proxy" not in key.lower()
        }
        environment.update(
            PROJ_NETWORK="ON",
            PROJ_NETWORK_ENDPOINT=f"http://127.0.0.1:{closed.getsockname()[1]}",
            PROJ_USER_WRITABLE_DIRECTORY=str(tmp_path),
        )
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            cwd=ROOT / "scripts",
            env=environment,
            input="",
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    x, y, said = json.loads(done.stdout)
    # Britain's old datum lies about 110 m from the new one.
    assert (x, y) == pytest.approx((-1.00156, 52.00046), abs=1e-4)
    assert len(said) == 1
    assert "could not download" in said[0]
