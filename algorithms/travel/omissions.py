"""What each way of travelling leaves out of real trips. A proof holds only as far as they do."""

from __future__ import annotations

from ..inputs import Mode, Travel
from ..words import tr


def omissions(travel: Travel) -> str:
    if travel.matrix:
        return tr("The trips are those of the table, and leave out whatever it does.")
    if travel.friction and travel.friction.class_speeds is not None:
        if travel.elevation:
            return tr("The times leave out waiting, and all that the table of speeds does.")
        return tr("The times leave out waiting, slopes, and all that the table of speeds does.")
    if travel.friction:
        return tr("The times leave out waiting, and whatever else the friction raster does.")
    if travel.roads is None:
        return tr("The trips are as the crow flies, and leave out roads and terrain.")
    if travel.roads.mode == Mode.DRIVING:
        return tr("The times leave out traffic, waits at junctions, turn bans and parking.")
    if travel.roads.mode == Mode.DISTANCE:
        return tr("The trips are lengths of road, and leave out speeds and one-way streets.")
    if travel.elevation:
        return tr("The times leave out waits at crossings, and slopes on the way to a road.")
    return tr("The times leave out slopes and waits at crossings.")
