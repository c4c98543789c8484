"""Lets a process start before Kafka has: ``--wait-for-kafka``."""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

from aiokafka import errors

from stream.kafka.connection import BrokerUnreachable
from stream.kafka.error_codes import describe
from stream.kafka.errors import KafkaNotReady, ServiceError
from stream.kafka.oauth import TokenRefusal

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_RETRY_SECONDS = 1
_REFUSALS = (
    ssl.SSLCertVerificationError,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
    TokenRefusal,
)


def may_pass(error: BaseException) -> bool:
    """Whether a cluster that is still starting could cause this, and no setting need be wrong.

    A connection that is closed at once counts, since a proxy in front of Kafka does that.
    """
    if isinstance(error, BrokerUnreachable):
        return not any(isinstance(cause, _REFUSALS) for cause in _causes(error))
    is_retriable = isinstance(error, errors.KafkaError) and error.retriable
    return is_retriable or isinstance(error, KafkaNotReady | TimeoutError)


async def when_kafka_is_up(
    attempt: Callable[[], Awaitable[Result]], on_wait: Callable[[str], None]
) -> Result:
    """Repeat ``attempt`` while its failure may pass. ``on_wait`` is given each new reason."""
    told = None
    while True:
        try:
            return await attempt()
        except Exception as error:
            if not may_pass(error):
                raise
            reason = str(error) if isinstance(error, ServiceError) else describe(error)
        if reason != told:
            log.warning("waiting for Kafka: %s", told := reason)
            on_wait(reason)
        await asyncio.sleep(_RETRY_SECONDS)


def _causes(error: BaseException) -> Iterator[BaseException]:
    yield error
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for cause in (*members, error.__cause__):
        if cause is not None:
            yield from _causes(cause)
