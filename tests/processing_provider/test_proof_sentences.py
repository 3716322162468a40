import re
from types import SimpleNamespace

import pytest
from brute import QUESTIONS, Case, Size
from layers import run, towns

from facility_networks.algorithms.solvers.discrete import enumeration, solver
from facility_networks.processing_provider.reports.proof import proof_sentence

TOWNS = Size(homes=24, existing=5, candidates=7, count=3, close=2, towns=8)


@pytest.mark.parametrize("is_poor", [False, True])
@pytest.mark.parametrize("way", ["straight", "short table"])
def test_every_figure_in_the_sentence_holds_against_every_plan(monkeypatch, way, is_poor):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    if is_poor:
        monkeypatch.setattr(solver.LocalSearch, "improved", lambda _, is_open, __: is_open)
    narrowed = 0
    for seed, (objective, ask, percent) in enumerate(QUESTIONS):
        case = Case(seed, way, "points", objective, ask, None, percent, seed % 2 > 0, TOWNS)
        result = case.solved(prove=True)
        said = proof_sentence(SimpleNamespace(travel_cost=case.rate), result, result.proof)
        (left_out, value), best = case.score(case.plan_of(result)), min(case.rivals(result))
        assert said.startswith("Proven under these travel times")
        assert "leave out" in said
        if left_out > case.best()[0]:
            assert "only among plans for the same people" in said
            assert "may leave fewer people out" in said
            narrowed += 1
        figures = [float(text.replace(",", "")) for text in re.findall(r"\d[\d,]*\.?\d*", said)]
        if not figures:
            assert value == pytest.approx(best), said
            continue
        bound, gap = figures
        assert (-bound if case.is_counting else bound) <= best + 1e-9, said
        assert value - best <= gap / 100 * (abs(value) or 100) + 1e-9, said
    assert narrowed or way == "straight" or not is_poor


def test_the_log_and_the_report_say_what_the_trips_leave_out(provider, tmp_path):
    report = tmp_path / "plan.html"
    given = {"POPULATION": towns(), "FIELD": "population", "COUNT": 3, "PROVE": True}
    log = run("optimalfacilities", REPORT=str(report), **given)["log"]
    for text in (log, report.read_text(encoding="utf-8")):
        assert "Proven under these travel times" in text
        assert "leave out roads and terrain" in text
