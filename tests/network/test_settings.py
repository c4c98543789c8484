import math

import pytest

from stream import InvalidEvent, Network

LINE = {"source": ("s", 0)}
RING = LINE | {"space": "ring", "circumference": 10}
PLANE = {"space": "plane", "source": ("s", (0, 0))}


@pytest.mark.parametrize(
    ("keywords", "algorithm", "max_changes"),
    [(LINE, "sas", 86), (RING, "mst", 5), (PLANE, "mst", 17), (LINE | {"epsilon": 4}, "sas", 8)],
)
def test_defaults(keywords, algorithm, max_changes):
    network = Network(**keywords)
    assert (network.settings.algorithm, network.max_changes) == (algorithm, max_changes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            LINE | {"algorithm": "3-stable", "alpha": 3},
            "one of: optimal, sas, 2-stable, 1-stable, kinetic, mesh$",
        ),
        (RING | {"algorithm": "sas"}, "not offered for space ring.*one of: optimal, mst"),
        (PLANE | {"algorithm": "mst", "alpha": 1.5}, "only at alpha 2 or more"),
        (LINE | {"space": "sphere"}, "one of line, ring, plane"),
        (LINE | {"alpha": 1}, "alpha must be above 1 and at most 8"),
        (LINE | {"alpha": 8.5}, "alpha must be above 1 and at most 8"),
        (LINE | {"alpha": math.nan}, "alpha must be a finite number"),
        (LINE | {"epsilon": 0}, "epsilon must be above 0"),
        (LINE | {"epsilon": 0.1, "max_changes": 20}, "not both"),
        (LINE | {"max_changes": 5}, "whole number from 6"),
        (LINE | {"max_changes": 8.5}, "whole number from 6"),
        (LINE | {"algorithm": "optimal", "epsilon": 1}, "takes no epsilon"),
        (LINE | {"circumference": 5}, "circumference is for space ring"),
        (LINE | {"margin": -1}, "margin must be at least 0"),
        (LINE | {"expire_after": 0}, "expire_after must be above 0"),
        (LINE | {"timed": "yes"}, "timed must be true or false"),
        (LINE | {"timed": False, "expire_after": 5}, "timed cannot be false"),
        (LINE | {"horizon": 1}, "takes no horizon; leave it out, or choose one of: kinetic"),
        (LINE | {"space": "ring"}, "circumference is missing"),
        (RING | {"circumference": 0}, "circumference must be above 0"),
        (LINE | {"space": "plane"}, "two numbers"),
        (PLANE | {"space": "line"}, "one number"),
        ({"source": {"device": "s", "lat": 1, "lon": 2}}, "must have the fields device and x"),
        (LINE | {"devices": {"s": 1}}, "puts the source 's' somewhere else"),
        (LINE | {"devices": {"a": None}}, "device 'a': x must be"),
        *(
            (LINE | {"step_db": step}, "step_db must be (a finite number )?above 0 and at most 20")
            for step in (0, -1, 20.5, math.nan, "2", True)
        ),
    ],
)
def test_a_setting_with_no_guarantee_is_refused_with_what_would_work(keywords, message):
    with pytest.raises(InvalidEvent, match=message):
        Network(**keywords)


@pytest.mark.parametrize(
    ("first", "second", "field"),
    [
        (LINE, RING, "space"),
        (RING, RING | {"circumference": 11}, "circumference"),
        (PLANE, PLANE | {"source": {"device": "s", "lat": 0, "lon": 0}}, "coordinates"),
    ],
)
def test_a_live_network_cannot_change_its_kind(first, second, field):
    with pytest.raises(InvalidEvent, match=f"{field} cannot change"):
        Network(**first).configure(**second)
