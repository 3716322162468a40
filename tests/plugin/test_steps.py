"""The three steps' boxes, under the keyboard and the mouse wheel."""

import pytest
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from facility_networks.plugin.panel.settings import Settings
from facility_networks.plugin.panel.steps import Steps


@pytest.fixture
def steps(qgis_app):
    made = Steps(None)
    made.show(Settings(), is_timed=True, has_plan=False)
    return made


@pytest.mark.parametrize("name", ["limit", "ZONE_TARGET_PERCENT", "new_supply"])
def test_a_number_typed_after_a_click_replaces_the_word_none(steps, name):
    box = steps.inputs[name]
    QTest.keyClick(box, Qt.Key.Key_End)
    QTest.keyClicks(box, "60")
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert box.value() == 60


@pytest.mark.parametrize("name", ["way", "count", "SPEED_PERCENT"])
def test_the_wheel_is_left_for_the_page_and_changes_no_setting(steps, name):
    chosen = []
    steps.chosen.connect(chosen.append)
    at, down = QPointF(5, 5), QPoint(0, -120)
    held = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QWheelEvent(at, at, QPoint(), down, *held, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(steps.inputs[name], turn)
    assert not chosen and not turn.isAccepted()
