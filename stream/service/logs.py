"""What a worker writes to standard error: one line a message, as text or as JSON.

Ids come from whoever can write an event. Control characters in a message are spelled as escapes,
so an id can neither forge a line nor steer a terminal.
"""

import json
import logging
import math
import time
import traceback
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from aiokafka.errors import KafkaError

from stream.processor.batch import Batch
from stream.protocol.dead_letters import DeadLetter
from stream.service.settings import WorkerSettings

log = logging.getLogger(__name__)

# These libraries log each retry as an error. What matters reaches us as an exception.
# Faust's services log under the module that subclasses them.
_LIBRARIES = ("aiokafka", "faust", "mode", "stream.service.faust_app")
_FIELDS = ("partition", "offset", "network", "reason")
_QUIET_SECONDS = 10
_LONGEST_KEY = 256


def set_up_logging(settings: WorkerSettings) -> None:
    level = settings.log_level.upper()
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if settings.logs_json() else TextFormatter())
    logging.basicConfig(level=level, handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("numba").setLevel(logging.WARNING)
    if level != "DEBUG":
        for library in _LIBRARIES:
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        logging.getLogger("asyncio").addFilter(is_not_aiokafka_noise)
    # At debug it prints each request whole, and one of them holds the password.
    logging.getLogger("aiokafka.conn").setLevel(logging.CRITICAL + 1)


def is_not_aiokafka_noise(record: logging.LogRecord) -> bool:
    """A failed client leaves futures and tasks behind, and asyncio would report each."""
    _, error, trace = record.exc_info or (None, None, None)
    if error is None:
        return "aiokafka" not in record.getMessage()
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(trace)]
    return not (isinstance(error, KafkaError) or (modules and modules[-1].startswith("aiokafka.")))


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")

    def formatMessage(self, record: logging.LogRecord) -> str:
        line = super().formatMessage(record)
        return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: getattr(record, name) for name in _FIELDS if hasattr(record, name)},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def log_ignored_fields(batch: Batch) -> None:
    """The processor names a network once only, so this needs no limit."""
    for network, fields in batch.ignored_fields.items():
        if summary := batch.summaries.get(network):
            ignorer = f"its algorithm, {summary.algorithm},"
        else:
            ignorer = "its algorithm"
        log.warning(
            "network %r: reports give %s, which %s ignores. Only mesh heeds a device's fields",
            *(network, " and ".join(fields), ignorer),
            extra={"network": network},
        )


class RefusalLog:
    """Logs one partition's dead letters, seldom enough that a broken producer fills no disk."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._quiet_until = -math.inf
        self._unlogged = 0

    def add(self, letters: Sequence[DeadLetter]) -> None:
        self._unlogged += len(letters)
        if not letters or self._clock() < self._quiet_until:
            return
        letter, others = letters[0], self._unlogged - 1
        self._quiet_until, self._unlogged = self._clock() + _QUIET_SECONDS, 0
        network = (letter.key or b"")[:_LONGEST_KEY].decode(errors="backslashreplace")
        fields = (letter.partition, letter.offset, network, letter.reason)
        log.warning(
            "partition %d: refused offset %d, key %r, as %s: %s%s",
            *fields,
            letter.message,
            f" (and {others:,} more since the last such line)" if others else "",
            extra=dict(zip(_FIELDS, fields, strict=True)),
        )
