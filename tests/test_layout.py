import ast
import re
import subprocess
import sys

import pytest
from lib.checkout import ROOT

FORBIDDEN = {
    "algorithms": {
        "qgis",
        "PyQt5",
        "PyQt6",
        "osgeo",
        "processing",
        "processing_provider",
        "plugin",
    },
    "processing_provider": {"plugin"},
    "plugin": set(),
}

# Each part of the core imports only from itself and from the rows after its own.
LAYERS = [
    {"network", "law"},
    {"planning"},
    {"objectives"},
    {"solvers"},
    {"service", "cartogram"},
    {"travel"},
    {"population"},
    {"geometry"},
    {"runtime"},
    {"inputs", "results", "frames", "result_frames", "errors", "limits", "words"},
    {"language"},
]


def test_the_core_is_layered():
    row_of = {name: row for row, names in enumerate(LAYERS) for name in names}
    core = ROOT / "algorithms"
    for path in set(core.rglob("*.py")) - {core / "__init__.py"}:
        own = path.relative_to(core).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(own):
                for name in [node.module] if node.module else [a.name for a in node.names]:
                    used, is_lowest = name.split(".")[0], row_of[own[0]] == row_of["inputs"]
                    assert row_of[used] + is_lowest > row_of[own[0]], f"{path} imports {used}"


def test_pip_installs_every_package_of_the_core():
    folders = (path.parent for path in (ROOT / "algorithms").rglob("__init__.py"))
    settings = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    listed = re.findall(r'(?m)^    "facility_networks\.([\w.]+)",$', settings)
    assert set(listed) == {".".join(folder.relative_to(ROOT).parts) for folder in folders}


def lines_that(pattern, but):
    paths = (path for package in FORBIDDEN for path in (ROOT / package).rglob("*.py"))
    return [
        f"{name}: {line.strip()}"
        for path in paths
        if not (name := path.relative_to(ROOT).as_posix()).startswith(but)
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(pattern, line)
    ]


def classes_in(folder, base):
    """The names of `base` and of all that derive from it."""
    text = "".join(path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py"))
    parents = dict(re.findall(r"(?m)^class (\w+)\((\w+)\)", text))
    names = {base}
    while more := {name for name, parent in parents.items() if parent in names} - names:
        names |= more
    assert len(names) > 4
    return "|".join(names)


def test_only_the_objectives_ask_which_objective_it_is():
    names = classes_in("algorithms/objectives", "ObjectiveFunction")
    asks = (
        rf"(==|!=|\bin|\bis|\bnot) [(\[{{]?Objective\.|Objective\.\w+:|isinstance\(.*\b({names})\b"
    )
    assert lines_that(asks, "algorithms/objectives/") == []
    assert lines_that(r"Objective\.\w+", "algorithms/objectives/")


def test_only_travel_asks_which_way_of_travelling_it_is():
    names = classes_in("algorithms/travel", "TravelModel")
    # The provider and the panel read and draw the layers themselves.
    readers = ("processing_provider/", "plugin/panel/study.py")
    but = ("algorithms/travel/", "algorithms/inputs.py", *readers)
    assert lines_that(rf"(isinstance|type)\(.*\b({names})\b", but[:1]) == []
    assert (
        lines_that(r"(?<!from \.)(?<!\.\.)(?<!\"\.)travel\.(roads|friction|barriers|matrix)\b", but)
        == []
    )


def test_each_class_name_means_one_thing():
    names = [line.split()[2].split("(")[0].rstrip(":") for line in lines_that(r"^class ", ())]
    assert sorted(name for name in set(names) if names.count(name) > 1) == []


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way_and_are_relative(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    for path in files:
        names = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module)
            elif isinstance(node, (ast.Import, ast.ImportFrom)):
                names.update(alias.name for alias in node.names)
        assert not {name.split(".")[0] for name in names} & {
            *FORBIDDEN[package],
            "facility_networks",
        }, path


def test_loading_the_plugin_imports_none_of_the_heavy_packages(profile):
    script = """
import sys
import qgis.core
own = set(sys.modules)
from lib.maps import start_qgis
application = start_qgis()
import facility_networks
plugin = facility_networks.classFactory(None)
plugin.initProcessing()
print(application.processingRegistry().algorithmById("facilitynetworks:smoothdensity").name())
plugin.unload()
print(application.processingRegistry().providerById("facilitynetworks"))
print({"numba", "scipy", "shapely", "pyproj"} & set(sys.modules) - own)
application.exitQgis()
"""
    said = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT / "scripts", env=profile.environment, text=True
    )
    assert said.split() == ["smoothdensity", "None", "set()"]
