"""A map in a page that needs no network: QGIS's picture of it, a scale bar and a legend."""

from __future__ import annotations

import base64
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from html import escape
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.PyQt.QtCore import QBuffer, QIODevice
from qgis.PyQt.QtGui import QImage

from ..styles.symbols import round_down
from ..text import number, tr
from .frame import MapFrame
from .scene import Key, MapScene, render

# A larger PNG is stored as a JPEG instead, so that a report can be sent by mail.
MOST_BYTES = 750_000
# A PNG with no more colours than this has one byte to a pixel.
_MOST_COLOURS = 256
_HALO = 'stroke="white" stroke-width="2.6" stroke-linejoin="round" paint-order="stroke"'


@contextmanager
def scratch_folder() -> Iterator[str]:
    """In memory, for the rasters of scenes that are needed only for their pictures."""
    folder = f"/vsimem/{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o700)
    try:
        yield folder
    finally:
        gdal.RmdirRecursive(folder)


def or_excuse(draw: Callable[..., str]) -> Callable[..., str]:
    """An error would take away all the run's outputs, and no picture is worth a finished plan."""

    @wraps(draw)
    def attempt(*given: Any, **named: Any) -> str:
        try:
            return draw(*given, **named)
        except Exception as error:
            warnings.warn(traceback.format_exc(), RuntimeWarning, stacklevel=2)
            text = tr("The map could not be drawn: {cause}").format(cause=repr(error))
            return f"<p>{escape(text)}</p>"

    return attempt


def picture(scene: MapScene) -> str:
    """An SVG element."""
    frame = scene.frame
    image, labels = render(frame, scene.layers)
    size = f'width="{frame.width}" height="{frame.height}"'
    # For those who cannot see the picture.
    names = escape("; ".join(own.labelText for own in labels))
    return "\n".join(
        [
            f'<svg viewBox="0 0 {frame.width} {frame.height}" {size} role="img">',
            f'<desc>{names}</desc><image {size} xlink:href="{_address(image)}"/>',
            _scale_bar(frame),
            f'<rect {size} fill="none" stroke="#aaa" stroke-width="2"/></svg>',
        ]
    )


def figure(svg: str, caption: str) -> str:
    return f'<figure class="map">{svg}<figcaption class="legend">{caption}</figcaption></figure>'


def legend(keys: Iterable[Key]) -> str:
    return "".join(f"<span>{_swatch(key)}{escape(key.label)}</span>" for key in keys)


def size_legend(scene: MapScene) -> str:
    if not scene.sizes:
        return ""
    title = escape(tr("{title}:").format(title=scene.sized_by))
    samples = "".join(_swatch(key) + escape(key.label) for key in scene.sizes)
    return f'<span class="sizes">{title} {samples}</span>'


def _swatch(key: Key) -> str:
    if key.shape == "line":
        # True to a fraction of a pixel, which a browser's boxes are not.
        line = f'<path d="M0 5.5h22" stroke="{key.colour}" stroke-width="{key.size:.1f}"/>'
        return f'<svg style="width:22px;height:10px">{line}</svg>'
    # QGIS's own browser, QtWebKit, has no CSS variables.
    look = f"color:{key.colour};width:{key.size:.1f}px;height:{key.size:.1f}px"
    return f'<i class="{key.shape}" style="{look}"></i>'


def _scale_bar(frame: MapFrame) -> str:
    metres = round_down(frame.metres * frame.width / 4.5)
    text = tr("{} km").format(number(metres / 1000))
    if metres < 1000:
        text = tr("{} m").format(number(metres))
    if frame.is_world:
        text = tr("about {distance}").format(distance=text)
    bar = f'd="M14 {frame.height - 17}v5h{metres / frame.metres:.1f}v-5" fill="none"'
    return (
        f'<path {bar} stroke="white" stroke-width="4"/><path class="scale" {bar} stroke="#222"/>'
        f'<text x="18" y="{frame.height - 18}" font-size="11" {_HALO}>{escape(text)}</text>'
    )


def _address(image: QImage) -> str:
    """The picture as a data URL."""
    few = image.convertToFormat(QImage.Format.Format_Indexed8, _palette(image))
    for kind, quality in (("png", -1), ("jpeg", 85), ("jpeg", 60), ("jpeg", 25)):
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        is_saved = (few if kind == "png" else image).save(buffer, kind, quality)
        if is_saved and buffer.size() <= MOST_BYTES:
            break
    return f"data:image/{kind};base64,{base64.b64encode(bytes(buffer.data())).decode()}"


def _palette(image: QImage) -> list[int]:
    """Each next colour is the one that is missed most. Qt's own choice would merge pale shades."""
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    colours, counts = np.unique(pixels[::3], return_counts=True)
    channels = [(colours >> shift & 255).astype(np.float32) for shift in (0, 8, 16)]
    missed = np.full(len(colours), np.inf)
    chosen = [int(counts.argmax())]
    for _ in range(min(len(colours), _MOST_COLOURS) - 1):
        error = sum((own - own[chosen[-1]]) ** 2 for own in channels)
        missed = np.minimum(missed, counts * error)
        chosen.append(int(missed.argmax()))
    return list(colours[chosen].tolist())
