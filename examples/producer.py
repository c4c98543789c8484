"""Tell Rangecast about a road with a few cars. It needs aiokafka, and nothing of Rangecast's.

python examples/producer.py --network a2
"""

import argparse
import asyncio
import json

from aiokafka import AIOKafkaProducer

STORY = [
    {"type": "configure", "source": {"device": "rsu", "x": 0}, "algorithm": "sas", "epsilon": 0.1},
    {"type": "join", "device": "car-1", "x": 120},
    {"type": "join", "device": "car-2", "x": 60},
    {"type": "join", "device": "car-3", "x": 200},
    {"type": "move", "device": "car-1", "x": 130, "id": "gps-fix-7"},
    {"type": "leave", "device": "car-2"},
]


async def main(broker: str, prefix: str, network: str) -> None:
    # With idempotence, a retry cannot put one event behind a later one.
    async with AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True) as producer:
        deliveries = [
            # The key must be the network's id: it keeps the network's events in one partition.
            await producer.send(
                f"{prefix}.events",
                key=network.encode(),
                value=json.dumps({"network": network, **event}).encode(),
            )
            for event in STORY
        ]
        await asyncio.gather(*deliveries)
    print(f"sent {len(deliveries)} events")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Send a few events for one network.")
    parser.add_argument("--broker", default="127.0.0.1:9092")
    parser.add_argument("--prefix", default="rangecast")
    parser.add_argument("--network", default="a2")
    asyncio.run(main(**vars(parser.parse_args())))
