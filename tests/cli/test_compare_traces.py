"""``compare`` on moving devices, held to a brute-force judge of ``replay``'s commands."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest

from stream.analysis import trajectories
from tests.processing import configure, event

AROUND = 300.0
LAYOUTS = {
    "line": ["--source-at", "0"],
    "ring": ["--source-at", "0", "--circumference", AROUND],
    "plane": ["--source-at", "0,0"],
}


def wandering(space, seconds=12):
    """Each device's rows of time and position. They come, go and report at their own times."""
    chance, paths = random.Random(space), {}
    for device in "abcdefg":
        at = np.array([chance.uniform(-120, 120) for _ in range(1 + (space == "plane"))])
        time, end = round(chance.uniform(0, 3), 2), chance.uniform(7, seconds)
        paths[device] = rows = []
        while time < end:
            rows.append((time, *at.round(2).tolist()))
            time, at = round(time + 1, 2), at + [chance.uniform(-12, 25) for _ in at]
    return paths


def as_csv(paths, space):
    rows = sorted((time, device, *at) for device, path in paths.items() for time, *at in path)
    if space == "ring":
        rows = [(time, device, round(x % AROUND, 2)) for time, device, x in rows]
    header = "time,id,x,y" if space == "plane" else "time,id,x"
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def places_at(paths, time):
    places = {}
    for device, path in paths.items():
        times, *axes = zip(*path, strict=True)
        if times[0] <= time < times[-1]:
            places[device] = [np.interp(time, times, axis) for axis in axes]
    return places


def share_reached(places, range_of, space):
    def apart(a, b):
        straight = math.dist(a, b)
        return min(straight % AROUND, -straight % AROUND) if space == "ring" else straight

    everyone = places | {"source": [0.0] * (1 + (space == "plane"))}
    reached = ["source"]
    for sender in reached:
        reached += [
            device
            for device, at in everyone.items()
            if device not in reached and apart(everyone[sender], at) <= range_of(sender)
        ]
    return (len(reached) - 1) / len(places)


@pytest.mark.parametrize("space", LAYOUTS)
def test_reach_and_commands_of_every_row_agree_with_a_brute_force_judge(
    run, file, space, monkeypatch
):
    paths, sampled, sample_times = wandering(space), [], trajectories.sample_times

    def spy(*arguments):
        found = sample_times(*arguments)
        sampled.extend(time for times in found.values() for time in times)
        return found

    monkeypatch.setattr("stream.analysis.comparison.sample_times", spy)
    path, flags = file(as_csv(paths, space)), LAYOUTS[space]
    [result] = run("compare", path, "--json", "--time-limit", "0.1", *flags).networks()
    moments = [(time, places) for time in sampled if (places := places_at(paths, time))]
    assert result["moments"] == len(moments) > 400
    events = run("convert", path, *flags).lines()
    assert result["reports"] == len(events) - 1
    *rows, fixed = result["algorithms"]
    assert "kinetic" in [row["label"] for row in rows]

    for row in rows:
        tuning = ["--max-changes", row["max_changes"]] if "changes" in row["label"] else []
        commands = run("replay", path, "--algorithm", row["algorithm"], *tuning, *flags).lines()
        shares = []
        for time, places in moments:
            sent = (each for each in commands if events[each["event"]]["time"] < time)
            ranges = defaultdict(float, {each["device"]: each["range"] for each in sent})
            shares.append(share_reached(places, ranges.__getitem__, space))
        assert row["reached"] == pytest.approx(np.mean(shares)), row["label"]
        assert row["all_reached"] == pytest.approx(shares.count(1) / len(shares))
        assert row["commands_per_report"] == len(commands) / (len(events) - 1)

    def shares_at(length):
        return [share_reached(places, lambda _: length, space) for _, places in moments]

    enough, too_little = (shares_at(fixed["fixed_range"] * (1 + by)) for by in (1e-9, -1e-9))
    assert enough.count(1) >= 0.95 * len(moments) > too_little.count(1)
    assert fixed["reached"] == pytest.approx(np.mean(enough))
    assert (fixed["algorithm"], fixed["commands"]) == ("fixed", 0)


def driving(times=range(11)):
    """One car that leaves the source at 10 a second."""
    reports = (event("join", "car", 100 + 10 * time) | {"time": time} for time in times)
    return [configure(), *reports]


