"""What ``networks`` and ``export`` print."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from stream.network.settings import check_settings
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


def is_silent(listed: ListedNetwork) -> bool:
    """Whether it has gone without a report for longer than the workers' alert allows."""
    feed = listed.feed
    most = feed.silent_after(check_settings(**listed.settings), listed.devices)
    return most is not None and time.time() - (feed.last_report or listed.changed) > most


def listing_fields(listed: ListedNetwork) -> dict[str, Any]:
    return {
        "network": listed.network,
        "devices": listed.devices,
        "seq": listed.seq,
        "partition": listed.partition,
        "changed": timestamp(listed.changed),
        "last_report": listed.feed.last_report and timestamp(listed.feed.last_report),
        "silent": is_silent(listed),
        "events_waited_seconds": listed.waited and round(listed.waited, 3),
        "configure": {"type": "configure", "network": listed.network} | compact(listed.settings),
    }


def listing_table(networks: Sequence[ListedNetwork]) -> str:
    table = TextTable(
        ["network", "space", "algorithm", "radio"],
        ["sources", "devices", "commands", "last report", "partition"],
    )
    now = time.time()
    for each in networks:
        settings = each.settings
        source, radio = settings["source"], settings.get("radio")
        age = f"{duration(now - each.feed.last_report)} ago" if each.feed.last_report else "never"
        table.add_row(
            each.network,
            settings["space"] + ", route" * ("route" in settings),
            settings["algorithm"],
            f"to {radio['levels_dbm'][-1]:g} dBm" if radio else "-",
            f"{len(source) if isinstance(source, list) else 1:,}",
            f"{each.devices:,}",
            f"{each.seq:,}",
            f"silent, {age}" if is_silent(each) else age,
            str(each.partition),
        )
    return str(table)


def exported(served: ServedNetwork) -> Iterator[bytes]:
    for event in served.network.export(served.id):
        yield msgspec.json.encode(event if "x" in event or "lat" in event else compact(event))
