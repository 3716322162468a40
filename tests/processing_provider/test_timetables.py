"""GTFS and its settings, in Describe Travel."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from feeds import write_feed
from layers import EAST, NORTH, run, tiff
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)

from facility_networks.processing_provider.reading.transit import read_transit
from facility_networks.processing_provider.reading.travel import check_travel, is_timed
from facility_networks.processing_provider.run import Run

pytestmark = pytest.mark.usefixtures("provider")


@pytest.mark.parametrize(
    ("departure", "form"), [("2024-05-06T08:30:00", list), ("2024-05-06 08:30", json.dumps)]
)
def test_a_travel_file_moves_with_its_feeds(tmp_path, provider, departure, form):
    home = tmp_path / "home"
    lasting = write_feed(home / "bus")
    temporary = write_feed(QgsProcessingUtils.generateTempFilename("rail"))
    picked = [f"{lasting}/stops.txt", f"{lasting}/trips.txt", f"{temporary}/stops.txt"]
    picked = form(picked)
    run("describetravel", GTFS=picked, DEPARTURE=departure, OUTPUT=str(home / "a.json"))
    moved = home.rename(tmp_path / "moved")
    shutil.rmtree(temporary)
    assert str(tmp_path) not in (moved / "a.json").read_text()

    algorithm = provider.algorithm("traveltimes")
    given = {"TRAVEL": str(moved / "a.json")}
    own = Run(algorithm, given, QgsProcessingContext(), QgsProcessingFeedback())
    algorithm.prepare_run(own)
    check_travel(own)
    transit = read_transit(own)
    assert list(map(Path, transit.feeds)) == [moved / "bus", moved / "a_gtfs.zip"]
    assert transit.departure == datetime(2024, 5, 6, 8, 30)
    assert is_timed(own)


def test_what_cannot_work_is_refused_at_once(tmp_path):
    feed = write_feed(tmp_path / "bus.zip")
    friction = tiff(tmp_path / "a.tif", np.ones((2, 2)), (EAST, 1000, 0, NORTH, 0, -1000))
    for given, said in (
        ({"DEPARTURE": "2025-05-06 08:00"}, "2024-01-01 to 2024-12-31"),
        ({"GTFS": write_feed(tmp_path / "b.zip", calendar=None)}, "'b.zip' has neither"),
        ({"GTFS": str(tmp_path / "none.zip")}, "is not found"),
        ({"GTFS": write_feed(tmp_path / "c.zip", stops={"A": (1, 1)})}, "stop_times.txt, row 3"),
        ({"MAX_RIDES": 9}, "from 1 to 8"),
        ({"WINDOW_MINUTES": 1441}, "from 1 to 1,440"),
        ({"MAX_WALK_MINUTES": 0}, "above zero"),
        ({"FRICTION": friction}, "cannot be used with"),
    ):
        with pytest.raises(QgsProcessingException, match=said):
            run("describetravel", **{"GTFS": feed, **given})
