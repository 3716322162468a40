"""Putting outputs on the canvas: named, styled, and stacked so that none hides another."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer

from ..run import Run
from .styles.symbols import RANK, Style, apply_style

# QGIS does not keep a post-processor's Python half alive, and silently skips one that has gone.
_waiting: set[_Presenter] = set()


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style | None) -> None:
        super().__init__()
        self._style = style
        _waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_style(layer, self._style)
        # Later versions of QGIS add the layer to the tree only after this call.
        QTimer.singleShot(0, partial(self._finish, context.project(), layer.id()))

    def _finish(self, project: QgsProject | None, layer_id: str) -> None:
        _waiting.discard(self)
        if project:
            restack(project, layer_id)


def is_loading(run: Run) -> bool:
    return bool(run.context.project() and run.context.layersToLoadOnCompletion())


def present(run: Run, identifier: str, style: Style | None, title: str) -> None:
    if not run.context.willLoadLayerOnCompletion(identifier):
        return
    details = run.context.layerToLoadOnCompletionDetails(identifier)
    details.setPostProcessor(_Presenter(style))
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


def _withdraw(context: QgsProcessingContext, identifier: str) -> None:
    layers = context.layersToLoadOnCompletion()
    layers.pop(identifier, None)
    context.setLayersToLoadOnCompletion(layers)


def restack(project: QgsProject, layer_id: str) -> None:
    """Sink a layer below those of ours that it would hide: points over lines over areas."""
    node = project.layerTreeRoot().findLayer(layer_id)
    if node is None or node.layer() is None:
        return
    group, rank = node.parent(), int(node.layer().customProperty(RANK, 0))
    siblings = group.children()
    ranks = [
        int(layer.customProperty(RANK, 0))
        if (layer := getattr(sibling, "layer", lambda: None)())
        else 0
        for sibling in siblings
    ]
    place = siblings.index(node)
    lowest = max((k for k in range(place + 1, len(siblings)) if ranks[k] > rank > 0), default=None)
    if lowest is not None:
        group.insertChildNode(lowest + 1, node.clone())
        group.removeChildNode(node)
