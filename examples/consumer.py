"""Keep one network's ranges, as the gateway to its radios would. It needs only aiokafka.

python examples/consumer.py --network a2

The last command for a device wins. A jump in ``seq`` means that commands were missed, and a
``resync`` event has them all sent again.
"""

import argparse
import asyncio
import contextlib
import json
import sys
import uuid
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


class Radios:
    def __init__(self) -> None:
        self.ranges: dict[str, float] = {}
        """The devices that send. Every other one is at 0."""
        self.seq = 0
        self.awaited: str | None = None
        """The id of the resync that we have asked for, until its first command comes."""

    def apply(self, command: dict[str, Any]) -> str | None:
        """Take the next command. After a gap, returns the id of a resync to ask for."""
        if command["seq"] <= self.seq:
            return None
        missed, self.seq = command["seq"] > self.seq + 1, command["seq"]
        if self.awaited is not None and command.get("event_id") == self.awaited:
            # A resync names only the devices that are present, and we may have missed a leave.
            self.ranges.clear()
            self.awaited = None
        if command["range"] > 0:
            self.ranges[command["device"]] = command["range"]
        else:
            self.ranges.pop(command["device"], None)
        if missed:
            self.awaited = str(uuid.uuid4())
        return self.awaited if missed else None


async def main(broker: str, prefix: str, network: str) -> None:
    key, radios = network.encode(), Radios()
    consumer = AIOKafkaConsumer(
        f"{prefix}.commands",
        bootstrap_servers=broker,
        # Without this, the commands of a transaction that was aborted would be obeyed too.
        isolation_level="read_committed",
        auto_offset_reset="earliest",
    )
    async with consumer, AIOKafkaProducer(bootstrap_servers=broker) as producer:
        while True:
            fetched = await consumer.getmany(timeout_ms=1000)
            ours = [
                record for records in fetched.values() for record in records if record.key == key
            ]
            for record in ours:
                if resync := radios.apply(json.loads(record.value)):
                    print(f"missed commands before {radios.seq}; resyncing", file=sys.stderr)
                    event = {"type": "resync", "network": network, "id": resync}
                    await producer.send_and_wait(
                        f"{prefix}.events", json.dumps(event).encode(), key
                    )
            if ours and radios.awaited is None:
                print(json.dumps({"seq": radios.seq, "ranges": radios.ranges}), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print one network's ranges as they change.")
    parser.add_argument("--broker", default="127.0.0.1:9092")
    parser.add_argument("--prefix", default="rangecast")
    parser.add_argument("--network", default="a2")
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main(**vars(parser.parse_args())))
