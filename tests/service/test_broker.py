"""``rangecast broker``."""

import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from stream.local.kafka import free_port
from tests.kafka import PATIENCE, Service
from tests.processes import RANGECAST, ROOT
from tests.requirements import require


@contextmanager
def broker(*flags, **options):
    command = [*RANGECAST, "broker", *map(str, flags)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_it_keeps_its_data_between_runs_and_leaves_no_process(tmp_path):
    require("java", "mvn")
    port, data = free_port(), tmp_path / "données de Kafka"
    service = Service(f"127.0.0.1:{port}", tmp_path, partitions=1)
    for run, stop in enumerate((signal.SIGINT, signal.SIGTERM)):
        with broker("--port", port, "--data", data) as process:
            assert f"ready at {service.broker}" in process.stdout.readline()
            if run == 0:
                service.create_topics(["events"])
                service.send([(b"key", b"kept")])
            assert [record.value() for record in service.records("events")] == [b"kept"]
            process.send_signal(stop)
            assert process.wait(PATIENCE) == 0
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))


def test_a_port_in_use_gets_one_line(tmp_path):
    require("java", "mvn")
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        broker("--port", taken.getsockname()[1], "--data", tmp_path) as process,
    ):
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().endswith("address already in use. Choose another port.\n")


def test_without_java_it_says_what_to_install(tmp_path):
    with broker("--data", tmp_path, env={"PATH": str(tmp_path)}) as process:
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().startswith("rangecast: install Java 17")
