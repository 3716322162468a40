import zlib

import numpy as np
import pytest
from layers import column, layer, opened, run
from osgeo import gdal

from facility_networks.processing_provider.reading.osm_elements import read_elements

pytestmark = pytest.mark.usefixtures("provider")

# A crossing with lights, where the turn from the west to the north is banned. The south is linked
# to the east through a bollard.
PLACES = {1: (0, 0), 2: (-1, 0), 3: (1, 0), 4: (0, 1), 5: (0, -1), 6: (1, 1), 7: (0.5, -0.5)}
NODE_TAGS = {1: ("highway", "traffic_signals"), 7: ("barrier", "bollard")}
WAYS = {11: (2, 1), 12: (1, 3), 13: (1, 4), 14: (1, 5), 15: (3, 6, 4), 16: (5, 7, 3)}
STOPS = [(-0.5, 0), (0, 0.5), (0.5, 0), (0.3, -0.7), (0.7, -0.3)]


def degrees(x, y):
    """About 445 m to a unit, at the equator."""
    return round(9 + 0.004 * x, 7), round(0.004 * y, 7)


@pytest.fixture
def town(tmp_path):
    def tag(*pair):
        return '<tag k="{}" v="{}"/>'.format(*pair) if pair else ""

    nodes = [
        '<node id="{}" lon="{}" lat="{}">{}</node>'.format(
            k, *degrees(*xy), tag(*NODE_TAGS.get(k, ()))
        )
        for k, xy in PLACES.items()
    ]
    ways = [
        f'<way id="{k}">'
        + "".join(f'<nd ref="{ref}"/>' for ref in refs)
        + tag("highway", "residential")
        + "</way>"
        for k, refs in WAYS.items()
    ]
    members = [("way", 13, "to"), ("node", 1, "via"), ("way", 11, "from")]
    ban = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*own) for own in members)
    ban += tag("type", "restriction") + tag("restriction", "no_left_turn")
    path = tmp_path / "town.osm"
    body = "\n".join([*nodes, *ways, f'<relation id="21">{ban}</relation>'])
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}\n</osm>')
    return str(path)


def seconds(roads, **more):
    rows = [("POINT({} {})".format(*degrees(*xy)), k) for k, xy in enumerate(STOPS)]
    stops = layer("Point", rows, "k:integer", crs="EPSG:4326")
    ends = {"ORIGINS": stops, "DESTINATIONS": stops, "ORIGIN_ID": "k", "DESTINATION_ID": "k"}
    output = run("traveltimes", ROADS=roads, **ends, **more)["OUTPUT"]
    found = np.full((len(STOPS), len(STOPS)), np.inf)
    pairs = tuple(np.array(column(output, name), int) for name in ("from_id", "to_id"))
    found[pairs] = 60 * np.array(column(output, "minutes"))
    return found


def test_a_file_and_its_geopackage_and_its_prepared_roads_give_the_same_trips(town, tmp_path):
    trips = seconds(town)
    assert trips[1, 0] == pytest.approx(64 + 1 + 3.75, abs=0.5)
    assert trips[0, 1] == pytest.approx(3 * 64 + 3 + 20 + 3.75, abs=1.5)
    assert trips[3, 4] > 3 * 60
    package = str(tmp_path / "town.gpkg")
    gdal.VectorTranslate(package, town, format="GPKG")
    assert seconds(f"{package}|layername=lines") == pytest.approx(trips, abs=0.01)
    for ending in ("gpkg", "shp"):
        links = run("prepareroads", ROADS=town, OUTPUT=str(tmp_path / f"links.{ending}"))["OUTPUT"]
        assert seconds(links) == pytest.approx(trips, abs=0.01)
    stops = [*column(links, "from_stop"), *column(links, "to_stop")]
    assert (stops.count("signal"), stops.count("barrier to cars")) == (4, 2)
    link_of = dict(zip(column(links, "source_id"), opened(links).getFeatures()))
    assert str(link_of[13]["link_id"]) in (link_of[11]["from_bans"], link_of[11]["to_bans"])


