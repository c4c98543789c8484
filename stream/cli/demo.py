"""``rangecast demo``: a local Kafka, a worker and traffic, in one command."""

import contextlib
import os
import signal
import threading
from dataclasses import replace
from itertools import chain, islice
from typing import Annotated

import typer

from stream.cli.flags.files import (
    OptionalFile,
    Rate,
    Seed,
    Speed,
    refuse_without_file,
    with_read_options,
)
from stream.cli.flags.settings import with_settings
from stream.files.options import ReadOptions
from stream.kafka.errors import ServiceError
from stream.service.settings import WorkerSettings
from stream.terminal.errors import USAGE, fail

_EXIT_SECONDS = 2


@with_settings
@with_read_options()
def demo(
    context: typer.Context,
    file: OptionalFile = None,
    *,
    seed: Seed = 1,
    speed: Speed = None,
    rate: Rate = None,
    no_broker: Annotated[
        bool,
        typer.Option("--no-broker", envvar="RANGECAST_NO_BROKER", help="Run without Kafka."),
    ] = False,
    mqtt: Annotated[
        bool,
        typer.Option("--mqtt", help="Have devices speak MQTT, through Mosquitto and a bridge."),
    ] = False,
    options: ReadOptions,
    settings: WorkerSettings,
) -> None:
    """Run a local Kafka, a worker and traffic, simulated or from FILE, until Ctrl-C.

    Without Java or Maven, the same processor, page and metrics run without a broker.

    Example: rangecast demo trace.csv --speed 10
    """
    if mqtt and no_broker:
        fail("--mqtt needs Kafka, so leave out --no-broker", USAGE)
    if file is None:
        refuse_without_file(options)
    given = {
        name
        for name in ("broker", "log_level")
        if (origin := context.get_parameter_source(name)) and origin.name != "DEFAULT"
    }
    if "log_level" not in given:
        settings = replace(settings, log_level="warning")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)

    from stream.terminal.input_file import InputFile

    status = 0
    try:
        with (
            InputFile(file or "", options, False) as source,
            contextlib.suppress(KeyboardInterrupt),
        ):
            from stream.demo.feed import paced, simulated
            from stream.demo.hold_back import held_back
            from stream.demo.run import run_demo
            from stream.service.compiling import is_being_compiled

            blocks = simulated(seed) if file is None else source.well_formed_events()
            # A file that cannot be read says so before anything is started.
            blocks = chain(list(islice(blocks, 1)), blocks)
            feed = paced(blocks, speed or (1.0 if file is None else None), rate)
            if file is None:
                feed = held_back(feed, is_being_compiled)
            try:
                run_demo(settings, feed, source, not no_broker, "broker" in given, mqtt)
            except ServiceError as error:
                fail(str(error))
    except BaseException as error:
        status = error.code if isinstance(error, SystemExit) and isinstance(error.code, int) else 1
        raise
    finally:
        # Python would wait for a thread that is still compiling or computing. Kafka is gone by now.
        timer = threading.Timer(_EXIT_SECONDS, os._exit, [status])
        timer.daemon = True
        timer.start()
