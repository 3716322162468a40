"""Taking turns to open layers.

QGIS can deadlock when two threads open one GeoPackage at the same moment: its OGR provider takes
a global lock and the file's lock in either order. Two runs that name the same file would do that.
"""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

# Whoever has the turn may be waiting for the main thread, for a password, so no wait is final.
PATIENCE_SECONDS = 20
_turn = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Wrap every call that may turn a path into a vector layer."""
    # GDAL spills the index of a large OpenStreetMap file into the working folder, unless told.
    if not gdal.GetConfigOption("CPL_TMPDIR"):
        gdal.SetConfigOption("CPL_TMPDIR", tempfile.gettempdir())
    has_turn = _turn.acquire(timeout=PATIENCE_SECONDS)
    try:
        yield
    finally:
        if has_turn:
            _turn.release()
