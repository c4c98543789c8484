import itertools
import math
import random

import pytest
import shapely
from pyproj import Geod

from stream import InvalidEvent, LatLon, Network
from stream.algorithms.catalogue import SITE_ALGORITHMS

GEOD = Geod(ellps="WGS84")
# Two legs, 20 apart.
HAIRPIN = [(0.0, 0.0), (500.0, 0.0), (500.0, 20.0), (0.0, 20.0)]


def walk(start, *legs):
    """The corners of a road, from each leg's heading and length."""
    corners = [LatLon(*start)]
    for heading, metres in legs:
        lon, lat, _ = GEOD.fwd(corners[-1].lon, corners[-1].lat, heading, metres)
        corners.append(LatLon(lat, lon))
    return corners


ROADS = {
    "hairpin": ("line", walk((46.5, 8.0), (90, 800), (45, 40), (315, 40), (270, 800), (0, 300))),
    "loop": ("ring", walk((52.0, 4.0), (80, 2500), (170, 1200), (250, 2000))),
    "long, over longitude 180": ("line", walk((65.0, 178.0), (90, 300_000), (20, 150_000))),
}


def on_hairpin(**settings):
    return Network(route=HAIRPIN, source=("s", (0.0, 0.0)), **settings)


@pytest.mark.parametrize("name", ROADS)
def test_distances_along_a_route_are_the_geodesic_ones(name):
    space, corners = ROADS[name]
    network = Network(space=space, route=corners, source=("s", corners[0]))
    draw, so_far = random.Random(0), 0.0
    for start, end in itertools.pairwise(corners + corners[:1] * (space == "ring")):
        heading, _, length = GEOD.inv(start.lon, start.lat, end.lon, end.lat)
        for number in range(20):
            metres = length * draw.uniform(0.15, 0.85)
            lon, lat, back = GEOD.fwd(start.lon, start.lat, heading, metres)
            lon, lat, _ = GEOD.fwd(lon, lat, back + 90, draw.uniform(-4, 4))
            network.join(device := f"{so_far}-{number}", LatLon(lat, lon))
            assert network.site(device) == pytest.approx(so_far + metres, abs=0.005)
            assert network.position(device) == (lat, lon)
        so_far += length
    assert network.settings.circumference == (pytest.approx(so_far) if space == "ring" else None)


def test_a_new_device_is_placed_at_the_nearest_point_that_shapely_finds():
    draw = random.Random(1)
    points = [(draw.uniform(0, 900), draw.uniform(0, 900)) for _ in range(75)]
    line, network = shapely.LineString(points), Network(route=points, source=("s", points[0]))
    refused = 0
    for number in range(400):
        at = shapely.Point(draw.uniform(-50, 950), draw.uniform(-50, 950))
        if line.distance(at) <= 25:
            network.join(number, (at.x, at.y))
            assert network.site(number) == pytest.approx(line.project(at), abs=1e-6)
        else:
            refused += 1
            with pytest.raises(InvalidEvent, match=f"is {line.distance(at):.4g} from the route"):
                network.join(number, (at.x, at.y))
    assert 20 < refused < 300


@pytest.mark.parametrize("step", [3, 15, 40])
def test_a_device_stays_on_its_own_leg_of_a_hairpin_and_follows_the_turn(step):
    network, line = on_hairpin(), shapely.LineString(HAIRPIN)
    for along in range(1, 1020, step):
        at = line.interpolate(along)
        # Away from the turn and the ends, it strays nearer to the other leg than to its own.
        stray = math.copysign(13, 10 - at.y) if 50 < at.x < 380 else 0
        network.join("car", (at.x, at.y + stray))
        assert network.site("car") == pytest.approx(along)
    network.join("new", (200, 13))
    assert network.site("new") == 820


def test_a_device_goes_straight_on_where_the_route_crosses_itself():
    crossing = [(0, 0), (200, 0), (200, 100), (100, 100), (100, -100)]
    network = Network(route=crossing, source=("s", (0, 0)))
    for x in (80, 90, 100, 110):
        network.join("car", (x, 3))
        assert network.site("car") == x


