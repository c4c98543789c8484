"""How to reach Kafka. Every client, Faust's included, takes its options from here."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.errors import ServiceError
from stream.kafka.settings import Address, ConnectionSettings

CONNECT_SECONDS = 15
_PROBE_SECONDS = 3
_CLOSE_SECONDS = 1

Client = TypeVar("Client", AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer, AIOKafkaAdminClient)


class BrokerUnreachable(ServiceError):
    def __init__(self, settings: ConnectionSettings, cause: str | None = None) -> None:
        advice = ". Check --broker, or start a local one with `rangecast broker`."
        super().__init__(
            f"cannot reach Kafka at {settings.broker}{f': {cause}' if cause else advice}"
        )
        self.cause = cause
        """Why a broker turned us away; None if no broker answered."""


def client_options(settings: ConnectionSettings) -> dict[str, Any]:
    """Keywords that aiokafka's producer, consumer and admin client all accept."""
    return {
        "bootstrap_servers": [str(address) for address in settings.brokers()],
        "client_id": settings.prefix,
        **_security_options(settings),
    }


@asynccontextmanager
async def connected(client: Client, settings: ConnectionSettings) -> AsyncIterator[Client]:
    """Start an aiokafka client and close it afterwards. Raises :class:`BrokerUnreachable`."""
    try:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await (client.bootstrap() if isinstance(client, AIOKafkaClient) else client.start())
        except (errors.KafkaConnectionError, OSError) as error:
            # aiokafka only logs why it could not connect, so ask again.
            causes = await asyncio.gather(*(_refusal(at, settings) for at in settings.brokers()))
            raise BrokerUnreachable(settings, next(filter(None, causes), None)) from error
        yield client
    finally:
        await close(client)


async def close(client: Client) -> None:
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
        await (client.client if is_producer else client._client).close()


def _security_options(settings: ConnectionSettings) -> dict[str, Any]:
    transport = "SSL" if settings.tls_context else "PLAINTEXT"
    options = {"security_protocol": transport, "ssl_context": settings.tls_context}
    if settings.login is None:
        return options
    mechanism, username, password = settings.login
    return options | {
        "security_protocol": f"SASL_{transport}",
        "sasl_mechanism": mechanism,
        "sasl_plain_username": username,
        "sasl_plain_password": password,
    }


async def _refusal(address: Address, settings: ConnectionSettings) -> str | None:
    """Why a broker that is there turns us away."""
    try:
        async with asyncio.timeout(_PROBE_SECONDS):
            connection = await create_conn(*address, **_security_options(settings))
            try:
                await connection.send(MetadataRequest([]))
            finally:
                connection.close()
    except ssl.SSLCertVerificationError as error:
        cause = error.verify_message.rstrip(".")
        return f"its certificate is not trusted ({cause}). Check --tls-ca and the name in --broker."
    except errors.SaslAuthenticationFailed:
        return f"it refuses the name {settings.sasl_username!r} or its password."
    except errors.UnsupportedSaslMechanismError:
        return f"it does not offer {settings.sasl_mechanism}. Check --sasl-mechanism."
    except errors.IllegalSaslStateError:
        return "it takes no login on this port. Leave out the --sasl flags."
    except (errors.KafkaError, ssl.SSLError, ConnectionResetError):
        return (
            "it closed the connection. Check whether this port needs --tls, a certificate that it "
            "trusts (--tls-cert) or a login (--sasl-mechanism)."
        )
    except OSError:
        pass
    return None
