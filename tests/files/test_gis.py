"""GIS files, Parquet and routes."""

import io
import json
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyogrio.raw
import pytest
import shapely
from pyarrow import parquet

from stream.files.items import Observer, UnreadableFile
from stream.files.route import read_route

# Web Mercator by its definition: x = R * longitude, y = R * asinh(tan(latitude)).
PLACES = [(52.52, 13.4), (52.53, 13.41), (52.51, 13.43)]
MERCATOR = [6378137 * np.array([b, np.arcsinh(np.tan(a))]) for a, b in np.radians(PLACES)]
LON_LAT = [place[::-1] for place in PLACES]
KML = (
    '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
)
MARKS = [
    f"<Placemark><name>p{n}</name><Point><coordinates>{x},{y},0</coordinates></Point></Placemark>"
    for n, (x, y) in enumerate(LON_LAT)
]
GPX = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'
TRACK = "<trk><name>bike</name><trkseg>{}</trkseg></trk>".format(
    "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><time>2020-01-01T00:00:0{n}Z</time></trkpt>'
        for n, (lat, lon) in enumerate(PLACES)
    )
)


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def written(folder, suffix, shapes, crs="EPSG:3857", layer=None):
    names = np.array([f"p{n}" for n in range(len(shapes))], object)
    path, kind = folder / f"masts.{suffix}", shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), [names], ["name"], layer=layer, geometry_type=kind, crs=crs
    )
    if suffix == "shp":
        return zipped({f"in/{each.name}": each.read_bytes() for each in folder.glob("masts.*")})
    return path.read_bytes()


def as_parquet(columns, metadata=None):
    saved = io.BytesIO()
    parquet.write_table(pa.table(columns, metadata=metadata), saved)
    return saved.getvalue()


