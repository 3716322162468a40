"""The pack as a PDF, and in the desktop as a layout of the project.

A layout belongs to the main thread. So the run's own thread makes the maps' layers and writes the
files, and has the main thread lay out and draw the pages, a piece at a time.
"""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils, QgsProject
from qgis.PyQt import sip

from ...algorithms import InputError
from ...algorithms.language.rules import Language
from ...algorithms.words import language, speaking
from ..host.main_thread import on_main_thread, soon
from ..parameters.pack import PDF
from ..reports.marks import has_fonts
from ..reports.pack.content import Pack
from ..run import Run
from ..text import language_of_qgis, tr
from .destinations import write_error
from .layer_copies import unused
from .layout.export import export, set_for_print
from .layout.flow import PageFlow
from .layout.in_project import join_project, store_layers
from .layout.pages import fill_pages
from .layout.scenes import PackScenes, make_scenes
from .report import write_file


def check_fonts(run: Run) -> None:
    if run.has(PDF) and not has_fonts():
        raise InputError(
            tr("This computer has no fonts, so PDF would have no text. Install a font.")
        )


def write_pdf(run: Run, pack: Pack) -> None:
    """The pages are in this thread's language, and the log and any error in QGIS's."""
    readers = language()
    with speaking(language_of_qgis()):
        _write(run, pack, readers)


def _write(run: Run, pack: Pack, readers: Language) -> None:
    path = Path(run.algorithm.parameterAsFileOutput(run.parameters, PDF, run.context))
    # qgis_process never saves a project that it was given.
    project = None if QgsApplication.platform() == "qgis_process" else run.context.project()
    scratch = Path(QgsProcessingUtils.tempFolder())
    folder = (
        unused(path.with_name(f"{path.stem}_layers"), "") if project else scratch / uuid.uuid4().hex
    )
    run.feedback.setProgressText(tr("Drawing the PDF…"))
    press = _Press(pack, project, folder)
    try:
        folder.mkdir(parents=True)
        run.undo.append(partial(soon, press.discard))
        with speaking(readers):
            scenes = make_scenes(run, pack, str(folder))
        press.take(scenes, run)
        while on_main_thread(partial(press.step, readers), run.feedback.isCanceled):
            pass
    except OSError as error:
        raise write_error(error.filename or folder, error.strerror) from None
    write_file(run, PDF, bytes(press.pdf), ".pdf")
    if project is None:
        soon(press.discard)
        return
    text = tr("The layout '{}' is added to the project. Its layers are in '{}'.")
    run.info(text.format(press.layout_name, folder))
    if scratch in folder.parents:
        run.info(tr("That folder is temporary; to keep the layout, save PDF to a file."))


class _Press:
    """All but `take` is for the main thread. The `folder` of layers is its own."""

    def __init__(self, pack: Pack, project: QgsProject | None, folder: Path) -> None:
        self.pdf = bytearray()
        self.layout_name = ""
        self._pack = pack
        self._project = project
        self._folder = folder
        self._scenes = PackScenes([], [])
        self._undo: list[Callable[[], None]] = []
        self._steps = self._work()

    def take(self, scenes: PackScenes, run: Run) -> None:
        self._scenes = scenes
        try:
            if self._project:
                store_layers(run, scenes.every(), self._folder)
        finally:
            for scene in scenes.every():
                for layer in scene.layers:
                    layer.moveToThread(QgsApplication.instance().thread())

    def step(self, readers: Language) -> bool:
        """Whether there is more to do."""
        with speaking(readers):
            return next(self._steps, "done") is None

    def discard(self) -> None:
        """The layers are closed first, or Windows would not let their files go."""
        self._steps.close()
        for undo in reversed(self._undo):
            undo()
        for scene in self._scenes.every():
            for layer in scene.layers:
                _delete(layer)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _work(self) -> Generator[None, None, None]:
        pack, project = self._pack, self._project or QgsProject()
        if self._project is None:
            self._undo.append(partial(_delete, project))
        flow = PageFlow(project, pack.title)
        self._undo.append(partial(_delete, flow.layout))
        set_for_print(flow.layout)
        yield from fill_pages(flow, pack, self._scenes)
        yield from export(flow.layout, pack.title, self.pdf)
        if self._project:
            names = [*(each.title for each in pack.maps), *(each.name for each in pack.zone_pages)]
            maps = zip(names, (scene.layers for scene in self._scenes.every()))
            yield from join_project(project, flow.layout, pack.title, maps, self._undo)
            self.layout_name = flow.layout.name()


def _delete(own: sip.simplewrapper) -> None:
    """Now, and on this thread. Python's collector would do it later, on any."""
    if not sip.isdeleted(own):
        sip.delete(own)