def test_prepared_roads_take_the_settings_of_a_travel_file(town, tmp_path):
    point = layer("Point", [("POINT({} {})".format(*degrees(0.8, 0)), 1)], crs="EPSG:4326")
    settings = {"SPEED_PERCENT": 50, "JUNCTION_DELAYS": False, "CLOSURES": point}
    travel = run("describetravel", ROADS=town, OUTPUT=str(tmp_path / "wet.json"), **settings)
    prepared = run("prepareroads", TRAVEL=travel["OUTPUT"])
    links = prepared["OUTPUT"]
    assert "does not use" not in prepared["warnings"]
    assert column(links, "closed").count("yes") == 1
    assert set(column(links, "delays")) == {"no"}
    trips = seconds(None, TRAVEL=travel["OUTPUT"])
    assert trips[1, 0] == pytest.approx(2 * 64, abs=0.5)
    assert seconds(links) == pytest.approx(trips, abs=0.01)


def test_a_packed_file_has_the_barriers_that_gdal_finds(data):
    path = str(data / "roads" / "porto_alegre.osm.pbf")
    nodes = read_elements(path, lambda: None)[1]
    dataset = gdal.OpenEx(path)
    barriers = {
        int(own["osm_id"]): (*own.geometry().GetPoint_2D(), own["barrier"])
        for own in dataset.GetLayerByName("points")
        if own["barrier"]
    }
    found = {k: own for k, own in nodes.items() if "barrier" in own.tags}
    assert found.keys() == barriers.keys() and barriers
    for k, (lon, lat, kind) in barriers.items():
        assert (found[k][:2], found[k].tags["barrier"]) == (
            pytest.approx((lon, lat), abs=1e-9),
            kind,
        )


def test_a_packed_file_gives_restrictions_with_their_roles(tmp_path):
    def varints(*values):
        made = bytearray()
        for value in values:
            while value > 127:
                made.append(value & 127 | 128)
                value >>= 7
            made.append(value)
        return bytes(made)

    def steps(*values):
        return varints(*(2 * abs(step) - (step < 0) for step in np.diff([0, *values]).tolist()))

    def field(number, *parts):
        data = b"".join(parts)
        return varints(number << 3 | 2, len(data)) + data

    words = ["", "type", "restriction", "no_left_turn", "from", "via", "to", "barrier", "gate"]
    refs = [5_000_000_000, 5_000_000_001, 5_000_000_002]
    places = field(8, steps(-300, 10, 20)), field(9, steps(-1_790_000_000, 5, 1_790_000_000))
    # The first node has a tag with an empty value, which is written as the end of a list is.
    dense = field(2, field(1, steps(*refs)), *places, field(10, varints(1, 0, 0, 0, 7, 8, 0)))
    members = (
        field(8, varints(6, 5, 4)),
        field(9, steps(13, refs[1], 11)),
        field(10, varints(1, 0, 1)),
    )
    relation = field(4, varints(8, 21), field(2, varints(1, 2)), field(3, varints(2, 3)), *members)
    table = field(1, *(field(1, word.encode()) for word in words))
    blob = field(3, zlib.compress(table + field(2, dense) + field(2, relation)))
    header = field(1, b"OSMData") + varints(3 << 3, len(blob))
    path = tmp_path / "town.osm.pbf"
    path.write_bytes(len(header).to_bytes(4, "big") + header + blob)
    (found,), nodes = read_elements(str(path), lambda: None)
    assert found.tags == {"type": "restriction", "restriction": "no_left_turn"}
    assert found.members == [("to", "way", 13), ("via", "node", refs[1]), ("from", "way", 11)]
    assert nodes == {refs[1]: (5e-7, 1e-6, {}), refs[2]: (179, 2e-6, {"barrier": "gate"})}
