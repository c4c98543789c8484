"""``rangecast broker``: the local Kafka alone."""

import contextlib
import signal
from pathlib import Path
from typing import Annotated

import typer

from stream.terminal.errors import fail


def broker(
    port: Annotated[
        int, typer.Option(min=1, max=65535, envvar="RANGECAST_PORT", help="Port on 127.0.0.1.")
    ] = 9092,
    data: Annotated[
        Path | None,
        typer.Option(
            envvar="RANGECAST_DATA",
            metavar="FOLDER",
            help="Where topics are kept between runs. Default: your user data folder.",
        ),
    ] = None,
) -> None:
    """Run Apache Kafka on this machine until Ctrl-C. Needs Java 17 and Maven.

    Example: rangecast broker --port 9092 --data kafka-data
    """
    import platformdirs

    from stream.local.kafka import LocalKafka, LocalKafkaError, missing_tools
    from stream.local.kafka_jars import jars_folder

    if missing := missing_tools():
        fail(f"install {' and '.join(missing)} to run the local Kafka", 1)
    if not jars_folder().is_dir():
        typer.echo("Fetching Apache Kafka with Maven; this happens once.", err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = data or platformdirs.user_data_path("rangecast") / "kafka"
    try:
        with contextlib.suppress(KeyboardInterrupt), LocalKafka(folder, port=port) as kafka:
            typer.echo(f"Kafka is ready at {kafka.address}, with its data in {kafka.data}")
            kafka.wait()
    except LocalKafkaError as error:
        fail(str(error), 1)
