"""What ``show`` finds out about a network, or about one of its devices."""

import time
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from stream.kafka.errors import ServiceError
from stream.kafka.records import FetchedRecord
from stream.network.declarations import DEVICE_FIELDS
from stream.network.discs import disc_neighbours
from stream.network.errors import quote
from stream.network.events import Report
from stream.network.forecast import Forecast, forecast_of, weak_relays_of
from stream.network.network import Network
from stream.network.stored import DepartedDevice
from stream.network.values import Position
from stream.operating.cluster import Cluster
from stream.operating.history import Causes, Selection, event_fields, event_in, with_time
from stream.operating.listing import listing_fields
from stream.operating.state_topic import ListedNetwork
from stream.operating.times import timestamp
from stream.processor.served_network import ServedNetwork

_FORECAST_SECONDS = 10.0
_MOST_WEAK_RELAYS, _WEAKEST = 20, 5
_MOST_COMPARED = 20_000


def forecast_in_time(network: Network) -> Forecast | None:
    """A large network gets fewer broadcasts."""
    if network.settings.radio is None:
        return None
    deadline = time.monotonic() + _FORECAST_SECONDS
    return forecast_of(network.snapshot(), has_time=lambda: time.monotonic() < deadline)


def forecast_fields(forecast: Forecast | None) -> dict[str, Any] | None:
    names = ("delivered", "transmissions", "draw_mw", "hops", "measured_share", "broadcasts")
    return {name: getattr(forecast, name) for name in names} if forecast else None


def network_facts(listed: ListedNetwork, served: ServedNetwork) -> dict[str, Any]:
    network, settings = served.network, served.network.settings
    sources, forecast = settings.source_sites, forecast_in_time(network)
    target, freshness = settings.delivery_target, network.freshness()
    weak = weak_relays_of(network.snapshot(), most=_MOST_WEAK_RELAYS) if forecast else []
    weakest = forecast.weakest(_WEAKEST) if forecast else []
    # Only reports tell how often they come, so without a setting nobody is known to be overdue.
    is_due_known = freshness is not None and freshness.due_within is not None
    return listing_fields(listed) | {
        "devices": len(network),
        "seq": served.seq,
        "relays": sum(bool(at) and each not in sources for each, at in network.ranges().items()),
        "cost": network.cost,
        "optimal_cost": None if settings.radio else network.optimal_cost,
        "power_mw": network.power_mw,
        "time": network.time,
        "forecast": forecast_fields(forecast),
        "target": forecast and target,
        "unreached": network.unreached(),
        "broken_links": [each._asdict() for each in network.broken_links()],
        "below_target": forecast and forecast.below(target),
        "weakest": [{"device": each, "delivered": share} for each, share in weakest],
        "weak_relays": [each._asdict() for each in weak] if forecast else None,
        "overdue": freshness.overdue if freshness and is_due_known else None,
        "missing": [each.device for each in network.missing()] if settings.expire_after else None,
    }


async def device_facts(
    cluster: Cluster, listed: ListedNetwork, served: ServedNetwork, device: str
) -> dict[str, Any]:
    """It may have left: Kafka still has its last report and its last command for a while."""
    network = served.network
    record = network.stored_device(device)
    facts: dict[str, Any] = {"network": served.id, "device": device, "present": device in network}
    if device in network:
        facts |= _of_present(network, device)
    elif isinstance(record, DepartedDevice):
        facts["left"] = record.cause
        if gone := next((each for each in network.missing() if each.device == device), None):
            facts |= {"position": _named(network, gone.position), "last_heard": gone.last_heard}
    facts["network_time"] = network.time
    facts["last_report"] = await _last_report(cluster, listed, device)
    facts["last_command"] = await _last_command(cluster, listed, served.seq, device)
    if record is None and not (facts["last_report"] or facts["last_command"]):
        alike = get_close_matches(device, islice(network, _MOST_COMPARED), 1)
        raise ServiceError(
            f"network {quote(served.id)} has no device {quote(device)}."
            + (f" Did you mean {quote(alike[0])}?" if alike else "")
        )
    return facts


def _of_present(network: Network, device: str) -> dict[str, Any]:
    attributes, record = network.attributes(device), network.stored_device(device)
    times = record.times if record else None
    forecast, freshness = forecast_in_time(network), network.freshness()
    if forecast:
        senders = [each._asdict() for each in forecast.senders(device)]
        receivers = [each._asdict() for each in forecast.receivers(device)]
    else:
        senders, receivers = _by_discs(network, device)
    target = network.settings.delivery_target
    troubles = {
        "cut_off": device in network.unreached(),
        "below_target": forecast and device in forecast.below(target),
        "overdue": freshness and device in freshness.overdue,
    }
    return {
        "position": _named(network, network.position(device)),
        "range": network.range(device),
        "power_dbm": network.power_dbm(device),
        **{name: getattr(attributes, name) for name in DEVICE_FIELDS},
        "last_heard": times and (times.own if times.heard is None else times.heard),
        "parent": network.parent(device),
        "delivered": forecast and forecast.by_device[device],
        "troubles": [kind for kind, has_it in troubles.items() if has_it],
        "senders": senders,
        "receivers": receivers,
    }


def _named(network: Network, position: Position) -> dict[str, float]:
    values = position if isinstance(position, tuple) else (position,)
    return dict(zip(network.space.fields, values, strict=True))


def _by_discs(network: Network, device: str) -> Sequence[list[dict[str, Any]]]:
    now = network.snapshot()
    sites = np.array(now.sites, np.float64)
    x, y = sites.T if sites.ndim == 2 else (sites, np.zeros(len(sites)))
    index, around = now.ids.index(device), now.settings.circumference
    return [
        [{"device": now.ids[each], "chance": None, "measured": False} for each in found]
        for found in disc_neighbours(x, y, np.array(now.ranges), index, around)
    ]


async def _last_report(cluster: Cluster, listed: ListedNetwork, device: str) -> Any:
    def is_its_report(record: FetchedRecord) -> bool:
        event = event_in(record.value)
        return isinstance(event, Report) and (str(event.network), str(event.device)) == wanted

    wanted = listed.network, device
    topic, partition = cluster.topics.events, listed.partition
    end = min(listed.next_offset, await cluster.reader(topic).offset("committed end", partition))
    record = await cluster.latest(topic, partition, end, is_its_report)
    if record is None or (event := event_in(record.value)) is None:
        return None
    return {"received": timestamp(record.timestamp / 1000), "event": event_fields(event)}


async def _last_command(cluster: Cluster, listed: ListedNetwork, seq: int, device: str) -> Any:
    """Up to ``seq``, so that it agrees with the rest even where the network has gone on."""

    def is_its_command(record: FetchedRecord) -> bool:
        return bool(its.of([record])) and with_time(record, record.value).get("seq", 0) <= seq

    its = Selection(listed.network, device)
    topic, partition = cluster.topics.commands, listed.partition
    end = await cluster.reader(topic).offset("committed end", partition)
    record = await cluster.latest(topic, partition, end, is_its_command)
    if record is None:
        return None
    command = with_time(record, record.value)
    return command | {"caused_by": await Causes(cluster).of(command)}
