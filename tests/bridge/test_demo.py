"""``rangecast demo --mqtt``, and the example device as a program."""

import json
import re
import signal
import subprocess
import sys

import pytest

from tests.bridge.rig import Listener
from tests.cli.running import background, spawn
from tests.kafka import PATIENCE, wait_for
from tests.processes import ROOT
from tests.processing import configure, event
from tests.requirements import require

ANY_PORT = ("--http", "127.0.0.1:0")


@pytest.mark.kafka
def test_demo_plays_a_file_as_devices_and_serves_the_example_device(service, tmp_path):
    require("mosquitto_pub")
    service.create_topics()
    events = [configure(), event("join", "gone", 9), event("drop"), configure()]
    events += [event("join", "a/1", 3), event("join", "b", 5), event("move", "b", 7)]
    events += [configure("mine")]
    (tmp_path / "events.jsonl").write_text("".join(json.dumps(each) + "\n" for each in events))
    arguments = ("demo", tmp_path / "events.jsonl", "--mqtt", *ANY_PORT, *service.flags)
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with background(tmp_path, *arguments, TMPDIR=str(scratch)) as demo:
        demo.wait_until(lambda: "8 events" in demo.output(), "the file's events")
        port = re.search(r"mosquitto_sub -v -p (\d+)", demo.output())[1]
        records = [record for record in service.records("events") if record.key() == b"n"]
        assert [(json.loads(r.value())["type"], bool(r.headers())) for r in records] == [
            ("configure", False),
            ("join", True),
            ("drop", False),
            ("configure", False),
            *[("join", True)] * 3,
        ]
        radio = Listener(int(port), [f"{service.prefix}/#"])
        wait_for(lambda: radio.commands(f"{service.prefix}/n/a%2F1/range"), "a command")

        flags = ["--mqtt", f"127.0.0.1:{port}", "--prefix", service.prefix, "--network", "mine"]
        command = [sys.executable, "examples/device.py", *flags, "--device", "car", "--x", "10"]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as device:
            try:
                publish = ["mosquitto_pub", "-h", "127.0.0.1", "-p", port, "-q", "1"]
                publish += ["-t", f"{service.prefix}/mine/far/report", "-m", '{"x":14}']
                subprocess.run(publish, check=True, timeout=PATIENCE)
                wait_for(lambda: radio.commands(f"{service.prefix}/mine/car/ack"), "its answer")
                assert json.loads(device.stdout.readline())["range"] == 4
                device.send_signal(signal.SIGINT)
                assert device.wait(PATIENCE) == 0
            finally:
                device.kill()
        source = f"{service.prefix}/mine/source/range"
        wait_for(lambda: radio.commands(source)[-1]["range"] == 14, "the device to have left")
        radio.close()
        assert demo.ctrl_c() == 0
    assert not list(scratch.iterdir())
    assert "Traceback" not in demo.output()


def test_without_mosquitto_the_demo_says_what_to_install_and_runs_all_the_same(tmp_path):
    hide = "import stream.local.mosquitto as m; m._SYSTEM_FOLDERS = ()"
    (tmp_path / "sitecustomize.py").write_text(hide)
    bare = {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    with background(tmp_path, "demo", "--mqtt", *ANY_PORT, **bare) as demo:
        demo.wait_until(lambda: "Open http" in demo.output(), "the demo")
        assert "apt install mosquitto" in demo.output()
        assert demo.ctrl_c() == 0


def test_mqtt_without_kafka_is_wrong_usage():
    assert spawn("demo", "--mqtt", "--no-broker") == (
        2,
        "",
        "rangecast: --mqtt needs Kafka, so leave out --no-broker\n",
    )
