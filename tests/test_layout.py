import ast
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
print(len(application.processingRegistry().providerById("facilitynetworks").algorithms()))
plugin.unload()
print(application.processingRegistry().providerById("facilitynetworks"))
print({"numba", "scipy", "shapely", "pyproj"} & set(sys.modules) - own)
application.exitQgis()
"""
    said = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT / "scripts", env=profile.environment, text=True
    )
    assert said.split() == ["9", "None", "set()"]
