"""Sends ``set`` events, and finds out from Kafka what became of each."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from stream.files.items import FileEvent
from stream.kafka.publisher import Publisher
from stream.kafka.records import FetchedRecord
from stream.operating.cluster import Cluster
from stream.operating.new_settings import PlannedSet
from stream.operating.state_topic import applied_until
from stream.terminal.output import TextTable

_POLL_SECONDS = 0.1


class Rollout:
    """All of its events have one ``event_id``, which their commands and dead letters repeat."""

    def __init__(self, plans: Sequence[PlannedSet], event_id: str) -> None:
        self._plans, self._mark = plans, event_id.encode()
        self.results: dict[str, dict[str, Any]] = {
            each.listed.network: {
                "network": each.listed.network,
                "result": "refused" if each.refusal else "not sent",
                "commands": None,
                "refused": each.refusal,
            }
            for each in plans
        }

    def to_undo(self) -> list[PlannedSet]:
        """Those that have changed their networks, or still may."""
        done = ("changed", "pending")
        return [
            each
            for each in self._plans
            if each.undo and self.results[each.listed.network]["result"] in done
        ]

    async def run(self, cluster: Cluster, seconds: float) -> None:
        """Events that are not applied within so many seconds stay ``pending``."""
        sound = [each for each in self._plans if not each.refusal]
        partitions, topics = {each.listed.partition for each in sound}, cluster.topics
        starts = {
            topic: await cluster.reader(topic).offsets("committed end", partitions)
            for topic in (topics.commands, topics.dead_letters)
        }

        async def events() -> AsyncIterator[list[FileEvent]]:
            for each in sound:
                self.results[each.listed.network]["result"] = "pending"
            yield [FileEvent(0, each.listed.network.encode(), each.event) for each in sound]

        await Publisher(cluster.settings).publish(events())
        waiting = await cluster.reader(topics.events).offsets("end", partitions)
        deadline = time.monotonic() + seconds
        while True:
            for partition, end in [*waiting.items()]:
                if await applied_until(cluster, partition) >= end:
                    del waiting[partition]
                    await self._settle(cluster, partition, starts)
            if not waiting or time.monotonic() >= deadline:
                return
            cluster.bar.show("Waiting for workers", len(partitions) - len(waiting), len(partitions))
            await asyncio.sleep(_POLL_SECONDS)

    async def _settle(
        self, cluster: Cluster, partition: int, starts: dict[str, dict[int, int]]
    ) -> None:
        async def ours(topic: str) -> AsyncIterator[tuple[str, FetchedRecord]]:
            # Not the committed end: this topic's commit marker may be behind that of the state.
            end = await cluster.reader(topic).offset("end", partition)
            async for records in cluster.records(topic, partition, starts[topic][partition], end):
                for record in records:
                    if self._mark in (record.value or b""):
                        yield (record.key or b"").decode(), record

        settled: dict[str, dict[str, Any]] = {
            each.listed.network: {"result": "changed" if each.undo else "unchanged", "commands": 0}
            for each in self._plans
            if each.listed.partition == partition and not each.refusal
        }
        async for name, _ in ours(cluster.topics.commands):
            settled[name]["commands"] += 1
        async for name, letter in ours(cluster.topics.dead_letters):
            message = (dict(letter.headers).get("message") or b"").decode(errors="replace")
            settled[name] = {"result": "refused", "refused": message}
        for name, found in settled.items():
            self.results[name] |= found

    def table(self) -> str:
        table = TextTable(["network", "result"], ["commands"])
        for each in self.results.values():
            commands = "-" if each["commands"] is None else f"{each['commands']:,}"
            table.add_row(each["network"], each["result"], commands)
        return str(table)
