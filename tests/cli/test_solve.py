import csv
import io
import random

import pytest

from tests import oracles
from tests.processing import configure, event

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}
SPACES = {
    "line": (["--space", "line"], oracles.line_distance),
    "ring": (["--circumference", "100"], oracles.ring_distance(100)),
    "plane": ([], oracles.plane_distance),
}


def scattered(count):
    draw = random.Random(count).randrange
    return "id,x,y\n" + "".join(f"d{n},{draw(100)},{draw(100)}\n" for n in range(count))


@pytest.mark.parametrize("space", SPACES)
def test_ranges_reach_everyone_at_the_cost_and_optimum_stated(run, file, space):
    flags, distance = SPACES[space]
    [result] = run("solve", file(scattered(9)), "--json", "--source", "d3", *flags).networks()
    ranges = {each["device"]: each["range"] for each in result["devices"]}
    places = {
        each["device"]: (each["x"], each["y"]) if space == "plane" else each["x"]
        for each in result["devices"]
    }
    optimum = oracles.exhaustive_optimum(places["d3"], places.values(), 2, distance)
    assert len(ranges) == 9
    assert not oracles.unreached(places, ranges, "d3", distance)
    assert result["cost"] == pytest.approx(sum(length**2 for length in ranges.values()))
    if space == "plane":
        assert result["optimal_cost"] is None
        assert optimum / 1.2 <= result["lower_bound"] <= optimum
    else:
        assert result["optimal_cost"] == pytest.approx(optimum)
        assert result["ratio"] == pytest.approx(result["cost"] / optimum)


def reaches_everyone(result, source):
    ranges = {each["device"]: each["range"] for each in result["devices"]}
    places = {each["device"]: (each["x"], each["y"]) for each in result["devices"]}
    assert result["cost"] == pytest.approx(sum(r ** result["alpha"] for r in ranges.values()))
    return not oracles.unreached(places, ranges, source, oracles.plane_distance)


@pytest.mark.parametrize("alpha", [1.5, 2])
def test_optimal_in_the_plane_is_the_exhaustive_optimum(run, file, alpha):
    path = file(scattered(11) + "twin,50,50\nother twin,50,50\n")
    flags = ["--source", "d3", "--algorithm", "optimal", "--alpha", str(alpha)]
    [result] = run("solve", path, "--json", *flags).networks()
    places = {each["device"]: (each["x"], each["y"]) for each in result["devices"]}
    best = oracles.exhaustive_optimum(places["d3"], places.values(), alpha, oracles.plane_distance)
    assert reaches_everyone(result, "d3")
    assert (result["algorithm"], result["ratio_bound"]) == ("optimal", 1)
    assert (result["cost"], result["optimal_cost"]) == pytest.approx((best, best))
    assert run("replay", path, *flags).status == 2


def test_optimal_takes_a_plane_from_a_file_of_events_too(run, file):
    events = [configure(space="plane"), event("join", "a", (3, 0)), event("join", "b", (7, 0))]
    result = run("solve", file(events), "--algorithm", "optimal", "--margin", "1")
    assert "cost 41, optimum 25, ratio 1.640\n" in result.out  # Links of 3 and 4, each 1 longer.


def test_with_no_time_optimal_gives_a_broadcast_and_its_proven_gap(run, file):
    flags = ["--source", "d3", "--algorithm", "optimal", "--time-limit", "0"]
    [result] = run("solve", file(scattered(120)), "--json", *flags).networks()
    assert reaches_everyone(result, "d3")
    assert (result["optimal_cost"], result["ratio_bound"]) == (None, None)
    assert 1 < result["ratio"] < 2
    assert run("solve", file(scattered(3)), "--time-limit", "nan").status == 2


@pytest.mark.parametrize("name", ["graph_sensor_locations.csv", "grenoble.csv", "ttn_gateways.csv"])
def test_budget_is_proven_near_the_optimum_on_real_layouts(run, real_data, name):
    flags = ["--algorithm", "budget", "--time-limit", "600"]
    [result] = run("solve", str(real_data / name), "--json", *flags).networks()
    assert 1 <= result["ratio"] <= 1.3


def test_table(run, file):
    result = run("solve", file("id,x\n北,-3\nb,4\n"), "--source-at", "0", "--algorithm", "2-stable")
    assert result.out.splitlines()[:7] == [
        "device   x  range",
        "------  --  -----",
        "北      -3      0",
        "source   0      4",
        "b        4      0",
        "",
        "network default: cost 16, optimum 16, ratio 1.000 (proven 2)",
    ]


def test_degrees_give_metres(run, file):
    [result] = run("solve", file("id,lat,lon\na,0,0\nb,0,1\n"), "--json").networks()
    # A degree of the equator, from WGS 84's radius of 6,378,137 m.
    assert result["devices"][0] == {
        "device": "a",
        "lat": 0,
        "lon": 0,
        "range": pytest.approx(111319.49),
    }


def test_id_like_a_formula_stays_text_in_csv(run, file):
    names = ["=1+1", "+a", "-a", "@a", "\t=a", " =a", "a;=b", "a\r=b", "007"]
    joins = [event("join", name, -1 - n, network="=n") for n, name in enumerate(names)]
    result = run("solve", file([configure("=n"), *joins]), "--csv")
    header, *rows = csv.reader(io.StringIO(result.out, newline=""))
    assert header == ["network", "device", "x", "range"]
    assert {row[0] for row in rows} == {"'=n"}
    assert [row[1] for row in rows[-2::-1]] == [*(f"'{name}" for name in names[:6]), *names[6:]]
    assert rows[0][2] == "-9.0"
    assert '"a;=b"' in result.out
    assert "cost 9" in result.err


@pytest.mark.parametrize(("space", "ending"), [*zip(SPACES, SIGNATURES, strict=True)])
@pytest.mark.parametrize("count", [1, 12])
def test_plot_has_the_format_of_its_name(run, file, tmp_path, space, ending, count):
    plot = tmp_path / f"ranges.{ending}"
    flags = ["--plot", plot, "--network", "$\\bad{ 北$", *SPACES[space][0]]
    assert run("solve", file(scattered(count)), *flags).status == 0
    assert plot.read_bytes().startswith(SIGNATURES[ending])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "a.bmp"], ".png, .svg or .pdf"),
        (["--plot", "absent/a.png"], "no folder absent"),
        (["--json", "--csv"], "not both"),
        (["--space", "line", "--max-changes", "3"], "--max-changes for sas must be"),
    ],
)
def test_wrong_usage(run, file, flags, message):
    result = run("solve", file(scattered(3)), *flags)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_order_of_a_table_of_positions_does_not_change_the_ranges(run, file):
    draw = random.Random(0)
    rows = [(draw.uniform(0, 99), draw.uniform(0, 99), f"d{n}") for n in range(200)]
    flags = ["--json", "--algorithm", "budget", "--alpha", "1.5", "--source-at", "50,50"]

    def solved(rows):
        text = "x,y,id\n" + "".join(f"{x},{y},{name}\n" for x, y, name in rows)
        return run("solve", file(text), *flags).networks()[0]

    assert solved(sorted(rows))["devices"] == solved(rows)["devices"]
