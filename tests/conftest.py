import os

import pytest
from lib.checkout import ROOT, import_plugin

import_plugin()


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