NAMES = {"name": ["p0", "p1", "p2"]}
GEO = {"geo": json.dumps({"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}})}
FILES = {
    "kml": lambda _: KML.format(
        f"<Folder>{MARKS[0]}</Folder><Folder>{''.join(MARKS[1:])}</Folder>"
    ),
    "kmz": lambda _: zipped({"doc.kml": KML.format("".join(MARKS)), "icon.png": ""}),
    "gpx": lambda _: GPX.format(
        "".join(
            f'<wpt lat="{a}" lon="{b}"><name>p{n}</name></wpt>' for n, (a, b) in enumerate(PLACES)
        )
    ),
    "geopackage": lambda folder: written(folder, "gpkg", shapely.points(MERCATOR)),
    "shapefile": lambda folder: written(folder, "shp", shapely.points(MERCATOR)),
    "parquet": lambda _: as_parquet(
        NAMES | dict(zip(("lat", "lon"), np.array(PLACES).T, strict=True))
    ),
    "geoparquet": lambda _: as_parquet(
        NAMES | {"shape": shapely.to_wkb(shapely.points(LON_LAT))}, GEO
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_points_come_in_degrees_whatever_the_reference_system(read, tmp_path, kind):
    events = read(FILES[kind](tmp_path)).events
    assert [event["device"] for event in events] == NAMES["name"]
    assert np.allclose([(each["lat"], each["lon"]) for each in events], PLACES, rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_points_without_a_reference_system_are_x_and_y(read, tmp_path):
    [event] = read(written(tmp_path, "shp", shapely.points([(3, 4)]), crs=None)).events
    assert (event["x"], event["y"]) == (3, 4)


def test_file_without_points_says_so(refusal, tmp_path):
    assert "has points" in refusal(written(tmp_path, "gpkg", [shapely.LineString(MERCATOR)]))


def test_sheet_picks_a_layer(read, refusal, tmp_path):
    written(tmp_path, "gpkg", shapely.points(MERCATOR), layer="old")
    content = written(tmp_path, "gpkg", shapely.points(MERCATOR[:1]), layer="new")
    assert "layers old, new" in read(content).notes
    assert len(read(content, sheet="new").clean()) == 1
    assert "none of old, new" in refusal(content, sheet="other")


def test_gpx_track_is_a_device_and_a_waypoint_stays_while_it_lasts(read):
    reading = read(GPX.format('<wpt lat="52.5" lon="13.5"><name>hut</name></wpt>' + TRACK))
    assert [event[2:] for event in reading.clean() if event[1] == "bike"] == PLACES
    assert [event[0] for event in reading.clean() if event[1] == "hut"] == ["join", "move"]


def test_timestamps_of_parquet_order_a_trace(read):
    times = pa.array([9_000, 5_000], pa.timestamp("ms"))
    reading = read(as_parquet({"id": [7, 7], "time": times, "x": [2.0, 1.0]}))
    assert (reading.clean(), reading.times) == ([("join", "7", 1), ("move", "7", 2)], [5, 9])


@pytest.mark.parametrize(("kind", "module"), [("kml", "pyogrio"), ("parquet", "pyarrow")])
def test_missing_extra_is_named(refusal, monkeypatch, tmp_path, kind, module):
    content = FILES[kind](tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    assert "pip install 'rangecast[gis]'" in refusal(content)


def test_file_opens_no_other_file(read, refusal, tmp_path):
    other = tmp_path / "other.kml"
    other.write_text(KML.format(MARKS[1]))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    assert [event["device"] for event in read(KML.format(MARKS[0] + link)).events] == ["p0"]

    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    (tmp_path / "virtual.gpx").write_text(virtual)
    assert len(pyogrio.read_arrow(tmp_path / "virtual.gpx")[1]) == 1
    assert "not a valid" in refusal(zipped({"virtual.gpx": virtual}))

    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>'
    assert "entities" in refusal(zipped({"doc.kml": entity}))


def line(*parts):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": part},
            "properties": {},
        }
        for part in parts
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


ROUTES = {
    "geojson": lambda _: line(LON_LAT),
    "geojson in two pieces": lambda _: line(LON_LAT[:2], LON_LAT[1:]),
    "bare line": lambda _: json.dumps({"type": "LineString", "coordinates": LON_LAT}),
    "table": lambda _: "road,lat,lon\n" + "".join(f"B1,{lat},{lon}\n" for lat, lon in PLACES),
    "gpx track": lambda _: GPX.format(TRACK),
    "kml points": FILES["kml"],
    "shapefile": lambda folder: written(folder, "shp", [shapely.LineString(MERCATOR)]),
}


@pytest.mark.parametrize("kind", ROUTES)
def test_route_is_a_line_or_a_table_of_points(tmp_path, kind):
    content, path = ROUTES[kind](tmp_path), tmp_path / "road"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    points = [(point["lat"], point["lon"]) for point in read_route(str(path), Observer())]
    assert np.allclose(points, PLACES, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("content", "message"),
    [(line([(0, 0), (1, 1)], [(2, 2), (3, 3)]), "do not join"), ("x,y\n1,2\n3,NA\n", "'NA'")],
)
def test_route_with_a_hole_is_refused(tmp_path, content, message):
    (tmp_path / "road").write_text(content)
    with pytest.raises(UnreadableFile, match=message):
        read_route(str(tmp_path / "road"), Observer())


def road(name, points):
    path = " ".join(f"{x},{y}" for x, y in points)
    return (
        f"<Placemark><name>{name}</name>"
        f"<LineString><coordinates>{path}</coordinates></LineString></Placemark>"
    )


SHORE, HILL = [(1, 5), (2, 5), (3, 5)], [(1, 5.001), (2, 6), (3, 5)]
ALTERNATIVES = {
    "kml": KML.format(road("shore road", SHORE) + road("hill road", HILL)),
    "fork": KML.format(road("shore road", SHORE) + road("hill road", [(1, 5), (1.5, 5), (2, 9)])),
    "table": "shape_id,lon,lat\n"
    + "".join(f"shore road,{x},{y}\n" for x, y in SHORE)
    + "".join(f"hill road,{x},{y}\n" for x, y in HILL),
}


@pytest.mark.parametrize("kind", ALTERNATIVES)
def test_alternative_lines_of_a_route_are_a_question(tmp_path, kind):
    (path := tmp_path / "road").write_text(ALTERNATIVES[kind])
    with pytest.raises(
        UnreadableFile, match="--route-line 'shore road' or --route-line 'hill road'"
    ):
        read_route(str(path), Observer())
    for chosen in ("shore road", "1"):
        assert [
            (at["lon"], at["lat"]) for at in read_route(str(path), Observer(), [chosen])
        ] == SHORE
    assert len(read_route(str(path), Observer(), ["1", "2"])) == 5


def test_piece_of_a_route_that_was_drawn_backwards_is_joined(tmp_path):
    (path := tmp_path / "road").write_text(line(SHORE, [(5, 6), (4, 5), (3, 5)]))
    assert [at["lon"] for at in read_route(str(path), Observer())] in (
        [1, 2, 3, 4, 5],
        [5, 4, 3, 2, 1],
    )


def test_kml_with_a_folder_for_each_site_is_opened_once_and_said_briefly(read, monkeypatch):
    opened, read_arrow = [], pyogrio.read_arrow
    monkeypatch.setattr(
        pyogrio, "read_arrow", lambda *a, **k: opened.append(a) or read_arrow(*a, **k)
    )
    content = KML.format(
        "".join(
            f"<Folder><name>site {n}</name>{MARKS[n % 3].replace('<name>', f'<name>{n}')}</Folder>"
            for n in range(60)
        )
    )
    reading = read(content)
    assert [event["device"] for event in reading.events] == [f"{n}p{n % 3}" for n in range(60)]
    assert (len(opened), "site 59" in reading.notes) == (1, False)
    assert read(content, sheet="site 7").clean() == [("join", "7p1", *PLACES[1])]
