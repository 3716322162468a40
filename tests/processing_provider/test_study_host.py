"""The host that keeps a study open, in a child process and on a thread."""

import sys
import threading
from dataclasses import replace
from unittest import mock

import pytest

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    InputError,
    Plan,
    Problem,
    Search,
    Study,
    Travel,
    optimal_facilities,
)
from facility_networks.algorithms.planning import placing
from facility_networks.processing_provider.host import child, dependencies, study_host, toy_country
from facility_networks.processing_provider.host.job import Better, Compiling, Finished
from facility_networks.processing_provider.host.rehearsals import search_alone
from facility_networks.processing_provider.host.study_host import HostLost, StudyHost
from facility_networks.processing_provider.host.study_server import StudyJob

pytestmark = pytest.mark.usefixtures("provider")

STUDY, PLAN = Study(toy_country.towns()), Plan.of(toy_country.sites())
LONG = (PLAN, Problem(count=20), Search(Effort.THOROUGH))


def call(host, method, *arguments, hear=lambda _: None, is_cancelled=lambda: False):
    return host.call(method, *arguments, hear=hear, is_cancelled=is_cancelled)


def own_threads():
    return [each for each in threading.enumerate() if each.name == "facility_networks study"]


@pytest.fixture
def host():
    made = StudyHost()
    yield made
    made.close()
    for thread in own_threads():
        thread.join(60)
    assert not own_threads()


def no_program():
    raise FileNotFoundError


@pytest.mark.parametrize("python", [child.python_executable, no_program, lambda: "false"])
def test_a_study_outlives_errors_and_cancel_until_it_is_closed(host, monkeypatch, python):
    is_in_child = python is child.python_executable
    monkeypatch.setattr(child, "python_executable", python)
    call(host, "start")
    with pytest.raises(InputError, match="No study is open"):
        call(host, "score", PLAN, Problem())
    call(host, "open", STUDY, Travel(), None)
    process = host._link._child and host._link._child._process
    assert bool(process and process.poll() is None) == is_in_child
    with pytest.raises(InputError, match="COUNT must be zero or more"):
        call(host, "improve", PLAN, Problem(count=-1))
    with pytest.raises(InputError, match="internal error: ValueError"):
        call(host, "picture", PLAN, "no such kind")
    better = []

    def hear(message):
        if isinstance(message, Better):
            better.append(message.plan)

    with pytest.raises(Cancelled):
        call(host, "improve", *LONG, hear=hear, is_cancelled=lambda: bool(better))
    assert len(better[0]) == len(PLAN) + 20
    fresh = optimal_facilities(STUDY, 0, existing=PLAN, progress=lambda _: False)
    assert call(host, "score", PLAN, Problem()).value == pytest.approx(fresh.value)
    with pytest.raises(Cancelled):
        call(host, "improve", *LONG, hear=lambda _: host.close())
    with pytest.raises(Cancelled):
        call(host, "start")
    assert not process or process.wait(60) is not None


def test_a_process_that_dies_is_reported_and_replaced(host):
    call(host, "open", STUDY, Travel(), None)
    with pytest.raises(HostLost):
        call(host, "improve", *LONG, hear=lambda _: host._link._child.kill())
    with pytest.raises(HostLost):
        call(host, "score", PLAN, Problem())
    call(host, "open", STUDY, Travel(), None)
    assert len(call(host, "score", replace(PLAN, title="again"), Problem()).mean) == len(PLAN)


def test_missing_and_broken_packages_are_named(host, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(dependencies, "missing", lambda: ["numba"])
        with pytest.raises(InputError, match="needs numba"):
            call(host, "start")
    (tmp_path / "numba.py").write_text("raise OSError('no library')")
    monkeypatch.setattr(dependencies, "child_path", lambda: [str(tmp_path), *sys.path])
    with pytest.raises(InputError, match=r"numba is installed but broken.*no library"):
        call(host, "start")


@pytest.mark.parametrize("is_compiled", [True, False])
def test_a_second_process_helps_only_a_study_that_has_to_compile(host, monkeypatch, is_compiled):
    helpers = []
    monkeypatch.setattr(study_host, "compile_search", lambda *given: helpers.append(given))
    monkeypatch.setattr(child, "python_executable", no_program)

    def invoke(job, keywords, send):
        for _ in range(0 if is_compiled else 3):
            send(Compiling())

    monkeypatch.setattr(StudyJob, "_invoke", invoke)
    call(host, "start")
    host.close()
    for thread in own_threads():
        thread.join(60)
    assert [is_cancelled() for *_, is_cancelled in helpers] == [True] * (not is_compiled)


def test_the_helpers_job_is_too_large_to_be_solved_without_a_search():
    heard = []
    with mock.patch.object(placing.discrete, "solve", wraps=placing.discrete.solve) as solve:
        search_alone().run(heard.append, lambda: False)
    assert isinstance(heard[-1], Finished)
    assert solve.called
