import gc
import os
import tempfile
import zlib
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, configuration, settings
from lib.checkout import NAME, ROOT, import_plugin

import_plugin()
# With QGIS and numba loaded, each search for cycles has very many objects to visit.
gc.set_threshold(50_000)

# The same examples on every run, no verdict on time, and no files left in the checkout.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
configuration.set_hypothesis_home_dir(Path(tempfile.gettempdir(), "facility-networks-hypothesis"))


def pytest_addoption(parser):
    parser.addoption(
        "--one-case-each",
        action="store_true",
        help="run one case of each test, but all of those marked every_case and none of a sweep",
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--one-case-each"):
        return
    families = defaultdict(list)
    for item in items:
        families[item.path, item.originalname].append(item)
    kept = {case for cases in families.values() for case in representatives(cases)}
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


def representatives(cases):
    """The test's name picks the case, as the first is mostly the plainest: straight lines, say."""
    marked = [case for case in cases if case.get_closest_marker("every_case")]
    eligible = [case for case in cases if not case.get_closest_marker("sweep")]
    if marked or not eligible:
        return marked
    return [eligible[zlib.crc32(cases[0].originalname.encode()) % len(eligible)]]


@pytest.fixture(scope="session")
def data():
    """The real data that lies beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        assert not os.environ.get("CI"), f"CI needs {folder}"
        pytest.skip("no ../shared/data")
    return folder


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
    from facility_networks.processing_provider.provider import Provider

    made = Provider()
    made.register()
    yield made
    qgis_app.processingRegistry().removeProvider(made)


@pytest.fixture(scope="session")
def verdicts():
    """What trials of numba have found, by file name. The name says which numba was tried."""
    return {}


@pytest.fixture
def profile(tmp_path, verdicts):
    """A new one, except that it need not repeat a trial of numba, which takes seconds."""
    from lib.profile import Profile

    made = Profile(tmp_path / "profile")
    folder = made.home / NAME
    folder.mkdir()
    for name, verdict in verdicts.items():
        (folder / name).write_text(verdict)
    yield made
    verdicts.update({path.name: path.read_text() for path in folder.glob("numba-*.txt")})
