import csv
from pathlib import Path

import numpy as np
import pytest
from layers import at, column, geometries, layer, opened, run, saved, square, tiff
from networks import cost_of, road_km
from osgeo import gdal
from pyproj import Geod, Transformer
from qgis.core import QgsProcessingException, QgsRenderContext
from scipy.sparse.csgraph import minimum_spanning_tree

from facility_networks.processing_provider.styles.network import LINK_STYLE, WEAK, hub_style
from facility_networks.processing_provider.styles.symbols import apply_style

pytestmark = pytest.mark.usefixtures("provider")
CORNERS = {"007": (0, 0), "B": (30, 0), "C": (30, 40), "D": (0, 40)}


def towns(places, fields="code:string population:integer name:string"):
    rows = [(f"POINT({at(*xy)})", code, 1000, f"<b>{code}") for code, xy in places.items()]
    return layer("Point", rows, fields, name="towns")


def lines(*paths):
    wkt = (f"LINESTRING({', '.join(at(*xy) for xy in path)})" for path in paths)
    return layer("LineString", [(text, 0) for text in wkt])


def table(folder, text):
    (folder / "flows.csv").write_bytes(text.encode())
    return str(folder / "flows.csv")


def test_towns_beside_a_railway_build_only_their_spurs():
    beside = towns({"A": (0, 0), "B": (100, 0), "C": (50, 30)})
    railway = lines([(0, 0), (100, 0)])
    result = run("optimalnetwork", FACILITIES=beside, EXISTING_LINKS=railway, TRAVEL_WEIGHT=0)
    figures = [result[name] for name in ("LENGTH_KM", "MEAN_TRIP_KM", "TOTAL_LENGTH_KM")]
    assert figures == pytest.approx([30, (100 + 80 + 80) / 3, 130])


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_its_own_straight_links_are_boarded_only_at_their_ends(suffix, tmp_path):
    ends, middle = {"A": (0, 0), "B": (100, 0)}, {"C": (50, 1), "D": (20, 9)}
    first = run("optimalnetwork", FACILITIES=towns(ends), OUTPUT=str(tmp_path / f"n{suffix}"))
    given = {
        "FACILITIES": towns({**ends, **middle}),
        "EXISTING_LINKS": first["OUTPUT"],
        "GAMMA": "0",
    }
    direct = run("optimalnetwork", **given)
    assert direct["LENGTH_KM"] == pytest.approx(np.hypot(20, 9) + np.hypot(30, 8))
    tapped = run("optimalnetwork", LINK_REACH_KM=2, **given, OUTPUT=str(tmp_path / f"t{suffix}"))
    assert tapped["LENGTH_KM"] == pytest.approx(9)
    assert column(tapped["OUTPUT"], "to_id").count(-1) == 3
    again = run("optimalnetwork", **{**given, "EXISTING_LINKS": tapped["OUTPUT"]})
    assert (again["LENGTH_KM"], again["MEAN_TRIP_KM"]) == pytest.approx((0, tapped["MEAN_TRIP_KM"]))


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,trips\n007,C,30\nc,7,10.0\nB,D,10\nB,B,99\nB,Z,49\nB,C,\n",
        "\ufeffFrom;To;Tonnage\r\n7; c ;30,0\r\nc;7;10\r\nB;D;10\r\nB;B;99\r\nB;Z;49\r\nB;c;\r\n",
    ],
)
def test_flows_are_matched_and_links_carry_names_and_shares(text, tmp_path):
    result = run(
        "optimalnetwork",
        FACILITIES=towns(CORNERS, "code:string other:integer name:string"),
        FLOWS=table(tmp_path, text),
        NODES="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    links = zip(
        *(column(result["OUTPUT"], name) for name in ("from_id", "to_name", "flow", "share"))
    )
    assert {("007", "<b>C", 40, 0.8), ("B", "<b>D", 10, 0.2)} < set(links)
    assert column(result["NODES"], "share") == pytest.approx([0.8, 0.2, 0.8, 0.2])
    assert result["TOTAL_POPULATION"] is None
    assert "1 row with 24.7% of the traffic is left out: 'Z'" in result["warnings"]
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;C" in page
    assert page.index("<svg") < page.index("γ")


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("a,b,c\nB,C,1\n", {}, "choose .*FLOW_FROM"),
        ("from,to,n\nX,Y,1\n", {}, "No id in 'flows'"),
        ("from,to,n\nB,C,-1\n", {}, "cannot be negative"),
        ("from,to,n\nB,B,1\n", {}, "no traffic between two"),
        ("from,to,n\n", {}, "no rows"),
        ("from,to,n\n1000,C,1\n", {"ID_FIELD": "population"}, "have the same 'population'"),
        ("from,to,n\nB,C,1\n", {"NAME_FIELD": "label"}, "no field 'label'"),
    ],
)
def test_bad_flows_are_refused_by_name(text, given, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        run("optimalnetwork", FACILITIES=towns(CORNERS), FLOWS=table(tmp_path, text), **given)


def test_polygons_are_linked_along_roads_whichever_way_those_run():
    sites = layer(
        "Polygon",
        [(square(x - 1, y - 1, 2), 5) for x, y in ((0, 0), (30, 0), (30, 40))],
        "population:integer",
    )
    road = f"LINESTRING({at(0, 0)}, {at(0, 40)}, {at(30, 40)}, {at(30, 0)})"
    roads = layer("LineString", [(road, "primary", "yes")], "highway:string oneway:string")
    result = run(
        "optimalnetwork",
        FACILITIES=sites,
        ROADS=roads,
        DELTA=1,
        TRAVEL_WEIGHT=99,
        REPORT="TEMPORARY_OUTPUT",
    )
    assert [line.length() / 1000 for line in geometries(result["OUTPUT"])] == pytest.approx(
        [110, 70, 40]
    )
    assert (result["LENGTH_KM"], result["SHARED_KM"]) == pytest.approx((220, 110))
    assert "110 km of route is shared" in result["log"]


def test_over_friction_links_have_minutes(tmp_path):
    speed = tiff(tmp_path / "speed.tif", np.full((9, 9), 6))
    sites = towns({"A": (0.5, -0.5), "B": (8.5, -0.5)})
    result = run(
        "optimalnetwork",
        FACILITIES=sites,
        FRICTION=speed,
        FRICTION_UNITS=2,
        REPORT="TEMPORARY_OUTPUT",
    )
    assert column(result["OUTPUT"], "minutes") == pytest.approx([80], rel=1e-3)
    assert result["MEAN_MINUTES"] == pytest.approx(80, rel=1e-3)


def test_every_link_is_drawn_once_and_hubs_have_labels_and_a_key(tmp_path):
    sites = saved(towns(CORNERS, "town:string population:integer note:string"), tmp_path / "t.gpkg")
    built = lines([(0, 0), (30, 0), (45, 0)])
    result = run(
        "optimalnetwork", FACILITIES=sites, NAME_FIELD="town", EXISTING_LINKS=built, NODES="memory:"
    )
    links, hubs = opened(result["OUTPUT"]), opened(result["NODES"])
    apply_style(links, LINK_STYLE)
    context, renderer = QgsRenderContext(), links.renderer()
    renderer.startRender(context, links.fields())
    for feature in links.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol, *marks = renderer.symbolsForFeature(feature, context)
        assert [mark.color().name() for mark in marks] == [WEAK] * (feature["cuts_off"] > 0)
        assert (symbol.color().name() == "#56b4e9") == bool(feature["existing"])
    renderer.stopRender(context)
    apply_style(hubs, hub_style())
    assert column(hubs, "name") == list(CORNERS)
    assert '"name"' in hubs.labeling().settings().fieldName
    assert [own.label for own in hubs.renderer().dataDefinedSizeLegend().classes()][:2] == [
        "50%",
        "20%",
    ]


def test_links_say_what_their_loss_cuts_off():
    row = towns({"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (30, 0)})
    result = run("optimalnetwork", FACILITIES=row, TRAVEL_WEIGHT=0, REPORT="TEMPORARY_OUTPUT")
    assert column(result["OUTPUT"], "cuts_off") == pytest.approx([3 / 6, 4 / 6, 3 / 6])
    assert "3 links are single points of failure" in Path(result["REPORT"]).read_text("utf-8")
    links = opened(result["OUTPUT"])
    apply_style(links, LINK_STYLE)
    assert links.renderer().rootRule().children()[-1].symbol().color().name() == WEAK


def test_a_network_that_survives_goes_round_the_block_and_maps_the_dead_end(tmp_path):
    sites = towns({"A": (0, 0), "B": (10, 0), "C": (15, 10)})
    roads = lines([(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)], [(10, 10), (15, 10)])
    given = {"FACILITIES": sites, "SURVIVE": True, "WEAK_STRETCHES": str(tmp_path / "weak.gpkg")}
    result = run("optimalnetwork", **given, ROADS=roads, EFFORT=0, REPORT="TEMPORARY_OUTPUT")
    assert (result["LENGTH_KM"], result["SHARED_KM"]) == pytest.approx((50, 5))
    assert column(result["OUTPUT"], "cuts_off") == [0, 0, 0]
    fields = ("length_km", "cuts_off", "facilities", "off_road")
    weak = [value for name in fields for value in column(result["WEAK_STRETCHES"], name)]
    assert weak == pytest.approx([5, 2 / 3, 1, 0])
    page = Path(result["REPORT"]).read_text("utf-8")
    assert "5 km with no way round" in page
    assert "&lt;b&gt;C" in page.split("Stretches with no way round</h2>")[1].split("<h2")[0]
    with pytest.raises(QgsProcessingException, match="takes 50"):
        run("optimalnetwork", **given, ROADS=roads, EFFORT=0, MAX_LENGTH_KM=45)


def test_a_huddle_beside_a_far_site_is_enlarged_once():
    places = {f"Town {k}": (10 * (k % 6), 10 * (k // 6)) for k in range(30)}
    sites = towns({**places, "Far": (2000, 0)})
    result = run("optimalnetwork", FACILITIES=sites, GAMMA="0", REPORT="TEMPORARY_OUTPUT")
    assert Path(result["REPORT"]).read_text("utf-8").count('<figure class="map">') == 2


def test_airports_cost_what_their_passengers_make_of_the_links(data):
    with (data / "flows/us_airports.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: -int(row["passengers_out"]))
    rows = rows[:25] + [row for row in rows if row["code"] in ("GUM", "SJU", "ANC")]
    place = {row["code"]: k for k, row in enumerate(rows)}
    sites = [(f"POINT({row['lon']} {row['lat']})", row["code"]) for row in rows]
    flows, traffic = data / "flows/us_passengers.csv", np.zeros((len(rows),) * 2)
    with flows.open() as file:
        for leg in csv.DictReader(file):
            if leg["origin"] in place and leg["destination"] in place:
                traffic[place[leg["origin"]], place[leg["destination"]]] += int(leg["passengers"])
    airports = layer("Point", sites, "code:string", "EPSG:4326")
    result = run("optimalnetwork", FACILITIES=airports, FLOWS=str(flows), DELTA=0.5, EFFORT=0)
    sphere, lonlat = (
        Geod(a=6371008.8, f=0),
        [(float(row["lon"]), float(row["lat"])) for row in rows],
    )
    apart = np.array([[sphere.inv(*a, *b)[2] for a in lonlat] for b in lonlat])
    ends = ([place[code] for code in column(result["OUTPUT"], end)] for end in ("from_id", "to_id"))
    expected = cost_of(apart, traffic + traffic.T, list(zip(*ends)), 0.5, result["GAMMA"])
    assert result["COST"] == pytest.approx(expected, rel=1e-9)


def test_the_least_line_on_porto_alegres_roads_is_the_spanning_tree_of_their_distances(
    data, tmp_path
):
    source, roads = f"{data}/roads/porto_alegre.gpkg", str(tmp_path / "roads.gpkg")
    sites = f"{source}|layername=population|subset=healthcare >= 1"
    # Without its tags for bridges and tunnels, of which `road_km` knows nothing.
    gdal.VectorTranslate(roads, source, layers=["roads"], selectFields=["highway"])
    flat = Transformer.from_crs(opened(roads).crs().authid(), "EPSG:31982", always_xy=True)

    def vertices(shape):
        return np.column_stack(
            flat.transform(*np.array([(v.x(), v.y()) for v in shape.vertices()]).T)
        )

    apart = road_km(
        [vertices(line) / 1000 for line in geometries(roads)],
        np.concatenate([vertices(site) / 1000 for site in geometries(sites)]),
    )
    given = {"FACILITIES": sites, "ROADS": roads, "JOIN_M": 0, "TRAVEL_WEIGHT": 0}
    result = run("optimalnetwork", CRS="EPSG:31982", **given)
    assert result["LENGTH_KM"] == pytest.approx(minimum_spanning_tree(apart).sum(), rel=1e-6)
