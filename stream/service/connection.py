"""How to reach Kafka. Every client, Faust's included, takes its options from here."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaConnectionError

from stream.service.errors import ServiceError
from stream.service.settings import ConnectionSettings

CONNECT_SECONDS = 15
_CLOSE_SECONDS = 1

Client = TypeVar("Client", AIOKafkaConsumer, AIOKafkaProducer, AIOKafkaAdminClient)


class BrokerUnreachable(ServiceError):
    def __init__(self, settings: ConnectionSettings) -> None:
        super().__init__(
            f"cannot reach Kafka at {settings.broker}. "
            "Check --broker, or start a local one with `rangecast broker`."
        )


def client_options(settings: ConnectionSettings) -> dict[str, Any]:
    """Keywords that aiokafka's producer, consumer and admin client all accept."""
    return {
        "bootstrap_servers": [str(address) for address in settings.brokers()],
        "client_id": settings.prefix,
    }


@asynccontextmanager
async def connected(client: Client, settings: ConnectionSettings) -> AsyncIterator[Client]:
    """Start an aiokafka client and close it afterwards. Raises :class:`BrokerUnreachable`."""
    try:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await client.start()
        except (KafkaConnectionError, OSError) as error:
            raise BrokerUnreachable(settings) from error
        yield client
    finally:
        await close(client)


async def close(client: Client) -> None:
    """Close a client in bounded time. What a producer has not delivered by then is abandoned.

    aiokafka's own ``stop`` retries deliveries for ever, and may raise a stray cancellation.
    """
    if isinstance(client, AIOKafkaAdminClient):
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
        await (client.client if is_producer else client._client).close()
