"""The layers of the pack's maps, at the sizes that they have on the page. Any thread makes them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qgis.core import (
    QgsFillSymbol,
    QgsInvertedPolygonRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....algorithms.geometry.paths import Paths
from ...reports.frame import PIXEL_MM, MapFrame
from ...reports.map import Map
from ...reports.map_layers import MapLayers
from ...reports.pack.content import Pack, ZonePage
from ...reports.scene import MapScene
from ...run import Run
from .flow import WIDTH
from .lettering import ACCENT

# In mm. Maps go two abreast. An odd last one is larger, but leaves half its page for a table.
GAP = 5.0
_HALF_WIDTH = (WIDTH - GAP) / 2
_TALLEST_HALF, _TALLEST_WHOLE, _ZONE_HEIGHT = 95.0, 110.0, 100.0
# A raster's pixels to a CSS pixel: 288 to the inch.
FINE = 3
# A layer with more is smaller in the PDF as a picture, and quicker to show.
_MOST_VERTICES = 150_000


@dataclass(frozen=True)
class PackScenes:
    """One for each of the pack's `maps`, and of its `zone_pages`."""

    maps: list[MapScene]
    zones: list[MapScene]

    def every(self) -> list[MapScene]:
        return [*self.maps, *self.zones]


def make_scenes(run: Run, pack: Pack, folder: str) -> PackScenes:
    scenes = PackScenes([], [])
    for each, frame in zip(pack.maps, _frames(pack)):
        run.check_cancel()
        scenes.maps.append(each.map.on(frame, folder))
    for page in pack.zone_pages:
        run.check_cancel()
        if pack.zone_map:
            scenes.zones.append(_zone_scene(pack.zone_map.map, page, folder))
    for scene in scenes.every():
        _flatten_dense(scene)
    return scenes


def _flatten_dense(scene: MapScene) -> None:
    for layer in scene.layers:
        if isinstance(layer, QgsVectorLayer):
            shapes = (feature.geometry() for feature in layer.getFeatures())
            if sum(shape.constGet().nCoordinates() for shape in shapes) > _MOST_VERTICES:
                layer.renderer().setForceRasterRender(True)


def _frames(pack: Pack) -> list[MapFrame]:
    """All have the extent of the first."""
    if not pack.maps:
        return []
    half = pack.maps[0].map.frame(int(_TALLEST_HALF / PIXEL_MM), int(_HALF_WIDTH / PIXEL_MM))
    half = replace(half, fine=FINE)
    times = min(WIDTH / half.width, _TALLEST_WHOLE / half.height) / PIXEL_MM
    width = int(half.width * times)
    times = width / half.width
    whole = replace(
        half, metres=half.metres / times, width=width, height=round(half.height * times)
    )
    pairs, odd = divmod(len(pack.maps), 2)
    return [half] * 2 * pairs + [whole] * odd


def _zone_scene(drawn: Map, page: ZonePage, folder: str) -> MapScene:
    """With a veil over all that is outside the zone."""
    outline = Paths.from_wkb([page.wkb])
    scene = drawn.scene((WIDTH, _ZONE_HEIGHT), folder, (outline.xy, page.crs), FINE)
    sheet = MapLayers(scene.frame, [], folder)
    sheet.fill(page.name, outline.moved(scene.frame.place(outline.xy, page.crs)), ["#ffffff"])
    look = {"color": "255,255,255,165", "outline_color": ACCENT, "outline_width": "0.4"}
    veil = QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({**look, "joinstyle": "round"}))
    sheet.layers[0].setRenderer(QgsInvertedPolygonRenderer(veil))
    return replace(scene, layers=[*sheet.layers, *scene.layers])
