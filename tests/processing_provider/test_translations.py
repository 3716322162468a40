import ast

import pytest
from layers import run, towns
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from facility_networks.algorithms import words
from facility_networks.processing_provider.host import probe, translations


class Brackets(QTranslator):
    def isEmpty(self):
        return False

    def translate(self, context, text, *_):
        return f"«{text}»" if context == "@default" else None


@pytest.fixture
def translated(provider):
    translator = Brackets()
    QCoreApplication.installTranslator(translator)
    translations.fill_catalogue()
    yield
    QCoreApplication.removeTranslator(translator)
    words.catalogue.clear()


@pytest.mark.parametrize("is_in_process", [True, False])
def test_the_cores_log_and_errors_are_translated(translated, monkeypatch, is_in_process):
    monkeypatch.setattr(probe, "may_load_numba", lambda *_: is_in_process)
    log = run("smoothdensity", POPULATION=towns(), WIDTH_KM=4, CELL_KM=2)["log"]
    assert "«Gaussian width 4 km, cell size 2 km.»" in log
    assert ("child process" in log) != is_in_process
    with pytest.raises(QgsProcessingException, match="«WIDTH_KM must be above zero"):
        run("smoothdensity", POPULATION=towns(), WIDTH_KM=0)


def test_every_message_is_a_literal_that_qts_tools_can_find():
    calls = list(translations.tr_calls())
    assert len(calls) > 20
    assert [
        f"{path}:{call.lineno}"
        for path, call in calls
        if not isinstance(call.args[0], ast.Constant)
    ] == []
