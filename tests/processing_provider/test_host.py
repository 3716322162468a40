import json
import resource
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from layers import Feedback, column, run, saved, towns
from package_records import record
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from facility_networks.processing_provider.host import child, packages, probe
from facility_networks.processing_provider.host.opening import one_at_a_time
from facility_networks.processing_provider.locations import newer_packages_folder

pytestmark = pytest.mark.usefixtures("provider")

DIES_IN_QGIS = """
import os, signal, sys
if "qgis.core" in sys.modules:
    os.kill(os.getpid(), signal.SIGSEGV)
sys.path.remove(os.path.dirname(__file__))
del sys.modules["numba"]
import numba
"""


@pytest.fixture
def source(tmp_path):
    return saved(towns(), tmp_path / "towns.gpkg")


def stand_in(profile, name, code):
    folder = profile.folder / "stand-ins"
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.py").write_text(code)
    profile.look_first_in(folder)


def as_tasks(count, **parameters):
    """The results of Optimal Facilities, run side by side as the toolbox would."""
    algorithm = QgsApplication.processingRegistry().algorithmById(
        "facilitynetworks:optimalfacilities"
    )
    outcomes, kept, loop = [], [], QEventLoop()

    def finished(is_ok, results):
        outcomes.append(results)
        if len(outcomes) == count:
            loop.quit()

    # QGIS can lose a task that is queued just as another ends, so none may end until all are in.
    with one_at_a_time():
        for _ in range(count):
            kept.append((QgsProcessingContext(), Feedback()))
            job = {**parameters, "OUTPUT": "memory:"}
            task = QgsProcessingAlgRunnerTask(algorithm, job, *kept[-1])
            task.executed.connect(finished)
            QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(120_000, loop.quit)
    loop.exec()
    return outcomes


def test_tasks_side_by_side_give_the_result_of_a_lone_run(source):
    # A working CRS of its own makes the run call pyproj, which is what crashes a Qt task thread.
    job = {"POPULATION": source, "FIELD": "population", "COUNT": 8, "CRS": "EPSG:3035"}
    alone = run("optimalfacilities", **job)["MEAN_DISTANCE_KM"]
    assert [result.get("MEAN_DISTANCE_KM") for result in as_tasks(20, **job)] == [alone] * 20


def test_tasks_that_open_one_geopackage_at_once_do_not_deadlock(source):
    # The missing field ends each run just after it has opened the file.
    assert len(as_tasks(300, POPULATION=source, FIELD="absent")) == 300


def test_cancel_stops_the_core_and_writes_nothing(tmp_path):
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: percent > 12 and feedback.cancel())
    with pytest.raises(QgsProcessingException):
        run(
            "optimalnetwork",
            feedback,
            FACILITIES=towns(200),
            EFFORT=2,
            OUTPUT=str(tmp_path / "n.gpkg"),
        )
    assert 12 < feedback.progress() < 30
    for thread in threading.enumerate():
        if thread.name == "facility_networks":
            thread.join(60)
            assert not thread.is_alive()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("package", ["numba", "scipy", "shapely", "pyproj"])
def test_a_broken_package_is_named_with_the_remedy(profile, source, package):
    # QGIS 3.40 imports shapely itself, and survives only this kind of fault in it.
    stand_in(profile, package, f"import {package}_binary")
    done = profile.attempt("optimalfacilities", POPULATION=source, OUTPUT="TEMPORARY_OUTPUT")
    said = done.stdout + done.stderr
    assert done.returncode == 1
    assert f"{package} is installed but broken" in said
    assert "Install Missing Packages" in said
    assert "Traceback" not in said


def test_a_numba_that_crashes_qgis_is_found_out_once_and_run_in_a_child(profile, source, tmp_path):
    alone = run("optimalfacilities", POPULATION=source, COUNT=4)
    stand_in(profile, "numba", DIES_IN_QGIS)
    folder, stamps = profile.home / "facility_networks", []
    earlier = set(folder.glob("numba-*"))
    for _ in range(2):
        result = profile.run(
            "optimalfacilities", POPULATION=source, COUNT=4, OUTPUT=tmp_path / "f.gpkg"
        )
        assert "child process" in " ".join(result["log"])
        assert column(result["OUTPUT"], "mean_km") == column(alone["OUTPUT"], "mean_km")
        stamps += [path.stat().st_mtime_ns for path in set(folder.glob("numba-*")) - earlier]
    assert stamps == [stamps[0]] * 2
    refused = profile.attempt(
        "optimalfacilities", POPULATION=source, COUNT=400, OUTPUT=tmp_path / "g.gpkg"
    )
    assert "only 60 distinct" in refused.stdout + refused.stderr


