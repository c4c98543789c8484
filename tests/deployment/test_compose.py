"""No container is run here. These tests hold the files to the program and to each other."""

import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import fields

import pytest
import yaml

from stream.bridge.settings import BridgeSettings
from stream.kafka.settings import ConnectionSettings, parse_address, variable
from stream.local.kafka import LocalKafka, free_port
from stream.service.settings import WorkerSettings
from tests.bridge.brokers import new_mosquitto
from tests.kafka import PATIENCE, Worker
from tests.processes import RANGECAST, ROOT
from tests.requirements import require


def read(path):
    return yaml.safe_load((ROOT / path).read_text())


SERVICES = read("docker-compose.yml")["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}
WORKERS = {name: service for name, service in OURS.items() if service["command"] == ["worker"]}
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.M)


IMAGE_VARIABLES = dict(pair.split("=") for pair in shlex.split(*instructions("ENV")))
HTTP_PORT = parse_address(IMAGE_VARIABLES["RANGECAST_HTTP"], "http").port


def mounted(service, inside):
    """The file of ours that a container sees at this path."""
    mounts = (volume.split(":")[:2] for volume in SERVICES[service]["volumes"])
    [path] = (ROOT / (ours + inside[len(at) :]) for ours, at in mounts if inside.startswith(at))
    return path


def test_compose_accepts_the_file():
    require("docker-compose")
    command = ["docker-compose", "config", "--quiet"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", SERVICES)
def test_service_is_pinned_checked_and_on_loopback_only(name):
    service = SERVICES[name]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    if name not in OURS:
        assert re.search(r":v?\d+\.\d+\.\d+$", service["image"])
        assert service["healthcheck"]["test"]
        assert any(volume.startswith(f"{name}:") for volume in service["volumes"])


def test_kafka_is_the_release_that_the_tests_run():
    pom = (ROOT / "stream" / "local" / "pom.xml").read_text()
    [release] = re.findall(r"kafka_2.13<.*?<version>(.*?)<", pom, re.S)
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{release}"


def test_image_is_pinned_not_root_and_gets_every_file_that_it_copies():
    assert re.search(r"=python:\d+\.\d+\.\d+-", *instructions("ARG"))
    assert int(instructions("USER")[-1]) > 0
    copied = {
        name for line in instructions("COPY") if "--from" not in line for name in line.split()[:-1]
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied)


@pytest.mark.parametrize("name", OURS)
def test_variables_are_settings_of_the_command(name):
    kind = {"worker": WorkerSettings, "bridge": BridgeSettings}.get(
        OURS[name]["command"][0], ConnectionSettings
    )
    assert OURS[name]["environment"].keys() <= {variable(field.name) for field in fields(kind)}
    listeners = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"CONTAINERS://{OURS[name]['environment']['RANGECAST_BROKER']}" in listeners


def test_prometheus_and_grafana_are_wired_to_the_services():
    scraping = yaml.safe_load(mounted("prometheus", "/etc/prometheus/prometheus.yml").read_text())
    job, bridges = scraping["scrape_configs"]
    assert bridges["static_configs"] == [{"targets": [f"bridge:{HTTP_PORT}"]}]
    assert job["static_configs"] == [{"targets": [f"{name}:{HTTP_PORT}" for name in WORKERS]}]
    assert len(WORKERS) == 2
    assert all(each["ports"][0].endswith(f":{HTTP_PORT}") for each in WORKERS.values())

    provisioning = "/etc/grafana/provisioning"
    [source] = read(mounted("grafana", f"{provisioning}/datasources/prometheus.yml"))["datasources"]
    assert source["url"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0].split(':')[2]}"
    assert source["jsonData"]["timeInterval"] == scraping["global"]["scrape_interval"]
    [provider] = read(mounted("grafana", f"{provisioning}/dashboards/rangecast.yml"))["providers"]
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert mounted("grafana", home) in mounted("grafana", provider["options"]["path"]).iterdir()


@pytest.mark.kafka
def test_commands_broker_settings_and_health_check_work_as_processes(tmp_path):
    """The same commands and variables, with each address moved to a free port on loopback."""
    require("java", "mvn")
    ports = {port: str(free_port()) for port in ("19092", "9092", "9093")}

    config = mounted("mosquitto", "/mosquitto/config/mosquitto.conf").read_text().splitlines()
    assert "listener 1883" in config
    mosquitto = new_mosquitto(
        *(s for s in config if not s.startswith(("listener", "persistence_l")))
    )

    def local(text):
        text = text.replace("mosquitto:1883", mosquitto.address)
        text = re.sub(r"\b(19092|9092|9093)\b", lambda match: ports[match[1]], text)
        return text.replace("kafka:", "127.0.0.1:").replace("//:", "//127.0.0.1:")

    def start(name):
        service = OURS[name]
        variables = {key: local(value) for key, value in service["environment"].items()}
        started.append(
            Worker([*RANGECAST, *service["command"]], tmp_path / name, variables, fork=False)
        )
        return started[-1]

    properties = {
        key.removeprefix("KAFKA_").lower().replace("_", "."): local(value)
        for key, value in SERVICES["kafka"]["environment"].items()
        if key != "KAFKA_LOG_DIRS"
    }
    started = []
    dead_end = f"http://127.0.0.1:{free_port()}"
    behind_proxy = os.environ | {"http_proxy": dead_end, "no_proxy": "", "NO_PROXY": ""}
    assert json.loads(*instructions("ENTRYPOINT")) == ["rangecast"]
    with LocalKafka(port=int(ports["9092"]), properties=properties), mosquitto:
        try:
            worker, traffic = start("worker-1"), start("traffic")
            traffic.wait_until(
                lambda: worker.check_running() or worker.metric("rangecast_commands_total"),
                "commands for the traffic",
            )
            start("bridge").wait_until_ready()
            mqtt_check = SERVICES["mosquitto"]["healthcheck"]["test"][1:]
            subprocess.run([*mqtt_check, "-p", str(mosquitto.port)], check=True, timeout=PATIENCE)
            [check] = instructions("HEALTHCHECK")
            for line in (check, instructions("RUN")[-1]):
                _, *arguments = json.loads(
                    line[line.index("[") :].replace(str(HTTP_PORT), str(worker.port))
                )
                command = [sys.executable, *arguments]
                subprocess.run(command, check=True, timeout=PATIENCE, cwd=ROOT, env=behind_proxy)
        finally:
            for process in started:
                process.kill()
