"""Waits until Kafka can run groups and transactions, and names the setting if it never will."""

import asyncio
import time

from aiokafka import errors
from aiokafka.client import CoordinationType

from stream.kafka.client import KafkaClient
from stream.kafka.error_codes import describe
from stream.kafka.notices import warn_seldom
from stream.monitoring.metrics.health import Health

_QUIET_SECONDS = 5
"""A new cluster needs a moment to make its internal topics."""
_SETTINGS = {
    CoordinationType.GROUP: "offsets.topic.replication.factor",
    CoordinationType.TRANSACTION: (
        "transaction.state.log.replication.factor and transaction.state.log.min.isr"
    ),
}


async def wait_for_coordinators(client: KafkaClient, health: Health) -> None:
    """A broker makes the coordinators' topics at first use, by default with three replicas each."""
    started = time.monotonic()
    while True:
        causes = {kind: await _why_no_coordinator(client, kind) for kind in _SETTINGS}
        missing = {kind: cause for kind, cause in causes.items() if cause is not None}
        if not missing:
            health.set_ready("Kafka")
            return
        if time.monotonic() - started > _QUIET_SECONDS:
            reason = (
                f"no {' or '.join(kind.name.lower() for kind in missing)} coordinator: "
                f"{next(iter(missing.values()))}. If this lasts, start more brokers, or lower the "
                f"brokers' {' and '.join(_SETTINGS[kind] for kind in missing)} to the number "
                f"running, {len(client.cluster.brokers())}"
            )
            health.set_unready("Kafka", reason)
            warn_seldom("coordinators", f"Kafka has {reason}")
            client.force_metadata_update()
        await asyncio.sleep(0.1)


async def _why_no_coordinator(client: KafkaClient, kind: CoordinationType) -> str | None:
    prefix = client.settings.prefix
    try:
        await client.coordinator_lookup(
            kind, prefix if kind == CoordinationType.GROUP else f"{prefix}-0"
        )
    except errors.KafkaError as error:
        # A missing right is reported by the step that needs it.
        return describe(error) if error.retriable else None
    return None
