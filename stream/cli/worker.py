"""``rangecast worker``: the service."""

import logging
from collections.abc import Callable

from stream.cli.flags.settings import with_settings
from stream.kafka.errors import ServiceError
from stream.service.settings import WorkerSettings
from stream.terminal.errors import FAILED, fail

log = logging.getLogger(__name__)


@with_settings
def worker(settings: WorkerSettings) -> None:
    """Turn the events in Kafka into range commands, and serve metrics and health.

    Example: rangecast worker --broker 127.0.0.1:9092 --http 127.0.0.1:8040
    """
    from stream.service.worker import run

    run_service(lambda: run(settings), settings.logs_json())


def run_service(run: Callable[[], None], logs_json: bool) -> None:
    """Run a process that serves until stopped. If it fails, say why in its log's format."""
    try:
        run()
    except ServiceError as error:
        if not logs_json:
            fail(str(error))
        log.error("%s", error)
        raise SystemExit(FAILED) from None
    except Exception:
        log.exception("stopped by a bug in rangecast; the work in hand was not committed")
        raise SystemExit(FAILED) from None
