"""Run inside the QGIS desktop: using the Planner with the mouse, as a user would."""

import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
iface, project = qgis.utils.iface, QgsProject.instance()
canvas = iface.mapCanvas()


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(is_done, seconds=200):
    end = time.monotonic() + seconds
    while not is_done():
        assert time.monotonic() < end, "waited too long"
        pause(5)


def planner():
    return qgis.utils.plugins["facility_networks"]._menu.planner


def settle():
    """Until no job runs or waits, and none follows from the last."""
    pause(20)
    while planner().session.worker.running:
        wait_until(lambda: not planner().session.worker.running)
        pause(20)


def press(button):
    assert button.isVisible() and button.isEnabled(), button.text()
    QTest.mouseClick(button, LEFT)


def pick(box, text):
    box.setCurrentIndex(index := box.findText(text, Qt.MatchFlag.MatchStartsWith))
    assert index >= 0, text
    box.activated.emit(index)


def pixel(x, y):
    """Of a point in the plan's CRS."""
    point = canvas.mapSettings().layerToMapCoordinates(planner().board.plan.layer, QgsPointXY(x, y))
    at = canvas.getCoordinateTransform().transform(point)
    return QPoint(round(at.x()), round(at.y()))


def mouse(kind, at):
    button = Qt.MouseButton.NoButton if kind == QEvent.Type.MouseMove else LEFT
    QApplication.sendEvent(canvas.viewport(), QMouseEvent(kind, QPointF(at), button, LEFT, PLAIN))


def click_at(at):
    mouse(QEvent.Type.MouseButtonPress, at)
    mouse(QEvent.Type.MouseButtonRelease, at)


def drag(start, end, on_the_way=lambda: None, steps=4):
    mouse(QEvent.Type.MouseButtonPress, start)
    for step in range(1, steps + 1):
        mouse(QEvent.Type.MouseMove, start + (end - start) * (step / steps))
        on_the_way()
    mouse(QEvent.Type.MouseButtonRelease, end)


def sites(status=None):
    return [own for own in planner().board.siting().sites if status in (None, own.status)]


def picture(name):
    pause(100)
    wait_until(lambda: not canvas.isDrawing())
    pause(50)
    iface.mainWindow().grab().save(str(FOLDER / f"{name}.png"))
