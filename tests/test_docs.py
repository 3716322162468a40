import json
import os
import re
import subprocess
import zipfile

import pytest
from layers import column
from lib.checkout import ROOT
from lib.messages import messages

DOCS = ROOT / "docs"
TOWN = ROOT / "resources" / "sample" / "streets.gpkg"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# Those that tell an analyst what to press. They have the screen's words in bold or italics.
GUIDES = [
    *("start", "tasks", "planner", "compare", "data"),
    *("travel", "networks", "law", "batch", "languages"),
]
QGIS_OWN_WORDS = {
    *("Plugins", "Manage and Install Plugins", "Install from ZIP", "Project", "Layouts"),
    *("Processing", "Toolbox", "History", "Results Viewer"),
    *("Advanced Parameters", "Create Temporary Layer"),
    *("Settings", "Options", "General", "User Profiles", "Open Active Profile Folder"),
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", text_of(DOCS / "batch.md"))
    assert found
    return "\n".join(found)


def test_the_reference_is_current(provider):
    import make_reference

    assert make_reference.TARGET.read_text() == make_reference.reference(), (
        "run scripts/make_reference.py"
    )


def test_every_parameter_has_help(provider):
    for algorithm in provider.algorithms():
        assert algorithm.shortHelpString()
        is_model = algorithm.groupId() == "models"
        for parameter in algorithm.parameterDefinitions():
            assert parameter.help() or (is_model and parameter.isDestination())


def test_the_manual_stays_short():
    """Counted as `wc -w` does. Past this, cut something before adding more."""
    written = [page for page in PAGES if page.name != "algorithms.md"]
    assert sum(len(text_of(page).split()) for page in written) < 13_000


def test_links_lead_to_a_page_and_a_heading(qgis_app):
    from facility_networks.plugin.manual import _anchor

    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
                assert anchor in map(_anchor, headings), (page.name, name, anchor)


def test_the_readme_and_the_manuals_window_list_the_pages(qgis_app):
    from facility_networks.plugin.manual import pages

    assert [page.stem for page in pages()][: len(GUIDES)] == GUIDES
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", text_of(ROOT / "README.md"))
    assert sorted(listed) == sorted(page.name for page in DOCS.glob("*.md"))


@pytest.mark.parametrize("guide", GUIDES)
def test_controls_are_named_as_on_the_screen(guide):
    labels = {message.english for message in messages()}
    on_screen = labels | {label.partition(" (")[0] for label in labels} | QGIS_OWN_WORDS
    marked = re.findall(r"\*+([^*]+)\*+", text_of(DOCS / f"{guide}.md"))
    named = {name for words in marked for name in " ".join(words.split()).split(" > ")}
    assert named - on_screen == set()


def test_every_algorithm_answers_a_question(provider):
    guides = " ".join(" ".join(text_of(DOCS / f"{name}.md").split()) for name in ("tasks", "law"))
    names = [own.displayName() for own in provider.algorithms() if own.name() != "compile"]
    assert [name for name in names if name not in guides] == []


def test_the_shell_examples(profile, tmp_path):
    """As typed, with the programs that a user has."""
    subprocess.run(
        ["bash", "-euo", "pipefail", "-c", examples("sh")],
        cwd=tmp_path,
        env={**profile.environment, "TOWN": str(TOWN)},
        check=True,
    )
    for count in (3, 5):
        assert column(str(tmp_path / f"plan_{count}.gpkg"), "existing").count(0) == count
    three, five = map(float, column(str(tmp_path / "plans.csv"), "mean_min"))
    assert five < three
    results = json.loads((tmp_path / "result.json").read_bytes())["results"]
    assert (tmp_path / results["PDF"]).read_bytes().startswith(b"%PDF")
    assert "xl/workbook.xml" in zipfile.ZipFile(tmp_path / results["WORKBOOK"]).namelist()


def test_the_python_example(monkeypatch, capsys):
    monkeypatch.setitem(os.environ, "TOWN", str(TOWN))
    exec(examples("python"), {})
    assert float(capsys.readouterr().out.split()[0]) > 0


def test_every_public_function_is_in_the_manual():
    from facility_networks import algorithms

    page = text_of(DOCS / "batch.md")
    assert [name for name in algorithms._FUNCTIONS if not re.search(rf"`{name}\b", page)] == []