def test_a_package_that_is_too_old_is_named_and_then_replaced_in_a_child(profile, source):
    stand_in(profile, "pyproj", "raise ImportError('the old one was loaded')")
    record(profile.folder / "stand-ins", "pyproj", "3.1.0")
    job = {"POPULATION": source, "OUTPUT": "TEMPORARY_OUTPUT"}
    refused = profile.attempt("smoothdensity", **job)
    assert "needs pyproj 3.3 or later (it has 3.1.0)" in refused.stdout + refused.stderr
    newer = profile.home / "facility_networks" / newer_packages_folder().name
    record(newer, "pyproj", "3.10.0")
    (newer / "pyproj").symlink_to(Path(packages.origin("pyproj")).parent)
    result = profile.run("smoothdensity", **job)
    assert result["TOTAL_POPULATION"] == 60
    assert "too old a pyproj" in " ".join(result["log"])


@pytest.mark.parametrize("can_run_a_child", [True, False])
def test_a_probe_that_never_started_is_not_recorded(monkeypatch, tmp_path, can_run_a_child):
    (tmp_path / "qgis.py").write_text("raise ImportError")
    monkeypatch.setattr(probe, "sys", SimpleNamespace(modules={}, path=[str(tmp_path), *sys.path]))
    if not can_run_a_child:
        monkeypatch.setattr(child, "python_executable", lambda: str(tmp_path / "absent"))
    assert probe.may_load_numba(tmp_path / "verdict.txt", lambda: False) != can_run_a_child
    assert not (tmp_path / "verdict.txt").exists()


def test_a_numba_that_always_dies_is_an_error_not_a_crash(profile, source):
    stand_in(profile, "numba", "import os\nos.abort()")
    done = profile.attempt("smoothdensity", POPULATION=source, OUTPUT="TEMPORARY_OUTPUT")
    assert done.returncode == 1
    assert "numba is installed but broken" in done.stdout + done.stderr


def test_runs_side_by_side_on_a_cold_cache_agree(profile, source, tmp_path):
    profile.run("native:buffer", INPUT=source, OUTPUT="TEMPORARY_OUTPUT")
    environment = {**profile.environment, "NUMBA_CACHE_DIR": str(tmp_path / "cold")}
    commands = [
        profile.command("smoothdensity", POPULATION=source, OUTPUT=tmp_path / f"{k}.tif")
        for k in range(3)
    ]
    running = [
        subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        for command in commands[:2]
    ]
    logs = [json.loads(process.communicate()[0])["log"]["info"] for process in running]
    assert [process.returncode for process in running] == [0, 0]
    assert "compiling" in str(logs)
    assert b"compiling" not in subprocess.check_output(commands[2], env=environment)
    assert len({(tmp_path / f"{k}.tif").read_bytes() for k in range(3)}) == 1


@pytest.mark.parametrize(
    ("algorithm", "excess", "name"),
    [
        ("smoothdensity", {"CELL_KM": 0.002}, "CELL_KM"),
        ("optimalfacilities", {"COUNT": 10**9}, "COUNT"),
        ("optimalnetwork", {}, "FACILITIES"),
    ],
)
def test_jobs_past_the_limits_are_refused_under_a_memory_cap(
    profile, tmp_path, algorithm, excess, name
):
    many = saved(towns(7000), tmp_path / "many.gpkg")
    command = profile.command(
        algorithm, POPULATION=many, **(excess or {"FACILITIES": many}), OUTPUT="TEMPORARY_OUTPUT"
    )
    cap = (1_200_000_000,) * 2
    done = subprocess.run(
        command,
        env=profile.environment,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, cap),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert name in done.stderr
    assert "limit" in done.stdout + done.stderr
