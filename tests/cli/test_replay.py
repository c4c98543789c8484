from tests.cli.running import ROAD, last_ranges
from tests.oracles import unreached
from tests.processing import configure, event


def test_commands_are_those_worked_out_by_hand(run, file):
    events = [
        configure(),
        event("join", "a", 10),
        event("join", "b", 4, id="e"),
        event("leave", "b"),
    ]
    commands = run("replay", file(events)).lines()
    assert [tuple(command.values()) for command in commands] == [
        ("n", "source", 10, 0, 1, 1, "join"),
        ("n", "b", 6, 0, 2, 2, "join", "e"),
        ("n", "source", 4, 10, 3, 2, "join", "e"),
        ("n", "source", 10, 4, 4, 3, "leave"),
        ("n", "b", 0, 6, 5, 3, "leave"),
    ]


def test_refusals_have_their_line_and_reason_and_stats_count_them(run, file):
    path = file([configure(), event("move", "a", 1), "junk", *[event("join", "a", 2)] * 2])
    result = run("replay", path, "--stats")
    assert result.status == 1
    assert len(result.out.splitlines()) == 1
    assert f"{path}, line 2: unknown_device: " in result.err
    assert f"{path}, line 3: malformed: " in result.err
    assert "5 events (2 applied, 1 ignored, 2 refused), 1 commands" in result.err


def test_table_replays_as_its_conversion_does_and_reaches_the_last_moments_devices(run, file):
    commands = run("replay", ROAD, "--source-at", "0").lines()
    converted = file(run("convert", ROAD, "--source-at", "0").out)
    assert run("replay", converted).lines() == commands

    rows = [line.split(",") for line in ROAD.read_text().splitlines()[2:]]
    last = {device: float(x) for time, device, x in rows if time == rows[-1][0]} | {"source": 0.0}
    ranges = last_ranges(commands)
    assert not unreached(last, ranges, "source")
    assert {device for device, length in ranges.items() if length} <= last.keys()


def test_replay_takes_a_workers_limits(run, file):
    path = file([configure(), event("join", "a", 1), event("join", "b", 2), configure("m")])
    result = run("replay", path, "--max-devices", "2", "--max-networks", "1")
    assert (result.status, len(result.out.splitlines())) == (1, 1)
    assert "the most devices, 2" in result.err
    assert "the most networks, 1" in result.err
