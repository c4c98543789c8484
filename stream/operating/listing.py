"""What ``networks`` and ``export`` print."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from stream.operating.state_topic import ListedNetwork
from stream.operating.times import duration, timestamp
from stream.processor.served_network import ServedNetwork
from stream.terminal.output import TextTable


def compact(value: Any) -> Any:
    """Whole numbers lose their ``.0``, or a long route might no longer fit in an event.

    >>> compact({"route": [{"x": 1.0, "y": 2.5}]})
    {'route': [{'x': 1, 'y': 2.5}]}
    """
    if isinstance(value, dict):
        return {name: compact(each) for name, each in value.items()}
    if isinstance(value, list):
        return [*map(compact, value)]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def listing_fields(listed: ListedNetwork) -> dict[str, Any]:
    return {
        "network": listed.network,
        "devices": listed.devices,
        "seq": listed.seq,
        "partition": listed.partition,
        "changed": timestamp(listed.changed),
        "events_waited_seconds": listed.waited and round(listed.waited, 3),
        "configure": {"type": "configure", "network": listed.network} | compact(listed.settings),
    }


def listing_table(networks: Sequence[ListedNetwork]) -> str:
    table = TextTable(
        ["network", "space", "algorithm", "radio"],
        ["sources", "devices", "commands", "last change", "partition"],
    )
    now = time.time()
    for each in networks:
        settings = each.settings
        source, radio = settings["source"], settings.get("radio")
        table.add_row(
            each.network,
            settings["space"] + ", route" * ("route" in settings),
            settings["algorithm"],
            f"to {radio['levels_dbm'][-1]:g} dBm" if radio else "-",
            f"{len(source) if isinstance(source, list) else 1:,}",
            f"{each.devices:,}",
            f"{each.seq:,}",
            f"{duration(now - each.changed)} ago",
            str(each.partition),
        )
    return str(table)


def exported(served: ServedNetwork) -> Iterator[bytes]:
    for event in served.network.export(served.id):
        yield msgspec.json.encode(event if "x" in event or "lat" in event else compact(event))
