import sys

import pytest
from lib.checkout import ROOT
from package_records import installed, wheel

from facility_networks.plugin.installer import InstallError, install
from facility_networks.processing_provider.host import packages

pytestmark = pytest.mark.every_case


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder of packages that hides the real ones, with pip held to the wheels beside it."""
    (tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    for name in (*packages.REQUIRED, "llvmlite"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", (tmp_path / "wheels").as_uri())
    return tmp_path / "site"


def test_the_oldest_versions_are_those_that_pip_is_told():
    told = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    for name, least in packages.REQUIRED.items():
        assert f'"{name}>={least}"' in told


@pytest.mark.parametrize(
    ("versions", "will_do"),
    [
        (["1.5.1"], False),
        (["1.7.3.post1"], False),
        (["1.8"], True),
        (["1.10.0rc1"], True),
        (["2.0.0+dfsg"], True),
        (["1.5.1", "1.11.4"], True),
    ],
)
def test_versions_are_compared_as_numbers(site, versions, will_do):
    for version in versions:
        installed(site, "scipy", version)
    assert packages.version("scipy") == versions[-1]
    assert packages.will_do("scipy") == will_do


def test_a_package_without_a_version_will_do_and_an_absent_one_will_not(site):
    (site / "scipy.py").write_text("")
    assert packages.will_do("scipy")
    assert not packages.will_do("shapely", site)


def test_an_old_numba_is_replaced_with_its_llvmlite_and_nothing_else(site, tmp_path):
    for name, version in (("numba", "0.50.1"), ("llvmlite", "0.33.0"), ("scipy", "1.9.0")):
        installed(site, name, version)
    wheels, own, newer = (tmp_path / name for name in ("wheels", "own", "newer"))
    wheel(wheels, "numba", "0.58.0", "llvmlite==0.41.0", "scipy", "sidekick")
    wheel(wheels, "numba", "0.99.0", "scipy>=9")
    for name, version in (("llvmlite", "0.41.0"), ("scipy", "1.9.0"), ("scipy", "9.0.0")):
        wheel(wheels, name, version)
    wheel(wheels, "sidekick", "1.0")
    install(["numba"], own, newer)
    assert [packages.version(name, newer) for name in ("numba", "llvmlite", "scipy")] == [
        "0.58.0",
        "0.41.0",
        None,
    ]
    assert {path.name for path in own.iterdir()} == {"sidekick", "sidekick-1.0.dist-info"}
    assert packages.version("numba") == "0.50.1"
    assert {path.name for path in tmp_path.iterdir()} == {"site", "wheels", "own", "newer"}


def test_a_failed_install_says_why_and_leaves_nothing(site, tmp_path):
    wheel(tmp_path / "wheels", "shapely", "1.7.1")
    with pytest.raises(InstallError, match=r"shapely>=1\.8"):
        install(["shapely"], tmp_path / "own", tmp_path / "newer")
    assert {path.name for path in tmp_path.iterdir()} == {"site", "wheels"}
    (tmp_path / "file").write_text("")
    with pytest.raises(InstallError, match="file"):
        install(["shapely"], tmp_path / "file" / "own", tmp_path / "newer")


VERSIONED = "python{}.{}".format(*sys.version_info)


@pytest.mark.parametrize(
    ("platform", "programs"),
    [
        ("darwin", ["MacOS/python", f"MacOS/{VERSIONED}", f"prefix/bin/{VERSIONED}"]),
        ("darwin", ["MacOS/bin/python3"]),
        ("win32", ["prefix/python.exe", "MacOS/python3.exe"]),
        ("linux", [f"prefix/bin/{VERSIONED}", "MacOS/python"]),
        ("linux", []),
    ],
)
def test_the_python_of_each_kind_of_install_is_found(monkeypatch, tmp_path, platform, programs):
    """The first of `programs` is the right one, and QGIS itself never is."""
    for program in [*programs, "MacOS/QGIS"]:
        (tmp_path / program).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / program).touch(0o755)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "executable", str(tmp_path / "MacOS" / "QGIS"))
        for prefix in ("prefix", "exec_prefix"):
            patch.setattr(sys, prefix, str(tmp_path / "prefix"))
        if programs:
            assert packages.python_executable() == str(tmp_path / programs[0])
        else:
            with pytest.raises(FileNotFoundError):
                packages.python_executable()
