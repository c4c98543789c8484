"""Records wherever a JSON document keeps them."""

import json

import pytest

PLACES = {"mast": (59.33, 18.06), "roof": (59.341, 18.072), "quay": (59.325, 18.081)}
JOINS = [("join", name, *place) for name, place in PLACES.items()]
FLAT = [{"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in PLACES.items()]
NESTED = {name: {"at": {"latitude": lat, "longitude": lon}} for name, (lat, lon) in PLACES.items()}
SHAPES = {
    "nested fields": [{"id": name, **record} for name, record in NESTED.items()],
    "keyed by id": NESTED,
    "keyed, under a key": {"count": 3, "gateways": NESTED},
    "a list under a key": {"offset": 0, "links": [{"rel": "self"}], "data": {"stations": FLAT}},
    "a list beside the map's centre": {"lat": 59, "lon": 18, "stations": FLAT},
    "coordinates": [{"id": name, "coordinates": place[::-1]} for name, place in PLACES.items()],
}


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_joins(read, shape, indent):
    assert read(json.dumps(SHAPES[shape], indent=indent)).clean() == JOINS


@pytest.mark.parametrize("start", ["\n", ""])
def test_wrapped_list_with_a_record_on_each_line(read, start):
    assert read('{"all":[' + start + ",\n".join(map(json.dumps, FLAT)) + "]}").clean() == JOINS


def test_dotted_names_pick_nested_fields(read):
    content = json.dumps(SHAPES["nested fields"])
    assert read(content, columns="x=at.longitude").clean()[0] == ("join", "mast", 18.06)


def test_order_of_an_array_is_a_question(read, refusal):
    content = json.dumps({"all": [{"id": name, "location": at} for name, at in PLACES.items()]})
    assert "lat=location.1,lon=location.2 or --columns lon=location.1,lat=location.2" in refusal(
        content
    )
    assert read(content, columns="lat=location.1,lon=location.2").clean() == JOINS


def test_document_of_several_mebibytes(read):
    records = {f"g{n}": {"note": "n" * 900, "at": {"x": n, "y": 1}} for n in range(3000)}
    assert read(json.dumps(records)).clean() == [("join", f"g{n}", n, 1) for n in range(3000)]


def test_record_without_a_position_is_a_bad_row_with_its_number(read):
    reading = read(json.dumps({"a": {"x": 1}, "b": {"owner": "me"}, "c": {"x": 2}}))
    assert (reading.counted, [bad.line for bad in reading.bad]) == ("record", [2])


def test_numbered_pages_are_not_networks(read):
    pages = [json.dumps({"page": n, "items": [each]}) for n, each in enumerate(FLAT)]
    assert {event["network"] for event in read("\n".join(pages)).events} == {"default"}


def test_sites_that_hold_devices_are_networks(read):
    sites = [
        {"hall": hall, "motes": [{"address": f"{hall}{n}", "x": n, "y": 2} for n in (1, 2)]}
        for hall in "AB"
    ]
    found = [(event["network"], event["device"]) for event in read(json.dumps(sites)).events]
    assert found == [("A", "A1"), ("A", "A2"), ("B", "B1"), ("B", "B2")]


@pytest.mark.parametrize(
    "document",
    [
        [
            {"id": d, "path": [{"t": t, "x": x + t} for t in (0, 1)]}
            for d, x in (("a", 0), ("b", 9))
        ],
        {d: [{"t": t, "x": x + t} for t in (0, 1)] for d, x in (("a", 0), ("b", 9))},
        [{"time": t, "cars": [{"id": "a", "x": t}, {"id": "b", "x": 9 + t}]} for t in (0, 1)],
    ],
)
def test_trace_grouped_by_device_or_by_moment(read, document):
    expected = [("join", "a", 0), ("join", "b", 9), ("move", "a", 1), ("move", "b", 10)]
    assert read(json.dumps(document)).clean() == expected


def test_projected_geojson_with_a_late_crs_names_the_flag(read):
    point = {"type": "Point", "coordinates": [2_600_000, 1_200_000]}
    features = [{"type": "Feature", "id": n, "geometry": point} for n in range(30)]
    content = json.dumps({"features": features, "crs": {"properties": {"name": "EPSG:2056"}}})
    assert "--columns x=geometry.1,y=geometry.2" in read(content).bad[0].message
    assert len(read(content, columns="x=geometry.1,y=geometry.2").clean()) == 30
