import random

import pytest
from pyproj import Geod

from stream import InvalidEvent, LatLon, Network
from tests.oracles import unreached


def metres(a, b):
    return Geod(ellps="WGS84").inv(a[1], a[0], b[1], b[0])[2]


def around(lat, lon):
    return Network(space="plane", source=("s", LatLon(lat, lon)))


def test_a_fifth_of_a_degree_across_the_date_line_is_22_km():
    changes = around(0, 179.9).join("a", (0, -179.9))
    assert changes[0].range == pytest.approx(40_075_016.686 / 1800)


@pytest.mark.parametrize("centre", [(47.4, 8.5), (-17, 180), (81, -179)])
def test_ranges_reach_everyone_over_the_true_surface(centre):
    draw, network = random.Random(0), around(*centre)
    positions = {"s": centre}
    for device in map(str, range(40)):
        lon = (centre[1] + draw.uniform(-9, 9) + 180) % 360 - 180
        positions[device] = centre[0] + draw.uniform(-9, 9), lon
        network.join(device, positions[device])
    # A micrometre for the rounding of the geodesics themselves.
    ranges = {device: length + 1e-6 for device, length in network.ranges().items()}
    assert not unreached(positions, ranges, "s", metres)


def test_one_spot_has_one_site_however_it_is_spelled():
    network = around(10, 179)
    network.join("a", (10, 180))
    assert network.join("a", (10, -180)) == []


def test_a_far_device_is_refused_with_a_hint_only_where_swapping_would_fit():
    network = around(47.4, 8.5)
    with pytest.raises(InvalidEvent, match=r"2,000 km\. Are lat and lon swapped"):
        network.join("a", (8.5, 47.4))
    with pytest.raises(InvalidEvent, match=r"2,000 km$"):
        network.join("a", (-30, 20))


def test_moving_the_source_projects_again_or_changes_nothing():
    network = around(0, 0)
    network.join("a", (0, 1))
    with pytest.raises(InvalidEvent, match="device 'a'"):
        network.configure(space="plane", source=("s", LatLon(0, 60)))
    assert network.ranges()["s"] == pytest.approx(40_075_016.686 / 360)
    network.configure(space="plane", source=("s", LatLon(0, 3)))
    assert network.ranges()["s"] == pytest.approx(40_075_016.686 / 180)