@pytest.mark.parametrize(("margin", "reached"), [(0, 0.0), (3, 0.3), (7.5, 0.75), (10, 1.0)])
def test_a_margin_reaches_a_car_for_as_long_as_it_takes_to_drive_it(run, file, margin, reached):
    flags = ["--algorithm", "2-stable", "--margin", margin]
    [result] = run("compare", file(driving()), "--json", *flags).networks()
    [row] = result["algorithms"]
    assert row["reached"] == pytest.approx(reached, abs=0.005)
    assert row["commands_per_report"] == 1


def test_fixed_range_is_paid_by_every_device_and_says_what_it_is(run, file, tmp_path):
    path = file(driving())
    [result] = run("compare", path, "--json", "--algorithm", "fixed").networks()
    [row] = result["algorithms"]
    assert row["fixed_range"] == pytest.approx(195, abs=1)
    assert row["last_ratio"] == pytest.approx(2 * row["fixed_range"] ** 2 / 200**2)
    printed = run("compare", path, "--plot", tmp_path / "out.svg").out
    assert "the least that connects 95% of those moments" in printed
    assert row["label"] in printed
    assert row["label"] in (tmp_path / "out.svg").read_text()


def test_kinetic_has_a_row_for_each_price_and_the_traces_own_horizon(run, file):
    path, prices = file(driving(range(0, 50, 5))), ["--command-price", "0", "--command-price", "8"]
    [result] = run("compare", path, "--json", "--algorithm", "kinetic", *prices).networks()
    assert [(row["label"], row["horizon"]) for row in result["algorithms"]] == [
        ("kinetic, price 0", 5),
        ("kinetic, price 8", 5),
    ]
    [result] = run("compare", path, "--json", "--horizon", "7").networks()
    assert {row["horizon"] for row in result["algorithms"]} == {None, 7}
    assert "--command-price" in run("compare", path, "--command-price", "-1").err


def test_a_file_configured_for_kinetic_has_every_row_ignore_its_late_events(run, file):
    _, *reports = driving([0, 1, 2, 0.5, 3])
    path = file([configure(algorithm="kinetic", horizon=2, command_price=3), *reports])
    [result] = run("compare", path, "--json").networks()
    rows = {row["label"]: row for row in result["algorithms"]}
    assert (rows["2-stable"]["commands"], result["events"], result["reports"]) == (4, 4, 5)
    assert rows["kinetic, price 3"]["horizon"] == 2


def test_without_times_the_rows_for_motion_are_left_out_and_the_reason_given(run, file):
    path = file([configure(), event("join", "a", 1), event("move", "a", 2)])
    [result] = run("compare", path, "--json").networks()
    assert not {"kinetic", "fixed"} & {row["algorithm"] for row in result["algorithms"]}
    assert {row["reached"] for row in result["algorithms"]} == {None}
    for name, reason in (("kinetic", "time is missing"), ("fixed", "only compared on a trace")):
        refused = run("compare", path, "--algorithm", name)
        assert refused.status == 2
        assert reason in refused.err


def test_every_row_has_the_radios_levels_and_none_exceeds_the_top_one(run, file):
    # The levels reach 15 and 150, and the car passes 150 half way through.
    radio = '{"levels_dbm": [0, 20], "sensitivity_dbm": -63.5218252, "loss_at_1m_db": 40}'
    flags = ["--radio", file(radio, "radio.json")]
    [result] = run("compare", file(driving()), "--json", *flags).networks()
    rows = {row["algorithm"]: row for row in result["algorithms"]}
    assert rows["fixed"]["fixed_range"] == pytest.approx(150)
    assert rows["fixed"]["reached"] == pytest.approx(0.5, abs=0.005)
    assert rows["sas"]["reached"] == pytest.approx(0.5, abs=0.005)


def test_one_wild_clock_does_not_take_the_moments():
    found = trajectories.sample_times([*range(50), 86_400, *range(50, 100)], devices=10)
    times = [time for each in found.values() for time in each]
    assert sum(time < 100 for time in times) >= 0.98 * len(times)


def test_a_large_trace_gets_fewer_moments():
    assert sum(map(len, trajectories.sample_times(range(10_000), devices=20_000).values())) == 50
