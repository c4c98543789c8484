"""``rangecast worker``: the service."""

from stream.cli.errors import fail
from stream.cli.options import with_settings
from stream.service.errors import ServiceError
from stream.service.settings import Settings


@with_settings
def worker(settings: Settings) -> None:
    """Turn the events in Kafka into range commands, and serve metrics and health."""
    from stream.service.worker import run

    try:
        run(settings)
    except ServiceError as error:
        fail(str(error), 1)
