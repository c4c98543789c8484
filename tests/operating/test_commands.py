"""An operator's questions, each as one command, against two workers on a real Kafka."""

import csv
import io
import json
import subprocess
import time
from datetime import datetime

import pytest

from stream import Network
from tests.cli.running import last_ranges
from tests.kafka import PATIENCE
from tests.processes import RANGECAST, ROOT, environment
from tests.processing import RADIO, configure, event

pytestmark = pytest.mark.kafka

ROADS = [f"road-{number:03}" for number in range(200)]


@pytest.fixture
def ask(fleet, run):
    return lambda *arguments: run(*arguments, *fleet.flags)


def parsed(result):
    assert result.status == 0, result.err
    return json.loads(result.out)


def serve(service, events):
    service.send(events)
    service.wait_until_served()


def chain(name, *positions, **settings):
    joins = (event("join", device, at, name) for device, at in zip("abcd", positions, strict=False))
    return [configure(name, **settings), *joins]


def settings_of(ask, pattern):
    return {
        each["network"]: each["configure"] for each in parsed(ask("networks", pattern, "--json"))
    }


def paste(output):
    """Give a shell all that follows "To undo it:"."""
    script = f'set -e; rangecast() {{ {" ".join(RANGECAST)} "$@"; }}\n'
    script += output.partition("To undo it:\n")[2]
    done = subprocess.run(
        ["bash"],
        input=script,
        text=True,
        capture_output=True,
        timeout=PATIENCE,
        cwd=ROOT,
        env=environment(),
    )
    assert done.returncode == 0, done.stderr
    assert "changed" in done.stdout


