"""One node of Apache Kafka on loopback, as a child process."""

import os
import re
import secrets
import shutil
import socket
import struct
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from stream.local.kafka_jars import QUICK_START, LocalKafkaError, fetch_jars, missing_tools
from stream.local.server import HOST, LocalServer, dying_with_parent, free_port

__all__ = [
    "HOST",
    "LocalKafka",
    "LocalKafkaError",
    "dying_with_parent",
    "free_port",
    "missing_tools",
]

_START_SECONDS = 120


class LocalKafka(LocalServer):
    """A node that is both broker and controller. As a context manager, it starts and stops.

    Without ``data`` it uses a temporary folder, removed on leaving the context. Ports default to
    free ones. ``properties`` override the broker's own: nodes that share a ``cluster_id`` and
    ``controller.quorum.voters`` form a cluster, if each is launched before any is waited for.
    """

    def __init__(
        self,
        data: Path | None = None,
        *,
        port: int | None = None,
        controller_port: int | None = None,
        node_id: int = 1,
        cluster_id: str | None = None,
        properties: Mapping[str, str] | None = None,
        java_options: Sequence[str] = (),
    ) -> None:
        super().__init__(port)
        self._temporary = data is None
        self.data = (data or Path(tempfile.mkdtemp(prefix="rangecast-kafka-"))).absolute()
        self.controller_port = controller_port or free_port()
        self.node_id = node_id
        self._cluster_id = cluster_id or secrets.token_hex(10) + "AA"
        self._overrides = dict(properties or {})
        self._java_options = java_options

    @property
    def log(self) -> Path:
        return self.data / "kafka.log"

    def __exit__(self, *exception: object) -> None:
        if self._temporary:
            self.kill()
            shutil.rmtree(self.data, ignore_errors=True)
        else:
            self.stop()

    def start(self) -> None:
        self.launch()
        self.wait_until_ready()

    def launch(self) -> None:
        if missing := missing_tools():
            raise LocalKafkaError(f"the local Kafka needs {' and '.join(missing)} on PATH")
        for port in (self.port, self.controller_port):
            _check_free(port)
        java = [
            "java",
            "-Xmx1g",
            "-XX:+UseSerialGC",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.showDateTime=true",
            *self._java_options,
            "-cp",
            str(fetch_jars() / "*"),
        ]
        config = self.data / "server.properties"
        try:
            self.data.mkdir(parents=True, exist_ok=True)
            config.write_text(_properties_file(self._properties()), encoding="ascii")
            self.log.write_bytes(b"")
        except OSError as error:
            raise LocalKafkaError(
                f"cannot keep Kafka's data in {self.data}: {error.strerror}"
            ) from error
        if not (self.data / "topics" / "meta.properties").exists():
            tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={self._cluster_id}"]
            formatting = [*java, QUICK_START, *tool, "-c", str(config)]
            if self._spawn(formatting, self.log).wait():
                raise self._failure("could not format its data folder")
        self._spawn([*java, "kafka.Kafka", str(config)], self.log)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(self.port):
            if self.pid is None:
                raise self._failure("stopped while starting")
            if time.monotonic() > deadline:
                raise self._failure(f"did not answer within {_START_SECONDS} s")
            time.sleep(0.1)

    def wait(self) -> None:
        """Block while the node runs. It never ends by itself unless something is wrong."""
        if self._process is not None:
            raise self._failure(f"stopped with status {self._process.wait()}")

    def _properties(self) -> dict[str, str]:
        controller = f"{HOST}:{self.controller_port}"
        return {
            "process.roles": "broker,controller",
            "node.id": str(self.node_id),
            "controller.quorum.voters": f"{self.node_id}@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{controller}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "log.dirs": str(self.data / "topics"),
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": "0",
            "group.min.session.timeout.ms": "1000",
            "offsets.topic.num.partitions": "1",
            "offsets.topic.replication.factor": "1",
            "transaction.state.log.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.min.isr": "1",
            "share.coordinator.state.topic.replication.factor": "1",
            "share.coordinator.state.topic.min.isr": "1",
        } | self._overrides

    def _failure(self, what: str) -> LocalKafkaError:
        text = self.log.read_text(errors="replace")
        causes = re.findall(r"^(?:Caused by: |Exception in .*? )?[\w.]+Exception: (.+)", text, re.M)
        cause = f": {causes[-1].rstrip('.')}" if causes else ""
        where = "" if self._temporary else f". Its log is {self.log}"
        return LocalKafkaError(f"the local Kafka {what}{cause}{where}")


def _properties_file(properties: Mapping[str, str]) -> str:
    """Java reads these files as Latin-1 with backslash escapes, whatever a path holds."""

    def escape(match: re.Match[str]) -> str:
        units = match[0].encode("utf-16-be").hex(" ", 2).split()
        return "".join(f"\\u{unit}" for unit in units)

    escaped = {name: re.sub(r"[^ -~]|\\", escape, value) for name, value in properties.items()}
    return "".join(f"{name}={value}\n" for name, value in escaped.items())


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise LocalKafkaError(
            f"the local Kafka cannot listen on {HOST}:{port}: {cause}. Choose another port."
        ) from error


def _answers(port: int) -> bool:
    """Ask for the API versions: Kafka opens its port some time before it serves requests."""
    request = struct.pack(">hhih", 18, 0, 1, -1)
    try:
        with socket.create_connection((HOST, port), timeout=1) as connection:
            connection.sendall(struct.pack(">i", len(request)) + request)
            return bool(connection.recv(4))
    except OSError:
        return False
