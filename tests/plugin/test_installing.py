import configparser
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from layers import column, saved, towns
from lib.checkout import NAME, ROOT
from lib.profile import Profile

# Takes numba and llvmlite out of the system's packages, but not out of any other folder.
HIDE_NUMBA = """
import sys
from importlib.machinery import PathFinder
find = PathFinder.find_spec
def hidden(name, path=None, target=None):
    if name in ("numba", "llvmlite"):
        path = [entry for entry in sys.path if not entry.endswith("-packages")]
    return find(name, path, target)
PathFinder.find_spec = staticmethod(hidden)
"""
INSTALL = """
import sys
from pathlib import Path
from lib.checkout import import_plugin
import_plugin()
from facility_networks.plugin.installer import install
install(["numba"], Path(sys.argv[1]), Path(sys.argv[1] + "-newer"))
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    made = subprocess.check_output(
        [sys.executable, ROOT / "scripts" / "package", tmp_path_factory.mktemp("dist")], text=True
    )
    return zipfile.ZipFile(made.strip())


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that what is tested is what is here now."""
    folder = tmp_path_factory.mktemp("repository")
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=",
        f"--git-dir={folder}/.git",
        f"--work-tree={ROOT}",
    ]
    subprocess.run(["git", "init", "-q", folder], check=True)
    for command in (["add", "-A"], ["commit", "-qm", "test"]):
        subprocess.run([*git, *command], cwd=ROOT, check=True)
    return folder.as_uri()


def main_job(profile, folder):
    # Kernels are cached under a digest of their source, so those compiled already can be reused.
    for path in (ROOT / "algorithms").rglob("*.nb[ic]"):
        copy = profile.plugins / NAME / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    sample = profile.plugins / NAME / "resources" / "sample" / "us_towns.gpkg"
    source = f"{sample}|layername=towns|subset=state = 'OH'"
    density = profile.run(
        "smoothdensity", POPULATION=source, FIELD="population", OUTPUT=folder / "d.tif"
    )
    placed = profile.run(
        "optimalfacilities",
        RASTER=density["OUTPUT"],
        COUNT=8,
        OUTPUT=folder / "f.gpkg",
        REPORT=folder / "f.html",
    )
    network = profile.run("optimalnetwork", FACILITIES=placed["OUTPUT"], OUTPUT=folder / "n.gpkg")
    assert network["TOTAL_POPULATION"] == pytest.approx(density["TOTAL_POPULATION"])
    assert len(column(network["OUTPUT"], "flow")) >= 7


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    paths = [Path(name) for name in archive.namelist()]
    assert {path.parts[0] for path in paths} == {NAME}
    assert {path.suffix for path in paths} <= {
        ".py",
        ".md",
        ".txt",
        ".png",
        ".svg",
        ".html",
        ".gpkg",
        ".tif",
        ".model3",
        ".po",
        "",
    }
    assert not [path for path in paths if {"tests", "__pycache__"} & set(path.parts)]
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read(f"{NAME}/metadata.txt").decode())
    assert metadata["general"]["qgisMaximumVersion"] == "4.99"
    assert {Path(NAME, "LICENSE"), Path(NAME, metadata["general"]["icon"])} <= set(paths)
    assert f'version = "{metadata["general"]["version"]}"' in (ROOT / "pyproject.toml").read_text()


def test_the_main_job_runs_from_the_zip_and_from_a_clone(archive, repository, tmp_path):
    profile = Profile(tmp_path / "profile", plugin=None)
    archive.extractall(profile.plugins)
    main_job(profile, tmp_path)
    shutil.rmtree(profile.plugins / NAME)
    subprocess.run(["git", "clone", "-q", repository, profile.plugins / NAME], check=True)
    main_job(profile, tmp_path)


def test_pip_gives_the_core_to_a_python_without_qgis(repository, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv" / "bin" / "python"
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "--no-compile", f"git+{repository}"], check=True
    )
    script = """
from importlib.util import find_spec
from facility_networks.algorithms import Points, Study, optimal_facilities
assert find_spec("qgis") is None
print(optimal_facilities(Study(Points([[179.9, 0], [-179.9, 0]], "EPSG:4326")), 1).trips.mean_km)
"""
    assert float(
        subprocess.check_output([python, "-I", "-c", script], cwd=tmp_path)
    ) == pytest.approx(11.13, abs=0.01)


def test_a_missing_numba_is_installed_beside_qgis_and_found(profile, tmp_path):
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide" / "sitecustomize.py").write_text(HIDE_NUMBA)
    profile.look_first_in(tmp_path / "hide")
    profile.environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    job = {"POPULATION": saved(towns(), tmp_path / "towns.gpkg"), "OUTPUT": tmp_path / "d.tif"}
    refused = profile.attempt("smoothdensity", **job)
    assert "needs numba" in refused.stdout + refused.stderr
    folder = profile.home / "facility_networks" / f"python{sysconfig.get_python_version()}"
    subprocess.run(
        [sys._base_executable, "-c", INSTALL, folder],
        cwd=ROOT / "scripts",
        env=profile.environment,
        check=True,
    )
    assert {path.name for path in folder.iterdir() if path.name.isidentifier()} == {
        "numba",
        "llvmlite",
    }
    assert profile.run("smoothdensity", **job)["TOTAL_POPULATION"] == 60