def test_200_networks_are_listed_previewed_changed_and_put_back(fleet, ask, monkeypatch):
    radio = {"radio": RADIO}
    serve(
        fleet,
        [e for n, name in enumerate(ROADS) for e in chain(name, 9, 29, **radio if n < 2 else {})],
    )
    listed = parsed(ask("networks", "road-*", "--json"))
    assert [(each["network"], each["devices"]) for each in listed] == [(name, 3) for name in ROADS]
    assert len({each["partition"] for each in listed}) == fleet.partitions
    assert len(ask("networks", "road-01?").out.splitlines()) == 2 + 10
    before, ends = settings_of(ask, "road-*"), fleet.ends("events")

    tried = parsed(ask("set", "road-*", "margin=2", "--dry-run", "--json"))
    plain = tried[2]
    assert (plain["before"]["cost"], plain["after"]["cost"]) == (9**2 + 20**2, 11**2 + 22**2)
    # With levels, only the source's link of 9 + 2 m outgrows its level, which reached 10 m.
    assert [each["commands"] for each in tried] == [1, 1] + [2] * 198
    assert tried[0]["after"]["forecast"]["delivered"] > tried[0]["before"]["forecast"]["delivered"]
    for answer in ("", "n\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        declined = ask("set", "road-*", "margin=2")
        assert declined.status == 1
        assert "200 networks with 600 devices" in declined.err
    assert fleet.ends("events") == ends

    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    applied = ask("set", "road-*", "margin=2")
    assert applied.status == 0, applied.err
    assert ["road-199", "changed", "2"] in [line.split() for line in applied.out.splitlines()]
    assert settings_of(ask, "road-*") == {name: at | {"margin": 2} for name, at in before.items()}
    commands = fleet.commands()
    for each in tried:
        sent = [command for command in commands[each["network"]] if command["cause"] == "set"]
        assert last_ranges(sent) == last_ranges(each["changes"])

    assert applied.out.count("rangecast set") == 1
    paste(applied.out)
    assert settings_of(ask, "road-*") == before


def test_undo_pastes_for_odd_ids_a_long_route_and_many_sources(fleet, ask):
    route = [{"x": x, "y": x % 2} for x in range(3900)]  # With 1.0 for 1, it would not fit.
    sources = [{"device": f"gw '{n}' $é", "x": 5 * n, "y": 0} for n in range(300)]
    events = [
        configure("-odd=$(x) 'a'", route=route, source={"device": "s", "x": 0, "y": 0}, margin=3),
        configure("-odd[1]\n", "plane", algorithm="mesh", source=sources),
    ]
    serve(fleet, [(each["network"].encode(), compact_json(each)) for each in events])
    before = settings_of(ask, "[-]odd*")
    assert [each.get("route") for each in before.values()] == [route, None]
    change = ["set", "[-]odd*", 'source={"device":"new","x":1,"y":1}', "margin=1"]
    assert [each["changed"] for each in parsed(ask(*change, "--dry-run", "--json"))] == [True] * 2
    applied = ask(*change, "--yes")
    assert applied.status == 0, applied.err
    assert settings_of(ask, "[-]odd*") != before
    paste(applied.out)
    assert settings_of(ask, "[-]odd*") == before

    letters = fleet.ends("dead-letters")
    serve(fleet, [(name.encode(), compact_json(each)) for name, each in before.items()])
    assert fleet.ends("dead-letters") == letters
    moved = ask("set", "[-]odd=*", 'route=[{"x":0,"y":0},{"x":9,"y":0}]', "--dry-run")
    assert moved.status == 1
    assert "route cannot change on a live network" in moved.err


def compact_json(value):
    return json.dumps(value, separators=(",", ":")).encode()


def test_a_refusal_that_only_the_worker_can_make_is_reported_and_not_undone(fleet, ask):
    source = {"device": "s", "lat": 0, "lon": 0}
    far = event("join", "a", network="earth-far", lat=0, lon=-15)
    serve(
        fleet, [*(configure(n, "plane", source=source) for n in ("earth-far", "earth-near")), far]
    )
    result = ask("set", "earth-*", 'source={"device":"s","lat":0,"lon":15}', "--yes")
    assert result.status == 1
    assert "network 'earth-far': refused: device 'a'" in result.err
    [undo] = result.out.partition("To undo it:\n")[2].splitlines()
    assert undo.startswith("rangecast set earth-near ")


def test_show_says_why_a_device_got_its_last_command(fleet, ask):
    serve(fleet, [*chain("why", 9, 17, 400, radio=RADIO), event("move", "b", 39, "why", id="m-1")])
    facts = parsed(ask("show", "why", "a", "--json"))
    assert (facts["position"], facts["power_dbm"], facts["role"]) == ({"x": 9}, -10, "auto")
    assert [each["device"] for each in facts["senders"]] == ["source"]
    assert [each["device"] for each in facts["receivers"]] == ["source", "b"]
    assert facts["last_report"]["event"] == event("join", "a", 9, "why")
    assert facts["last_command"]["caused_by"] == event("move", "b", 39, "why", id="m-1")
    text = ask("show", "why", "a").out
    assert "-10 dBm, range 31.62; its range was 10" in text
    assert "cut off: no sender" in ask("show", "why", "c").out

    whole = parsed(ask("show", "why", "--json"))
    assert (whole["unreached"], whole["relays"], whole["overdue"]) == (["c"], 1, None)
    assert whole["last_report"] >= facts["last_report"]["received"]
    assert whole["weakest"][0]["device"] == "c"
    assert "overdue         unknown" in ask("show", "why").out
    assert "Did you mean 'why'?" in ask("show", "whyy").err
    assert "has no device 'nobody'" in ask("show", "why", "nobody").err


def test_show_tells_of_discs_and_of_a_device_that_expired(fleet, ask):
    reports = [("gone", 50, 100), ("a", 10, 108), ("b", 25, 109), ("a", 10, 112), ("b", 25, 112)]
    joins = [event("join", device, x, "quiet", time=at) for device, x, at in reports]
    serve(fleet, [configure("quiet", expire_after=10), *joins])
    gone = parsed(ask("show", "quiet", "gone", "--json"))
    assert (gone["present"], gone["left"], gone["last_heard"]) == (False, "expire", 100)
    text = ask("show", "quiet", "a").out
    assert "reached by    1: source\nreaches       2: source, b\n" in text
    assert "missing       1: gone" in ask("show", "quiet").out


def test_tail_filters_by_device_and_time_and_todays_csv_keeps_ids_as_text(fleet, ask):
    early = [configure("007"), event("join", "=1+1", 10, "007"), event("join", "1e3", 30, "007")]
    serve(fleet, early)
    between = time.time()
    serve(fleet, [event("leave", "1e3", network="007")])

    def tail(*flags):
        return ask("tail", "--network", "007", "--no-follow", *flags).lines()

    explained = tail("--device", "=1+1", "--explain")
    assert [each["caused_by"] for each in explained] == [
        early[2],
        event("leave", "1e3", network="007"),
    ]
    first, second = (datetime.fromisoformat(each["time"]).timestamp() for each in explained)
    assert first < between <= second + 0.001
    assert [each["seq"] for each in tail("--until", between)] == [1, 2]
    assert [each["seq"] for each in tail("--since", between)] == [3]
    assert tail("--since", "2999-01-01") == []
    assert tail() == fleet.commands()["007"]

    text = ask("tail", "--network", "007", "--since", "yesterday", "--csv").out
    header, _, body = text.partition("\n")
    rows = [*csv.DictReader(io.StringIO(body), header.split(","), quoting=csv.QUOTE_NONNUMERIC)]
    assert [(row["network"], row["device"], row["range"]) for row in rows] == [
        ("007", "source", 10),
        ("007", "'=1+1", 20),
        ("007", "'=1+1", 0),
    ]


def test_an_export_rebuilds_the_network_and_compare_takes_it(fleet, ask, run, tmp_path):
    sources = [{"device": "gw-1", "x": 0, "y": 0}, {"device": "gw-2", "x": 90, "y": 0}]
    fields = {"a": {"battery": 0.5}, "b": {"role": "listener"}, "c": {"max_dbm": -10}}
    heard = [
        {"from": "a", "tx_dbm": 0, "rssi_dbm": -70},
        {"from": "gw-1", "tx_dbm": 0, "delivery": 0.5},
    ]
    places = {"a": (20, 5), "b": (40, 9), "c": (70, -4)}
    hall = configure("hall", "plane", algorithm="mesh", source=sources, delivery=0.9)
    joins = [event("join", each, places[each], "hall", **fields[each]) for each in places]
    gone = [event("join", "gone", (1, 1), "hall"), event("leave", "gone", network="hall")]
    serve(fleet, [hall, *joins, *gone, event("links", "b", network="hall", heard=heard)])

    exported = ask("export", "hall")
    first, *rest = exported.lines()
    assert rest == [*joins, event("links", "b", network="hall", heard=heard)]

    def settings(given):
        return Network(
            **{k: at for k, at in given.items() if k not in ("type", "network")}
        ).settings

    assert settings(first) == settings(hall)
    (tmp_path / "hall.jsonl").write_text(exported.out)
    [compared] = run("compare", tmp_path / "hall.jsonl", "--algorithm", "mesh", "--json").networks()
    assert compared["network"] == "hall"


def test_with_every_worker_down_they_answer_and_say_what_is_out_of_date(service, run, monkeypatch):
    missing = run("networks", *service.flags)
    assert (missing.status, "there is no topic" in missing.err) == (1, True)
    worker = service.start_worker()
    serve(service, [*chain("n", 5), *chain("dropped", 5), event("drop", network="dropped")])
    worker.stop()
    assert [each["network"] for each in parsed(run("networks", "--json", *service.flags))] == ["n"]

    sent = run("set", "n", "margin=1", "--timeout", "0", *service.flags)
    assert (sent.status, "no worker has answered" in sent.err) == (1, True)
    assert "pending" in sent.out
    assert "rangecast set n margin=null" in sent.out
    monkeypatch.setattr("stream.operating.state_topic._STALE_SECONDS", 0)
    shown = run("show", "n", *service.flags)
    assert "may be out of date" in shown.err
    assert "margin" not in shown.out

    service.delete_topic("events")
    alone = run("networks", "--json", *service.flags)
    assert parsed(alone)[0]["events_waited_seconds"] is None
    assert "cannot tell whether the events" in alone.err
