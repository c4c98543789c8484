"""Asks Kafka how far the input reaches, which also shows whether Kafka is there at all."""

import asyncio
import logging

from aiokafka import AIOKafkaClient
from aiokafka.errors import KafkaError

from stream.kafka.connection import client_options, connected
from stream.kafka.reader import Reader
from stream.kafka.topics import Topics
from stream.service.membership import Membership
from stream.service.owner import Shared

log = logging.getLogger(__name__)

_EVERY_SECONDS = 1
_PATIENCE_SECONDS = 3


async def watch_lag(shared: Shared, membership: Membership) -> None:
    """Run until cancelled. Fetches cannot tell the lag: a partition that is behind is paused."""
    settings = shared.settings
    answering = True
    async with connected(AIOKafkaClient(**client_options(settings)), settings) as client:
        events = Reader(client, Topics.of(settings.prefix).events)
        while True:
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    ends = await events.offsets("committed end", membership.committed() or [0])
            except (KafkaError, TimeoutError):
                if answering:
                    log.warning("Kafka at %s does not answer; waiting for it", settings.broker)
                shared.health.set_unready("Kafka", "not answering")
                answering = False
            else:
                if not answering:
                    log.info("Kafka answers again")
                shared.health.set_ready("Kafka")
                answering = True
                for partition, committed in membership.committed().items():
                    if (end := ends.get(partition)) is not None:
                        shared.metrics.set_lag(partition, max(0, end - committed))
            await asyncio.sleep(_EVERY_SECONDS)
