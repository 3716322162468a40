import csv
import resource
import signal
import subprocess
from pathlib import Path
from zipfile import ZipFile

import pytest
from layers import (
    EAST,
    NORTH,
    Feedback,
    at,
    column,
    layer,
    one,
    opened,
    run,
    saved,
    too_long,
    towns,
    villages,
)
from qgis.core import QgsProcessingException, QgsRenderContext

from facility_networks.processing_provider.writing import vectors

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
        with pytest.raises(QgsProcessingException, match=r"would overwrite the input .*POPULATION"):
            run("optimalfacilities", POPULATION=f"{source}|layername=towns", OUTPUT=output)
    with pytest.raises(QgsProcessingException, match=r"would overwrite the output .*OUTPUT"):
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
    with pytest.raises(QgsProcessingException, match=r"REPORT. cannot be written"):
        run("optimalfacilities", POPULATION=towns(), REPORT=str(tmp_path / "file" / "report.html"))


def test_cancelling_between_outputs_leaves_none_of_them(tmp_path, monkeypatch):
    feedback, begin = Feedback(), vectors.begin

    def cancel_first(job, name, destination):
        if name == "ALLOCATION":
            assert (tmp_path / "f.shp").exists()
            feedback.cancel()
        return begin(job, name, destination)

    monkeypatch.setattr(vectors, "begin", cancel_first)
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


def test_a_disk_that_fills_is_an_error_and_leaves_nothing(tmp_path, profile):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    source, folder = saved(towns(4000), tmp_path / "towns.gpkg"), tmp_path / "disk"
    folder.mkdir()
    density = {"algorithm": "smoothdensity", "CELL_KM": 0.05}
    sites = {"algorithm": "optimalfacilities", "COUNT": 3000, "EFFORT": 0}
    # The first run in a profile writes QGIS's own databases, which are larger than the limit.
    profile.run(**density, POPULATION=source, OUTPUT=tmp_path / "out.tif")
    # Python would keep a file of bytecode that the limit had cut short.
    environment = {**profile.environment, "PYTHONDONTWRITEBYTECODE": "1"}
    for ending in ("gpkg", "shp", "geojson", "tif"):
        job = density if ending == "tif" else sites
        command = profile.command(**job, POPULATION=source, OUTPUT=folder / f"out.{ending}")
        done = subprocess.run(
            command, env=environment, preexec_fn=small_disk, capture_output=True, text=True
        )
        assert done.returncode == 1, ending
        assert "Could not write" in done.stdout + done.stderr, ending
        assert list(folder.iterdir()) == []


def test_a_new_table_goes_into_the_inputs_own_geopackage_and_replaces_its_style(tmp_path):
    source = saved(towns(), tmp_path / "towns.gpkg")
    for _ in range(2):
        run(
            "optimalfacilities",
            POPULATION=source,
            OUTPUT=f"ogr:dbname='{source}' table=\"new\" (geom)",
        )
    assert opened(f"{source}|layername=towns").featureCount() == 60
    assert column(f"{source}|layername=layer_styles", "f_table_name") == ["new"]
    with pytest.raises(QgsProcessingException, match="would overwrite the input"):
        run(
            "optimalfacilities",
            POPULATION=source,
            OUTPUT=f"ogr:dbname='{source}' table=\"Towns\" (geom)",
        )


@pytest.mark.skipif(not Path("/proc/locks").exists(), reason="reads Linux's table of locks")
def test_a_run_keeps_the_locks_on_a_geopackage_that_is_being_edited(tmp_path):
    source = saved(towns(), tmp_path / "towns.gpkg")

    def is_locked():
        return f":{Path(source).stat().st_ino} " in Path("/proc/locks").read_text()

    held = opened(f"{source}|layername=towns")
    held.startEditing()
    held.changeAttributeValue(1, 1, 5)
    assert len(list(held.getFeatures())) == 60
    assert is_locked()
    run("optimalfacilities", POPULATION=held, OUTPUT=f"ogr:dbname='{source}' table=\"new\" (geom)")
    assert is_locked()
    assert held.commitChanges()


def test_a_geopackage_from_qgis_process_opens_styled(tmp_path, profile):
    source, path = saved(towns(), tmp_path / "towns.gpkg"), tmp_path / "plan.gpkg"
    profile.run("optimalfacilities", POPULATION=source, FIELD="population", COUNT=3, OUTPUT=path)
    plan = opened(str(path))
    assert plan.featureCount() == 3
    assert "km" in plan.attributeAlias(plan.fields().lookupField("mean_km"))
    assert "population" in plan.renderer().usedAttributes(QgsRenderContext())


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_csv_has_coordinates_and_can_be_read_back(tmp_path):
    sites, cells = tmp_path / "sites.csv", tmp_path / "cells.csv"
    plan = one(villages(), COUNT=4, OUTPUT=str(sites), CELLS=str(cells))
    places = {(round(float(row["x"])), round(float(row["y"]))) for row in rows_of(sites)}
    assert places == {(EAST + x, NORTH + y) for x in (0, 10_000) for y in (0, 10_000)}
    assert all(row["wkt"].startswith("MultiPolygon (((9") for row in rows_of(cells))
    again = one(villages(), COUNT=0, EXISTING=plan["OUTPUT"])
    assert again["MEAN_DISTANCE_KM"] == pytest.approx(0, abs=1e-4)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "+A1", "-A1", "of:=1+1", "-1.5", "-", "a=b"]
    rows = [(f"POINT({at(k, 0)})", text) for k, text in enumerate(texts)]
    sites = layer("Point", rows, "note:string")
    sites.dataProvider().renameAttributes({0: "=note"})
    sites.updateFields()
    for suffix in ("csv", "ods", "xlsx"):
        one(villages(), COUNT=0, EXISTING=sites, OUTPUT=str(tmp_path / f"o.{suffix}"))
    written = [row["'=note"] for row in rows_of(tmp_path / "o.csv")]
    assert written == [f"'{text}" for text in texts[:4]] + texts[4:]
    assert b"table:formula" not in ZipFile(tmp_path / "o.ods").read("content.xml")
    assert b"<f>" not in ZipFile(tmp_path / "o.xlsx").read("xl/worksheets/sheet1.xml")


def test_a_text_longer_than_its_field_is_kept_whole(tmp_path):
    sites = too_long(tmp_path)
    for output in ("memory:", str(tmp_path / "o.shp")):
        assert "x" * 30 in column(
            one(villages(), COUNT=0, EXISTING=sites, OUTPUT=output)["OUTPUT"], "note"
        )
