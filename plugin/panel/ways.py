"""The ways of travelling that step 2 offers, and which travel settings count under each."""

from __future__ import annotations

from dataclasses import dataclass

from ...processing_provider.parameters import travel as t
from ...processing_provider.text import tr

# Projects store these.
STRAIGHT, BY_ROAD, BY_TRANSIT = "straight", "roads", "transit"
OVER_FRICTION, OVER_LAND, AS_IN_FILE = "friction", "land cover", "file"

# In this order. All the others are folded away.
UP_FRONT = (
    *(t.TRAVEL, t.FRICTION, t.LAND_COVER, t.GTFS, t.DEPARTURE),
    *(t.ROADS, t.MODE, t.SPEEDS, t.BARRIERS),
)
_OF_STREETS = (t.CLOSURES, t.SPEED_FIELD, t.TIE_M, t.JOIN_M, t.JOIN_CROSSINGS)
_OF_ROADS = (*_OF_STREETS, t.MODE, t.SPEED_PERCENT, t.DIRECTION_FIELD)
_OF_COUNTRY = (t.ROADS, t.BARRIERS, t.ELEVATION, t.TRIP)
_OF_RIDES = (t.DEPARTURE, t.WINDOW_MINUTES, t.MAX_RIDES, t.MAX_WALK_MINUTES)


@dataclass(frozen=True)
class WayOfTravel:
    """It `needs` some settings and `takes` others, and more `with_roads`."""

    label: str
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    with_roads: tuple[str, ...] = ()

    def settings(self, has_roads: bool) -> tuple[str, ...]:
        return (*self.needs, *self.takes, *(self.with_roads if has_roads else ()))


def ways() -> dict[str, WayOfTravel]:
    return {
        STRAIGHT: WayOfTravel(tr("In straight lines"), takes=(t.BARRIERS,)),
        BY_ROAD: WayOfTravel(
            tr("By road"),
            needs=(t.ROADS,),
            takes=(t.TRIP, t.ELEVATION, t.WALK_KMH, t.OFF_ROAD_KMH),
            with_roads=(*_OF_ROADS, t.SPEEDS, t.JUNCTION_DELAYS),
        ),
        BY_TRANSIT: WayOfTravel(
            tr("By public transport"),
            needs=(t.GTFS,),
            takes=(*_OF_RIDES, t.ROADS, t.TRIP, t.WALK_KMH),
            with_roads=(*_OF_STREETS, t.ELEVATION, t.OFF_ROAD_KMH),
        ),
        OVER_FRICTION: WayOfTravel(
            tr("Across country, by friction"),
            needs=(t.FRICTION,),
            takes=(*_OF_COUNTRY, t.FRICTION_UNITS),
            with_roads=(*_OF_ROADS, t.SPEEDS, t.WALK_KMH),
        ),
        OVER_LAND: WayOfTravel(
            tr("Across country, by land cover"),
            needs=(t.LAND_COVER, t.SPEEDS),
            takes=_OF_COUNTRY,
            with_roads=(*_OF_ROADS, t.WALK_KMH),
        ),
        AS_IN_FILE: WayOfTravel(tr("As in a travel file"), needs=(t.TRAVEL,)),
    }
