"""The look of our stores and of our share, the same on the canvas and in the report."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ..reading.own_outputs import STORE_SIZE
from ..text import tr
from .allocation import homes_style
from .classes import Classes, range_labels
from .facilities import facility_style
from .fields import describe_field
from .symbols import Style

RIVAL = "#4d4d4d"
# Fixed, so that any two maps can be compared. Blue and orange are kept for the stores.
SHARE_PERCENTS = (5, 10, 20, 30, 40, 50, 75)
SHARE_COLOURS = (
    "#fbf3dc",
    "#f6e0d4",
    "#ecc6d0",
    "#dba6cb",
    "#bf82c0",
    "#9c5eb0",
    "#753b98",
    "#461a68",
)
_NO_SHARE = "#bdbab4"


def share_classes() -> Classes:
    """Of shares from 0 to 1. The first class is none at all."""
    spans = range_labels(SHARE_PERCENTS, tr("{}%").format)
    labels = [tr("{range} ours", "of the customers").format(range=span) for span in spans]
    return Classes(
        [0.0, *(percent / 100 for percent in SHARE_PERCENTS)],
        [_NO_SHARE, *SHARE_COLOURS],
        [tr("None ours", "of the customers"), *labels],
    )


def share_style(is_points: bool, cell_m: float = 0.0, blank: str = "") -> Style:
    def describe(layer: QgsVectorLayer) -> None:
        describe_field(layer, "share", tr("Our share (0 to 1)"), 3)
        describe_field(layer, "share_before", tr("Our share today (0 to 1)"), 3)

    return homes_style("share", share_classes(), describe, is_points, cell_m, blank)


def store_style(pinned: int) -> Style:
    """`pinned` is as in `facility_style`."""
    sites = facility_style(tr("Share that it adds (points)"), pinned, "customers", tr("Customers"))

    def draw(layer: QgsVectorLayer) -> None:
        sites.draw(layer)
        describe_field(layer, STORE_SIZE, tr("Size, as used"), 2)
        describe_field(layer, "customers", tr("Customers (people)"), 0)
        describe_field(layer, "customers_before", tr("Customers today"), 0)
        describe_field(layer, "from_rivals", tr("Won from rivals"), 0)
        describe_field(layer, "from_own", tr("Taken from our own stores"), 0)
        describe_field(layer, "from_nowhere", tr("Had no store in reach"), 0)

    return Style(sites.rank, draw)
