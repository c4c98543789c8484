import csv
import json
import socket
from collections import defaultdict

import pytest

from tests.cli.running import background, last_ranges, spawn
from tests.oracles import quadratic_optimum, unreached
from tests.processing import configure, event

POSTMILES = "device=sensor_id,x=abs_pm,network=fwy"


def sent(service):
    return [json.loads(message.value()) for message in service.records("events")]


def without_offsets(commands):
    ordered = sorted(commands, key=lambda command: (command["network"], command["seq"]))
    return [command | {"event": None} for command in ordered]


@pytest.mark.kafka
def test_table_goes_through_the_service_and_tail_shows_the_replays_commands(service, file):
    rows = "".join(f"s{n};road-{n % 5};{n * n % 101},5\n" for n in range(60))
    table = [file("unit;road;at\n" + rows), "--columns", "device=unit,network=road,x=at"]
    result = spawn("send", *table, *service.flags)
    assert result.status == 0
    assert result.err.endswith(f"sent 65 events to {service.topic('events')}\n")
    service.partitions = 8  # send came first, and made the topics as a worker would.
    worker = service.start_worker()
    service.send([(b"road-1", b"\xffjunk")])
    service.wait_until_served()

    commands = spawn("tail", "--no-follow", *service.flags).lines()
    assert without_offsets(commands) == without_offsets(spawn("replay", *table).lines())
    assert worker.metric("rangecast_events_total", outcome="forwarded") == 0
    some = spawn("tail", "--network", "road-2", "-n", "3", *service.flags).lines()
    assert some == service.commands()["road-2"][:3]
    [letter] = spawn("tail", "--dead-letters", "--no-follow", *service.flags).lines()
    assert (letter["reason"], letter["key"], letter["value"]) == (
        "malformed",
        "road-1",
        "\\xffjunk",
    )


@pytest.mark.kafka
def test_tail_never_shows_an_aborted_command(service):
    service.create_topics()
    producer = service.producer(transactional_id=service.prefix)
    producer.init_transactions()
    for seq, end in enumerate([producer.abort_transaction, producer.commit_transaction] * 2):
        producer.begin_transaction()
        service.send([{"network": "n", "seq": seq}], producer, topic="commands")
        end()
    shown = spawn("tail", "-n", "2", *service.flags).lines()
    assert [command["seq"] for command in shown] == [1, 3]


@pytest.mark.kafka
def test_send_keeps_back_malformed_events_and_configures_no_live_network(service, file):
    service.create_topics()
    good = [event("join", "a", 1), event("leave", "a")]
    result = spawn("send", file([good[0], {"type": "fly"}, good[1]]), *service.flags)
    assert result.status == 1
    assert "line 2: invalid: type must be" in result.err
    assert sent(service) == good


@pytest.mark.kafka
def test_simulated_traffic_is_sent_until_a_signal(service, tmp_path):
    service.create_topics()
    with background(tmp_path, "send", "--simulate", *service.flags) as sender:
        sender.wait_until(lambda: sum(service.ends("events").values()) > 400, "traffic")
        sender.process.terminate()
        assert sender.process.wait() == 0
    spaces = {each.get("space", "line") for each in sent(service) if each["type"] == "configure"}
    assert spaces == {"line", "ring", "plane"}


@pytest.mark.kafka
def test_real_freeway_sensors_are_reached_and_the_metric_is_the_optimum(service, real_data):
    path = real_data / "pems_bay_postmiles.csv"
    freeways = defaultdict(dict)
    for row in csv.DictReader(path.read_text().splitlines()):
        freeways[row["fwy"]][row["sensor_id"]] = float(row["abs_pm"])
    worker = service.start_worker()
    assert spawn("send", path, "--columns", POSTMILES, *service.flags).status == 0
    service.wait_until_served()
    worker.wait_until(lambda: worker.metric("rangecast_network_devices") == 325, "the metrics")

    sources = {each["network"]: each["source"] for each in sent(service) if "source" in each}
    commands = service.commands()
    assert len(freeways) == 8
    for name, places in freeways.items():
        source = sources[name]["device"]
        assert not unreached(places, last_ranges(commands[name]), source)
        optimum = quadratic_optimum(places[source], places.values(), 2)
        reported = worker.metric("rangecast_network_optimal_cost", network=name)
        assert reported == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("command", [["send", "-"], ["tail"]])
def test_unreachable_broker_is_one_line(command):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        broker = f"127.0.0.1:{deaf.getsockname()[1]}"
        result = spawn(*command, "--broker", broker, stdin=json.dumps(configure()).encode())
    assert result.status == 1
    assert result.err.startswith(f"rangecast: cannot reach Kafka at {broker}")
    assert result.err.count("\n") == 1


@pytest.mark.parametrize("command", ["send", "tail"])
def test_clients_take_the_workers_security_flags(run, command):
    result = run(command, "--sasl-mechanism", "PLAIN")
    assert result.status == 2
    assert "--sasl-username" in result.err


@pytest.mark.parametrize("arguments", [[], ["a.csv", "--simulate"], ["--simulate", "--alpha", "3"]])
def test_send_needs_a_file_or_the_simulation(run, arguments):
    result = run("send", *arguments)
    assert result.status == 2
    assert "FILE" in result.err
