"""MQTT brokers on loopback. ``MQTT_BROKERS`` names those that the shared tests run on.

Aedes is fetched through npm and HiveMQ CE through Maven, once, into the user's cache folder.
Mosquitto and RabbitMQ are the ones on ``PATH``.
"""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from stream.local.mosquitto import LocalMosquitto, find_mosquitto
from stream.local.server import HOST, LocalServer, free_port
from tests.kafka import wait_for
from tests.requirements import require

CHOSEN = os.environ.get("MQTT_BROKERS", "mosquitto,aedes").split(",")


class Mosquitto(LocalMosquitto):
    flags = ()
    """What a bridge needs for this broker."""
    shows_retained_at_once = True
    """Whether a wildcard subscription gets all retained messages before any later message."""
    shows_retained = True
    """Whether it gets them at all."""


def new_mosquitto(*settings):
    require(find_mosquitto() or "mosquitto")
    return Mosquitto(settings=settings)


class OtherBroker(LocalServer):
    flags = ()
    shows_retained_at_once = False
    shows_retained = True

    def __init__(self):
        super().__init__(None)
        self.data = Path(tempfile.mkdtemp(prefix="rangecast-mqtt-"))

    def __exit__(self, *exception):
        self.kill()
        shutil.rmtree(self.data, ignore_errors=True)

    def start(self):
        log = self.data / "log"
        self._spawn([*map(str, self.command())], log, self.data)

        def answers():
            assert self.pid is not None, log.read_text()
            with suppress(OSError), socket.create_connection((HOST, self.port), timeout=1):
                return True

        wait_for(answers, "the MQTT broker")


def fetched(name, files, command):
    """A folder in which the command has run once, beside these files."""
    folder = platformdirs.user_cache_path("rangecast") / name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (work := Path(scratch, name)).mkdir()
            for file, text in files.items():
                (work / file).write_text(text)
            subprocess.run(command, cwd=work, check=True, stdin=subprocess.DEVNULL)
            with suppress(OSError):  # Another process was quicker.
                work.rename(folder)
    return folder


class Aedes(OtherBroker):
    """It sends retained messages some time after the SUBACK, and keeps nothing when it stops."""

    flags = ("--mqtt-version", "3.1.1")

    def command(self):
        require("node", "npm")
        node = subprocess.run(
            ["node", "-p", "parseInt(process.versions.node)"], capture_output=True
        )
        version = os.environ.get("AEDES", "1.2.0" if int(node.stdout) >= 20 else "0.51.3")
        install = ["npm", "install", "--no-package-lock", "--no-audit", "--ignore-scripts"]
        folder = fetched(f"aedes-{version}", {"package.json": "{}"}, [*install, f"aedes@{version}"])
        program = f"""
            process.chdir({str(folder)!r});
            const path = require("module").createRequire(process.cwd() + "/").resolve("aedes");
            import(path).then(async (aedes) => {{
                const broker = await (aedes.Aedes?.createBroker ?? aedes.default)();
                require("net").createServer({{noDelay: true}}, broker.handle)
                    .listen({self.port}, {HOST!r});
            }});
        """
        return ["node", "-e", program]


class HiveMq(OtherBroker):
    VERSION = "2025.5"
    POM = f"""<project><modelVersion>4.0.0</modelVersion>
        <groupId>rangecast</groupId><artifactId>hivemq</artifactId><version>1</version>
        <packaging>pom</packaging><dependencies><dependency><groupId>com.hivemq</groupId>
        <artifactId>hivemq-community-edition-embedded</artifactId><version>{VERSION}</version>
        </dependency></dependencies></project>"""

    def command(self):
        require("java", "mvn")
        fetch = ["mvn", "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
        folder = fetched(f"hivemq-{self.VERSION}", {"pom.xml": self.POM}, fetch)
        for name in ("conf", "extensions"):
            (self.data / name).mkdir(exist_ok=True)
        (self.data / "conf" / "config.xml").write_text(
            f"""<hivemq><listeners><tcp-listener><port>{self.port}</port>
            <bind-address>{HOST}</bind-address></tcp-listener></listeners>
            <mqtt><queued-messages><max-queue-size>1000000</max-queue-size></queued-messages></mqtt>
            <anonymous-usage-statistics><enabled>false</enabled></anonymous-usage-statistics>
            </hivemq>"""
        )
        # With no extension to check logins, it would otherwise turn every client away.
        (self.data / "Open.java").write_text(
            """class Open { public static void main(String[] none) throws Exception {
            com.hivemq.configuration.service.InternalConfigurations
                .AUTH_DENY_UNAUTHENTICATED_CONNECTIONS.set(false);
            com.hivemq.HiveMQServer.main(none); } }"""
        )
        opened = ("java.lang", "java.nio", "sun.nio.ch")
        return [
            *("java", "-XX:TieredStopAtLevel=1", f"-Dhivemq.home={self.data}"),
            *(f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in opened),
            *("-cp", folder / "jars" / "*", "Open.java"),
        ]


class RabbitMq(OtherBroker):
    flags = ("--mqtt-escape-dots",)
    shows_retained = False

    def command(self):
        require("rabbitmq-server", "epmd")
        (self.data / "plugins").write_text("[rabbitmq_mqtt].")
        (self.data / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.default = {HOST}:{self.port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
            "mqtt.max_session_expiry_interval_seconds = infinity\n"
        )
        variables = {
            "HOME": self.data,
            "ERL_EPMD_ADDRESS": HOST,
            "ERL_EPMD_PORT": free_port(),
            "RABBITMQ_NODENAME": "rangecast@localhost",
            "RABBITMQ_DIST_PORT": free_port(),
            "RABBITMQ_CONFIG_FILE": self.data / "rabbitmq.conf",
            "RABBITMQ_ENABLED_PLUGINS_FILE": self.data / "plugins",
            "RABBITMQ_MNESIA_BASE": self.data / "store",
            "RABBITMQ_LOG_BASE": self.data,
        }
        # Erlang would otherwise start an epmd that outlives the broker.
        both = "epmd & sleep 1; rabbitmq-server"
        return ["env", *(f"{name}={at}" for name, at in variables.items()), "sh", "-c", both]

    def kill(self):
        if self._process is not None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        super().kill()


BROKERS = {"mosquitto": new_mosquitto, "aedes": Aedes, "hivemq": HiveMq, "rabbitmq": RabbitMq}
