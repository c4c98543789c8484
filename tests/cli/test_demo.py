import json
import re
import socket
import subprocess
import urllib.request

import pytest

from tests.cli.running import background, spawn
from tests.requirements import require

ANY_PORT = ("--http", "127.0.0.1:0")


def get(demo, path):
    url = demo.wait_until(lambda: re.search(r"Open (\S+)\n", demo.output()), "the address")[1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url + path, timeout=60) as response:
        return response.read().decode()


def wait_for_summary(demo):
    def summary():
        spaces = set(re.findall(r"^\S+ +(line|ring|plane) ", demo.output(), re.M))
        return len(spaces) == 3

    demo.wait_until(summary, "a summary with all three spaces")
    assert re.search(r"[1-9][\d,]* events \(.* 0 refused\), [1-9][\d,]* commands", demo.output())


def processes():
    listing = subprocess.run(["ps", "-Ao", "pid=,ppid="], capture_output=True, check=True)
    return dict(map(int, line.split()) for line in listing.stdout.splitlines())


@pytest.mark.kafka
def test_demo_runs_on_kafka_and_ctrl_c_leaves_nothing(tmp_path):
    require("java", "mvn", "ps")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with background(tmp_path, "demo", *ANY_PORT, TMPDIR=str(scratch)) as demo:
        wait_for_summary(demo)
        moving = r"^mountain-pass +line +kinetic +\d\d "
        demo.wait_until(lambda: re.search(moving, demo.output(), re.M), "vehicles on the pass")
        assert 'rangecast_network_cost{network="motorway"}' in get(demo, "/metrics")
        routed = json.loads(get(demo, "/api/networks/mountain-pass"))
        assert (routed["algorithm"], routed["geographic"]) == ("kinetic", True)
        assert 0 < routed["power_mw"] < routed["full_power_mw"]
        broker = re.search(r"Kafka is at (\S+)\. ", demo.output())[1]
        assert len(spawn("tail", "-n", "5", "--broker", broker).lines()) == 5
        children = {pid for pid, parent in processes().items() if parent == demo.process.pid}
        assert children
        assert demo.ctrl_c() == 0
    assert not children & processes().keys()
    assert not list(scratch.iterdir())
    assert "Traceback" not in demo.output()


def test_without_java_it_says_what_to_install_and_runs_all_the_same(tmp_path):
    with background(tmp_path, "demo", *ANY_PORT, PATH=str(tmp_path)) as demo:
        wait_for_summary(demo)
        assert "install Java 17" in demo.output()
        assert "<html" in get(demo, "/")
        assert demo.ctrl_c() == 0


def test_demo_plays_a_file(tmp_path, file):
    flags = ["--no-broker", "--source", "a", *ANY_PORT]
    with background(tmp_path, "demo", file("id,x\na,0\nb,3\nc,7\n"), *flags) as demo:
        demo.wait_until(lambda: "4 events" in demo.output(), "the file's events")
        assert json.loads(get(demo, "/api/networks/default"))["cost"] == 3**2 + 4**2
        assert demo.ctrl_c() == 0


def test_address_in_use_is_one_line_before_anything_starts():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = spawn("demo", "--http", f"127.0.0.1:{taken.getsockname()[1]}")
    assert result.status == 1
    assert re.fullmatch(r"rangecast: cannot listen on .* in use\. .*--http\.\n", result.err)
