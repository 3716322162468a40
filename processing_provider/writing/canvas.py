"""Putting outputs on the canvas: named, styled, and stacked so that none hides another."""

from __future__ import annotations

import uuid
import weakref
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QTimer

from ..run import Run
from ..styles.symbols import AREAS, RANK, Style, apply_style
from . import apart, reruns

# QGIS does not keep a post-processor's Python half alive, and silently skips one that has gone.
_waiting: set[_Presenter] = set()


@dataclass
class _Outputs:
    """What one run has written. Its layers are not true maps if it has a `group` for them."""

    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    group: str = ""
    styles: dict[str, Style | None] = field(default_factory=dict)


_running: dict[int, _Outputs] = {}


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style | None, outputs: _Outputs) -> None:
        super().__init__()
        self._style, self._outputs = style, outputs
        _waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if context.project() and reruns.sharing(context.project(), layer.source()):
            # QGIS hands over the project's own layer of this file, which still reads the old one.
            reruns.reopen(layer)
        apply_style(layer, self._style)
        # A model can load true maps and a cartogram at once, and the true ones are seen first.
        has_true_map = any(
            isinstance(other := details.postProcessor(), _Presenter)
            and other._style
            and not other._outputs.group
            for details in context.layersToLoadOnCompletion().values()
        )
        # Later versions of QGIS add the layer to the tree only after this call.
        QTimer.singleShot(0, partial(self._finish, context.project(), layer.id(), has_true_map))

    def _finish(self, project: QgsProject | None, layer_id: str, has_true_map: bool) -> None:
        _waiting.discard(self)
        layer = project.mapLayer(layer_id) if project else None
        if project is None or layer is None:
            return
        root, outputs = project.layerTreeRoot(), self._outputs
        if layer.isSpatial() and not outputs.group:
            apart.show_true_map(root)
        layer = reruns.supersede(project, layer, self._style, outputs.key)
        if node := root.findLayer(layer.id()):
            if outputs.group:
                apart.gather(root, node, outputs.key, outputs.group, is_shown=not has_true_map)
            else:
                apart.keep_out(root, node)
            restack(project, layer.id())
            _open_legend(root.findLayer(layer.id()))


def is_loading(run: Run) -> bool:
    return bool(run.context.project() and run.context.layersToLoadOnCompletion())


def set_apart(run: Run, group: str) -> None:
    """This run's layers go in a group of this name, and are never drawn with a true map."""
    _outputs_of(run).group = group


def present(run: Run, identifier: str, style: Style | None, title: str) -> None:
    outputs = _outputs_of(run)
    outputs.styles[identifier] = style
    if not run.context.willLoadLayerOnCompletion(identifier):
        return
    details = run.context.layerToLoadOnCompletionDetails(identifier)
    details.setPostProcessor(_Presenter(style, outputs))
    # A name that the user or a model chose, or a file's own, is left alone.
    labels = {
        "",
        *(parameter.description() for parameter in run.algorithm.destinationParameterDefinitions()),
    }
    is_named_file = Path(identifier).is_file() and Path(identifier).stem != details.outputName
    if (
        title
        and (details.name in labels or ("|layername=" in identifier and details.name in title))
        and not is_named_file
    ):
        details.name, details.forceName = title, True
    run.undo.append(partial(_withdraw, run.context, identifier))


def _outputs_of(run: Run) -> _Outputs:
    if id(run) not in _running:
        _running[id(run)] = _Outputs()
        weakref.finalize(run, _ended, id(run), run.context.project(), run.outputs).atexit = False
    return _running[id(run)]


def _ended(key: int, project: QgsProject | None, written: dict[str, str]) -> None:
    """Layers that show a file which was written again must follow it, even if nothing is loaded."""
    styles = _running.pop(key).styles
    if project and written:
        reruns.refresh_soon(project, styles)


def _withdraw(context: QgsProcessingContext, identifier: str) -> None:
    layers = context.layersToLoadOnCompletion()
    layers.pop(identifier, None)
    context.setLayersToLoadOnCompletion(layers)


def _open_legend(node: QgsLayerTreeNode) -> None:
    """A node that had no entries when it was added calls itself open, and is drawn shut."""
    for each in (node, node.parent()):
        each.setExpanded(False)
        each.setExpanded(True)


def restack(project: QgsProject, layer_id: str) -> None:
    """Sink a layer below those of ours that it would hide: points over lines over areas.

    Areas also sink below the user's points and lines, as far as nothing else would then hide them.
    """
    node = project.layerTreeRoot().findLayer(layer_id)
    if node is None or node.layer() is None:
        return
    group, rank = node.parent(), int(node.layer().customProperty(RANK, 0))
    siblings = group.children()
    lowest, is_clear = None, True
    for place in range(siblings.index(node) + 1, len(siblings) if rank else 0):
        layer = getattr(siblings[place], "layer", lambda: None)()
        other = int(layer.customProperty(RANK, 0)) if layer else 0
        if other > rank or (not other and rank <= AREAS and _is_thin(layer) and is_clear):
            lowest = place
        is_clear &= bool(other) or _is_thin(layer) or not siblings[place].isVisible()
    if lowest is not None:
        group.insertChildNode(lowest + 1, node.clone())
        group.removeChildNode(node)


def _is_thin(layer: QgsMapLayer | None) -> bool:
    kinds = (QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.LineGeometry)
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() in kinds
