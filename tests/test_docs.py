import os
import re
import subprocess

from layers import column
from lib.checkout import ROOT

SAMPLE = ROOT / "resources" / "sample" / "us_towns.gpkg"


def blocks(page, language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text())
    assert found
    return found


def run_shell(page, profile, folder, opening=""):
    """As typed, with the programs that a user has."""
    variables = {"SAMPLE": str(SAMPLE), "SLURM_ARRAY_TASK_ID": "7"}
    script = "\n".join([opening, *blocks(page, "sh")])
    subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env={**profile.environment, **variables},
        check=True,
    )


def test_the_reference_is_current(qgis_app):
    import make_reference

    assert make_reference.TARGET.read_text() == make_reference.reference(), (
        "run scripts/make_reference.py"
    )


def test_every_parameter_has_help(provider):
    for algorithm in provider.algorithms():
        assert algorithm.shortHelpString()
        assert algorithm.groupId() == "Models" or all(
            p.help() for p in algorithm.parameterDefinitions()
        )


def test_links_and_pictures_exist():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def test_the_worked_tasks(profile, tmp_path):
    run_shell("tasks.md", profile, tmp_path)
    assert column(str(tmp_path / "clinics.gpkg"), "existing").count(0) == 5
    assert column(str(tmp_path / "edited.gpkg"), "existing").count(0) == 6
    assert set(column(str(tmp_path / "links.gpkg"), "oneway")) == {"yes", "no"}
    assert set(column(str(tmp_path / "states.gpkg"), "shortfall")) <= {0, None}
    assert max(column(str(tmp_path / "loads.gpkg"), "load_percent")) > 100
    assert min(column(str(tmp_path / "stores.gpkg"), "from_rivals")) > 0
    assert column(str(tmp_path / "resilient.gpkg"), "existing").count(0) > 0
    assert 1 in column(str(tmp_path / "weak_links.gpkg"), "rank")
    loads = column(str(tmp_path / "territories.gpkg"), "population")
    assert max(loads) < 1.1 * min(loads)
    assert 0.97 * 16_000 <= sum(column(str(tmp_path / "routes.gpkg"), "length_km")) <= 16_000


def test_the_worked_trench(profile, tmp_path):
    run_shell("trenches.md", profile, tmp_path, blocks("tasks.md", "sh")[0])
    assert max(column(str(tmp_path / "trench.gpkg"), "downstream")) > 1
    assert 4.5 < sum(column(str(tmp_path / "phase_1.gpkg"), "length_km")) <= 5


def test_the_batch_examples(profile, tmp_path):
    run_shell("batch.md", profile, tmp_path)
    assert [
        len(column(str(tmp_path / f"sites_{n}.gpkg"), "facility_id")) for n in (5, 7, 10, 20)
    ] == [5, 7, 10, 20]


def test_the_python_examples(provider, monkeypatch, capsys):
    monkeypatch.setitem(os.environ, "SAMPLE", str(SAMPLE))
    for code in blocks("batch.md", "python"):
        exec(code, {})
        assert float(capsys.readouterr().out.split()[0]) > 0


def test_every_public_function_is_in_the_manual():
    from facility_networks import algorithms

    page = (ROOT / "docs" / "batch.md").read_text(encoding="utf-8")
    assert [name for name in algorithms._FUNCTIONS if f"| `{name}` |" not in page] == []
