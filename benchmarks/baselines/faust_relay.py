"""A plain Faust agent that passes bytes through: no parsing, no state and no transactions.

Arguments: broker, prefix.
"""

import asyncio
import sys

import faust
import uvloop


def main(broker: str, prefix: str) -> None:
    asyncio.set_event_loop(loop := uvloop.new_event_loop())
    app = faust.App(
        prefix,
        broker=f"kafka://{broker}",
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,
        topic_disable_leader=True,
        stream_buffer_maxsize=65_536,
        producer_linger=0.005,
        producer_max_batch_size=262_144,
        loop=loop,
    )
    commands = app.topic(f"{prefix}.commands")

    @app.agent(app.topic(f"{prefix}.events"))
    async def relay(events: faust.StreamT) -> None:
        async for key, value in events.items():
            await commands.send(key=key, value=value)

    faust.Worker(app, loglevel="ERROR", loop=loop, quiet=True).execute_from_commandline()


if __name__ == "__main__":
    main(*sys.argv[1:])
