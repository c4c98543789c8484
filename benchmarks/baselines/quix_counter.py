"""Quix Streams, exactly-once: count each key's events, and emit one record for each event.

Arguments: broker, prefix, seconds between commits, folder for its state.
"""

import sys
from typing import Any

from quixstreams import Application, State


def count(event: dict[str, Any], state: State) -> dict[str, Any]:
    total = state.get("count", 0) + 1
    state.set("count", total)
    return {"count": total, "id": event.get("id")}


def main(broker: str, prefix: str, commit_seconds: str, folder: str) -> None:
    app = Application(
        broker,
        consumer_group=prefix,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_interval=float(commit_seconds),
        state_dir=folder,
        # Each of these defaults would leave it waiting, for up to a second.
        consumer_poll_timeout=0.01,
        consumer_extra_config={"fetch.queue.backoff.ms": 10, "fetch.wait.max.ms": 100},
        producer_extra_config={"retry.backoff.ms": 10},
        loglevel="WARNING",
    )
    events = app.dataframe(app.topic(f"{prefix}.events"))
    events.apply(count, stateful=True).to_topic(app.topic(f"{prefix}.commands"))
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
