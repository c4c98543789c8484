"""Starts and closes clients. Every client, Faust's included, takes its options from here."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient

from stream.kafka.client import KafkaClient, client_options
from stream.kafka.errors import ServiceError
from stream.kafka.settings import ConnectionSettings

__all__ = ["BrokerUnreachable", "client_options", "close", "connected"]

_CLOSE_SECONDS = 1

Client = TypeVar("Client")
"""A :class:`KafkaClient`, or aiokafka's client, consumer, producer or admin client."""


class BrokerUnreachable(ServiceError):
    def __init__(self, settings: ConnectionSettings, error: BaseException | None = None) -> None:
        cause = getattr(error, "advice", None)
        advice = ". Check --broker, or start a local one with `rangecast broker`."
        super().__init__(
            f"cannot reach Kafka at {settings.broker}{f': {cause}' if cause else advice}"
        )
        self.cause: str | None = cause
        """Why a broker turned us away; None if no broker answered."""


@asynccontextmanager
async def connected(client: Client, settings: ConnectionSettings) -> AsyncIterator[Client]:
    """Start a client and close it afterwards. Raises :class:`BrokerUnreachable`.

    One of aiokafka's gets all that :class:`KafkaClient` does about bad links.
    """
    KafkaClient.convert(_innermost(client), settings)
    try:
        try:
            async with asyncio.timeout(3 * settings.request_timeout):
                await _start(client)
        except (errors.KafkaConnectionError, OSError) as error:
            raise BrokerUnreachable(settings, error) from error
        yield client
    finally:
        await close(client)


async def close(client: Any) -> None:
    """Close a client in bounded time. What a producer has not delivered by then is abandoned.

    aiokafka's own ``stop`` retries deliveries for ever, and may raise a stray cancellation.
    """
    if isinstance(client, AIOKafkaClient | AIOKafkaAdminClient):
        await client.close()
        return
    is_producer = isinstance(client, AIOKafkaProducer)
    tasks = [asyncio.create_task(client.stop())]
    try:
        await asyncio.wait(tasks, timeout=_CLOSE_SECONDS)
    finally:
        if is_producer and client._sender.sender_task is not None:
            tasks.append(client._sender.sender_task)
        for task in tasks:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
        await _innermost(client).close()


async def _start(client: Any) -> None:
    await (client.bootstrap() if isinstance(client, AIOKafkaClient) else client.start())


def _innermost(client: Any) -> AIOKafkaClient:
    """The object that holds the connections."""
    if isinstance(client, AIOKafkaConsumer | AIOKafkaAdminClient):
        return client._client
    return client.client if isinstance(client, AIOKafkaProducer) else client