@pytest.mark.parametrize(
    "entry", [e for e in SITE_ALGORITHMS if e.space != "plane"], ids=lambda e: f"{e.space}-{e.name}"
)
def test_every_algorithm_gives_the_commands_of_the_straightened_road(entry):
    square = [(0, 0), (256, 0), (256, 256), (0, 256), (0, 0) if entry.space == "ring" else (0, 99)]
    line, draw = shapely.LineString(square), random.Random(2)
    common = {"space": entry.space, "algorithm": entry.name}
    bent = Network(**common, route=square, source=("s", (256, 64)))
    straight = Network(
        **common, circumference=1024 if entry.space == "ring" else None, source=("s", 320)
    )
    for _ in range(150):
        device, along = draw.randrange(20), draw.randrange(900)
        at = line.interpolate(along)
        assert bent.join(device, (round(at.x), round(at.y))) == straight.join(device, along)


def test_a_velocity_becomes_a_signed_speed_along_the_route():
    space = on_hairpin().space
    assert space.velocity((30, 4), (100, 0)) == pytest.approx(30)
    assert space.velocity((30, 4), (100, 20)) == pytest.approx(-30)
    corners = walk((46.5, 8.0), (90, 800), (0, 800))
    space = Network(route=corners, source=("s", corners[0])).space
    assert space.velocity((20, 270), corners[0]) == pytest.approx(-20)
    assert space.velocity((20, 60), corners[2]) == pytest.approx(10)


def test_the_source_may_move_along_the_route_but_the_route_stays():
    network = on_hairpin()
    network.join("car", (100, 0))
    network.join("car", (110, 13))
    assert network.configure(route=HAIRPIN, source=("s", (10, 0))) == [("s", 100, 110)]
    with pytest.raises(InvalidEvent, match="route cannot change"):
        network.configure(route=HAIRPIN[:3], source=("s", (10, 0)))


def test_a_device_off_the_route_is_told_how_far_in_metres():
    corners = ROADS["hairpin"][1]
    network = Network(route=corners, source=("s", corners[0]))
    with pytest.raises(InvalidEvent, match=r"is 140 m from the route; route_offset allows 25 m$"):
        network.join("car", walk(corners[0], (180, 140))[1])
    with pytest.raises(InvalidEvent, match="Are lat and lon swapped"):
        network.join("car", (8.0, 46.5))
    assert len(network) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"route": []}, "route needs at least two distinct points, and has 0"),
        ({"route": [(0, 0), (0.0, 0.0)]}, "route needs at least two distinct points, and has 1"),
        ({"route": "road.json"}, "route must be a list of points"),
        ({"route": [{"x": 0, "y": 0}, {"lat": 1, "lon": 1}]}, r"mixes .* route\[1\] has lat"),
        ({"route": [(0, 0), {"x": 1}]}, r"route\[1\] must have lat and lon, or x and y"),
        ({"route": [(0, 0), (math.nan, 1)]}, r"route\[1\]: x must be a finite number"),
        ({"route": [LatLon(0, 0), LatLon(0, 179)]}, "the most is 10,000 km"),
        ({"route": HAIRPIN, "space": "plane"}, "not a plane"),
        ({"route": HAIRPIN, "space": "ring", "circumference": 9}, "circumference is not for a"),
        ({"route": [(0, 90), (1, 90)]}, "source: x 0.0, y 0.0 is 90 from the route"),
        ({"route": [LatLon(0, 0), LatLon(0, 1)]}, "source on this route must have .* lat, lon"),
        ({"route_offset": 5}, "route_offset is for a network with a route"),
    ],
)
def test_a_bad_route_is_refused_by_name(settings, message):
    with pytest.raises(InvalidEvent, match=message):
        Network(source={"device": "s", "x": 0, "y": 0}, **settings)
