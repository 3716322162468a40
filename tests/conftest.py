import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, configuration, settings
from lib.checkout import ROOT, import_plugin

import_plugin()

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


@pytest.fixture
def profile(tmp_path):
    from lib.profile import Profile

    return Profile(tmp_path / "profile")
