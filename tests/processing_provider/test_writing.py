import resource
import signal
import subprocess

import pytest
from layers import Feedback, opened, run, saved, towns
from qgis.core import QgsProcessingException

from facility_networks.processing_provider.tools import optimal_facilities

pytestmark = pytest.mark.usefixtures("provider")


def test_an_output_may_not_overwrite_an_input_or_another_output(tmp_path):
    source = saved(towns(), tmp_path / "towns.gpkg")
    (tmp_path / "alias.gpkg").symlink_to(source)
    for output in (
        source,
        str(tmp_path / "alias.gpkg"),
        str(tmp_path / "towns"),
        f"ogr:dbname='{source}' table=\"towns\" (geom)",
    ):
        with pytest.raises(QgsProcessingException, match="would overwrite the input POPULATION"):
            run("optimalfacilities", POPULATION=f"{source}|layername=towns", OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="would overwrite the output OUTPUT"):
        run(
            "optimalfacilities",
            POPULATION=source,
            OUTPUT=str(tmp_path / "a.gpkg"),
            CELLS=str(tmp_path / "a.gpkg"),
        )
    beside = run(
        "optimalfacilities",
        POPULATION=f"{source}|layername=towns",
        OUTPUT=f"ogr:dbname='{source}' table=\"new\" (geom)",
    )
    assert opened(beside["OUTPUT"]).featureCount() == 20
    assert opened(f"{source}|layername=towns").featureCount() == 60


def test_an_unwritable_output_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(QgsProcessingException, match="REPORT cannot be written"):
        run("optimalfacilities", POPULATION=towns(), REPORT=str(tmp_path / "file" / "report.html"))


def test_cancelling_between_outputs_leaves_none_of_them(tmp_path, monkeypatch):
    feedback, write = Feedback(), optimal_facilities.write_allocation

    def cancel_first(*arguments):
        assert (tmp_path / "f.shp").exists()
        feedback.cancel()
        write(*arguments)

    monkeypatch.setattr(optimal_facilities, "write_allocation", cancel_first)
    outputs = {"OUTPUT": "f.shp", "CELLS": "c.gpkg", "ALLOCATION": "a.geojson"}
    with pytest.raises(QgsProcessingException):
        run(
            "optimalfacilities",
            feedback,
            POPULATION=towns(),
            **{key: str(tmp_path / name) for key, name in outputs.items()},
        )
    assert feedback.isCanceled()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.geojson", "out.tif"])
def test_a_disk_that_fills_is_an_error_and_leaves_nothing(tmp_path, profile, name):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    source, folder = saved(towns(4000), tmp_path / "towns.gpkg"), tmp_path / "disk"
    folder.mkdir()
    job = (
        {"algorithm": "smoothdensity", "CELL_KM": 0.05}
        if name.endswith(".tif")
        else {"algorithm": "optimalfacilities", "COUNT": 3000, "EFFORT": 0}
    )
    # The first run in a profile writes QGIS's own databases, which are larger than the limit.
    profile.run(**job, POPULATION=source, OUTPUT=tmp_path / name)
    command = profile.command(**job, POPULATION=source, OUTPUT=folder / name)
    done = subprocess.run(
        command, env=profile.environment, preexec_fn=small_disk, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "Could not write" in done.stdout + done.stderr
    assert list(folder.iterdir()) == []
