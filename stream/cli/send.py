"""``rangecast send``: publish a file's events, or simulated traffic."""

import signal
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
from stream.kafka.settings import ConnectionSettings
from stream.terminal.errors import USAGE, fail, say


@with_settings
@with_read_options()
def send(
    file: OptionalFile = None,
    *,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Send the demo's traffic until stopped, not a file.")
    ] = False,
    seed: Seed = 1,
    speed: Speed = None,
    rate: Rate = None,
    configure: Annotated[
        bool | None,
        typer.Option(
            help="Whether to send a configure where the file has none. Default: yes for positions "
            "and traces; for events, only if a flag describes the network.",
            show_default=False,
        ),
    ] = None,
    options: ReadOptions,
    settings: ConnectionSettings,
) -> None:
    """Publish the events of FILE to Kafka, or simulated traffic.

    Example: rangecast send sensors.csv --source gateway --broker 127.0.0.1:9092
    """
    if simulate == (file is not None):
        fail("give either a FILE (- for standard input) or --simulate", USAGE)
    if simulate:
        refuse_without_file(options)

    import asyncio

    from stream.demo.feed import in_background, paced, simulated
    from stream.kafka.publisher import Publisher
    from stream.terminal.input_file import InputFile

    publisher = Publisher(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with InputFile(file or "", options) as source:
        blocks = simulated(seed) if simulate else source.well_formed_events(configure)
        # A file that cannot be read says so before the broker is waited for.
        blocks = chain(list(islice(blocks, 1)), blocks)
        if simulate:
            say(f"sending simulated traffic to {publisher.topic} until stopped")
        try:
            feed = paced(blocks, speed or (1.0 if simulate else None), rate)
            asyncio.run(publisher.publish(in_background(feed)))
        except ServiceError as error:
            fail(str(error))
        except KeyboardInterrupt:
            if not simulate:
                say(f"interrupted after {publisher.sent:,} events")
                raise
        source.bar.close()
        say(f"sent {publisher.sent:,} events to {publisher.topic}")
