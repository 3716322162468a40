"""Answering the Help button of an algorithm's dialog, which can only open a URL."""

from __future__ import annotations

import webbrowser
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices


class HelpLinks(QObject):
    """An algorithm's help URL is its id, so the provider's id is the scheme."""

    def __init__(self, scheme: str, show: Callable[[str], None]) -> None:
        super().__init__()
        self._scheme, self._show = scheme, show
        QDesktopServices.setUrlHandler(scheme, self, "follow")
        # The model designer's dialogs go round Qt, to Python's webbrowser.
        self._designer = _designer_module()
        if getattr(self._designer, "webbrowser", None) is webbrowser:
            self._designer.webbrowser = self

    @pyqtSlot(QUrl)
    def follow(self, url: QUrl) -> None:
        self._show(url.toString())

    def open(self, url: str, *arguments: Any, **keywords: Any) -> bool:
        """In place of `webbrowser.open`, for the model designer alone."""
        if not url.startswith(f"{self._scheme}:"):
            return webbrowser.open(url, *arguments, **keywords)
        self._show(url)
        return True

    def remove(self) -> None:
        QDesktopServices.unsetUrlHandler(self._scheme)
        if getattr(self._designer, "webbrowser", None) is self:
            self._designer.webbrowser = webbrowser


def _designer_module() -> Any:
    try:
        from processing.modeler import ModelerParametersDialog
    except ImportError:
        return None
    return ModelerParametersDialog
