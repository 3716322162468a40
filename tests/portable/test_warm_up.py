import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from lib.checkout import ROOT

from facility_networks import algorithms
from facility_networks.processing_provider.host.rehearsals import rehearsals
from facility_networks.processing_provider.host.warm_up import warm_up


@pytest.fixture(scope="module")
def census():
    """In a process of its own, where no other test has called a kernel."""
    script = Path(__file__).with_name("kernel_census.py")
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "scripts")}
    return json.loads(subprocess.check_output([sys.executable, script], env=environment))


def test_every_function_of_the_core_is_rehearsed():
    rehearsed = {job.function for group in rehearsals() for job in group}
    functions = {name for name in algorithms.__all__ if name.islower()}
    assert rehearsed <= functions
    # No job can hold an open workspace. The rehearsed functions open one, and call these.
    for name in functions - rehearsed:
        assert "workspace" in inspect.signature(getattr(algorithms, name)).parameters, name


def test_no_kernel_is_left_uncompiled(census):
    assert not census["failed"], "\n".join(census["failed"])
    assert census["kernels"] > 50
    assert not census["missed"], f"host/rehearsals.py needs jobs that call {census['missed']}"


def test_each_kernel_is_always_given_the_same_types(census):
    """On Windows, this is what finds an array that was made with the default integer."""
    assert not census["ambiguous"], json.dumps(census["ambiguous"], indent=1)


def test_cancelling_ends_the_warm_up_without_complaint():
    reached = []
    assert warm_up(sys.path, "", reached.append, lambda: bool(reached)) == []
    assert 0 < max(reached) < 0.5


def test_a_broken_package_is_reported(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no DLL')")
    failures = warm_up([str(tmp_path), *sys.path])
    assert {(failure.package, failure.message) for failure in failures} == {
        ("numba", "ImportError: no DLL")
    }
