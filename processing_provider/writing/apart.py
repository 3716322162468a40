"""A cartogram's group in the layer tree. It and the true map are never drawn together.

Ticking the group unticks what else is drawn, and unticking or removing it brings that back. A
backdrop would not do: the labels of the true map are drawn over everything.
"""

from __future__ import annotations

from functools import partial

from qgis.core import QgsLayerTree, QgsLayerTreeGroup, QgsLayerTreeNode
from qgis.PyQt.QtCore import QMetaObject, QObject

# Node properties: the run whose cartogram a group holds, and that a node made way for one.
CARTOGRAM, MADE_WAY = "facility_networks/cartogram", "facility_networks/made_way"
# A root's connections are collected with its Python half, unless something holds that.
_watched: dict[QgsLayerTree, list[QMetaObject.Connection]] = {}


def gather(root: QgsLayerTree, node: QgsLayerTreeNode, key: str, name: str, is_shown: bool) -> None:
    """Move a layer's node into the group of run `key`."""
    watch(root)
    group = next((g for g in _groups(root) if g.customProperty(CARTOGRAM) == key), None)
    if group is None:
        group = root.insertGroup(0, name)
        group.setItemVisibilityChecked(False)
        group.setCustomProperty(CARTOGRAM, key)
    # It may have made way for its own group, if that was ticked before it could be moved.
    node.removeCustomProperty(MADE_WAY)
    node.setItemVisibilityChecked(True)
    _move(node, group)
    group.setItemVisibilityChecked(is_shown)


def keep_out(root: QgsLayerTree, node: QgsLayerTreeNode) -> None:
    """QGIS adds a layer beside the selected one, which may be a cartogram's."""
    if node.parent().customProperty(CARTOGRAM):
        _move(node, root)


def show_true_map(root: QgsLayerTree) -> None:
    for group in _groups(root):
        watch(root)
        group.setItemVisibilityChecked(False)


def watch(root: QgsLayerTree) -> None:
    if root not in _watched:
        _watched[root] = [
            root.visibilityChanged.connect(partial(_toggled, root)),
            root.removedChildren.connect(lambda *_: _bring_back(root)),
        ]


def stop_watching() -> None:
    for connections in _watched.values():
        for connection in connections:
            QObject.disconnect(connection)
    _watched.clear()


def _groups(root: QgsLayerTreeNode) -> list[QgsLayerTreeGroup]:
    """At any depth, since the user may have moved them."""
    found = []
    for node in root.children():
        found += [node] if node.customProperty(CARTOGRAM) else _groups(node)
    return found


def _move(node: QgsLayerTreeNode, to: QgsLayerTreeGroup) -> None:
    parent = node.parent()
    to.insertChildNode(0, node.clone())
    parent.removeChildNode(node)
    if parent.customProperty(CARTOGRAM) and not parent.children():
        parent.parent().removeChildNode(parent)


def _toggled(root: QgsLayerTree, node: QgsLayerTreeNode) -> None:
    if not node.customProperty(CARTOGRAM):
        return
    if node.isVisible():
        _make_way(root, node)
    else:
        _bring_back(root)


def _make_way(parent: QgsLayerTreeNode, shown: QgsLayerTreeNode) -> None:
    for node in parent.children():
        if node is shown or not node.itemVisibilityChecked():
            continue
        if node.customProperty(CARTOGRAM):
            node.setItemVisibilityChecked(False)
        elif shown in _groups(node):
            _make_way(node, shown)
        else:
            node.setCustomProperty(MADE_WAY, True)
            node.setItemVisibilityChecked(False)


def _bring_back(root: QgsLayerTree) -> None:
    if any(group.isVisible() for group in _groups(root)):
        return
    nodes = list(root.children())
    for node in nodes:
        nodes += node.children()
        if node.customProperty(MADE_WAY):
            node.removeCustomProperty(MADE_WAY)
            node.setItemVisibilityChecked(True)
