"""``set --dry-run``: each event is applied to a private copy of its network."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from stream.network.errors import InvalidEvent
from stream.network.network import Network
from stream.operating.cluster import Cluster
from stream.operating.facts import forecast_fields, forecast_in_time
from stream.operating.new_settings import PlannedSet
from stream.operating.state_topic import restore_networks
from stream.protocol.events import decode_event
from stream.terminal.output import TextTable, number, percent

_MOST_LISTED = 20


async def preview(cluster: Cluster, plans: Sequence[PlannedSet]) -> list[dict[str, Any]]:
    """Holds the networks of one partition at a time."""
    results = {
        each.listed.network: {"network": each.listed.network, "refused": each.refusal}
        for each in plans
    }
    sound = sorted((each for each in plans if not each.refusal), key=_partition)
    done = 0
    for partition, group in groupby(sound, _partition):
        events = {each.listed.network: each.event for each in group}
        copies = await restore_networks(cluster, partition, events)
        for name, event in events.items():
            cluster.bar.show("Trying it on copies", done := done + 1, len(sound))
            if name in copies:
                results[name] |= _tried(copies.pop(name).network, event)
            else:
                results[name]["refused"] = "it was dropped just now"
    return [*results.values()]


def _partition(plan: PlannedSet) -> int:
    return plan.listed.partition


def _tried(network: Network, event: bytes) -> dict[str, Any]:
    before = _figures(network)
    try:
        outcome = network.apply(decode_event(event))
    except InvalidEvent as error:
        return {"refused": str(error)}
    powers, is_changed = network.settings.powers_dbm(), outcome.effect != "ignored"
    return {
        "changed": is_changed,
        "devices": len(network),
        "commands": len(outcome.changes),
        "before": before,
        "after": _figures(network) if is_changed else before,
        "changes": [
            each._asdict() | ({"power_dbm": powers.get(each.range)} if powers else {})
            for each in outcome.changes
        ],
    }


def _figures(network: Network) -> dict[str, Any]:
    forecast = forecast_fields(forecast_in_time(network))
    return {"cost": network.cost, "unreached": len(network.unreached()), "forecast": forecast}


def preview_text(results: Sequence[dict[str, Any]]) -> str:
    tried = [each for each in results if not each["refused"]]
    if not tried:
        return ""
    moments = [each[when] for each in tried for when in ("before", "after")]
    columns: dict[str, Callable[[Any], str]] = {"cost": lambda at: number(at["cost"])}
    if any(at["unreached"] for at in moments):
        columns["cut off"] = lambda at: f"{at['unreached']:,}"
    if any(at["forecast"] for at in moments):
        columns["delivered"] = lambda at: (
            percent(at["forecast"]["delivered"]) if at["forecast"] else "-"
        )
        columns["transmissions"] = lambda at: (
            f"{at['forecast']['transmissions']:.1f}" if at["forecast"] else "-"
        )
    table = TextTable(["network"], ["devices", "commands", *columns])
    for each in tried:
        pairs = (f"{cell(each['before'])} -> {cell(each['after'])}" for cell in columns.values())
        table.add_row(each["network"], f"{each['devices']:,}", f"{each['commands']:,}", *pairs)
    return str(table) + (_commands(tried[0]["changes"]) if len(results) == 1 else "")


def _commands(changes: Sequence[dict[str, Any]]) -> str:
    if not changes:
        return ""
    has_levels = "power_dbm" in changes[0]
    table = TextTable(["device"], ["previous", "range", *["dBm"] * has_levels])
    for each in changes[:_MOST_LISTED]:
        level = "off" if each.get("power_dbm") is None else f"{each['power_dbm']:g}"
        lengths = number(each["previous"]), number(each["range"])
        table.add_row(each["device"], *lengths, *[level] * has_levels)
    more = len(changes) - _MOST_LISTED
    return f"\n{table}" + f"and {more:,} more, which --json lists\n" * (more > 0)
