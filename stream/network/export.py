"""A network as the events that would build it again."""

import math
from collections.abc import Container, Iterator
from typing import Any

from stream.network.contents import Contents
from stream.network.heard import LINK_FIGURES
from stream.network.stored import LinkList


def events_of(contents: Contents, network: str) -> Iterator[dict[str, Any]]:
    """Times are by the network's clock and in order, so that nothing is late or expires."""
    settings, table, timeline, links, assignment = contents
    space = settings.make_space()
    yield settings.event(network)

    times = dict.fromkeys(table.slots, 0.0)
    if timeline:
        times = {each: table.heard[slot] for each, slot in table.slots.items()}
        times |= dict.fromkeys(settings.source_sites, timeline.clock.now)
    for device in sorted(table.slots, key=lambda each: (times[each], each)):
        slot, attributes = table.slots[device], table.attributes.get(device)
        if device in settings.source_sites and not attributes:
            continue
        at = table.positions[slot] if table.positions else table.sites[slot]
        event: dict[str, Any] = {"type": "join", "network": network, "device": device}
        event |= zip(space.fields, at if isinstance(at, tuple) else (at,), strict=True)
        if timeline:
            event["time"] = times[device] if math.isfinite(times[device]) else 0.0
            if (track := assignment.track(slot)) and track.velocity:
                velocity = space.reported_velocity(track.velocity, table.sites[slot])
                event |= zip(space.velocity_fields, velocity, strict=True)
        yield event | (attributes.given() if attributes else {})

    for device in sorted(links.lists if settings.radio else ()):
        listed = links.lists[device]
        event = {"type": "links", "network": network, "device": device}
        event["heard"] = heard_entries(listed, listed.heard)
        yield event if listed.complete else event | {"complete": False}


def heard_entries(listed: LinkList, senders: Container[str]) -> list[dict[str, Any]]:
    """The links from these senders, as a ``links`` event has them."""
    return [
        {"from": sender}
        | {name: value for name in LINK_FIGURES if (value := getattr(each, name)) is not None}
        for sender, each in listed.heard.items()
        if sender in senders
    ]
