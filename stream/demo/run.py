"""Starts the demo's parts, keeps them running, and stops them.

Kafka and Mosquitto are child processes. The worker runs in this one, so the summary is made from
the very batches that it commits.
"""

import asyncio
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from stream.algorithms.warm_up import warm_up_in_background
from stream.demo.early_page import early_page
from stream.demo.feed import in_background
from stream.demo.over_mqtt import MqttDemo
from stream.demo.summary import TalliedMetrics, show_summary
from stream.demo.without_broker import serve_without_broker
from stream.files.items import FileEvent
from stream.kafka.errors import ServiceError, first_cause
from stream.kafka.settings import Address
from stream.local.kafka import HOST, LocalKafka, LocalKafkaError, free_port, missing_tools
from stream.local.kafka_jars import QUICK_START, jars_folder
from stream.local.mosquitto import (
    HOW_TO_INSTALL,
    LocalMosquitto,
    LocalMosquittoError,
    find_mosquitto,
)
from stream.monitoring.metrics.health import Health
from stream.service.compiling import report_compiling, start_compiling, wait_for_cached_code
from stream.service.logs import set_up_logging
from stream.service.settings import WorkerSettings
from stream.terminal.errors import say
from stream.terminal.input_file import InputFile
from stream.terminal.output import write_text


def run_demo(
    settings: WorkerSettings,
    feed: Iterator[list[FileEvent]],
    source: InputFile,
    use_kafka: bool,
    broker_given: bool,
    use_mqtt: bool = False,
) -> None:
    """Run until a signal, which raises ``KeyboardInterrupt`` while the parts are starting."""
    settings = replace(settings, http=str(_claim(settings.http_address())))
    set_up_logging(settings)
    sys.setswitchinterval(0.001)
    wanted = settings.brokers()[0]
    is_local = wanted.host in (HOST, "localhost")
    start_kafka = use_kafka and (not broker_given or (is_local and _is_free(wanted.port)))
    if start_kafka and (missing := missing_tools()):
        say(
            f"Running without a broker. To run on a real Kafka, install {' and '.join(missing)}: "
            "apt install default-jre-headless maven, or brew install maven."
        )
        use_kafka = start_kafka = False
    if use_mqtt and find_mosquitto() is None:
        say(f"Running without MQTT. To run with it, install Mosquitto: {HOW_TO_INSTALL}.")
        use_mqtt = False
    elif use_mqtt and not use_kafka:
        say("Running without MQTT, since the bridge needs Kafka.")

    with ExitStack() as stack:
        start_compiling()
        kafka = None
        if start_kafka:
            with early_page(settings.http_address()):
                say(f"The page is at http://{settings.http_address()}; it fills once Kafka is up.")
                kafka = _start_kafka(wanted.port, stack)
            settings = replace(settings, broker=kafka.address)
        mqtt = _start_mqtt(settings, stack) if use_mqtt and use_kafka else None
        try:
            asyncio.run(_run(settings, feed, source, use_kafka, kafka, mqtt))
        except ExceptionGroup as errors:
            raise first_cause(errors) from None
    if warm_up_in_background().is_alive():
        # Python would wait for a thread that is compiling for an event. Nothing is lost without it.
        leaving = threading.Timer(1.0, os._exit, [0])
        leaving.daemon = True
        leaving.start()


def _start_kafka(port: int, stack: ExitStack) -> LocalKafka:
    if not jars_folder().is_dir():
        say("Fetching Apache Kafka with Maven; this happens once.")
    say("Starting a local Kafka ...")
    # On the usual port, send and tail need no flags.
    kafka = LocalKafka(port=port if _is_free(port) else None, java_options=[QUICK_START])
    stack.push(kafka)
    try:
        kafka.launch()
        kafka.wait_until_ready()
    except LocalKafkaError as error:
        if kafka.port == port and not _is_free(port):
            return _start_kafka(port, stack)
        raise ServiceError(f"{error} (--no-broker runs the demo without it)") from error
    return kafka


def _start_mqtt(settings: WorkerSettings, stack: ExitStack) -> MqttDemo:
    """On the usual ports if they are free, so that other programs need no flags."""
    mqtt_port, http_port = (port if _is_free(port) else free_port() for port in (1883, 8050))
    try:
        return MqttDemo(settings, stack.enter_context(LocalMosquitto(mqtt_port)), http_port)
    except LocalMosquittoError as error:
        raise ServiceError(str(error)) from error


async def _run(
    settings: WorkerSettings,
    feed: Iterator[list[FileEvent]],
    source: InputFile,
    use_kafka: bool,
    kafka: LocalKafka | None,
    mqtt: MqttDemo | None,
) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(
                getattr(signal, name),
                lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set),
            )
    metrics, health = TalliedMetrics(settings.max_network_series), Health(settings.stuck_after)
    health.set_unready("worker", "starting")

    async def present() -> None:
        while health.unready():
            await asyncio.sleep(0.05)
        where = f"Kafka is at {settings.broker}" if use_kafka else "There is no broker"
        write_text(f"{where}. Ctrl-C stops everything.\nOpen http://{settings.http_address()}\n")
        async with asyncio.TaskGroup() as running:
            running.create_task(report_compiling(lambda news: say(f"{news.capitalize()}.")))
            running.create_task(show_summary(metrics.tally))
            if mqtt is not None:
                write_text(mqtt.description())
                running.create_task(mqtt.play(in_background(feed)))
            elif use_kafka:
                from stream.kafka.publisher import Publisher

                running.create_task(Publisher(settings).publish(in_background(feed)))
            while kafka is None or kafka.pid is not None:
                await asyncio.sleep(0.5)
            raise ServiceError("the local Kafka has stopped")

    async with asyncio.TaskGroup() as tasks:
        if use_kafka:
            from stream.service.worker import serve

            tasks.create_task(serve(settings, metrics, health, stop))
        else:
            await wait_for_cached_code()
            blocks = in_background(feed)
            tasks.create_task(serve_without_broker(settings, blocks, source, metrics, health, stop))
        presenting = tasks.create_task(present())
        await stop.wait()
        presenting.cancel()


def _claim(http: Address) -> Address:
    """Fail now, not after Kafka's start, if the address is taken. Port 0 becomes a free one."""
    try:
        family = socket.getaddrinfo(http.host, http.port, type=socket.SOCK_STREAM)[0][0]
        with socket.create_server(http, family=family) as probe:
            return Address(http.host, probe.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise ServiceError(
            f"cannot listen on {http}: {str(cause).lower()}. Choose another address with --http."
        ) from error


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True
